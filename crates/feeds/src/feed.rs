//! Opening a source, telling its format by its content, and reading it through.

use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use firmquote_model::{Expected, Fingerprint, Sink, Unit, Zone};

use crate::input::Input;
use crate::reading::{Reading, Result};
use crate::{Error, Options, Origin, itch, table};

/// How much of a file's beginning decides its format.
const SNIFF_BYTES: usize = 1 << 16;

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Delimited text: the canonical CSV, or a table like it.
    Csv,
    /// Nasdaq TotalView-ITCH 5.0.
    Itch,
}

impl Format {
    /// The name that `--input-format` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Itch => "itch",
        }
    }

    /// The time zone, if the format fixes it.
    pub fn zone(self) -> Option<Zone> {
        (self == Self::Itch).then(itch::new_york)
    }

    fn unit(self) -> Unit {
        if self == Self::Itch { Unit::Byte } else { Unit::Line }
    }

    fn detect(start: &[u8]) -> std::result::Result<Self, String> {
        if itch::recognises(start) {
            Ok(Self::Itch)
        } else if start.iter().take(512).any(|&byte| byte == 0) {
            Err("this is neither text nor ITCH 5.0; --input-format overrides detection".to_owned())
        } else {
            Ok(Self::Csv)
        }
    }
}

impl FromStr for Format {
    type Err = Expected;

    fn from_str(name: &str) -> std::result::Result<Self, Expected> {
        match name.to_ascii_lowercase().as_str() {
            "csv" | "tsv" => Ok(Self::Csv),
            "itch" => Ok(Self::Itch),
            _ => Err(Expected("csv or itch")),
        }
    }
}

/// What reading a source found, besides its events.
#[derive(Clone, Debug)]
pub struct Summary {
    /// What identifies the file.
    pub fingerprint: Fingerprint,
    /// What its positions count.
    pub unit: Unit,
    /// Choices that the reader made and a person should know of.
    pub notes: Vec<String>,
}

/// An open source.
pub struct Feed {
    /// Its format.
    pub format: Format,
    origin: Origin,
    input: Input,
}

impl Feed {
    /// Opens a source and detects its format, unless that is given.
    ///
    /// The content is also hashed up to each of `prefix_sizes`, to tell a log that has grown.
    /// `progress` counts the bytes taken from the file.
    pub fn open(
        origin: Origin,
        format: Option<Format>,
        mut prefix_sizes: Vec<u64>,
        progress: Arc<AtomicU64>,
    ) -> Result<Self> {
        let fail = |message: String| Error { place: origin.name(), message };
        prefix_sizes.sort_unstable();
        let mut input = Input::open(&origin, prefix_sizes, progress)
            .map_err(|error| fail(error.to_string()))?;
        let start = input.peek(SNIFF_BYTES).map_err(|error| fail(error.to_string()))?;
        if start.is_empty() {
            let state = if input.is_cut() { "cut short before any content" } else { "empty" };
            return Err(fail(format!("the file is {state}, so it holds no events")));
        }
        let format = format.map_or_else(|| Format::detect(start), Ok).map_err(fail)?;
        Ok(Self { format, origin, input })
    }

    /// Where its bytes come from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Gives every event to `sink`, and gives the sink back. A time with no offset is in `zone`.
    pub fn read<S: Sink>(self, options: &Options, zone: &Zone, sink: S) -> Result<(S, Summary)> {
        let Self { format, origin, mut input } = self;
        let mut reading = Reading {
            origin: &origin,
            options,
            zone,
            unit: format.unit(),
            events: 0,
            is_cut: false,
            position: 0,
            notes: Vec::new(),
            held: String::new(),
            sink,
        };
        match format {
            Format::Csv => table::read_text(&mut input, &mut reading)?,
            Format::Itch => itch::read(&mut input, &mut reading)?,
        }
        let ending = input.finish().map_err(|error| reading.error(error))?;
        if ending.cut {
            reading.cut(reading.position, "its compressed stream stops after this event")?;
        }
        if reading.events == 0 {
            return Err(reading.error(format!("no events: the file holds {}", reading.held)));
        }
        let Reading { sink, unit, notes, .. } = reading;
        Ok((sink, Summary { fingerprint: ending.fingerprint, unit, notes }))
    }
}
