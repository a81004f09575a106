//! Whatever reads as a sheet must make a valid rulebook.
#![no_main]

use firmquote::rules::Rulebook;
use firmquote::sheets::{Sheet, obligations};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(sheet) = Sheet::parse("sheet", bytes) {
        let text = "timezone = \"UTC\"\n".to_owned() + &obligations(&[sheet], &["A".to_owned()]);
        Rulebook::parse("rules", &text).unwrap();
    }
});
