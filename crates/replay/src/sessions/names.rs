//! Warnings about symbols and accounts that may be misspelt.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::text::{printable, quoted};
use firmquote_model::{Date, EVERY_SYMBOL};
use firmquote_rules::internal::Histories;
use firmquote_rules::{Accounts, Rulebook, nearest};
use firmquote_store::Roster;
use firmquote_store::internal::Makers;

pub(super) fn symbols(roster: &Roster) -> impl Iterator<Item = &str> {
    roster.0.iter().map(|entry| entry.symbol.as_str()).filter(|&symbol| symbol != EVERY_SYMBOL)
}

fn accounts(roster: &Roster) -> BTreeSet<&str> {
    let names = roster.0.iter().flat_map(|entry| &entry.accounts).map(|(name, _)| name.as_str());
    names.filter(|name| !name.is_empty()).collect()
}

/// Warns of each of these accounts that never had an order.
pub fn unknown_accounts(wanted: &Accounts, roster: &Roster) -> Vec<String> {
    let known = accounts(roster);
    let unknown = wanted.names().filter(|name| !known.contains(name));
    unknown.map(|name| never_occurs("account", name, known.iter().copied())).collect()
}

/// The warning for a symbol that was asked for, and in which nobody is bound.
pub(super) fn no_obligation(symbol: &str, rules: &Rulebook, roster: &Roster) -> String {
    let named = rules.obligations.iter().filter_map(|obligation| obligation.symbol.as_deref());
    let nearest = suggestion(symbol, named.chain(symbols(roster)));
    format!("no obligation is in the symbol {}{nearest}", quoted(symbol))
}

/// Warns of each account and each wanted symbol that is in the rulebook and not in the data. A
/// misspelt name would otherwise look like a breach on every day.
pub(super) fn unknown_names(
    rules: &Rulebook,
    roster: &Roster,
    makers: Makers<'_>,
    is_wanted: impl Fn(&str) -> bool,
) -> Vec<String> {
    /// Finding the nearest names is slow, and a rulebook may list thousands that a file lacks.
    const MOST_SUGGESTIONS: usize = 20;
    let accounts = accounts(roster);
    // The first line of each unknown name, by what it names.
    let mut unknown = BTreeMap::new();
    for obligation in &rules.obligations {
        if !obligation.symbol.as_deref().is_none_or(&is_wanted) {
            continue;
        }
        for account in obligation.accounts.names().filter(|account| !accounts.contains(account)) {
            if makers.symbols_of(account, Date::MAX).next().is_none() {
                unknown.entry(("account", account)).or_insert(obligation.line);
            }
        }
    }
    let histories = Histories::new(&rules.renames);
    let obligations = rules.obligations.iter().map(|it| (&it.symbol, it.line));
    let named = obligations.chain(rules.all_waivers().map(|(it, _)| (&it.symbol, it.line)));
    let named = named.filter_map(|(symbol, line)| Some((symbol.as_deref()?, line)));
    let in_groups = rules
        .groups
        .iter()
        .flat_map(|group| group.symbols.iter().map(|it| (it.as_str(), group.line)));
    for (symbol, line) in named.chain(in_groups) {
        if is_wanted(symbol)
            && !roster.has(symbol)
            && !histories.with_name(symbol).flat_map(|it| &it.0).any(|(name, _)| roster.has(name))
        {
            unknown.entry(("symbol", symbol)).or_insert(line);
        }
    }
    let warning = |(count, ((what, name), line))| {
        let warning = match what {
            _ if count >= MOST_SUGGESTIONS => never_occurs(what, name, std::iter::empty()),
            "account" => never_occurs(what, name, accounts.iter().copied()),
            _ => never_occurs(what, name, symbols(roster)),
        };
        format!("{}:{line}: {warning}", printable(&rules.name))
    };
    unknown.into_iter().enumerate().map(warning).collect()
}

pub(super) fn never_occurs<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> String {
    format!("the {what} {} never occurs in the data{}", quoted(name), suggestion(name, known))
}

/// The known names that are nearest to a mistaken one, as the end of a message.
pub fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let nearest: Vec<_> =
        nearest(name, known.filter(|&other| other != name)).into_iter().map(quoted).collect();
    if nearest.is_empty() { String::new() } else { format!("; nearest: {}", nearest.join(", ")) }
}
