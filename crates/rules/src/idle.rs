//! Terms that are valid, and can never apply.

use firmquote_model::Side;
use firmquote_model::text::quoted;

use crate::rename::Histories;
use crate::{Obligation, Reference, Rulebook, Sides, Terms};

/// A warning for each, after its line.
pub(crate) fn warnings(rules: &Rulebook, histories: &Histories<'_>) -> Vec<(usize, String)> {
    // The obligations that may bind someone in a symbol, where `None` is any.
    let binding = |participant: Option<&str>, symbol: Option<&str>| {
        let is_match = |it: &&Obligation| {
            let symbols = symbol.zip(it.symbol.as_deref());
            participant.is_none_or(|name| name == it.participant)
                && symbols.is_none_or(|(one, other)| histories.may_be_one(one, other))
        };
        rules.obligations.iter().filter(is_match).collect::<Vec<_>>()
    };
    let mut found = Vec::new();
    for (waiver, side) in rules.all_waivers() {
        let obligations = binding(waiver.participant.as_deref(), waiver.symbol.as_deref());
        let is_owed = |side: Side| obligations.iter().any(|it| it.terms.sides.includes(side));
        let warning = match side {
            _ if obligations.is_empty() => {
                "this waiver's participant and symbol match no obligation"
            }
            Some(_) if waiver.spread_factor.is_some() => {
                "side has no effect on a waiver with a spread_factor; write two waivers for both"
            }
            Some(side) if !is_owed(side) => "this waiver lifts a side that is not owed",
            _ => continue,
        };
        found.push((waiver.line, warning.to_owned()));
    }
    for obligation in &rules.obligations {
        found.extend(of_terms(&obligation.terms).into_iter().map(|it| (obligation.line, it)));
    }
    for table in &rules.ticks {
        if binding(None, table.symbol.as_deref()).is_empty() {
            found.push((table.line, "no obligation is in the symbol of these ticks".to_owned()));
        }
    }
    for group in &rules.groups {
        for symbol in &group.symbols {
            if binding(Some(&group.participant), Some(symbol)).is_empty() {
                let [participant, symbol] = [&group.participant, symbol].map(|name| quoted(name));
                let warning =
                    format!("{participant} has no obligation in {symbol}, so it does not count");
                found.push((group.line, warning));
            }
        }
    }
    found
}

fn of_terms(terms: &Terms) -> Vec<String> {
    let mut found = Vec::new();
    if terms.sides != Sides::Both {
        let spread = terms.spread_limits().next().map(|limit| limit.key());
        for key in
            spread.into_iter().chain(terms.max_size_difference.map(|_| "max_size_difference"))
        {
            found.push(format!("{key} is never tested, since sides is \"{}\"", terms.sides.name()));
        }
    }
    if terms.distance_from == Reference::Mid && !terms.needs_market() {
        found.push("distance_from has no effect without max_distance".to_owned());
    }
    for window in terms.windows {
        let has_limit = window.spread.is_some() || window.max_distance.is_some();
        let hours = window.hours();
        if window.exempt && has_limit {
            found.push(format!("the window {hours} is exempt, so its limits are never tested"));
        } else if !window.exempt && !has_limit {
            found.push(format!("the window {hours} changes nothing"));
        }
    }
    found
}
