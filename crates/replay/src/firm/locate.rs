//! From a row of a lane back to its event and its place in the source.

use firmquote_codec::{self as codec, Place, Segment};
use firmquote_model::{Date, Kind};
use firmquote_store::{Result, Store};
use serde::{Deserialize, Serialize};

/// A row of a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RowRef {
    pub(crate) part: u32,
    pub(crate) lane: u8,
    pub(crate) row: u32,
}

/// The event behind a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Located {
    /// What the event did.
    pub kind: Kind,
    /// The order that the event named, if any.
    pub order_id: String,
    /// Where the event stands in its source.
    pub place: Place,
}

impl RowRef {
    /// The numbers of the part, of the lane in it, and of the row in that.
    #[doc(hidden)]
    #[inline]
    pub fn position(self) -> (u32, u8, u32) {
        (self.part, self.lane, self.row)
    }

    /// Finds the event behind this row of a symbol's segment.
    pub fn locate(self, store: &Store, date: Date, symbol: &str) -> Result<Option<Located>> {
        let Some(entry) = store.catalog().day(date) else { return Ok(None) };
        let day = store.day(entry)?;
        let Some(segment) = day.segment_of(symbol)? else { return Ok(None) };
        let mut located = None;
        let found = locate(&segment, vec![(self, ())], |(), event, _| located = Some(event));
        found.map(|()| located).map_err(|error| day.damage(symbol, error))
    }
}

/// Gives `take` the key of each of some rows, with its event and the number of its order's account.
/// A part that holds any is read just once.
pub(crate) fn locate<K: Copy>(
    segment: &Segment<'_>,
    mut rows: Vec<(RowRef, K)>,
    mut take: impl FnMut(K, Located, u32),
) -> codec::Result<()> {
    rows.sort_unstable_by_key(|&(row, _)| row);
    for rows in rows.chunk_by(|a, b| a.0.part == b.0.part) {
        let number = rows[0].0.part;
        let Some(part) = segment.parts().nth(number as usize) else { continue };
        let mut next = [0u32; 256];
        for (next, lane) in next.iter_mut().zip(&part.head.lanes) {
            *next = lane.carried;
        }
        let order = part.order()?;
        let wanted = order.iter().enumerate().flat_map(|(at, &lane)| {
            let row = RowRef { part: number, lane, row: next[usize::from(lane)] };
            next[usize::from(lane)] += 1;
            let from_it = &rows[rows.partition_point(|&(other, _)| other < row)..];
            from_it
                .iter()
                .take_while(move |(other, _)| *other == row)
                .map(move |&(_, key)| (at, key))
        });
        let mut wanted = wanted.peekable();
        part.events_with_changes::<codec::Error>(|recorded, change| {
            // An implied row belongs to the event that follows it.
            while let Some((_, key)) = wanted.next_if(|&(at, _)| at <= recorded.row) {
                let event = &recorded.entry.event;
                let order_id = event.order_id.map(|id| id.to_string()).unwrap_or_default();
                take(
                    key,
                    Located { kind: event.kind, order_id, place: recorded.place() },
                    change.account,
                );
            }
            Ok(())
        })?;
    }
    Ok(())
}
