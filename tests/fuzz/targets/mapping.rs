//! A mapping, a form feed, and a table to read with it.
#![no_main]

use firmquote::feeds::{Format, Mapping, Options};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (mapping, table) = text.split_once('\x0c').unwrap_or((text, ""));
    if let Ok(mapping) = Mapping::parse("mapping", mapping) {
        firmquote_fuzz::read(
            Format::Csv,
            table.as_bytes(),
            Options { mapping, ..Options::default() },
        );
    }
});
