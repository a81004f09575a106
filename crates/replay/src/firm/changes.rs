//! A part's rows as plain levels and volumes, in order of time.

use firmquote_codec::with_words;
use firmquote_model::Quantity;

use super::lanes::{Lanes, PickedLane};

/// An order's level and volume before a row, and after it. The level is 0 where there is no order,
/// or none that counts.
pub(crate) type Ends = [(u32, Quantity); 2];

/// Unpacks the rows of some lanes. Its buffers are reused from part to part.
#[derive(Default)]
pub(crate) struct Changes {
    ends: [Vec<(u32, Quantity)>; 2],
    rows: Vec<u32>,
    kept_lanes: Vec<u8>,
}

impl Changes {
    /// Visits the accounts' carried orders, and then their rows in order of time. `visit` is given
    /// the row, unless it is a carried one.
    #[inline(always)]
    pub(crate) fn each(&mut self, lanes: &Lanes<'_>, mut visit: impl FnMut(Option<u32>, Ends)) {
        self.unpack(lanes);
        let carried = self.list_rows(lanes);
        let [before, after] = &self.ends;
        for (at, &row) in self.rows.iter().enumerate() {
            // A forged log may name rows that do not exist.
            let Some((&before, &after)) = before.get(row as usize).zip(after.get(row as usize))
            else {
                break;
            };
            let row = (at >= carried).then_some(row);
            visit(row, [if row.is_some() { before } else { (0, 0) }, after]);
        }
    }

    fn unpack(&mut self, lanes: &Lanes<'_>) {
        let above_zero = lanes.prices.above_zero();
        for (end, unpacked) in self.ends.iter_mut().enumerate() {
            unpacked.resize(lanes.rows(), (0, 0));
            for PickedLane { lane, first, .. } in &lanes.picked {
                let unpacked = &mut unpacked[*first..][..lane.head.rows as usize];
                with_words!(&lane.levels[end], |levels| for (cell, &level) in
                    unpacked.iter_mut().zip(&**levels)
                {
                    let level = widened(level) as u32;
                    cell.0 = if above_zero.contains(&level) { level } else { 0 };
                });
                with_words!(&lane.volumes[end], |volumes| for (cell, &volume) in
                    unpacked.iter_mut().zip(&**volumes)
                {
                    cell.1 = widened(volume);
                });
                if lane.accounts.is_some() {
                    for (row, cell) in unpacked.iter_mut().enumerate() {
                        cell.0 = if lanes.is_own(lane, row) { cell.0 } else { 0 };
                    }
                }
            }
        }
    }

    /// Fills `rows`, and returns how many of the first are carried ones.
    fn list_rows(&mut self, lanes: &Lanes<'_>) -> usize {
        self.rows.clear();
        for PickedLane { lane, first, .. } in &lanes.picked {
            self.rows.extend((0..lane.head.carried).map(|row| *first as u32 + row));
        }
        let carried = self.rows.len();
        match &lanes.picked[..] {
            [only] => self.rows.extend(only.lane.head.carried..only.lane.head.rows),
            _ => self.rows.extend(lanes.interleaved(&mut self.kept_lanes)),
        }
        carried
    }
}

#[inline(always)]
fn widened(word: impl Into<u64>) -> u64 {
    word.into()
}
