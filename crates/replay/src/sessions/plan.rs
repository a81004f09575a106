//! Who is bound in which symbol, and over which dates.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::LazyLock;

use firmquote_model::Date;
use firmquote_model::text::{listed, printable};
use firmquote_rules::{Accounts, Rulebook, Terms};
use firmquote_store::internal::{DateSources, Losses, Makers, SourceIndex};
use firmquote_store::{Error, Result, Roster, Store};

use super::binding::{Bindings, Participant};
use super::names;
use super::needs::ONE_VENUE;
use super::query::Query;
use super::renamed::{Inherited, inherited_by_date};
use crate::doubts::similar::similarity_key;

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
    /// The names that it has before or after a rename.
    pub(crate) other_names: Vec<String>,
    /// The symbols in the store that are spelt almost as this one, or are its ISIN.
    pub(crate) similar_names: Vec<String>,
    /// In order of name.
    pub(crate) participants: Vec<Participant<'a>>,
}

impl PlannedSymbol<'_> {
    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.name == name || self.other_names.iter().any(|other| other == name)
    }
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
    /// What symbols take over from their old names.
    pub(crate) inherited: BTreeMap<Date, Inherited>,
    source_index: &'a SourceIndex,
    warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    /// Checks the rulebook against the store, and works out who is bound in which symbol.
    pub fn new(store: &'a Store, rules: &'a Rulebook, query: &Query) -> Result<Self> {
        check_zone(store, rules)?;
        let roster = store.roster()?;
        let source_index = store.source_index()?;
        let makers = source_index.makers();
        let symbols = planned_symbols(&Bindings::new(rules), &roster, source_index, query);
        let is_planned =
            |name: &str| symbols.binary_search_by(|it| it.name.as_str().cmp(name)).is_ok();

        let mut warnings = rules.warnings();
        warnings.extend(names::unknown_names(rules, &roster, makers, |symbol| {
            query.has_symbol(symbol)
        }));
        for symbol in query.symbols.iter().filter(|symbol| !is_planned(symbol)) {
            warnings.push(names::no_obligation(symbol, rules, &roster));
        }
        if let Some(warning) = query.dates_beyond(store) {
            warnings.push(warning);
        }

        let mut early = source_index.provenance.early_fix_sources(store.catalog());
        if let Some(source) = early.find(|it| it.dates.iter().any(|&date| query.has_date(date))) {
            warnings.push(format!(
                "{} was ingested by release 0.1.0, which read no FIX quotes and let no order \
                 expire, so verdicts may be wrong; ingest the FIX files again with --replace",
                source.name
            ));
        }

        super::withheld::from_warnings(store, &mut warnings);

        let dates = query.dates(store);
        let until = dates.last().map_or(Date::MIN, |last| last.plus(1));
        let mut plan = Self {
            store,
            rules,
            query: query.clone(),
            dates,
            inherited: inherited_by_date(store, rules, until, is_planned)?,
            source_index,
            symbols,
            shard_range: (Date::MIN, 0)..(Date::MAX, 0),
            warnings,
        };
        plan.check_ticks()?;
        if plan.check_market(Terms::needs_market)? {
            plan.warnings.push(ONE_VENUE.to_owned());
        }
        Ok(plan)
    }

    /// The most sessions that one date can have: one for each participant in each symbol.
    pub fn sessions_per_date(&self) -> usize {
        self.symbols.iter().map(|symbol| symbol.participants.len()).sum()
    }

    /// The index in `symbols` of the one with this name.
    pub(crate) fn index_of(&self, name: &str) -> Option<usize> {
        self.symbols.binary_search_by(|symbol| symbol.name.as_str().cmp(name)).ok()
    }

    pub(crate) fn losses(&self) -> &'a Losses {
        &self.source_index.losses
    }

    pub(crate) fn makers(&self) -> Makers<'a> {
        self.source_index.makers()
    }

    pub(crate) fn sources_of(&self, date: Date) -> &'a DateSources {
        static NONE: LazyLock<DateSources> = LazyLock::new(DateSources::default);
        self.source_index.dates.get(&date).unwrap_or(&NONE)
    }

    /// The names of a date's sources, in order.
    pub(crate) fn describe_sources(&self, date: Date) -> String {
        let sources = &self.store.catalog().sources;
        let mut names: Vec<_> =
            self.sources_of(date).sources.iter().map(|&at| &sources[at as usize].name).collect();
        names.sort_unstable();
        listed(&names)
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

/// The symbols that a query wants and in which someone is bound, in order of name. To want one
/// name of a symbol is to want its whole history.
fn planned_symbols<'a>(
    bindings: &Bindings<'a>,
    roster: &Roster,
    sources: &SourceIndex,
    query: &Query,
) -> Vec<PlannedSymbol<'a>> {
    let had_order = |symbol: &str, accounts: &Accounts| {
        let at = roster.0.binary_search_by(|entry| entry.symbol.as_str().cmp(symbol));
        at.is_ok_and(|at| roster.0[at].accounts.iter().any(|(name, _)| accounts.contains(name)))
    };
    let mut by_similarity = BTreeMap::<_, Vec<_>>::new();
    for symbol in names::symbols(roster) {
        by_similarity.entry(similarity_key(symbol)).or_default().push(symbol);
    }
    let mut candidates: BTreeSet<&str> = names::symbols(roster).collect();
    for symbol in bindings.named_symbols() {
        candidates.insert(symbol);
    }
    let isins = isins_as_symbols(roster, sources);
    let makers = sources.makers();
    candidates.extend(bindings.registered_symbols(makers, Date::MAX));
    let mut planned = Vec::new();
    for symbol in candidates {
        if !bindings.names_of(symbol).any(|name| query.has_symbol(name)) {
            continue;
        }
        let participants = bindings.participants_given(symbol, had_order, Some(makers));
        if participants.is_empty() {
            continue;
        }
        let other_names: Vec<_> = bindings.names_of(symbol).skip(1).map(str::to_owned).collect();
        let similar = by_similarity.get(&similarity_key(symbol)).into_iter().flatten().copied();
        let similar = similar.chain(isins.get(symbol).copied());
        let similar_names = similar.filter(|&name| name != symbol).map(str::to_owned).collect();
        planned.push(PlannedSymbol {
            name: symbol.to_owned(),
            other_names,
            similar_names,
            participants,
        });
    }
    planned
}

/// The ISIN of each symbol whose ISIN is a symbol too, as when a table of phases has no other name.
fn isins_as_symbols<'s>(roster: &Roster, sources: &'s SourceIndex) -> BTreeMap<&'s str, &'s str> {
    let lone = sources.provenance.sources.iter().filter(|facts| !facts.is_joined);
    let identities = lone.flat_map(|facts| facts.identities());
    let isins = identities.filter(|it| it.scheme == "ISIN" && roster.has(&it.value));
    isins.filter_map(|it| Some((it.symbol.as_deref()?, it.value.as_str()))).collect()
}
