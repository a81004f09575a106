//! Holding items until all are known, then handing them on in order of time.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;

use firmquote_model::Flaw;
use foldhash::HashMap;
use tempfile::SpooledTempFile;

use super::repeats::Repeats;
use super::{Body, Fate, Item, Items, Notice, Output, Place, Rank};
use crate::Error;
use crate::reading::Result;

/// Items beyond this many bytes go to a temporary file.
const MEMORY_BYTES: usize = 32 << 20;

/// Items in the order of their source.
pub(crate) struct Backlog {
    file: BufWriter<SpooledTempFile>,
    bytes: Vec<u8>,
    items: u64,
    /// The highest rank of any item.
    highest: Rank,
    needs_sorting: bool,
    /// Numbers of items that count for nothing, ascending.
    withdrawn: Vec<Range<u64>>,
    /// The items that apply at another rank than their own, by number.
    reranked: HashMap<u64, Rank>,
    /// What to say of an item that is withdrawn, if that is a flaw of its source.
    withdrawal: Option<&'static str>,
}

impl Backlog {
    pub(crate) fn new(withdrawal: Option<&'static str>) -> Self {
        Self {
            file: BufWriter::new(SpooledTempFile::new(MEMORY_BYTES)),
            bytes: Vec::new(),
            items: 0,
            highest: Default::default(),
            needs_sorting: false,
            withdrawn: Vec::new(),
            reranked: HashMap::default(),
            withdrawal,
        }
    }

    /// How many items there are so far.
    pub(super) fn len(&self) -> u64 {
        self.items
    }

    pub(super) fn withdraw_all(&mut self, items: Range<u64>) {
        let at = self.withdrawn.partition_point(|other| other.start < items.start);
        self.withdrawn.insert(at, items);
    }

    /// Gives `apply` each item in order of time, and counts what becomes of its record. Only items
    /// that are out of order need memory for each. With `is_reversed`, ties are reversed too.
    pub(crate) fn replay(
        self,
        is_reversed: bool,
        output: &mut dyn Output,
        mut apply: impl FnMut(&Item, &mut dyn Output) -> Result<Fate>,
    ) -> Result<()> {
        let file = self.file.into_inner().map_err(io::Error::from);
        let file = file.and_then(|mut file| file.rewind().map(|()| file));
        let file = BufReader::new(file.map_err(no_room)?);
        let mut stored = ItemFile { file, at: 0, bytes: Vec::new() };
        let mut repeats = Repeats::default();
        let mut take = |item: &Item, output: &mut dyn Output| {
            let Place { source, position } = item.place;
            let is_repeat = repeats.is_repeat(item);
            let fate = if is_repeat { Fate::Dropped } else { apply(item, output)? };
            if is_repeat && item.is_counted {
                output.tell(source, Notice::repeat(position));
            }
            if item.is_counted {
                output.tell(source, Notice::Fate(fate));
            }
            Ok::<_, Error>(())
        };
        let mut index = Vec::new();
        let mut withdrawn = self.withdrawn.iter().peekable();
        for number in 0..self.items {
            let at = stored.at;
            let item = stored.read(at).map_err(no_room)?;
            while withdrawn.next_if(|items| items.end <= number).is_some() {}
            // A skipped row takes its number from the next item, which may be of another report.
            let is_skipped = matches!(item.body, Body::Skipped(_));
            if !is_skipped && withdrawn.peek().is_some_and(|items| items.contains(&number)) {
                let Place { source, position } = item.place;
                if item.is_counted {
                    output.tell(source, Notice::Fate(Fate::Dropped));
                }
                if let Some(detail) = self.withdrawal {
                    output.tell(source, Notice::Flaw(Flaw::WithdrawnRecord, position, detail));
                }
            } else if self.needs_sorting {
                let rank = self.reranked.get(&number).copied().unwrap_or(item.rank());
                index.push((rank, if is_reversed { !at } else { at }));
            } else {
                take(&item, output)?;
            }
        }
        index.sort_unstable();
        for ((time, _), at) in index {
            let item = stored.read(if is_reversed { !at } else { at }).map_err(no_room)?;
            take(&Item { time, is_late: item.is_late && !is_reversed, ..item }, output)?;
        }
        Ok(())
    }
}

impl Items for Backlog {
    fn push(&mut self, item: Item, _: &mut dyn Output) -> Result<u64> {
        self.needs_sorting |= item.rank() < self.highest;
        self.highest = self.highest.max(item.rank());
        let mut bytes = std::mem::take(&mut self.bytes);
        bytes.clear();
        self.bytes = postcard::to_extend(&item, bytes).expect("memory takes any value");
        self.file.write_all(&(self.bytes.len() as u32).to_le_bytes()).map_err(no_room)?;
        self.file.write_all(&self.bytes).map_err(no_room)?;
        self.items += 1;
        Ok(self.items - 1)
    }

    fn withdraw(&mut self, _: &str, number: u64, _: &mut dyn Output) -> Result<()> {
        self.withdraw_all(number..number + 1);
        Ok(())
    }

    fn rerank(&mut self, _: &str, number: u64, rank: Rank, _: &mut dyn Output) -> Result<()> {
        self.needs_sorting = true;
        self.reranked.insert(number, rank);
        Ok(())
    }
}

/// The error of a temporary file that cannot be written or read back.
pub fn no_room(error: io::Error) -> Error {
    let place = std::env::temp_dir().display().to_string();
    Error { place, message: format!("cannot use a temporary file: {error}") }
}

/// The temporary file, as it is read back.
struct ItemFile {
    file: BufReader<SpooledTempFile>,
    at: u64,
    bytes: Vec<u8>,
}

impl ItemFile {
    fn read(&mut self, at: u64) -> io::Result<Item> {
        self.file.seek_relative(at as i64 - self.at as i64)?;
        let mut len = [0; 4];
        self.file.read_exact(&mut len)?;
        self.bytes.resize(u32::from_le_bytes(len) as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        self.at = at + 4 + self.bytes.len() as u64;
        postcard::from_bytes(&self.bytes).map_err(io::Error::other)
    }
}
