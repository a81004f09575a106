//! Which accounts ever had an order in which symbol, so that no query has to read every date.
//!
//! The roster's file also holds the store's [`Provenance`].

use std::collections::BTreeMap;

use compact_str::CompactString;
use firmquote_codec::{self as codec, HEADER_BYTES};
use firmquote_model::{Digest, Zone};
use serde::{Deserialize, Serialize};

use crate::catalog::encode;
use crate::folder::Folder;
use crate::provenance::Provenance;
use crate::{Catalog, Error, Result};

const ROLE: &[u8; 4] = b"rstr";

/// One symbol of the roster.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RosterEntry {
    /// The symbol's name.
    pub symbol: CompactString,
    /// On how many dates the symbol has a segment.
    pub dates: u32,
    /// Each account that had an order in the symbol, sorted, with the number of such dates.
    pub accounts: Vec<(CompactString, u32)>,
}

/// Every symbol in the store, sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Roster(pub Vec<RosterEntry>);

pub(crate) fn digest(bytes: &[u8]) -> Digest {
    Digest { size: bytes.len() as u64, hash: blake3::hash(bytes).into() }
}

impl Roster {
    /// Whether the store has this symbol.
    pub fn has(&self, symbol: &str) -> bool {
        self.0.binary_search_by(|entry| entry.symbol.as_str().cmp(symbol)).is_ok()
    }

    pub(crate) fn read(folder: &Folder, catalog: &Catalog) -> Result<Self> {
        Self::read_file(folder, catalog, |roster, _, _| Some(roster))
    }

    pub(crate) fn read_with_provenance(
        folder: &Folder,
        catalog: &Catalog,
        zone: &Zone,
    ) -> Result<(Self, Provenance)> {
        Self::read_file(folder, catalog, |roster, version, rest| {
            let provenance = match version {
                1 => Provenance::of_version_1(catalog, zone),
                _ => postcard::from_bytes(rest).ok()?,
            };
            (provenance.sources.len() == catalog.sources.len()).then_some((roster, provenance))
        })
    }

    /// `finish` is given the roster, the file's version, and the bytes that follow the roster.
    fn read_file<T>(
        folder: &Folder,
        catalog: &Catalog,
        finish: impl FnOnce(Self, u32, &[u8]) -> Option<T>,
    ) -> Result<T> {
        let path = folder.roster(catalog.commit());
        let bytes = std::fs::read(&path).map_err(|error| Error::damaged(&path, None, error))?;
        if digest(&bytes) != catalog.roster {
            return Err(Error::damaged(&path, None, "its hash is not the catalogue's"));
        }
        let read = || {
            let version = codec::internal::version_of(&bytes, ROLE).ok()?;
            let (roster, rest) = postcard::take_from_bytes(&bytes[HEADER_BYTES..]).ok()?;
            finish(roster, version, rest)
        };
        read().ok_or_else(|| Error::damaged(&path, None, "its fields cannot be read"))
    }

    pub(crate) fn to_bytes(&self, provenance: &Provenance) -> Vec<u8> {
        encode(&(self, provenance), codec::header(ROLE).to_vec())
    }
}

/// On how many dates a symbol has a segment, and on how many each account had an order in it.
#[derive(Default)]
struct DateCounts {
    dates: u32,
    accounts: BTreeMap<CompactString, u32>,
}

/// A roster being changed. It counts dates, so that a replaced file can take its names away.
pub(crate) struct RosterDraft(BTreeMap<CompactString, DateCounts>);

impl RosterDraft {
    pub(crate) fn new(roster: Roster) -> Self {
        let entries = roster.0.into_iter().map(|RosterEntry { symbol, dates, accounts }| {
            (symbol, DateCounts { dates, accounts: accounts.into_iter().collect() })
        });
        Self(entries.collect())
    }

    /// Counts a segment in, with `step` 1, or out, with -1.
    pub(crate) fn count<'a>(
        &mut self,
        symbol: &str,
        accounts: impl Iterator<Item = &'a str>,
        step: i32,
    ) {
        let counts = self.0.entry(symbol.into()).or_default();
        counts.dates = counts.dates.saturating_add_signed(step);
        for account in accounts {
            let dates = counts.accounts.entry(account.into()).or_default();
            *dates = dates.saturating_add_signed(step);
        }
    }

    pub(crate) fn finish(self) -> Roster {
        let entries = self.0.into_iter().map(|(symbol, DateCounts { dates, accounts })| {
            let accounts = accounts.into_iter().filter(|(_, dates)| *dates > 0).collect();
            RosterEntry { symbol, dates, accounts }
        });
        Roster(entries.filter(|entry| entry.dates > 0).collect())
    }
}
