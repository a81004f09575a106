//! One source of events, from its name to its reading.

use std::path::Path;

#[cfg(feature = "arrow")]
use firmquote_feeds::internal::{ArrowFeed, ArrowTable};
use firmquote_feeds::internal::{Scratch, Transcript, size_of};
use firmquote_feeds::{Feed, Format, Meter, Options, Origin};
use firmquote_model::{Fingerprint, Sink, Zone};
use firmquote_store::Label;

use crate::Error;
use crate::notes::Notes;

/// Something to ingest.
pub(crate) enum Source {
    /// A file, standard input, or a file's contents in memory.
    Bytes(Origin),
    #[cfg(feature = "arrow")]
    Table { name: String, table: ArrowTable },
}

impl Source {
    /// The name in messages and in the store.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Bytes(origin) => origin.name(),
            #[cfg(feature = "arrow")]
            Self::Table { name, .. } => name.clone(),
        }
    }

    /// The path, if the source was given by one.
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Bytes(Origin::Path(path)) => Some(path),
            _ => None,
        }
    }

    /// The size of a regular file or of an archive's member, or the nominal size of a table. Each
    /// can be read twice.
    pub(crate) fn size(&self) -> Option<u64> {
        #[cfg(feature = "arrow")]
        if let Self::Table { table, .. } = self {
            return Some(table.nominal_bytes());
        }
        size_of(self.path()?)
    }

    /// Opens the source. With `prefix_sizes` it is hashed, and a file also up to each of them.
    pub(crate) fn open(
        &self,
        format: Option<Format>,
        prefix_sizes: Option<Vec<u64>>,
        meter: Meter,
    ) -> Result<OpenSource, Error> {
        Ok(match self {
            Self::Bytes(origin) => OpenSource::Bytes(Box::new(match prefix_sizes {
                Some(sizes) => Feed::open(origin.clone(), format, sizes, meter)?,
                None => Feed::open_unhashed(origin.clone(), format, meter)?,
            })),
            #[cfg(feature = "arrow")]
            Self::Table { name, table } => OpenSource::Table(ArrowFeed {
                name: name.clone(),
                table: table.clone(),
                is_hashed: prefix_sizes.is_some(),
                meter,
            }),
        })
    }
}

/// A source that is ready to be read.
pub(crate) enum OpenSource {
    Bytes(Box<Feed>),
    #[cfg(feature = "arrow")]
    Table(ArrowFeed),
}

/// A FIX file that is ready to be read. Its events depend on the store's other FIX files.
pub(crate) struct FixSource(Box<Feed>);

impl FixSource {
    /// Reads its messages. The label does not yet say whether the source is synthetic.
    pub(crate) fn transcribe(
        self,
        options: &Options,
        zone: &Zone,
        scratch: &Scratch,
    ) -> Result<(Label, Transcript), Error> {
        let name = self.0.origin().name();
        let (transcript, fingerprint) = self.0.transcribe(options, zone, scratch)?;
        Ok((fix_label(name, options, &transcript, fingerprint), transcript))
    }
}

/// What the store records of a FIX file that is not synthetic.
pub(crate) fn fix_label(
    name: String,
    options: &Options,
    transcript: &Transcript,
    fingerprint: Fingerprint,
) -> Label {
    let format = Format::Fix.name().to_owned();
    Label {
        name,
        format,
        flags: options.flags(),
        synthetic: false,
        unit: transcript.unit(),
        fingerprint,
    }
}

/// A sink that has taken the events of one source.
pub(crate) struct Filled<S> {
    pub(crate) sink: S,
    /// What the store records of the source. It does not yet say whether the source is synthetic.
    pub(crate) label: Label,
    pub(crate) notes: Notes,
}

impl OpenSource {
    /// The time zone, if the format fixes it.
    pub(crate) fn zone(&self) -> Option<Zone> {
        match self {
            Self::Bytes(feed) => feed.format.zone(),
            #[cfg(feature = "arrow")]
            Self::Table(_) => None,
        }
    }

    /// The source as a FIX file, or else itself.
    pub(crate) fn into_fix(self) -> Result<FixSource, Self> {
        match self {
            Self::Bytes(feed) if feed.format == Format::Fix => Ok(FixSource(feed)),
            other => Err(other),
        }
    }

    /// Gives every event to `sink`.
    pub(crate) fn read_into<S: Sink>(
        self,
        sink: S,
        options: &Options,
        zone: &Zone,
    ) -> Result<Filled<S>, Error> {
        let name;
        let (sink, summary) = match self {
            Self::Bytes(feed) => {
                name = feed.origin().name();
                feed.read(options, zone, sink)?
            }
            #[cfg(feature = "arrow")]
            Self::Table(feed) => {
                name = feed.name.clone();
                feed.read(options, zone, sink)?
            }
        };
        let notes = Notes::of_source(&name, &summary);
        let label = Label {
            name,
            format: summary.format,
            flags: options.flags(),
            synthetic: false,
            unit: summary.unit,
            fingerprint: summary.fingerprint,
        };
        Ok(Filled { sink, label, notes })
    }
}
