//! XML whose declaration names a code page, such as ISO-8859-1.

use std::io::{self, BufRead, Read};

use encoding_rs::Encoding;

use crate::input::Input;

const DECLARATION_BYTES: usize = 128;

/// A document in UTF-8, whatever code page it declares.
pub(super) struct Utf8<'a> {
    input: &'a mut Input,
    code_page: Option<&'static Encoding>,
    decoded: Vec<u8>,
    at: usize,
}

impl<'a> Utf8<'a> {
    pub(super) fn new(input: &'a mut Input) -> io::Result<Self> {
        let code_page = declared(input.peek(DECLARATION_BYTES)?).filter(|it| it.is_single_byte());
        Ok(Self { input, code_page, decoded: Vec::new(), at: 0 })
    }
}

fn declared(start: &[u8]) -> Option<&'static Encoding> {
    let declaration = start.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())
}

impl BufRead for Utf8<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let Some(code_page) = self.code_page else { return self.input.fill_buf() };
        if self.at == self.decoded.len() {
            let bytes = self.input.fill_buf()?;
            let length = bytes.len();
            self.decoded = code_page.decode_without_bom_handling(bytes).0.into_owned().into_bytes();
            self.at = 0;
            self.input.consume(length);
        }
        Ok(&self.decoded[self.at..])
    }

    fn consume(&mut self, bytes: usize) {
        match self.code_page {
            Some(_) => self.at += bytes,
            None => self.input.consume(bytes),
        }
    }
}

impl Read for Utf8<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(buffer)?;
        self.consume(bytes);
        Ok(bytes)
    }
}
