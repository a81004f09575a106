//! A FIX log, as it is or as `fix_log` makes one of it. It is read whole, and followed.
#![no_main]

use firmquote::feeds::{Format, Mapping, Options};

const MAPPINGS: [&str; 4] = [
    "",
    include_str!("../../../data/fix/cme.toml"),
    include_str!("../../../data/fix/genium.toml"),
    "price_decimals = 2\n[symbols]\n1 = { name = 'SNP', segment = '1' }\n[fix]\nquantity_decimals = 3",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let log = if choice < 64 { bytes.to_vec() } else { firmquote_fuzz::fix_log(bytes) };
    let mapping =
        Mapping::parse("mapping", MAPPINGS[usize::from(choice) % MAPPINGS.len()]).unwrap();
    firmquote_fuzz::read(Format::Fix, &log, Options { mapping, ..Options::default() });
    if choice >= 192 {
        firmquote_fuzz::follow(&log);
    }
});
