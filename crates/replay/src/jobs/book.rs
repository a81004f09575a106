//! The book at given times.

use firmquote_book::{Depth, Level};
use firmquote_codec::{self as codec, Segment};
use firmquote_model::{Change, Price, Resting, Side, Timestamp};
use firmquote_rules::Accounts;
use firmquote_store::{Result, Store};

/// One level of the book at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BookLevel {
    /// The time that was asked for.
    pub time: Timestamp,
    /// The side.
    pub side: Side,
    /// The level's rank on its side; 1 is the best.
    pub level: u64,
    /// The price.
    pub price: Price,
    /// The totals of the orders at the price.
    pub totals: Level,
}

/// The best `depth` levels of the accounts' orders, after all events up to and including each time.
pub fn book_at(
    store: &Store,
    symbol: &str,
    accounts: &Accounts,
    times: &[Timestamp],
    depth: usize,
) -> Result<Vec<BookLevel>> {
    let mut times = times.to_vec();
    times.sort_unstable();
    times.dedup();
    let mut levels = Vec::new();
    let mut show = |time, book: &Depth| {
        for side in [Side::Buy, Side::Sell] {
            let best = (1..).zip(book.best(side, depth));
            levels.extend(best.map(|(level, (price, totals))| BookLevel {
                time,
                side,
                level,
                price,
                totals,
            }));
        }
    };
    let date_of = |time: &Timestamp| store.zone().local(*time).0;
    for times in times.chunk_by(|a, b| date_of(a) == date_of(b)) {
        let date = date_of(&times[0]);
        let days = &store.catalog().days;
        let Some(entry) = days[..days.partition_point(|day| day.date <= date)].last() else {
            continue;
        };
        let day = store.day(entry)?;
        let Some(segment) = day.segment_of(symbol)? else { continue };
        let damage = |error| day.damage(symbol, error);
        if entry.date == date {
            show_during(&segment, accounts, times, &mut show).map_err(damage)?;
        } else {
            let book = carried_book(&segment, accounts).map_err(damage)?;
            for &time in times {
                show(time, &book);
            }
        }
    }
    Ok(levels)
}

/// Shows the book at times of the segment's own date. Only the parts that hold a time are replayed.
fn show_during(
    segment: &Segment<'_>,
    accounts: &Accounts,
    mut times: &[Timestamp],
    show: &mut impl FnMut(Timestamp, &Depth),
) -> codec::Result<()> {
    let own: Vec<_> =
        segment.head.accounts.iter().map(|account| accounts.contains(account.name)).collect();
    for (at, part) in segment.parts().enumerate() {
        let end = segment.head.parts.get(at + 1).map(|next| next.start);
        let (within, later) =
            times.split_at(times.partition_point(|&time| end.is_none_or(|end| time < end)));
        times = later;
        if within.is_empty() {
            continue;
        }
        let mut book = Depth::default();
        let mut within = within.iter().copied().peekable();
        part.changes::<codec::Error>(|now, change| {
            while let Some(time) = within.next_if(|&time| Some(time) < now) {
                show(time, &book);
            }
            if own[change.account as usize] {
                book.apply(change);
            }
            Ok(())
        })?;
        for time in within {
            show(time, &book);
        }
    }
    Ok(())
}

/// The book that the segment leaves to a later date with no event.
fn carried_book(segment: &Segment<'_>, accounts: &Accounts) -> codec::Result<Depth> {
    let mut book = Depth::default();
    for order in segment.carry()?.orders.iter().filter(|order| accounts.contains(order.account)) {
        let resting = Resting::new(order.side, order.price, order.quantity, order.display_quantity);
        book.apply(&Change { after: Some(resting), ..Change::default() });
    }
    Ok(book)
}
