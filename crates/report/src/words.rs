//! Terms and results in words.

use firmquote_model::Side;
use firmquote_model::text::{counted, grouped};
use firmquote_replay::{Cause, Failure, Findings, Firm, Gap, Largest, Session};
use firmquote_rules::{MaxSpread, Obligation, Sides, SpreadLimit, Terms, Waiver};

use crate::human::duration;

/// What a cause means under some terms.
pub(crate) fn cause(cause: Cause, terms: &Terms) -> String {
    match cause {
        Cause::NoQuote => match terms.sides {
            Sides::Buy => "no bid",
            Sides::Sell => "no ask",
            Sides::Either => "no bid or ask",
            _ => "no two-sided quote",
        }
        .to_owned(),
        Cause::Wide => too_wide(terms),
        Cause::Undersized => {
            let tests = [
                (terms.min_volume > 0)
                    .then(|| format!("volume under {}", grouped(terms.min_volume))),
                terms.min_value.map(|value| format!("value under {value}")),
                terms
                    .max_size_difference
                    .filter(|_| terms.sides == Sides::Both)
                    .map(|most| format!("sizes over {most} apart")),
            ];
            tests.into_iter().flatten().collect::<Vec<_>>().join(" or ")
        }
    }
}

/// A limit is named only if it is the same at every time and price.
fn too_wide(terms: &Terms) -> String {
    let spreads: Vec<_> = terms.spread_limits().filter(|_| terms.sides == Sides::Both).collect();
    let spread = match spreads[..] {
        [] => None,
        [SpreadLimit::Fixed(limit)] => Some(format!("spread over {limit}")),
        _ => Some("spread over its limit".to_owned()),
    };
    let in_windows = terms.windows.iter().filter_map(|window| window.max_distance);
    let distances: Vec<_> = terms.max_distance.into_iter().chain(in_windows).collect();
    let distance = match distances[..] {
        [limit] => format!("over {limit} from the market"),
        _ => "too far from the market".to_owned(),
    };
    match spread {
        Some(spread) if distances.is_empty() => spread,
        Some(spread) => format!("{spread} or {distance}"),
        None => distance,
    }
}

fn side_name(side: Side) -> &'static str {
    if side == Side::Buy { "bid" } else { "ask" }
}

/// What stood on an undersized side: "ask 300,000 of 500,000 at 0.4695".
fn largest(side: Side, largest: Largest, terms: &Terms) -> String {
    let side = side_name(side);
    let price = if terms.summed {
        format!("{} or better", largest.price)
    } else {
        largest.price.to_string()
    };
    match terms.min_value {
        Some(least) if largest.volume >= terms.min_volume => {
            format!("{side} worth {} of {least} at {price}", largest.value())
        }
        _ => format!(
            "{side} {} of {} at {price}",
            grouped(largest.volume),
            grouped(terms.min_volume)
        ),
    }
}

/// What stood on the failing side at a gap's start, and the limit that it broke.
pub(crate) fn failure(gap: &Gap, terms: &Terms) -> String {
    let Failure { term, side, limit, figure, reference, .. } = gap.failure;
    let at_fault = side.map_or("", side_name);
    match (term.zip(limit).zip(figure), reference) {
        (Some(((_, limit), figure)), Some(reference)) => {
            format!("{at_fault} {figure} from {reference} > {limit}")
        }
        (Some((("max_size_difference", limit), figure)), _) => {
            let [bid, ask] = gap.quote.volumes.map(grouped);
            format!("sizes {bid} and {ask} are {figure} apart > {limit}")
        }
        (Some(((_, limit), figure)), _) if gap.cause == Cause::Wide => {
            format!("spread {figure} > {limit}")
        }
        _ => {
            let owed = [(Side::Buy, gap.quote.bid), (Side::Sell, gap.quote.ask)].into_iter();
            let lacks =
                owed.filter(|&(side, _)| terms.sides.includes(side)).filter_map(|(side, firm)| {
                    let absent = (firm == Firm::Absent).then(|| format!("no {}", side_name(side)));
                    absent.or_else(|| Some(largest(side, gap.largest[side as usize]?, terms)))
                });
            lacks.collect::<Vec<_>>().join("; ")
        }
    }
}

/// The waivers that cover some of a session's trading time, each with the side that it names.
pub fn waivers<'a>(found: &Findings<'a>) -> impl Iterator<Item = (&'a Waiver, Option<Side>)> {
    let one_sided = found.one_sided_waivers.iter().map(|&(waiver, side)| (waiver, Some(side)));
    found.waivers.iter().map(|&waiver| (waiver, None)).chain(one_sided)
}

/// What a waiver does.
pub fn effect(waiver: &Waiver, side: Option<Side>) -> String {
    match (waiver.spread_factor, side) {
        (Some(factor), _) => format!("limits x {factor}"),
        (None, Some(side)) => format!("no {} is owed", side_name(side)),
        (None, None) => "no quote is owed".to_owned(),
    }
}

/// What a month must meet.
pub fn required(terms: &Terms) -> String {
    let monthly = [
        terms.min_monthly_presence.map(|least| format!("{least} over the month")),
        terms.min_days_met.map(|least| format!("{least} of days met")),
        terms
            .max_breaches_per_month
            .map(|most| format!("at most {} breached", counted(most, "day"))),
    ];
    if !terms.has_monthly_terms() {
        return format!("{} on every day", terms.min_presence);
    }
    let monthly: Vec<_> = monthly.into_iter().flatten().collect();
    format!("{} a day, and {}", terms.min_presence, monthly.join(", "))
}

/// The cause that cost most time, and a gap that was too long.
pub fn why(session: &Session<'_>) -> String {
    let figures = &session.result;
    let terms = &session.obligation.terms;
    let Some(main) = figures.main_cause() else { return String::new() };
    let mut why =
        format!("{} for {}", cause(main, terms), duration(figures.unquoted_ns[main as usize]));
    if let Some(most_ns) = terms.max_gap_ns.filter(|_| !terms.allows_gap(figures.longest_gap_ns)) {
        why += &format!(
            "; a gap of {}, over the limit of {}",
            duration(figures.longest_gap_ns),
            duration(most_ns)
        );
    }
    why + if session.doubts.is_empty() { "" } else { " (in doubt)" }
}

pub(crate) const UNDATED: &str = "Terms with no start date apply from the data's first day, which may be before the mandate began.";

/// What some terms ask for.
pub fn limits(terms: &Terms) -> String {
    let usual = [
        (terms.min_volume > 0).then(|| format!("volume {}", grouped(terms.min_volume))),
        (terms.max_spread != MaxSpread::NONE).then(|| format!("spread {}", terms.max_spread)),
        Some(format!("presence {}", terms.min_presence)),
    ];
    usual.into_iter().flatten().chain(terms.others()).collect::<Vec<_>>().join(", ")
}

/// An obligation's terms and accounts.
pub(crate) fn terms(obligation: &Obligation) -> String {
    let accounts: Vec<_> = obligation.accounts.names().collect();
    let whose = if accounts.is_empty() { "any account".to_owned() } else { accounts.join(", ") };
    format!("{}; orders of {whose}", limits(&obligation.terms))
}

/// By how much a session missed its terms, or how much room it had.
pub(crate) fn outcome(session: &Session<'_>) -> Vec<String> {
    let figures = &session.result;
    let terms = &session.obligation.terms;
    let Some(presence) = session.presence_pct() else { return Vec::new() };
    let room = |ns: i64| {
        if ns < 0 {
            format!("missed by {}", duration(ns.unsigned_abs()))
        } else {
            format!("{} to spare", duration(ns.unsigned_abs()))
        }
    };
    let quoted = duration(figures.quoted_ns);
    let eligible = duration(session.eligible_ns);
    let so_far = if session.is_judged() { "" } else { " in what the data covers" };
    let gap = terms.max_gap_ns.map(|most_ns| {
        let longest = duration(figures.longest_gap_ns);
        let room = room(most_ns.wrapping_sub(figures.longest_gap_ns) as i64);
        format!("The longest gap was {longest}, against a limit of {}: {room}.", duration(most_ns))
    });
    let presence = format!(
        "Quoted {quoted} of {eligible}, or {presence}% against {}: {}{so_far}.",
        terms.min_presence,
        room(session.margin_ns())
    );
    gap.into_iter().chain([presence]).collect()
}

/// Such as "Waivers moved 2 daily verdicts and 1 monthly verdict." Each array counts by
/// [`MovedBy`](crate::MovedBy). Empty if nothing was moved.
pub fn moved_counts(sessions: [u64; 2], months: [u64; 2]) -> String {
    let sentence = |(by, what): (usize, &str)| {
        let counts = [(sessions[by], "daily verdict"), (months[by], "monthly verdict")];
        let counts = counts.into_iter().filter(|&(count, _)| count > 0);
        let counts: Vec<_> = counts.map(|(count, noun)| counted(count, noun)).collect();
        (!counts.is_empty()).then(|| format!("{what} moved {}.", counts.join(" and ")))
    };
    let movers = ["Waivers", "Changes of terms"].into_iter().enumerate();
    movers.filter_map(sentence).collect::<Vec<_>>().join(" ")
}
