#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| firmquote_fuzz::follow(bytes));
