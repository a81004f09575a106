//! The things that happen to files on their way to an audit.

use std::cmp::Reverse;
use std::ops::Range;

use fastrand::Rng;

use super::files::{Ending, File, Format, Record};
use crate::support::market::{DAY, pick};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Harm {
    LoseFile,
    LoseRun,
    LoseMorning,
    /// The file stops early, at the end of a record.
    LoseEvening,
    /// The file stops early, in the middle of a record.
    Cut,
    Spoil,
    Repeat,
    Reorder,
    MistypeYear,
    RespellAccount,
    RespellSymbol,
}

use Harm::*;

pub const HARMS: [Harm; 11] = [
    LoseFile,
    LoseRun,
    LoseMorning,
    LoseEvening,
    Cut,
    Spoil,
    Repeat,
    Reorder,
    MistypeYear,
    RespellAccount,
    RespellSymbol,
];

/// Up to twenty records in a row, with at least one before them and one after.
fn run(rng: &mut Rng, records: usize) -> Range<usize> {
    let start = rng.usize(1..records - 1);
    start..(start + rng.usize(1..=20)).min(records - 1)
}

impl Harm {
    pub fn can_befall(self, format: Format) -> bool {
        match self {
            // Their rows hold no date.
            MistypeYear => !matches!(format, Format::Itch | Format::Lobster),
            RespellAccount => format.has_accounts(),
            _ => true,
        }
    }

    /// Harms one of the files, and returns its day.
    pub fn apply(self, rng: &mut Rng, files: &mut Vec<File>) -> i64 {
        let chosen = rng.usize(..files.len());
        let file = &mut files[chosen];
        let day = file.day;
        let records = &mut file.records;
        let run = run(rng, records.len());
        match self {
            LoseFile => _ = files.remove(chosen),
            LoseRun => _ = records.drain(run),
            LoseMorning => {
                records.drain(..run.start);
                file.lacks_beginning = true;
            }
            LoseEvening | Cut => {
                records.truncate(run.end);
                file.ending = if self == Cut { Ending::InARecord } else { Ending::AfterARecord };
            }
            Spoil => records[run.start].is_spoilt = true,
            Repeat => {
                // Most repeats change no figure. One that takes an order below the least size can.
                let leaves_least = |Record { step, .. }: &Record| {
                    matches!(step.row.event, "fill" | "reduce") && step.order.quantity == Some(100)
                };
                let start = records.iter().position(leaves_least).unwrap_or(run.start);
                let run = start..(start + run.len()).min(records.len());
                let copies = records[run.clone()].to_vec();
                records.splice(run.end..run.end, copies);
            }
            Reorder => match rng.u8(..6) {
                0 => records.reverse(),
                1 => records.rotate_left(run.start),
                2 => rng.shuffle(&mut records[run]),
                3 => rng.shuffle(records),
                // Newest first, with the rows of one instant left as they were.
                4 => records.sort_by_key(|it| Reverse(it.step.row.time)),
                _ => records.sort_by_key(|it| (it.step.row.time, Reverse(it.number))),
            },
            MistypeYear => records[run.start].step.row.time += 365 * DAY,
            RespellAccount => {
                let affected = if rng.bool() { run } else { 0..records.len() };
                for record in &mut records[affected] {
                    for row in [&mut record.step.row, &mut record.step.order] {
                        if row.account == "MM1" {
                            row.account = "mm1";
                        }
                    }
                }
            }
            RespellSymbol => {
                let (right, wrong) = pick(rng, &[("AAA", "aaa"), ("BBB", "bbb")]);
                file.name = file.name.replace(right, wrong);
                for record in records.iter_mut().filter(|it| it.step.row.symbol == right) {
                    record.step.row.symbol = wrong;
                }
            }
        }
        day
    }
}
