//! A LOBSTER orderbook file, whose row n gives the best levels after message n.

use std::io::{BufRead, Read};
use std::path::{Path, PathBuf};

use firmquote_model::text::quoted;
use firmquote_model::{Kind, Price, Quantity, Side, limits, parse_quantity};

use super::message::{OrderMessage, price_of};
use crate::archive::size_of;
use crate::compression::Compression;
use crate::file_name::own_name;
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::{Error, Meter, Origin};

const MESSAGE: &str = "_message_";
const ORDERBOOK: &str = "_orderbook_";

/// Whether a file has the name that the vendor gives an orderbook file.
pub fn is_orderbook_name(path: &str) -> bool {
    let after = own_name(path).rsplit_once(ORDERBOOK).filter(|(before, _)| {
        before.rsplit('_').take(2).all(|time| time.len() >= 7 && time.parse::<u32>().is_ok())
    });
    after.is_some_and(|(_, levels)| levels.starts_with(|c: char| c.is_ascii_digit()))
}

/// The orderbook file that lies beside a message file, compressed or not.
pub fn orderbook_of(messages: &Path) -> Option<PathBuf> {
    let renamed = |path: &Path| Some(path.file_name()?.to_str()?.replace(MESSAGE, ORDERBOOK));
    messages.file_name()?.to_str().filter(|name| name.contains(MESSAGE))?;
    let name = renamed(messages)?;
    let plain = Compression::ENDINGS.iter().find_map(|it| name.strip_suffix(it)).unwrap_or(&name);
    let others = [""].iter().chain(&Compression::ENDINGS).map(|ending| format!("{plain}{ending}"));
    let names: Vec<_> = [name.clone()].into_iter().chain(others).collect();
    let folder = messages.parent()?;
    // Each of the two may be in a zip archive of its own.
    let twin = renamed(folder).map(|name| folder.with_file_name(name));
    let folders = [Some(folder), twin.as_deref()].into_iter().flatten();
    folders.flat_map(|it| names.iter().map(|name| it.join(name))).find(|it| size_of(it).is_some())
}

/// The levels of one row.
#[derive(Default)]
pub(super) struct Shown {
    /// How many levels a row has room for.
    pub(super) depth: usize,
    /// Each side's occupied levels, the best first. Indexed by [`Side`].
    pub(super) sides: [Vec<(Price, Quantity)>; 2],
}

impl Shown {
    /// The worst price in view, unless the whole side is.
    pub(super) fn horizon(&self, side: Side) -> Option<Price> {
        self.sides[side as usize].get(self.depth.checked_sub(1)?).map(|&(price, _)| price)
    }

    fn read(&mut self, row: &[u8]) -> std::result::Result<(), &'static str> {
        let cells: Vec<_> = row.split(|&byte| byte == b',').map(<[u8]>::trim_ascii).collect();
        let (levels, rest) = cells.as_chunks::<4>();
        if !rest.is_empty() || self.depth != 0 && levels.len() != self.depth {
            return Err("an ask, its size, a bid and its size for each level, as in every row");
        }
        self.depth = levels.len();
        for (side, at) in [(Side::Sell, 0), (Side::Buy, 2)] {
            let occupied = &mut self.sides[side as usize];
            occupied.clear();
            for (number, level) in levels.iter().enumerate() {
                let volume =
                    parse_quantity(level[at + 1]).map_err(|_| "sizes that are whole numbers")?;
                if volume == 0 {
                    continue;
                }
                let parts = str::from_utf8(level[at]).ok().and_then(|text| text.parse().ok());
                let price = parts.and_then(price_of).ok_or("prices that are whole numbers")?;
                let is_worse = |&(better, _): &(Price, Quantity)| is_beyond(price, better, side);
                if occupied.len() < number || !occupied.last().is_none_or(is_worse) {
                    return Err("levels in order, the best first");
                }
                occupied.push((price, volume));
            }
        }
        Ok(())
    }
}

fn is_beyond(price: Price, limit: Price, side: Side) -> bool {
    if side == Side::Buy { price < limit } else { price > limit }
}

/// Checks that a row can be the one of this message, by finding an added order's volume in it.
pub(super) fn check(
    shown: &Shown,
    message: &OrderMessage<'_>,
) -> std::result::Result<(), &'static str> {
    let &OrderMessage { kind, side, price, quantity, .. } = message;
    let is_out_of_view = shown.horizon(side).is_some_and(|worst| is_beyond(price, worst, side));
    let levels = &shown.sides[side as usize];
    let is_shown = levels.iter().any(|&(at, volume)| at == price && volume >= quantity);
    if kind != Kind::Add || is_shown || is_out_of_view || quantity == 0 {
        return Ok(());
    }
    Err(
        "the orderbook file beside it does not show this order, so the two files do not go row by row",
    )
}

/// The file, as it is read.
pub(super) struct Orderbook {
    name: String,
    input: Input,
    line: u64,
    row: Vec<u8>,
    shown: Shown,
}

impl Orderbook {
    /// Opens the orderbook file of a message file, if it has one.
    pub(super) fn beside(messages: &Origin) -> Result<Option<Self>> {
        let Some(path) = messages.path().and_then(orderbook_of) else { return Ok(None) };
        let name = path.display().to_string();
        match Input::open(&Origin::Path(path), Some(Vec::new()), Meter::default()) {
            Ok(input) => {
                Ok(Some(Self { name, input, line: 0, row: Vec::new(), shown: Shown::default() }))
            }
            Err(error) => Err(Error { place: name, message: error.to_string() }),
        }
    }

    fn error(&self, message: impl ToString) -> Error {
        Error { place: format!("{}:{}", self.name, self.line), message: message.to_string() }
    }

    /// Reads the next line that is no header and is not empty, and says whether there was one.
    fn next_row(&mut self) -> Result<bool> {
        loop {
            self.row.clear();
            self.line += 1;
            let mut line = Read::by_ref(&mut self.input).take(limits::LINE_BYTES as u64);
            let read = line.read_until(b'\n', &mut self.row);
            if read.map_err(|error| self.error(error))? == 0 {
                return Ok(false);
            }
            let is_header = self.line == 1 && self.row.iter().any(u8::is_ascii_alphabetic);
            if !is_header && !self.row.trim_ascii().is_empty() {
                return Ok(true);
            }
        }
    }

    /// Goes on by some `rows`, and gives the last. `None` if the file ends before that is whole.
    pub(super) fn advance(&mut self, rows: u64) -> Result<Option<&Shown>> {
        for _ in 0..rows {
            if !self.next_row()? {
                return Ok(None);
            }
        }
        let row = self.row.trim_ascii();
        let has_end = self.row.ends_with(b"\n");
        match self.shown.read(row) {
            _ if !has_end && self.input.is_cut() => Ok(None),
            Ok(()) => Ok(Some(&self.shown)),
            Err(_) if !has_end && self.row.len() < limits::LINE_BYTES => Ok(None),
            Err(expected) => {
                let row = quoted(&String::from_utf8_lossy(row));
                Err(self.error(format!("the row is {row}: expected {expected}")))
            }
        }
    }

    /// Checks that the two files end together, but for some last messages that were `skipped`.
    /// Gives this one's size and hash.
    pub(super) fn finish(
        mut self,
        skipped: u64,
        reading: &mut AnyReading<'_>,
    ) -> Result<(u64, [u8; 32])> {
        for _ in 0..skipped {
            self.next_row()?;
        }
        if self.next_row()? {
            reading.cut(reading.position, "its orderbook file has more rows")?;
        }
        let place = self.name;
        let ending =
            self.input.finish().map_err(|error| Error { place, message: error.to_string() })?;
        Ok((ending.fingerprint.content.size, ending.fingerprint.content.hash))
    }
}
