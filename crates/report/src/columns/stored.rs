//! The columns of `export`, `ingest`, `info`, `verify` and `rules check`.

use firmquote_model::text::hex;
use firmquote_model::{Date, EVERY_SYMBOL, Event, OrderId, Side, TimeInForce, Timestamp};
use firmquote_rules::{Accounts, Obligation, Percent};
use firmquote_store::internal::SourceFacts;
use firmquote_store::{Admission, Commit, Source};

use crate::Cell;

fn id(id: OrderId<'_>) -> Cell<'_> {
    match id {
        OrderId::Number(number) => number.to_string().into(),
        OrderId::Text(text) => text.into(),
    }
}

columns! {
    /// A row of the canonical CSV.
    EVENTS, fn event<'a>(symbol: &'a str, event: &Event<'a>) {
        timestamp: Time = event.time,
        symbol: Text = symbol,
        event: Text = event.kind.name(),
        order_id: Text = event.order_id.map(id),
        account: Text = Some(event.account).filter(|account| !account.is_empty()),
        side: Text = event.side.map(Side::name),
        price: Money = event.price,
        quantity: Count = event.quantity,
        tif: Text = (event.time_in_force == TimeInForce::Gtc).then_some("gtc"),
        display_quantity: Count = event.display_quantity,
        new_order_id: Text = event.new_order_id.map(id),
    }
}

/// What became of a source at an ingest.
pub struct Admitted<'a> {
    /// One word for it.
    pub outcome: &'static str,
    /// How many new events it gave.
    pub events: u64,
    /// The stored source that it repeats, continues or corrects.
    pub earlier_source: Option<&'a str>,
}

impl<'a> Admitted<'a> {
    /// The parts of an admission.
    pub fn new(admission: &'a Admission) -> Self {
        let of = |outcome, events, earlier_source| Self { outcome, events, earlier_source };
        match admission {
            Admission::Added(events) => of("added", *events, None),
            Admission::Known(old) => of("known", 0, Some(old)),
            Admission::Superseded(old) => of("superseded", 0, Some(old)),
            Admission::Grown(old, events) => of("grown", *events, Some(old)),
            Admission::Replaced(old, events) => of("replaced", *events, Some(old)),
        }
    }
}

columns! {
    /// A row of `ingest`.
    INGESTED, fn ingested<'a>(name: &'a str, admitted: &Admitted<'a>) {
        source: Text = name,
        outcome: Text = admitted.outcome,
        events: Count = admitted.events,
        earlier_source: Text = admitted.earlier_source,
    }
}

/// What a store holds of one date, in the symbols that are wanted.
#[derive(Clone, Copy, Debug)]
pub struct DateInfo {
    /// The date.
    pub date: Date,
    /// `stored`, `cut_short` or `missing`.
    pub status: &'static str,
    /// How many events it has.
    pub events: u64,
    /// How many symbols have events.
    pub symbols: u64,
    /// How many events are anomalies.
    pub anomalies: u64,
    /// The time of its first event, in any symbol.
    pub first_event: Option<Timestamp>,
    /// The time of its last event, in any symbol.
    pub last_event: Option<Timestamp>,
    /// Its size on disk.
    pub bytes: u64,
}

columns! {
    /// A row of `info`'s dates.
    DATES, fn date<'a>(info: &DateInfo) {
        date: Date = info.date,
        status: Text = info.status,
        events: Count = info.events,
        symbols: Count = info.symbols,
        anomalies: Count = info.anomalies,
        first_event: Time = info.first_event,
        last_event: Time = info.last_event,
        bytes: Count = info.bytes,
    }
}

columns! {
    /// A row of `info`'s sources.
    SOURCES, fn source<'a>(source: &'a Source, facts: &SourceFacts, status: String) {
        name: Text = source.name.as_str(),
        format: Text = source.format.as_str(),
        size: Count = source.file.size,
        blake3: Text = hex(&source.file.hash),
        events: Count = source.events,
        first_event: Time = source.first,
        last_event: Time = source.last,
        status: Text = status,
        flags: Text = source.flags.as_str(),
        synthetic: Text = if source.synthetic { "yes" } else { "no" },
        complete: Text = if facts.is_complete { "yes" } else { "no" },
        covers_from: Time = facts.covers().map(|span| span.start).min(),
        covers_until: Time = facts.covers().map(|span| span.end).max(),
        identities: Text = identities(facts),
        records: Count = facts.records().map(|counts| counts.records),
        applied: Count = facts.records().map(|counts| counts.applied),
        harmless: Count = facts.records().map(|counts| counts.harmless),
        dropped: Count = facts.records().map(|counts| counts.dropped),
        skipped: Count = facts.records().map(|counts| counts.skipped),
        unread: Count = facts.records().map(|counts| counts.unread),
        rounded_prices: Count = facts.rounded_prices(),
        orderbook_blake3: Text = facts.levels().map(|levels| hex(&levels.file.1)).unwrap_or_default(),
    }
}

/// The venue and the instruments that a source says it holds.
fn identities(facts: &SourceFacts) -> String {
    let words = facts.identities().map(|it| match &it.symbol {
        Some(symbol) => format!("{symbol}: {} {}", it.scheme, it.value),
        None => format!("{} {}", it.scheme, it.value),
    });
    firmquote_model::text::listed(&words.collect::<Vec<_>>())
}

/// One kind of anomaly in one symbol on one date, or one kind of flaw in one source.
#[derive(Clone, Debug)]
pub struct AnomalyInfo {
    /// The date, unless it concerns a whole source.
    pub date: Option<Date>,
    /// The symbol, or nothing if it concerns a whole source.
    pub symbol: String,
    /// The name of its kind.
    pub kind: &'static str,
    /// How often it occurred.
    pub count: u64,
    /// Where the first few are.
    pub places: Vec<String>,
}

columns! {
    /// A row of `info`'s anomalies.
    ANOMALIES, fn anomaly<'a>(info: &'a AnomalyInfo) {
        date: Date = info.date,
        symbol: Text = info.symbol.as_str(),
        anomaly: Text = info.kind,
        count: Count = info.count,
        places: Text = info.places.join(";"),
    }
}

columns! {
    /// A row of `info`'s commits.
    COMMITS, fn commit<'a>(number: u64, commit: &Commit) {
        commit: Count = number,
        hash: Text = hex(&commit.hash()),
        parent: Text = hex(&commit.parent),
        sources: Count = commit.sources,
        dates_written: Count = commit.dates_written,
    }
}

columns! {
    /// The row of `verify`.
    VERIFIED, fn verified<'a>(kind: &'a str, files: u64, reproduced: Option<u64>, hash: &'a str) {
        kind: Text = kind,
        files: Count = files,
        reproduced: Count = reproduced,
        hash: Text = hash,
    }
}

columns! {
    /// A row of `rules check`.
    OBLIGATIONS, fn obligation<'a>(obligation: &'a Obligation) {
        symbol: Text = obligation.symbol.as_deref().unwrap_or(EVERY_SYMBOL),
        participant: Text = obligation.participant.as_str(),
        accounts: Text = match &obligation.accounts {
            Accounts::Any => "*".to_owned(),
            named => named.names().collect::<Vec<_>>().join(";"),
        },
        from: Date = obligation.period.from,
        until: Date = obligation.period.until,
        min_volume: Count = obligation.terms.min_volume,
        max_spread_pct: TermPercent = obligation.terms.max_spread.percent().map(Percent::value),
        min_presence_pct: TermPercent = obligation.terms.min_presence.value(),
        other_terms: Text = obligation.terms.others().join(";"),
    }
}
