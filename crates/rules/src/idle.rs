//! Terms that are valid, and can never apply.

use std::collections::BTreeMap;

use firmquote_model::Side;
use firmquote_model::text::quoted;

use crate::rename::Histories;
use crate::{Reference, Rulebook, Sides, Terms};

/// Which symbol an obligation is looked up by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Symbol<'a> {
    /// The one that it names, or `None` if it is for any.
    Its(Option<&'a str>),
    Whichever,
}

/// Whether the bid and the ask are owed, by symbol and by participant, where `None` is anyone.
struct Owed<'a>(BTreeMap<(Symbol<'a>, Option<&'a str>), [bool; 2]>);

impl<'a> Owed<'a> {
    fn new(rules: &'a Rulebook) -> Self {
        let mut owed = BTreeMap::<_, [bool; 2]>::new();
        for obligation in &rules.obligations {
            for symbol in [Symbol::Its(obligation.symbol.as_deref()), Symbol::Whichever] {
                for participant in [Some(obligation.participant.as_str()), None] {
                    let sides = owed.entry((symbol, participant)).or_default();
                    for side in [Side::Buy, Side::Sell] {
                        sides[side as usize] |= obligation.terms.sides.includes(side);
                    }
                }
            }
        }
        Self(owed)
    }

    /// The sides that a participant may owe in a symbol, under any of its names. `None` is any.
    fn sides(
        &self,
        participant: Option<&'a str>,
        symbol: Option<&'a str>,
        histories: &Histories<'a>,
    ) -> [bool; 2] {
        let symbols = match symbol {
            None => vec![Symbol::Whichever],
            Some(symbol) => {
                let names =
                    histories.with_name(symbol).flat_map(|it| &it.0).map(|&(name, _)| Some(name));
                names.chain([Some(symbol), None]).map(Symbol::Its).collect()
            }
        };
        let found = symbols.into_iter().filter_map(|symbol| self.0.get(&(symbol, participant)));
        found.fold([false; 2], |[bid, ask], sides| [bid || sides[0], ask || sides[1]])
    }
}

/// A warning for each, after its line.
pub(crate) fn warnings<'a>(rules: &'a Rulebook, histories: &Histories<'a>) -> Vec<(usize, String)> {
    let owed = Owed::new(rules);
    let binding = |participant, symbol| owed.sides(participant, symbol, histories);
    let mut found = Vec::new();
    for (waiver, side) in rules.all_waivers() {
        let sides = binding(waiver.participant.as_deref(), waiver.symbol.as_deref());
        let warning = match side {
            _ if sides == [false; 2] => "this waiver's participant and symbol match no obligation",
            Some(_) if waiver.spread_factor.is_some() => {
                "side has no effect on a waiver with a spread_factor; write two waivers for both"
            }
            Some(side) if !sides[side as usize] => "this waiver lifts a side that is not owed",
            _ => continue,
        };
        found.push((waiver.line, warning.to_owned()));
    }
    for obligation in &rules.obligations {
        found.extend(of_terms(&obligation.terms).into_iter().map(|it| (obligation.line, it)));
    }
    for table in &rules.ticks {
        if binding(None, table.symbol.as_deref()) == [false; 2] {
            found.push((table.line, "no obligation is in the symbol of these ticks".to_owned()));
        }
    }
    for group in &rules.groups {
        for symbol in &group.symbols {
            if binding(Some(&group.participant), Some(symbol)) == [false; 2] {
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
