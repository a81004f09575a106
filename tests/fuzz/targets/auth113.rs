#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    firmquote_fuzz::read(firmquote::feeds::Format::Auth113, bytes, Default::default());
});
