//! Each three bytes of input overwrite one of a date's log, whose checksums are then made to fit.
#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use firmquote_fuzz::craft::{Forger, read_everything};
use firmquote_fuzz::{RULES, sample_store};

static STORES: LazyLock<[(Forger, PathBuf); 2]> =
    LazyLock::new(|| [false, true].map(sample_store).map(|path| (Forger::new(&path), path)));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (forger, path) = &STORES[bytes.len() % 2];
    let mut log = forger.log.clone();
    for &[low, high, byte] in bytes.as_chunks().0 {
        log[usize::from(u16::from_le_bytes([low, high])) % forger.log.len()] = byte;
    }
    forger.forge(&log);
    let _ = read_everything(path, &RULES);
});
