//! Terms and results in words.

use firmquote_model::Side;
use firmquote_model::text::grouped;
use firmquote_replay::{Cause, Failure, Session};
use firmquote_rules::{MaxSpread, Obligation, Sides, SpreadLimit, Terms};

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

/// The figure that began a gap, and the limit that it broke.
pub(crate) fn failure(failure: &Failure) -> Option<String> {
    let side = if failure.side == Some(Side::Buy) { "bid" } else { "ask" };
    let (limit, figure) = failure.limit.zip(failure.figure)?;
    Some(match (failure.term?, failure.reference) {
        (_, Some(reference)) => format!("{side} {figure} from {reference} > {limit}"),
        ("min_volume", _) => format!("{side} volume {figure} < {limit}"),
        ("min_value", _) => format!("{side} value {figure} < {limit}"),
        ("max_size_difference", _) => format!("sizes {figure} apart > {limit}"),
        _ => format!("spread {figure} > {limit}"),
    })
}

/// The cause that cost most time, and a gap that was too long.
pub(crate) fn why(session: &Session<'_>) -> String {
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

/// An obligation's terms and accounts.
pub(crate) fn terms(obligation: &Obligation) -> String {
    let terms = &obligation.terms;
    let accounts: Vec<_> = obligation.accounts.names().collect();
    let usual = [
        (terms.min_volume > 0).then(|| format!("volume {}", grouped(terms.min_volume))),
        (terms.max_spread != MaxSpread::NONE).then(|| format!("spread {}", terms.max_spread)),
        Some(format!("presence {}", terms.min_presence)),
    ];
    let all = usual.into_iter().flatten().chain(terms.others());
    let whose = if accounts.is_empty() { "any account".to_owned() } else { accounts.join(", ") };
    format!("{}; orders of {whose}", all.collect::<Vec<_>>().join(", "))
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
