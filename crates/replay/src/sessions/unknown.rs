//! Orders that events name on several dates while they are not live. Such an order rested, unseen,
//! on each date between.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use firmquote_codec::Place;
use firmquote_codec::internal::Mention;
use firmquote_model::{Date, Timestamp};
use firmquote_store::{Error, Result};
use rayon::prelude::*;

use super::date::OpenDate;
use super::plan::Plan;

/// An id that comes up again after more days than this is taken to be another order's.
const LONGEST_LIFE_DAYS: i32 = 366;
/// So many dates are read at once.
const BATCH_DATES: usize = 64;

/// The dates between two mentions of an order that is not live.
#[derive(Clone)]
pub(crate) struct UnseenOrder {
    pub(crate) dates: RangeInclusive<Date>,
    /// The account that either mention gives, or none.
    pub(crate) account: String,
    /// The times of the two mentions.
    pub(crate) span: RangeInclusive<Timestamp>,
    pub(crate) places: [Place; 2],
}

struct Seen {
    date: Date,
    account: String,
    mention: Mention,
}

/// For each of a plan's symbols, the unseen orders of the plan's dates.
pub(crate) fn unseen_orders(plan: &Plan<'_>) -> Result<Vec<Vec<UnseenOrder>>> {
    let mut found: Vec<Vec<UnseenOrder>> = plan.symbols.iter().map(|_| Vec::new()).collect();
    let Some((first, last)) = plan.span() else { return Ok(found) };
    let near = first.plus(-LONGEST_LIFE_DAYS)..=last.plus(LONGEST_LIFE_DAYS);
    let days = plan
        .store
        .catalog()
        .days
        .iter()
        .filter(|day| day.anomalies > 0 && near.contains(&day.date));
    let dates: Vec<_> = days.map(|day| day.date).collect();
    let spans_the_plan =
        |(from, to): (&Date, &Date)| from.plus(1) < *to && *from < last && first < *to;
    if !dates.first().zip(dates.last()).is_some_and(spans_the_plan) {
        return Ok(found);
    }
    // The latest mention of each order that it did not end, by symbol and order.
    let mut open = HashMap::<(usize, u64), Seen>::new();
    for batch in dates.chunks(BATCH_DATES) {
        let read: Vec<_> = batch.par_iter().map(|&date| mentions(plan, date)).collect();
        for (&date, mentions) in batch.iter().zip(read) {
            let mentions = match mentions {
                // Damage stops only a job that is asked for that date.
                Err(Error::Damaged { .. }) if !(first..=last).contains(&date) => continue,
                mentions => mentions?,
            };
            for (symbol, later) in mentions {
                // An order keeps its id when its symbol is renamed.
                let others = plan.symbols[symbol].other_names.iter();
                let names = others.filter_map(|name| plan.index_of(name)).chain([symbol]);
                let key = (names.clone().fold(symbol, usize::min), later.mention.order);
                // The date has a mention for each account, and one must not close another's.
                if open.get(&key).is_some_and(|earlier| earlier.date < date)
                    && let Some(order) = open.remove(&key).and_then(|it| between(it, &later))
                {
                    let is_alike =
                        |it: &UnseenOrder| it.dates == order.dates && it.account == order.account;
                    for name in names {
                        if !found[name].last().is_some_and(is_alike) {
                            found[name].push(order.clone());
                        }
                    }
                }
                if !later.mention.ends {
                    open.insert(key, later);
                }
            }
        }
        open.retain(|_, seen| seen.date.plus(LONGEST_LIFE_DAYS) >= batch[batch.len() - 1]);
    }
    Ok(found)
}

/// A date's mentions, each with the index of its symbol.
fn mentions(plan: &Plan<'_>, date: Date) -> Result<Vec<(usize, Seen)>> {
    let open = OpenDate::new(plan, date)?;
    let mut all = Vec::new();
    for (at, symbol) in plan.symbols.iter().enumerate() {
        let Some(segment) = open.segment(&symbol.name)? else { continue };
        if segment.head.accounts.iter().all(|account| account.unknown_orders == 0) {
            continue;
        }
        let checked_again = open.check_again(plan, &symbol.name, &segment)?;
        let segment = checked_again.as_ref().map_or(segment, |it| it.open());
        for mention in segment.mentions().map_err(|error| open.damage(&symbol.name, error))? {
            let account =
                segment.head.accounts.get(mention.account as usize).map_or("", |it| it.name);
            all.push((at, Seen { date, account: account.to_owned(), mention }));
        }
    }
    Ok(all)
}

fn between(earlier: Seen, later: &Seen) -> Option<UnseenOrder> {
    let dates = earlier.date.plus(1)..=later.date.plus(-1);
    let is_one_order = later.date <= earlier.date.plus(LONGEST_LIFE_DAYS)
        && (earlier.account == later.account
            || earlier.account.is_empty()
            || later.account.is_empty());
    (is_one_order && !dates.is_empty()).then(|| UnseenOrder {
        dates,
        account: earlier.account.max(later.account.clone()),
        span: earlier.mention.last..=later.mention.first,
        places: [earlier.mention.place, later.mention.place],
    })
}
