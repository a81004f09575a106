//! Cutting text into chunks of whole records, in UTF-8, so that they can be parsed in parallel.

use std::io::{self, BufRead};

use encoding_rs::Encoding;
use firmquote_model::{encoding, limits};
use memchr::{memchr, memrchr};

use super::records::{Dialect, whole_records};
use crate::input::Input;

const CHUNK_BYTES: usize = 1 << 18;

/// Some lines of a table.
#[derive(Default)]
pub(crate) struct Chunk {
    pub(super) text: String,
    /// The text ends where a compressed stream was cut, so a last line with no end is not whole.
    pub(super) is_cut: bool,
    /// No text follows, so its last lines may be a trailer.
    pub(super) is_last: bool,
    /// How many of its first lines are the title of a table with no header.
    pub(super) title_lines: u64,
}

pub(super) struct Chunks<'a> {
    input: &'a mut Input,
    pub(super) dialect: Dialect,
    zone: &'a str,
    /// Known from the first chunk that is not ASCII, unless the user gave it.
    encoding: Option<&'static Encoding>,
    /// The code page, if the text did not settle it.
    pub(super) guessed: Option<&'static Encoding>,
    /// Whole lines that begin a record which is not yet whole.
    held_back: String,
}

impl<'a> Chunks<'a> {
    pub(super) fn new(
        input: &'a mut Input,
        encoding: Option<&'static Encoding>,
        zone: &'a str,
    ) -> io::Result<Self> {
        let start = input.peek(limits::LINE_BYTES)?;
        let count = |byte| memchr::memchr_iter(byte, start).count();
        // A file with CR line ends may still have an LF inside a cell, or at its end.
        let only_cr =
            count(b'\r') > 2 * count(b'\n') && memchr::memmem::find(start, b"\r\n").is_none();
        let dialect = Dialect { separator: b',', line_end: if only_cr { b'\r' } else { b'\n' } };
        Ok(Self { input, dialect, zone, encoding, guessed: None, held_back: String::new() })
    }

    /// Whole lines, however their quotes stand. The first chunk is read so, to find the dialect.
    pub(super) fn lines(&mut self) -> io::Result<Option<Chunk>> {
        let line_end = self.dialect.line_end;
        let wanted = limits::LINE_BYTES + 2;
        let mut bytes = self.input.peek(CHUNK_BYTES)?;
        if memchr(line_end, bytes).is_none() {
            bytes = self.input.peek(wanted)?;
        }
        let whole = memrchr(line_end, bytes).filter(|_| bytes.len() >= CHUNK_BYTES);
        let mut taken = bytes[..whole.map_or(bytes.len(), |end| end + 1)].to_vec();
        self.input.consume(taken.len());
        if whole.is_none() && taken.len() >= wanted {
            // Enough is kept of an endless line to refuse it.
            self.input.skip_until(line_end)?;
            taken.push(line_end);
        }
        let text = self.decode(taken);
        let text = if self.held_back.is_empty() {
            text
        } else {
            std::mem::take(&mut self.held_back) + &text
        };
        let is_last = self.input.peek(1)?.is_empty();
        let is_cut = is_last && self.input.is_cut();
        Ok((!text.is_empty()).then_some(Chunk { text, is_cut, is_last, title_lines: 0 }))
    }

    /// Holds back the end of `chunk` if more input may complete a record there.
    pub(super) fn whole_records(&mut self, mut chunk: Chunk) -> io::Result<Chunk> {
        if !self.input.peek(1)?.is_empty() {
            self.held_back = chunk.text.split_off(whole_records(&chunk.text, self.dialect));
        }
        Ok(chunk)
    }

    pub(super) fn next(&mut self) -> io::Result<Option<Chunk>> {
        self.lines()?.map(|chunk| self.whole_records(chunk)).transpose()
    }

    fn decode(&mut self, bytes: Vec<u8>) -> String {
        if self.encoding.is_none() && !bytes.is_ascii() {
            let mut valid = 0;
            let mut invalid = 0;
            for piece in bytes.utf8_chunks() {
                valid += piece.valid().chars().filter(|c| !c.is_ascii()).count();
                invalid += usize::from(!piece.invalid().is_empty());
            }
            let (page, settled) = if valid >= invalid {
                (encoding_rs::UTF_8, true)
            } else {
                encoding::code_page(&bytes, self.zone)
            };
            self.encoding = Some(page);
            self.guessed = (!settled).then_some(page);
        }
        match self.encoding.filter(|&encoding| encoding != encoding_rs::UTF_8) {
            Some(page) => page.decode_without_bom_handling(&bytes).0.into_owned(),
            None => String::from_utf8(bytes)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
        }
    }
}
