//! A market as files of records, which can be harmed before they become bytes.

use super::clean::DAYS;
use crate::formats::tidy::{SYMBOLS, Step, by_symbol};
use crate::formats::{databento, fix, itch, lobster, mifid, typed};
use crate::support::HEADER;
use crate::support::market::{DAY, HOUR, Row, date};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Format {
    Csv,
    Xlsx,
    Parquet,
    Fix,
    Itch,
    Lobster,
    Databento,
    Rts24,
    Auth113,
}

use Format::*;

pub const FORMATS: [Format; 9] =
    [Csv, Xlsx, Parquet, Fix, Itch, Lobster, Databento, Rts24, Auth113];

#[derive(Clone)]
pub struct Record {
    /// Its place among the market's records, from 1.
    pub number: u32,
    pub step: Step,
    pub is_spoilt: bool,
}

#[derive(Clone)]
pub struct File {
    pub name: String,
    pub day: i64,
    pub records: Vec<Record>,
    pub lacks_beginning: bool,
    pub ending: Ending,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Whole,
    AfterARecord,
    /// The file stops halfway through the last of its records.
    InARecord,
}

impl Format {
    /// Whether an order can be stated to last overnight.
    pub fn has_gtc(self) -> bool {
        !matches!(self, Itch | Lobster | Databento)
    }

    pub fn has_accounts(self) -> bool {
        self != Databento
    }

    /// Whether a halt is one of the phases, so that an `open` ends it.
    pub fn has_halt_as_phase(self) -> bool {
        matches!(self, Databento | Rts24 | Auth113)
    }

    /// Whether an order keeps its first id when it is modified.
    pub fn keeps_ids(self) -> bool {
        matches!(self, Lobster | Databento | Rts24 | Auth113)
    }

    /// A file a day, or for LOBSTER a file for each symbol and day.
    pub fn files(self, market: &[Step]) -> Vec<File> {
        let steps: Vec<_> = match self {
            Databento | Rts24 | Auth113 => by_symbol(market).collect(),
            Lobster => market.iter().filter(|it| it.row.symbol != "*").cloned().collect(),
            _ => market.to_vec(),
        };
        let records: Vec<_> = (1..)
            .zip(steps)
            .map(|(number, step)| Record { number, step, is_spoilt: false })
            .collect();
        let file = |name, day, symbol: Option<&str>| {
            let belongs = |Record { step, .. }: &&Record| {
                step.row.time / DAY == day && symbol.is_none_or(|symbol| step.row.symbol == symbol)
            };
            let records = records.iter().filter(belongs).cloned().collect();
            File { name, day, records, lacks_beginning: false, ending: Ending::Whole }
        };
        let mut files = Vec::new();
        for day in DAYS {
            if self != Lobster {
                files.push(file(date(day), day, None));
                continue;
            }
            for symbol in SYMBOLS {
                // The window is from 09:00 to 13:00 in Bucharest, in New York's milliseconds.
                let name = format!("{symbol}_{}_7200000_21600000_message_5.csv", date(day));
                files.push(file(name, day, Some(symbol)));
            }
        }
        files
    }

    pub fn bytes(self, file: &File) -> Vec<u8> {
        if matches!(self, Xlsx | Parquet) {
            return self.typed_table(file);
        }
        let [mut bytes, end] = self.frame(file);
        let mut last_length = 0;
        for record in &file.records {
            let mut encoded = self.encoded(record);
            if record.is_spoilt {
                self.spoil(record, &mut encoded);
            }
            // LOBSTER takes two rows for a modify, and the cut belongs in the second.
            let last_row = encoded.split_inclusive(|&byte| byte == b'\n').next_back();
            last_length = if self == Lobster { last_row.unwrap() } else { &encoded }.len();
            bytes.extend(encoded);
        }
        match file.ending {
            Ending::Whole => bytes.extend(end),
            Ending::AfterARecord => {}
            Ending::InARecord => bytes.truncate(bytes.len() - last_length / 2 - 3),
        }
        bytes
    }

    fn typed_table(self, file: &File) -> Vec<u8> {
        let row = |record: &Record| {
            let row = record.step.row.clone();
            if record.is_spoilt { Row { event: "#REF!", ..row } } else { row }
        };
        let rows: Vec<_> = file.records.iter().map(row).collect();
        let mut bytes = if self == Xlsx { typed::workbook(&rows) } else { typed::parquet(&rows) };
        if file.ending == Ending::InARecord {
            bytes.truncate(bytes.len() * 3 / 4);
        }
        bytes
    }

    /// What comes before a file's records, and what comes after them.
    fn frame(self, file: &File) -> [Vec<u8>; 2] {
        match self {
            Csv => [HEADER.into(), Vec::new()],
            Rts24 => [mifid::table(&[]).into(), Vec::new()],
            Auth113 => {
                let report = mifid::new_report(&format!("R{}", file.day), "@");
                let document = mifid::document(&report).replace(&date(0), &date(file.day));
                <[&str; 2]>::from(document.split_once('@').unwrap()).map(Vec::from)
            }
            Itch if file.lacks_beginning => [Vec::new(), itch::system_event(b'C', 13 * HOUR)],
            Itch => [itch::system_event(b'O', 9 * HOUR), itch::system_event(b'C', 13 * HOUR)],
            Databento => {
                let mut symbols: Vec<_> =
                    file.records.iter().map(|it| it.step.row.symbol).collect();
                symbols.sort_unstable();
                symbols.dedup();
                [databento::preamble(&symbols), Vec::new()]
            }
            _ => Default::default(),
        }
    }

    fn encoded(self, Record { number, step, .. }: &Record) -> Vec<u8> {
        match self {
            Fix => fix::logged(*number, step, "FIX.4.4", "\x01").into(),
            Itch => itch::encoded(step),
            Lobster => lobster::lines(step).into(),
            Databento => databento::encoded(step).0,
            Rts24 => (mifid::fields(*number, step).join(",") + "\n").into(),
            Auth113 => mifid::record(&mifid::fields(*number, step)).into(),
            Csv | Xlsx | Parquet => (step.row.cells().join(",") + "\n").into(),
        }
    }

    /// Makes a record unreadable, and leaves the records around it readable.
    fn spoil(self, record: &Record, bytes: &mut Vec<u8>) {
        let first_point = bytes.iter().position(|&byte| byte == b'.');
        match self {
            // The message's type.
            Itch => bytes[2] = b'?',
            // The action of the last order record, or of the status.
            Databento if record.step.order.price.is_some() => {
                *bytes.iter_mut().nth_back(17).unwrap() = b'?';
            }
            Databento => bytes[24] = b'?',
            Csv | Fix | Lobster | Rts24 if record.number.is_multiple_of(2) => {
                bytes.drain(bytes.len() / 2..bytes.len() - 1);
            }
            // The checksum no longer fits.
            Fix => *bytes.iter_mut().rfind(|byte| **byte == b':').unwrap() = b'?',
            // The first point is the one in the time.
            _ => bytes[first_point.unwrap()] = b'?',
        }
    }
}
