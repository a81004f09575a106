//! From a file to a rulebook, or to all of its errors.

use std::io::Read;
use std::path::Path;

use firmquote_model::encoding;

use crate::file_kind::FileKind;
use crate::read::parse;
use crate::{Error, Rulebook};

const MOST_BYTES: u64 = 64 << 20;

impl Rulebook {
    /// Reads a rulebook file, however an editor saved it.
    pub fn load(path: &Path) -> Result<Self, Error> {
        load(path).map_err(first)
    }

    /// Reads a rulebook file's content. Errors call it `name`.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        from_bytes(name, bytes).map_err(first)
    }

    /// Reads a rulebook's text. Errors call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        parse(name, text).map_err(first)
    }
}

fn first(mut errors: Vec<Error>) -> Error {
    errors.swap_remove(0)
}

/// As [`Rulebook::load`], with every error. There is at least one.
pub fn load(path: &Path) -> Result<Rulebook, Vec<Error>> {
    let file = path.display().to_string();
    let fail = |message| vec![Error { file: file.clone(), line: None, message }];
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|opened| opened.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| fail(format!("cannot read the rulebook: {error}")))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(fail("over the limit of 64 MiB for a rulebook".to_owned()));
    }
    from_bytes(&file, bytes)
}

/// As [`Rulebook::from_bytes`], with every error. There is at least one.
pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Rulebook, Vec<Error>> {
    let errors = match parse(name, &encoding::decode(&bytes)) {
        Ok(rules) => return Ok(Rulebook { bytes, ..rules }),
        Err(errors) => errors,
    };
    let kind = FileKind::of(&bytes);
    let advice = match kind {
        FileKind::Text => return Err(errors),
        FileKind::Other(_) => "",
        _ => "; `rules import` makes one from a sheet or a table",
    };
    let message = format!("this is {}, and a rulebook is TOML text{advice}", kind.words());
    Err(vec![Error { file: name.to_owned(), line: None, message }])
}
