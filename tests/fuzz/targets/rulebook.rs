#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = firmquote::model::encoding::decode(bytes);
    let _ = firmquote::rules::Rulebook::parse("rules", &text).map(|rules| rules.warnings());
});
