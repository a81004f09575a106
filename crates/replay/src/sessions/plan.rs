//! Who is bound in which symbol, and over which dates.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_model::Date;
use firmquote_model::text::printable;
use firmquote_rules::{Accounts, Obligation, Rulebook};
use firmquote_store::{Error, Result, Roster, Store};

use super::binding::{Participant, binds};
use super::names;
use super::query::Query;

/// The timetable trading days among the wanted dates for which the store has no event.
pub fn missing_trading_days(store: &Store, rules: &Rulebook, query: &Query) -> Result<Vec<Date>> {
    check_zone(store, rules)?;
    let is_missing = |&date: &Date| {
        rules.calendar.trading_hours(date).is_some() && store.catalog().day(date).is_none()
    };
    Ok(query.dates(store).into_iter().filter(is_missing).collect())
}

fn check_zone(store: &Store, rules: &Rulebook) -> Result<()> {
    if rules.zone == *store.zone() {
        return Ok(());
    }
    Err(Error::Refused(format!(
        "{}:{}: timezone is \"{}\": expected the store's time zone, {}",
        printable(&rules.name),
        rules.zone_line,
        rules.zone,
        store.zone()
    )))
}

/// A symbol in which someone is bound.
pub(crate) struct PlannedSymbol<'a> {
    pub(crate) name: String,
    /// In order of name.
    pub(crate) participants: Vec<Participant<'a>>,
}

/// The fixed cost of a session, as a number of events. It is used to balance tasks and shards.
pub(crate) const SESSION_EVENTS: u64 = 200;

/// The sessions that a rulebook and a query ask for in a store. Its methods run jobs over them, on
/// the current rayon pool.
pub struct Plan<'a> {
    pub(crate) store: &'a Store,
    pub(crate) rules: &'a Rulebook,
    query: Query,
    pub(crate) dates: Vec<Date>,
    /// In order of name.
    pub(crate) symbols: Vec<PlannedSymbol<'a>>,
    /// The sessions to evaluate, each as a date and an index into `symbols`. It holds them all,
    /// unless the plan is a shard.
    pub(crate) shard_range: Range<(Date, usize)>,
    warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    /// Checks the rulebook against the store, and works out who is bound in which symbol.
    pub fn new(store: &'a Store, rules: &'a Rulebook, query: &Query) -> Result<Self> {
        check_zone(store, rules)?;
        let roster = store.roster()?;
        let mut by_symbol = BTreeMap::<&str, Vec<&Obligation>>::new();
        for obligation in &rules.obligations {
            for symbol in symbols_bound_by(obligation, &roster) {
                if query.has_symbol(symbol) {
                    by_symbol.entry(symbol).or_default().push(obligation);
                }
            }
        }

        let mut warnings = rules.warnings();
        warnings.extend(names::unknown_names(rules, &roster, |symbol| query.has_symbol(symbol)));
        for symbol in &query.symbols {
            if !by_symbol.contains_key(symbol.as_str()) {
                warnings.push(names::no_obligation(symbol, rules, &roster));
            }
        }
        if let Some(warning) = query.dates_beyond(store) {
            warnings.push(warning);
        }

        let symbols = by_symbol.into_iter().map(|(symbol, obligations)| PlannedSymbol {
            name: symbol.to_owned(),
            participants: Participant::group(rules, symbol, obligations),
        });
        Ok(Self {
            store,
            rules,
            query: query.clone(),
            dates: query.dates(store),
            symbols: symbols.collect(),
            shard_range: (Date::MIN, 0)..(Date::MAX, 0),
            warnings,
        })
    }

    /// The most sessions that one date can have: one for each participant in each symbol.
    pub(crate) fn sessions_per_date(&self) -> usize {
        self.symbols.iter().map(|symbol| symbol.participants.len()).sum()
    }

    /// The store.
    pub fn store(&self) -> &'a Store {
        self.store
    }

    /// The rulebook.
    pub fn rules(&self) -> &'a Rulebook {
        self.rules
    }

    /// The query.
    pub fn query(&self) -> &Query {
        &self.query
    }

    /// The first and last calendar date that the plan covers.
    pub fn span(&self) -> Option<(Date, Date)> {
        self.dates.first().copied().zip(self.dates.last().copied())
    }

    /// What in the rulebook or the query is unlikely to be meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The symbols in which an obligation applies. One that it names need not be in the store.
fn symbols_bound_by<'a>(obligation: &'a Obligation, roster: &'a Roster) -> Vec<&'a str> {
    if let Some(named) = &obligation.symbol {
        return vec![named];
    }
    let bound = roster.0.iter().filter(|entry| {
        let had_order = |own: &Accounts| entry.accounts.iter().any(|(name, _)| own.contains(name));
        binds(obligation, &entry.symbol, had_order)
    });
    bound.map(|entry| entry.symbol.as_str()).collect()
}
