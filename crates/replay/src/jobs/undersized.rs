//! What stood on the sides that were too small, at the start of each gap.

use firmquote_book::Firm;
use firmquote_codec::Result;
use firmquote_model::{Side, Timestamp};

use super::explain::Gap;
use crate::firm::changes::Changes;
use crate::firm::largest::LargestOrders;
use crate::firm::quote::{Cause, MinSize};
use crate::sessions::job::SessionInput;

/// Completes the gaps that began with an undersized side. They come in order of time.
pub(super) fn add_sizes<'g>(
    input: &SessionInput<'_, '_>,
    gaps: impl Iterator<Item = &'g mut Gap>,
) -> Result<()> {
    let has_small_side =
        |gap: &&mut Gap| [gap.quote.bid, gap.quote.ask].contains(&Firm::Undersized);
    let mut due = gaps.filter(has_small_side).peekable();
    let Some(segment) = input.segment.filter(|_| due.peek().is_some()) else { return Ok(()) };
    let terms = &input.obligation.terms;
    let complete = |gap: &mut Gap, orders: &LargestOrders| {
        let largest = |side| orders.on(side).filter(|_| gap.quote.on(side) == Firm::Undersized);
        gap.largest = [Side::Buy, Side::Sell].map(largest);
        let at_fault = gap.failure.side.filter(|_| gap.cause == Cause::Undersized);
        if let Some(largest) = at_fault.and_then(|side| gap.largest[side as usize]) {
            gap.failure.set_size(terms, (largest.volume, largest.value));
        }
    };
    let mut changes = Changes::default();
    input.for_each_part(|lanes| {
        let next_part = segment.head.parts.get(lanes.part as usize + 1);
        let end = next_part.map_or(Timestamp(i64::MAX), |part| part.start);
        if due.peek().is_none_or(|gap| gap.span.start >= end) {
            return;
        }
        let mut orders = LargestOrders::new(MinSize::new(terms));
        let mut complete_before = |until: Timestamp, orders: &LargestOrders| {
            while let Some(gap) = due.next_if(|gap| gap.span.start < until) {
                complete(gap, orders);
            }
        };
        changes.each(lanes, |row, ends| {
            if let Some(row) = row {
                complete_before(lanes.origin(row).0, &orders);
            }
            orders.apply(lanes, ends);
        });
        complete_before(end, &orders);
    })
}
