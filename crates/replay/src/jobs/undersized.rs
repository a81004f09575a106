//! How large a side was when it had no firm price. The quote does not say, so the orders are read again.

use firmquote_codec::Result;
use firmquote_model::Timestamp;

use crate::firm::changes::Changes;
use crate::firm::quote::MinSize;
use crate::firm::resting::RestingOrders;
use crate::judge::failure::Failure;
use crate::sessions::job::SessionInput;

/// Completes the failures of undersized quotes, which come in order of time.
pub(super) fn add_sizes<'f>(
    input: &SessionInput<'_, '_>,
    failures: impl Iterator<Item = (Timestamp, &'f mut Failure)>,
) -> Result<()> {
    let mut due = failures.filter(|(_, failure)| failure.term.is_none()).peekable();
    let Some(segment) = input.segment.filter(|_| due.peek().is_some()) else { return Ok(()) };
    let terms = &input.obligation.terms;
    let mut changes = Changes::default();
    input.for_each_part(|lanes| {
        let next_part = segment.head.parts.get(lanes.part as usize + 1);
        let end = next_part.map_or(Timestamp(i64::MAX), |part| part.start);
        if due.peek().is_none_or(|&(time, _)| time >= end) {
            return;
        }
        let mut orders = RestingOrders::new(MinSize::new(terms));
        let mut complete_before = |until: Timestamp, orders: &RestingOrders| {
            while let Some((_, failure)) = due.next_if(|&(time, _)| time < until) {
                if let Some(side) = failure.side {
                    failure.set_size(terms, orders.nearest(side));
                }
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
