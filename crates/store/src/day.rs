//! One date's log file, mapped into memory.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use compact_str::CompactString;
use firmquote_codec::{self as codec, Carry, IndexEntry, Segment};
use firmquote_model::Date;
use memmap2::Mmap;

use crate::folder::Folder;
use crate::{DayEntry, Error, Result};

pub(crate) const ROLE: &[u8; 4] = b"day\0";

/// A segment's line in its date's index.
pub type Listing = IndexEntry<CompactString>;

/// A mapped log file whose index has been checked.
#[derive(Debug)]
pub struct Day {
    /// The date that the file holds.
    pub date: Date,
    /// The date's segments, sorted by symbol. Phase events for every symbol are under `*`.
    pub index: Vec<Listing>,
    pub(crate) path: PathBuf,
    pub(crate) map: Mmap,
}

impl Day {
    fn map(folder: &Folder, entry: &DayEntry) -> Result<Self> {
        let date = entry.date;
        let path = folder.day(date, entry.commit);
        let file = File::open(&path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::damaged(&path, Some(date), "the file is missing"),
            _ => Error::io(&path, "open it")(error),
        })?;
        #[expect(unsafe_code)]
        // SAFETY: mapped bytes must not change. A writer never touches a file once it is listed in
        // a catalogue, and only unlinks it, which leaves a map intact. Another program that cuts
        // the file, or a disk that fails, raises SIGBUS; the command line makes that an error.
        let map = unsafe { Mmap::map(&file) }.map_err(Error::io(&path, "map it"))?;
        Ok(Self { date, index: Vec::new(), path, map })
    }

    pub(crate) fn open(folder: &Folder, entry: &DayEntry) -> Result<Self> {
        let mut day = Self::map(folder, entry)?;
        let damaged = |cause: String| Error::damaged(&day.path, Some(day.date), cause);
        let found = day.map.len() as u64;
        let size = entry.digest.size;
        if found != size {
            return Err(damaged(format!("it has {found} bytes, and should have {size}")));
        }
        if codec::check_header(&day.map, ROLE).is_err() {
            return Err(damaged("its header has changed".to_owned()));
        }
        let index: Vec<Listing> = entry
            .index
            .value(&day.map)
            .map_err(|error| damaged(format!("in its index, {error}")))?;
        if !index.is_sorted_by(|a, b| a.symbol < b.symbol) {
            return Err(damaged("its index is out of order".to_owned()));
        }
        day.index = index;
        Ok(day)
    }

    /// The version of the format in which the file was written.
    #[doc(hidden)]
    pub fn version(&self) -> u32 {
        codec::internal::version_of(&self.map, ROLE).expect("the header has been checked")
    }

    /// The listing of a symbol that has events on this date, or orders or a halt carried into it.
    pub fn find(&self, symbol: &str) -> Option<&Listing> {
        let at = self.index.binary_search_by(|listing| listing.symbol.as_str().cmp(symbol));
        at.ok().map(|at| &self.index[at])
    }

    /// Opens a segment.
    pub fn segment(&self, listing: &Listing) -> Result<Segment<'_>> {
        listing.open(&self.map).map_err(|error| self.damage(&listing.symbol, error))
    }

    /// Opens a symbol's segment, if it has one.
    pub fn segment_of(&self, symbol: &str) -> Result<Option<Segment<'_>>> {
        self.find(symbol).map(|listing| self.segment(listing)).transpose()
    }

    /// What the date before, if there is one, leaves to a symbol.
    pub fn carry<'a>(previous: Option<&'a Self>, symbol: &str) -> Result<Carry<'a>> {
        let Some(day) = previous else { return Ok(Carry::default()) };
        let carry = day.segment_of(symbol)?.map(|segment| segment.carry());
        carry.unwrap_or(Ok(Carry::default())).map_err(|error| day.damage(symbol, error))
    }

    /// Begins to bring a small segment into the cache. Its head comes last and is read first, so
    /// the processor cannot foresee the reads.
    #[doc(hidden)]
    pub fn prefetch(&self, listing: &Listing) {
        const MOST_BYTES: u64 = 8 << 10;
        const CACHE_LINE: usize = 64;
        let len = listing.head.offset.saturating_add(listing.head.len);
        if len <= MOST_BYTES {
            let bytes = self.map.get(listing.offset as usize..).unwrap_or_default();
            for line in bytes.chunks(CACHE_LINE).take(len as usize / CACHE_LINE + 1) {
                firmquote_model::internal::prefetch(line.as_ptr());
            }
        }
    }

    /// Unmaps a large segment's pages now, on this thread. Otherwise one thread would have to
    /// unmap those of the whole file at the end.
    pub fn release(&self, symbol: &str) {
        if let Some(listing) = self.find(symbol) {
            self.release_listed(listing);
        }
    }

    /// The same, for a segment that has been found.
    #[doc(hidden)]
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn release_listed(&self, listing: &Listing) {
        #[cfg(unix)]
        if listing.offset > 0 && listing.head.offset >= 4 << 20 {
            let offset = listing.offset as usize;
            let len = listing.head.offset as usize;
            if offset.checked_add(len).is_some_and(|end| end <= self.map.len()) {
                #[expect(unsafe_code)]
                // SAFETY: the range lies in a read-only map of a file that never changes, so a
                // page that is touched again comes back with the same bytes.
                let _ = unsafe {
                    self.map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, offset, len)
                };
            }
        }
    }

    /// Adds the file, date and symbol to an error of decoding.
    pub fn damage(&self, symbol: &str, error: codec::Error) -> Error {
        Error::Damaged {
            path: self.path.clone(),
            date: Some(self.date),
            symbol: Some(symbol.to_owned()),
            cause: error.to_string(),
        }
    }
}
