//! The input is laid over a sound catalogue, whose hash is then made to fit.
#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use firmquote_fuzz::craft::read_everything;
use firmquote_fuzz::{RULES, sample_store};

static STORE: LazyLock<(Vec<u8>, PathBuf)> = LazyLock::new(|| {
    let path = sample_store(false);
    (std::fs::read(path.join("catalog")).unwrap(), path)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (sound, path) = &*STORE;
    let mut catalog = sound[..sound.len() - blake3::OUT_LEN].to_vec();
    catalog.iter_mut().zip(bytes).for_each(|(byte, change)| *byte ^= change);
    catalog.extend(blake3::hash(&catalog).as_bytes());
    std::fs::write(path.join("catalog"), catalog).unwrap();
    let _ = read_everything(path, &RULES);
});
