//! Opening a source, telling its format by its content, and reading it through.

use firmquote_model::{Fingerprint, Sink, Unit, Zone};

use crate::fix::{Scratch, Transcript};
use crate::input::Input;
use crate::reading::{Reading, Result};
use crate::table::Text;
use crate::{
    Error, Format, Meter, Options, Origin, databento, fix, itch, layouts, lobster, mifid,
    partitions, xlsx,
};

/// How much of a file's beginning decides its format.
const SNIFF_BYTES: usize = 1 << 16;

/// What reading a source found, besides its events.
#[derive(Clone, Debug)]
pub struct Summary {
    /// What identifies the file.
    pub fingerprint: Fingerprint,
    /// The name of the format, after that of the layout if a table has its own: `rts24 csv`.
    pub format: String,
    /// How many messages or records were read, or 0 where each is an event. In a FIX log, only
    /// execution reports count.
    pub records: u64,
    /// Whether a position in the source is a line or a byte offset.
    pub unit: Unit,
    /// Choices that the reader made and a person should know of.
    pub notes: Vec<String>,
}

/// An open source.
pub struct Feed {
    /// The format, as it was given or detected.
    pub format: Format,
    origin: Origin,
    input: Input,
}

impl Feed {
    /// Opens a source and detects its format, unless that is given.
    ///
    /// The content is also hashed up to each of `prefix_sizes`, to tell a log that has grown.
    pub fn open(
        origin: Origin,
        format: Option<Format>,
        mut prefix_sizes: Vec<u64>,
        meter: Meter,
    ) -> Result<Self> {
        prefix_sizes.sort_unstable();
        Self::start(origin, format, Some(prefix_sizes), meter)
    }

    /// Opens a source that will not be kept. The fingerprint in its summary means nothing.
    pub fn open_unhashed(origin: Origin, format: Option<Format>, meter: Meter) -> Result<Self> {
        Self::start(origin, format, None, meter)
    }

    fn start(
        origin: Origin,
        format: Option<Format>,
        prefix_sizes: Option<Vec<u64>>,
        meter: Meter,
    ) -> Result<Self> {
        let fail = |message: String| Error { place: origin.name(), message };
        let mut input =
            Input::open(&origin, prefix_sizes, meter).map_err(|error| fail(error.to_string()))?;
        let start = input.peek(SNIFF_BYTES).map_err(|error| fail(error.to_string()))?;
        if start.is_empty() {
            let state = if input.is_cut() { "cut short before any content" } else { "empty" };
            return Err(fail(format!("the file is {state}, so it holds no events")));
        }
        let format = match format {
            Some(format) => format,
            None => Format::detect(start).map_err(|cause| fail(cause.to_owned()))?,
        };
        Ok(Self { format, origin, input })
    }

    /// Where the source's bytes come from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Reads a FIX log's messages, for a store to read as one log with its other files.
    #[doc(hidden)]
    pub fn transcribe(
        self,
        options: &Options,
        zone: &Zone,
        scratch: &Scratch,
    ) -> Result<(Transcript, Fingerprint)> {
        fix::transcribe(self.input, &self.origin.name(), options, zone, scratch)
    }

    /// Gives every event to `sink`, and gives the sink back. A time with no offset is in `zone`.
    pub fn read<S: Sink>(self, options: &Options, zone: &Zone, sink: S) -> Result<(S, Summary)> {
        if self.format == Format::Fix {
            let origin = self.origin.clone();
            let (transcript, fingerprint) = self.transcribe(options, zone, &Scratch::new(false))?;
            let (sink, summary) = fix::read_alone(&origin, &transcript, zone, sink)?;
            return Ok((sink, Summary { fingerprint, ..summary }));
        }
        let Self { format, origin, mut input } = self;
        let mut reading = Reading::new(&origin, options, zone, format.unit(), sink);
        if options.mapping.text.is_some()
            && matches!(format, Format::Itch | Format::Dbn | Format::Lobster)
        {
            reading.notes.push(format!("`mapping` does nothing on {}", format.name()));
        } else if options.mapping.has_fix_keys {
            reading
                .notes
                .push(format!("the FIX settings in `mapping` do nothing on {}", format.name()));
        }
        #[cfg_attr(not(feature = "parquet"), expect(unused_mut))]
        let mut partitions = Vec::new();
        match format {
            Format::Csv if lobster::is_orderbook_name(&origin.name()) => {
                return Err(reading.error(lobster::LONE_ORDERBOOK));
            }
            Format::Csv => layouts::read(text(&mut input, &origin), &mut reading)?,
            Format::Lobster => lobster::read(text(&mut input, &origin), &mut reading)?,
            Format::Xlsx => xlsx::read(&mut input, &mut reading)?,
            #[cfg(feature = "parquet")]
            Format::Parquet => partitions = crate::parquet::read(&mut input, &mut reading)?,
            #[cfg(not(feature = "parquet"))]
            Format::Parquet => {
                let message =
                    "this is a Parquet file, and firmquote was built without the `parquet` feature";
                return Err(reading.error(message));
            }
            Format::Fix => unreachable!("FIX is read above"),
            Format::Auth113 => mifid::read_xml(&mut input, &mut reading)?,
            Format::Dbn => databento::read_dbn(&mut input, &mut reading)?,
            Format::Itch => itch::read(&mut input, &mut reading)?,
        }
        let ending = input.finish().map_err(|error| reading.error(error))?;
        if ending.cut {
            reading.cut(reading.position, "its compressed stream stops after this event")?;
        }
        let fingerprint = partitions::in_fingerprint(&partitions, ending.fingerprint);
        reading.finish(format.name(), fingerprint)
    }
}

fn text<'a>(input: &'a mut Input, origin: &'a Origin) -> Text<'a> {
    Text { input, origin, has_typed_fractions: false }
}
