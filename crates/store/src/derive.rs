//! Deriving a stored segment again, in memory.

use firmquote_codec::{self as codec, Block, Packing, Segment};
use firmquote_model::Date;
use firmquote_model::text::quoted;

use crate::ledger::Inheritance;
use crate::write::{SegmentBuffers, SegmentWriter};
use crate::{Day, Error, OverLimit, Result, Store};

/// A segment that lies in memory and not in a store.
#[derive(Debug)]
pub struct DerivedSegment {
    bytes: Vec<u8>,
    head: Block,
}

impl DerivedSegment {
    /// Opens it.
    pub fn open(&self) -> Segment<'_> {
        Segment::open(&self.bytes, self.head).expect("it has just been written")
    }
}

enum Failure {
    Damage(codec::Error),
    Over(OverLimit),
}

impl From<codec::Error> for Failure {
    fn from(error: codec::Error) -> Self {
        Self::Damage(error)
    }
}

impl Store {
    /// The latest log before `date`.
    #[doc(hidden)]
    pub fn day_before(&self, date: Date) -> Result<Option<Day>> {
        let days = &self.catalog().days;
        days[..days.partition_point(|day| day.date < date)]
            .last()
            .map(|it| self.day(it))
            .transpose()
    }

    /// A symbol's segment, had the date begun with `inheritance`.
    #[doc(hidden)]
    pub fn derive(
        &self,
        day: &Day,
        symbol: &str,
        inheritance: &Inheritance<'_>,
    ) -> Result<DerivedSegment> {
        self.derive_as(Packing::Plain, day, symbol, inheritance)
    }

    /// The head and the checks that a segment of format version 1 would have today. The result has
    /// no parts.
    #[doc(hidden)]
    pub fn check_again(&self, day: &Day, symbol: &str) -> Result<DerivedSegment> {
        let before = self.day_before(day.date)?;
        self.derive_as(Packing::OneLane, day, symbol, &Inheritance::of(before.as_ref(), symbol)?)
    }

    fn derive_as(
        &self,
        packing: Packing,
        day: &Day,
        symbol: &str,
        inheritance: &Inheritance<'_>,
    ) -> Result<DerivedSegment> {
        let keeps_parts = packing.has_record();
        let midnight = self.zone().day(day.date).start;
        let stored = day.segment_of(symbol)?;
        let day_modifies = self.source_index()?.day_modifies.clone();
        let derive = || -> std::result::Result<_, Failure> {
            let mut buffers = SegmentBuffers::new(packing);
            let writer = SegmentWriter::new(day.date, midnight, inheritance, day_modifies);
            let mut writer = writer.map_err(Failure::Over)?;
            writer.begin_part(&mut buffers);
            for part in stored.iter().flat_map(Segment::parts) {
                part.events(|recorded| {
                    let ended_a_part = writer.event(&mut buffers, &recorded.entry, recorded.source);
                    if ended_a_part.map_err(Failure::Over)? && !keeps_parts {
                        buffers.out.bytes.clear();
                    }
                    Ok::<_, Failure>(())
                })?;
            }
            writer.end_part(&mut buffers);
            if !keeps_parts {
                writer.parts.clear();
                buffers.out = Default::default();
            }
            let head = writer.finish(symbol, &mut buffers.out).head;
            Ok(DerivedSegment { bytes: buffers.out.bytes, head })
        };
        derive().map_err(|failure| match failure {
            Failure::Damage(error) => day.damage(symbol, error),
            Failure::Over(limit) => {
                Error::Refused(format!("{} on {} is {limit}", quoted(symbol), day.date))
            }
        })
    }
}
