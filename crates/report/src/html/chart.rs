//! One session as the data of its chart. Times are nanoseconds since the date's midnight.

use std::cmp::Reverse;

use firmquote_model::text::printable;
use firmquote_model::{Kind, Price, Timestamp, Zone};
use firmquote_replay::{Findings, Gap, Plan, Session, State, Step};
use firmquote_rules::{Sides, Terms};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::{Map, Value, json};

use crate::layout::shown;
use crate::{Cell, columns, words};

/// When a series is thinned, so many points on each side of a listed gap's start stay.
const KEPT_AROUND_A_GAP: usize = 6;

type Point = (i64, Option<f64>);

/// How much a chart may hold.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// The points of one series.
    pub(super) points: usize,
    pub(super) gaps: usize,
}

fn price(price: Option<Price>) -> Option<f64> {
    price.map(|price| price.0 as f64 / Price::ONE as f64)
}

fn decimal(number: Option<Decimal>) -> Option<f64> {
    number?.round_dp(Price::DECIMALS).to_f64()
}

/// The index of a state among the script's `STATES`.
fn state_number(state: State) -> u8 {
    match state {
        State::Quoting => 0,
        State::Waived => 1,
        State::NotTrading => 2,
        State::Away(cause) => 3 + cause as u8,
    }
}

/// Each series' name, and its value at a step.
fn values(step: &Step, terms: &Terms) -> [(&'static str, Option<f64>); 14] {
    let prices = step.prices();
    let is_eligible = matches!(step.state, State::Quoting | State::Away(_));
    let size = |side: usize| {
        let largest = step.largest[side].map(|it| it.volume);
        Some(largest.unwrap_or(step.quote.volumes[side]) as f64)
    };
    let for_value = |at: Option<Price>| {
        let (value, at) = terms.min_value.zip(at)?;
        Some(value.0.unsigned_abs().div_ceil(at.0.unsigned_abs().max(1)))
    };
    let least = prices.into_iter().filter_map(for_value).fold(terms.min_volume, u64::max);
    let spread = step.quote.spread_pct(terms.spread_basis).filter(|_| terms.sides == Sides::Both);
    [
        ("state", Some(state_number(step.state).into())),
        ("bid", price(step.quote.bid.at())),
        ("ask", price(step.quote.ask.at())),
        ("smallBid", price(step.largest[0].map(|it| it.price))),
        ("smallAsk", price(step.largest[1].map(|it| it.price))),
        ("marketBid", price(step.market[0])),
        ("marketAsk", price(step.market[1])),
        ("lowestBid", decimal(step.bounds.prices[0])),
        ("highestAsk", decimal(step.bounds.prices[1])),
        ("spread", decimal(spread)),
        ("widest", decimal(step.bounds.spread_pct)),
        ("bidSize", size(0)),
        ("askSize", size(1)),
        ("leastSize", is_eligible.then_some(least as f64)),
    ]
}

/// Keeps about `most` points: the extremes and the last of each short time, and those near `marks`.
fn thinned(points: Vec<Point>, most: usize, marks: &[i64]) -> Vec<Point> {
    let Some(&(last, _)) = points.last().filter(|_| points.len() > most) else { return points };
    let width = (last - points[0].0) / (most as i64 / 3) + 1;
    let mut is_kept = vec![false; points.len()];
    let mut first = 0;
    for slot in points.chunk_by(|a, b| a.0 / width == b.0 / width) {
        let by_value = |a: &usize, b: &usize| {
            slot[*a].1.unwrap_or(-1.0).total_cmp(&slot[*b].1.unwrap_or(-1.0))
        };
        let extremes = [(0..slot.len()).min_by(by_value), (0..slot.len()).max_by(by_value)];
        for at in extremes.into_iter().flatten().chain([slot.len() - 1]) {
            is_kept[first + at] = true;
        }
        first += slot.len();
    }
    is_kept[0] = true;
    for &mark in marks.iter().take(most / (4 * KEPT_AROUND_A_GAP)) {
        let at = points.partition_point(|&(time, _)| time < mark);
        is_kept[at.saturating_sub(KEPT_AROUND_A_GAP)..points.len().min(at + KEPT_AROUND_A_GAP)]
            .fill(true);
    }
    points
        .into_iter()
        .zip(is_kept)
        .filter_map(|(point, is_kept)| is_kept.then_some(point))
        .collect()
}

/// Each time as the step from the one before, and then its value.
fn packed(points: &[Point]) -> Value {
    let number = |value: f64| {
        if value.fract() == 0.0 && value < 1e15 { json!(value as i64) } else { json!(value) }
    };
    let earlier_times = [0].into_iter().chain(points.iter().map(|&(time, _)| time));
    let pairs = points.iter().zip(earlier_times);
    pairs
        .flat_map(|(&(time, value), earlier)| {
            [json!(time - earlier), value.map_or(Value::Null, number)]
        })
        .collect()
}

/// When the clocks change on a date, and by how much.
fn clock_change(zone: &Zone, midnight: Timestamp, end: Timestamp) -> [i64; 2] {
    let shift = |time: Timestamp| zone.local(time).1 - (time - midnight);
    let mut before = midnight;
    let mut after = end + -1;
    while after - before > 1 {
        let middle = before + (after - before) / 2;
        if shift(middle) == shift(midnight) { before = middle } else { after = middle }
    }
    [after - midnight, shift(after)]
}

/// The longest of a session's gaps, longest first.
pub(super) fn longest_gaps<'f>(found: &'f Findings<'_>, most: usize) -> Vec<&'f Gap> {
    let mut longest: Vec<_> = found.gaps.iter().collect();
    longest.sort_by_key(|gap| Reverse(gap.length_ns()));
    longest.truncate(most);
    longest
}

/// A gap, as the script's `gapOf` reads it.
pub(super) fn gap<R>(plan: &Plan<'_>, session: &Session<'_, R>, gap: &Gap) -> Value {
    let zone = plan.store().zone();
    let text = |cell: Cell<'_>| shown(&cell, zone);
    let trigger = match columns::trigger_reason(plan, gap) {
        Some(reason) => format!("{} ({reason})", columns::trigger_name(gap)),
        None => columns::trigger_name(gap).to_owned(),
    };
    json!([
        zone.local(gap.span.start).1,
        gap.length_ns(),
        gap.cause as u8,
        words::failure(gap, &session.obligation.terms),
        text(trigger.into()),
        text(columns::trigger_order(gap).into()),
        text(columns::trigger_source(plan, gap).into()),
        u8::from(gap.is_cut_off),
        gap.span.start - zone.day(session.date).start,
    ])
}

/// The waivers, excusals, halts and doubts, each with its kind, its time and its words.
fn bands(session: &Session<'_, Findings<'_>>, day: &std::ops::Range<Timestamp>) -> Vec<Value> {
    let found = &session.result;
    let mut bands = Vec::new();
    let mut add = |kind: &str, span: [Timestamp; 2], words: String| {
        let [start, end] = span.map(|time| time.clamp(day.start, day.end) - day.start);
        bands.push(json!([kind, start, end, printable(&words)]));
    };
    for (waiver, side) in words::waivers(found) {
        let reason =
            if waiver.reason.is_empty() { String::new() } else { format!(": {}", waiver.reason) };
        add(
            "waiver",
            [waiver.span.start, waiver.span.end],
            format!("Waiver, {}{reason}", words::effect(waiver, side)),
        );
    }
    for excusal in &found.excusals {
        add("waiver", [excusal.span.start, excusal.span.end], "Excused by the venue".to_owned());
    }
    let mut halted_since = found.halted_at_start.then_some(day.start);
    for (time, kind) in
        found.statuses.iter().map(|it| (it.time, it.kind)).chain([(day.end, Kind::Resume)])
    {
        if kind == Kind::Halt {
            halted_since.get_or_insert(time);
        } else if let Some(since) = halted_since.take_if(|_| kind == Kind::Resume) {
            add("halt", [since, time], "Halted".to_owned());
        }
    }
    for ground in &found.grounds {
        let span = [ground.start.unwrap_or(day.start), ground.end.unwrap_or(day.end)];
        add("doubt", span, format!("In doubt ({}): {}", ground.doubt, ground.detail));
    }
    bands
}

/// What the script's `dayChart` draws.
pub(super) fn chart(
    plan: &Plan<'_>,
    session: &Session<'_, Findings<'_>>,
    steps: &[Step],
    room: Room,
) -> Value {
    let zone = plan.store().zone();
    let day = zone.day(session.date);
    let mut all = Vec::<(&str, Vec<Point>)>::new();
    for step in steps {
        let values = values(step, &session.obligation.terms);
        all.resize(values.len(), Default::default());
        for ((name, points), (own_name, value)) in all.iter_mut().zip(values) {
            *name = own_name;
            if points.last().and_then(|&(_, last)| last) != value {
                points.push((step.time - day.start, value));
            }
        }
    }
    let gaps = longest_gaps(&session.result, room.gaps);
    let marks: Vec<_> = gaps.iter().map(|gap| gap.span.start - day.start).collect();
    let is_thinned = all.iter().any(|(_, points)| points.len() > room.points);
    let series = all
        .into_iter()
        .map(|(name, points)| (name.to_owned(), packed(&thinned(points, room.points, &marks))));
    json!({
        "span": steps.first().zip(steps.last()).map(|ends| [ends.0.time - day.start, ends.1.time - day.start]),
        "clock": [zone.local(day.start).1, clock_change(zone, day.start, day.end)],
        "series": series.collect::<Map<_, _>>(),
        "isThinned": is_thinned,
        "bands": bands(session, &day),
        "gaps": gaps.iter().map(|it| gap(plan, session, it)).collect::<Vec<_>>(),
        "gapCount": session.result.gaps.len(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_each_extreme_and_all_that_lies_around_a_gap() {
        let mut points: Vec<Point> =
            (0..10_000).map(|time| (time, Some((time % 7) as f64))).collect();
        points[1_234].1 = Some(99.0);
        points[4_321].1 = None;
        let kept = thinned(points.clone(), 300, &[7_000]);
        assert!(kept.len() <= 320 && kept.is_sorted_by_key(|point| point.0));
        for at in [0, 1_234, 4_321, 9_999].into_iter().chain(6_994..7_006) {
            assert!(kept.contains(&points[at]), "{at}");
        }
    }
}
