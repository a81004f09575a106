//! Jobs and results as bytes, behind the version of the program that wrote them.

use crate::error::{Error, Result};

/// Jobs and results are for this very version, and are never kept.
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(crate) fn encode(value: &impl serde::Serialize, onto: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(value, onto).expect("memory takes any value")
}

/// Reads a value that follows a version, and returns the bytes after it.
pub(crate) fn decode<'a, T: serde::Deserialize<'a>>(
    name: &str,
    bytes: &'a [u8],
) -> Result<(T, &'a [u8])> {
    let unreadable = |_| Error::Refused(format!("{name} cannot be read"));
    match postcard::take_from_bytes::<&str>(bytes).map_err(unreadable)? {
        (VERSION, rest) => postcard::take_from_bytes(rest).map_err(unreadable),
        (other, _) => {
            Err(Error::Refused(format!("{name} is from firmquote {other}, and this is {VERSION}")))
        }
    }
}
