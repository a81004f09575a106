//! The catalogue: what one version of a store holds, and the chain of commits that led to it.

use std::io;

use firmquote_codec::internal::ConflictKind;
use firmquote_codec::{self as codec, Block, HEADER_BYTES, Place};
use firmquote_model::text::listed;
use firmquote_model::{Alias, Date, Digest, Flaw, LooseEnd, Numbering, Timestamp, Unit};
use serde::{Deserialize, Serialize};

use crate::error::shown;
use crate::folder::Folder;
use crate::{Error, Result};

const ROLE: &[u8; 4] = b"ctlg";
type Hash = [u8; 32];

/// A file that was ingested.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    /// The source's path, as it was given.
    pub name: String,
    /// The name of the source's format.
    pub format: String,
    /// The flags that the source was read with, where they matter to its events.
    pub flags: String,
    /// Whether firmquote generated the source.
    pub synthetic: bool,
    /// What positions in the source count: lines or bytes.
    pub unit: Unit,
    /// The digest of the file as it lay on disk.
    pub file: Digest,
    /// The digest of the file's content, once decompressed.
    pub content: Digest,
    /// How many events the source gave.
    pub events: u64,
    /// The time of the source's earliest event.
    pub first: Timestamp,
    /// The time of the source's latest event.
    pub last: Timestamp,
    /// Whether the file was sorted newest first.
    pub reversed: bool,
    /// The dates on which the source has events.
    pub dates: Vec<Date>,
    /// If the file is cut short, the time from which events may be missing.
    pub cut_at: Option<Timestamp>,
    /// What the source held that gave no event.
    pub flaws: Vec<FlawTally>,
    /// The source's streams of numbered messages.
    pub numberings: Vec<Numbering>,
    /// The orders that are live at the source's end, unless its venue is seen to keep their ids.
    pub left_open: Vec<Alias>,
    /// The reports that may continue an order which an earlier source left open.
    pub loose_ends: Vec<LooseEnd>,
    /// Set once a later file has taken this source's place.
    pub retired: Option<Retirement>,
}

impl Source {
    /// Whether its format holds one date, and takes that or its symbol from the file's name.
    #[doc(hidden)]
    pub fn is_placed_by_name(&self) -> bool {
        self.format == "itch" || self.format.ends_with("lobster")
    }

    /// Whether what looks like a conflict of this kind may be true in this source. Two fills that
    /// are alike in all that is stored may be, if its format numbers them or says what they leave.
    #[doc(hidden)]
    pub fn allows(&self, kind: ConflictKind) -> bool {
        let is_plain = ["csv", "xlsx", "parquet", "arrow", "lobster"].contains(&&*self.format);
        match kind {
            ConflictKind::RepeatedFill => !is_plain,
            // ITCH numbers its executions, and not its partial cancels.
            ConflictKind::RepeatedReduce => !is_plain && self.format != "itch",
            // Each row restates its order, which an earlier file may have added.
            ConflictKind::AddedAgain => self.format.starts_with("states "),
            _ => false,
        }
    }

    /// Orders events of the same instant in different files.
    pub(crate) fn precedence(&self) -> (Timestamp, Timestamp, Hash) {
        (self.first, self.last, self.content.hash)
    }
}

/// One kind of flaw in one source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FlawTally {
    /// The kind of flaw.
    pub flaw: Flaw,
    /// How many flaws of this kind the source has.
    pub count: u64,
    /// How many of the flaws may belong to each date, for a kind that loses events.
    pub dates: Vec<(Date, u64)>,
    /// The position and description of the first few flaws.
    pub examples: Vec<(u64, String)>,
}

/// How a source came to be superseded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Retirement {
    /// The number of the source that took the retired source's place.
    pub by: u32,
    /// The commit that retired the source.
    pub commit: u64,
    /// Whether the new source is the retired one grown longer, and not a correction.
    pub grown: bool,
}

/// One date's log file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DayEntry {
    /// The date.
    pub date: Date,
    /// The commit that wrote the file. The number is part of the file's name.
    pub commit: u64,
    /// The digest of the whole file.
    pub digest: Digest,
    /// Where the file's index is.
    pub index: Block,
    /// Whether the file's columns are compressed.
    pub compressed: bool,
    /// How many events the file holds.
    pub events: u64,
    /// How many symbols have events.
    pub symbols: u64,
    /// How many of the events are anomalies.
    pub anomalies: u64,
    /// The time of the first event.
    pub first_event: Timestamp,
    /// The time of the last event.
    pub last_event: Timestamp,
    /// A hash of the orders and halts that were carried into the date.
    pub carried_in: Hash,
    /// A hash of the orders and halts that the date leaves to the next.
    pub carried_out: Hash,
}

/// One step in a store's history.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Commit {
    /// The hash of the commit before, or zeros.
    pub parent: Hash,
    /// The hash of everything else in the catalogue as this commit left it.
    pub state: Hash,
    /// How many sources the store had after this commit.
    pub sources: u64,
    /// How many dates this commit wrote.
    pub dates_written: u64,
}

impl Commit {
    /// The commit's own hash.
    pub fn hash(&self) -> Hash {
        hash_of(self)
    }
}

/// One version of a store.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Catalog {
    /// The name of the time zone in which the store's dates begin and end.
    pub zone: String,
    /// Whether dates are written compressed.
    pub compress: bool,
    /// Every source ever ingested. An event refers to one by its index.
    pub sources: Vec<Source>,
    /// The dates that have events, in order.
    pub days: Vec<DayEntry>,
    /// The digest of the roster file.
    pub roster: Digest,
    /// The commits, oldest first.
    pub commits: Vec<Commit>,
}

fn hash_of(value: &impl Serialize) -> Hash {
    blake3::hash(&encode(value, Vec::new())).into()
}

pub(crate) fn encode(value: &impl Serialize, onto: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(value, onto).expect("memory takes any value")
}

impl Catalog {
    /// The number of the latest commit, from 1.
    pub fn commit(&self) -> u64 {
        self.commits.len() as u64
    }

    /// The hash of the latest commit, which stands for every stored byte and the whole history.
    pub fn head(&self) -> Hash {
        self.commits.last().map(Commit::hash).unwrap_or_default()
    }

    /// The entry of a date that has events.
    pub fn day(&self, date: Date) -> Option<&DayEntry> {
        self.days.binary_search_by_key(&date, |day| day.date).ok().map(|at| &self.days[at])
    }

    /// The sources whose events are in the store, with their numbers.
    pub fn live_sources(&self) -> impl Iterator<Item = (u32, &Source)> {
        (0..).zip(&self.sources).filter(|(_, source)| source.retired.is_none())
    }

    /// The live sources that have events on a date, with their numbers.
    pub(crate) fn sources_of(&self, date: Date) -> impl Iterator<Item = (u32, &Source)> {
        self.live_sources().filter(move |(_, source)| source.dates.binary_search(&date).is_ok())
    }

    /// What would mend a date whose log is damaged, as the end of a message.
    #[doc(hidden)]
    pub fn how_to_rebuild(&self, date: Date) -> String {
        let names: Vec<_> = self.sources_of(date).map(|(_, source)| source.name.as_str()).collect();
        format!("`ingest` with `replace` rebuilds {date} from {}", listed(&names))
    }

    /// The sizes at which a new source may turn out to begin with a stored one.
    pub fn content_sizes(&self) -> Vec<u64> {
        self.live_sources().map(|(_, source)| source.content.size).collect()
    }

    /// Whether any of the data is synthetic.
    pub fn is_synthetic(&self) -> bool {
        self.live_sources().any(|(_, source)| source.synthetic)
    }

    /// An event's file and line, or file and byte offset.
    pub fn describe(&self, place: Place) -> String {
        let source = self.sources.get(place.source as usize);
        source.map(|source| source.unit.place(&source.name, place.position)).unwrap_or_default()
    }

    /// A key that puts events of the same instant in the order in which they apply.
    pub fn tie_break(&self, place: Place) -> impl Ord + use<> {
        self.sources.get(place.source as usize).map(|source| {
            (source.precedence(), if source.reversed { !place.position } else { place.position })
        })
    }

    fn state(&self) -> Hash {
        hash_of(&(&self.zone, self.compress, &self.sources, &self.days, self.roster))
    }

    /// Ends the chain with a commit of the present state.
    pub(crate) fn seal(&mut self, dates_written: u64) {
        let sources = self.sources.len() as u64;
        self.commits.push(Commit {
            parent: self.head(),
            state: self.state(),
            sources,
            dates_written,
        });
    }

    /// Whether each commit names the one before, and the last one the present state.
    pub(crate) fn chain_holds(&self) -> bool {
        let parents = std::iter::once(Hash::default()).chain(self.commits.iter().map(Commit::hash));
        self.commits.iter().zip(parents).all(|(commit, parent)| commit.parent == parent)
            && self.commits.last().is_some_and(|last| last.state == self.state())
    }

    /// The catalogue's file: a header, the fields, and the hash of both.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = encode(self, codec::header(ROLE).to_vec());
        bytes.extend(blake3::hash(&bytes).as_bytes());
        bytes
    }

    /// Reads a catalogue's file.
    pub fn from_bytes(bytes: &[u8]) -> codec::Result<Self> {
        codec::check_header(bytes, ROLE)?;
        let whole =
            bytes.split_last_chunk::<32>().filter(|(body, hash)| blake3::hash(body) == **hash);
        let (body, _) = whole.ok_or(codec::Error::Checksum)?;
        let catalog =
            body.get(HEADER_BYTES..).and_then(|body| postcard::from_bytes::<Self>(body).ok());
        let in_order = |catalog: &Self| {
            catalog.days.is_sorted_by(|a, b| a.date < b.date)
                && catalog.days.iter().all(|day| day.date.is_plausible())
        };
        catalog.filter(in_order).ok_or(codec::Error::Malformed("its fields cannot be read"))
    }

    pub(crate) fn read(folder: &Folder) -> Result<Option<Self>> {
        let path = folder.catalog();
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(Error::io(&path, "read it"))?,
        };
        Self::from_bytes(&bytes).map(Some).map_err(|error| match error {
            codec::Error::Version(_) => Error::Refused(format!("{}: {error}", shown(&folder.0))),
            _ => Error::damaged(&path, None, error),
        })
    }
}
