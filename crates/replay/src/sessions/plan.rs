//! Who is bound in which symbol, and over which dates.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use firmquote_model::text::{printable, quoted};
use firmquote_model::{Date, EVERY_SYMBOL};
use firmquote_rules::{Accounts, Obligation, Rulebook, Waiver, nearest};
use firmquote_store::{Error, Result, Roster, RosterEntry, Store};
use serde::{Deserialize, Serialize};

/// Which sessions are wanted. The default is all of them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Query {
    /// The first date.
    pub from: Option<Date>,
    /// The last date.
    pub to: Option<Date>,
    /// The symbols; none means all.
    pub symbols: BTreeSet<String>,
}

impl Query {
    /// Whether the date is wanted.
    pub fn has_date(&self, date: Date) -> bool {
        self.from.is_none_or(|from| from <= date) && self.to.is_none_or(|to| date <= to)
    }

    /// Whether the symbol is wanted.
    pub fn has_symbol(&self, symbol: &str) -> bool {
        self.symbols.is_empty() || self.symbols.contains(symbol)
    }

    /// The wanted dates from the store's first to its last.
    pub(crate) fn dates(&self, store: &Store) -> Vec<Date> {
        let all = store.span().into_iter().flat_map(|(first, last)| first.through(last));
        all.filter(|&date| self.has_date(date)).collect()
    }

    /// Warns if dates are wanted that the store does not reach.
    fn beyond(&self, store: &Store) -> Option<String> {
        let (first, last) = store.span()?;
        let is_beyond =
            self.from.is_some_and(|from| from < first) || self.to.is_some_and(|to| to > last);
        (is_beyond && !self.dates(store).is_empty())
            .then(|| format!("the data runs only from {first} to {last}; other dates are left out"))
    }

    /// Warns of each wanted symbol that the store does not have.
    pub fn unknown_symbols(&self, roster: &Roster) -> Vec<String> {
        let unknown = self.symbols.iter().filter(|symbol| !roster.has(symbol));
        unknown.map(|symbol| never_occurs("symbol", symbol, symbols(roster))).collect()
    }
}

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

/// One participant's obligations and waivers in one symbol.
pub(crate) struct Duty<'a> {
    pub(crate) obligations: Vec<&'a Obligation>,
    pub(crate) waivers: Vec<&'a Waiver>,
}

/// A symbol in which someone is bound.
pub(crate) struct Bound<'a> {
    pub(crate) symbol: String,
    /// By participant.
    pub(crate) duties: Vec<Duty<'a>>,
}

/// What a session costs beyond its events.
pub(crate) const SESSION_EVENTS: u64 = 200;

/// The sessions that a rulebook and a query ask for in a store. Its methods run jobs over them, on
/// the current rayon pool.
pub struct Plan<'a> {
    pub(crate) store: &'a Store,
    pub(crate) rules: &'a Rulebook,
    query: Query,
    pub(crate) dates: Vec<Date>,
    /// By symbol.
    pub(crate) symbols: Vec<Bound<'a>>,
    /// The dates and symbols that are evaluated: all, unless this is a shard.
    pub(crate) cells: Range<(Date, usize)>,
    warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    /// Checks the rulebook against the store, and works out who is bound in which symbol.
    pub fn new(store: &'a Store, rules: &'a Rulebook, query: &Query) -> Result<Self> {
        check_zone(store, rules)?;
        let roster = store.roster()?;
        let mut bound = BTreeMap::<&str, BTreeMap<&str, Vec<&Obligation>>>::new();
        for obligation in &rules.obligations {
            let traded = |entry: &&RosterEntry| {
                entry.accounts.iter().any(|(name, _)| obligation.accounts.contains(name))
            };
            let symbols: Vec<_> = match &obligation.symbol {
                Some(symbol) => vec![symbol.as_str()],
                None => roster.0.iter().filter(traded).map(|entry| entry.symbol.as_str()).collect(),
            };
            for symbol in symbols.into_iter().filter(|symbol| query.has_symbol(symbol)) {
                bound
                    .entry(symbol)
                    .or_default()
                    .entry(&obligation.participant)
                    .or_default()
                    .push(obligation);
            }
        }
        let mut warnings = rules.warnings();
        warnings.extend(unknown_names(rules, query, &roster));
        for symbol in query.symbols.iter().filter(|symbol| !bound.contains_key(symbol.as_str())) {
            let named = rules.obligations.iter().filter_map(|it| it.symbol.as_deref());
            warnings.push(format!(
                "no obligation is in the symbol {}{}",
                quoted(symbol),
                suggestion(symbol, named.chain(symbols(&roster)))
            ));
        }
        warnings.extend(query.beyond(store));
        let symbols = bound.into_iter().map(|(symbol, participants)| {
            let duty = |(participant, obligations)| {
                let waivers =
                    rules.waivers.iter().filter(|waiver| waiver.covers(participant, symbol));
                Duty { obligations, waivers: waivers.collect() }
            };
            Bound {
                symbol: symbol.to_owned(),
                duties: participants.into_iter().map(duty).collect(),
            }
        });
        let (dates, cells) = (query.dates(store), (Date::MIN, 0)..(Date::MAX, 0));
        Ok(Self {
            store,
            rules,
            query: query.clone(),
            dates,
            symbols: symbols.collect(),
            cells,
            warnings,
        })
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

    /// The first and last calendar date that it covers.
    pub fn span(&self) -> Option<(Date, Date)> {
        self.dates.first().copied().zip(self.dates.last().copied())
    }

    /// What in the rulebook or the query is unlikely to be meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn symbols(roster: &Roster) -> impl Iterator<Item = &str> {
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

/// A misspelt name would be a breach on every day, so each one is pointed out.
fn unknown_names(rules: &Rulebook, query: &Query, roster: &Roster) -> Vec<String> {
    /// Finding the nearest names is slow, and a rulebook may list thousands that a file lacks.
    const MOST_SUGGESTIONS: usize = 20;
    let accounts = accounts(roster);
    let mut unknown = BTreeMap::new();
    for obligation in rules
        .obligations
        .iter()
        .filter(|it| it.symbol.as_ref().is_none_or(|symbol| query.has_symbol(symbol)))
    {
        for account in obligation.accounts.names().filter(|account| !accounts.contains(account)) {
            unknown.entry(("account", account)).or_insert(obligation.line);
        }
    }
    let obligations = rules.obligations.iter().map(|it| (&it.symbol, it.line));
    for (symbol, line) in obligations.chain(rules.waivers.iter().map(|it| (&it.symbol, it.line))) {
        if let Some(symbol) =
            symbol.as_deref().filter(|symbol| query.has_symbol(symbol) && !roster.has(symbol))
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

fn never_occurs<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> String {
    format!("the {what} {} never occurs in the data{}", quoted(name), suggestion(name, known))
}

/// The known names that are nearest to a mistaken one, as the end of a message.
pub fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let nearest: Vec<_> =
        nearest(name, known.filter(|&other| other != name)).into_iter().map(quoted).collect();
    if nearest.is_empty() { String::new() } else { format!("; nearest: {}", nearest.join(", ")) }
}
