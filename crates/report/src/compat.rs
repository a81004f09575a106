//! What release 0.1.0 offered for naming and typing columns, in terms of today's declarations.

use crate::columns::{self, Field};
use crate::{Cell, Column, Frame, Kind};

impl Kind {
    /// The type of a result's column. A name that no result has is typed by its ending.
    #[deprecated = "each result declares its columns' types: use the `firmquote` crate's `to_arrow`"]
    pub fn of(column: Column) -> Self {
        kind_by_name(column)
    }
}

impl Frame {
    /// A frame with no rows, whose columns are typed by their names.
    #[deprecated = "each result declares its columns' types: use the `firmquote` crate's `to_arrow`"]
    pub fn new(columns: &[Column]) -> Self {
        Self::of_kinds(columns.iter().map(|&name| (name, kind_by_name(name))))
    }
}

fn kind_by_name(column: Column) -> Kind {
    use columns::*;
    let results: [&[Field]; 13] = [
        &standing_fields(),
        &audit_fields(firmquote_replay::Detail::Market),
        &MONTH,
        &latency_fields(),
        &SWEEP,
        &FRONTIER,
        &PASS_RATE,
        &DIFF,
        &GAPS,
        &BOOK,
        &EVENTS,
        &INGESTED,
        &OBLIGATIONS,
    ];
    match results.into_iter().flatten().find(|field| field.name == column) {
        Some(field) => field.kind.into(),
        None if matches!(column, "year" | "histogram") => Kind::Text,
        None if column.ends_with("_pct") => Kind::Decimal(4),
        None => Kind::Integer,
    }
}

/// The headings of the first `N` columns of some groups.
const fn headings<const N: usize>(mut groups: &[&[Field]]) -> [Column; N] {
    let mut names = [""; N];
    let mut filled = 0;
    let mut within = 0;
    while filled < N {
        if within == groups[0].len() {
            groups = groups.split_at(1).1;
            within = 0;
        }
        names[filled] = groups[0][within].name;
        filled += 1;
        within += 1;
    }
    names
}

/// The first `N` cells of a row.
fn leading<'a, const N: usize>(row: impl IntoIterator<Item = Cell<'a>>) -> [Cell<'a>; N] {
    let mut cells = row.into_iter();
    std::array::from_fn(|_| cells.next().unwrap_or(Cell::Empty))
}

/// The headings and cells of each result, in the columns that release 0.1.0 had.
pub mod rows {
    use firmquote_model::{Event, Timestamp};
    use firmquote_replay::{
        BookLevel, Delay, Delays, Detail, Frontier, Frontiers, Gap, Outlook, Period, Plan, Session,
        Span, SweepCell, Swept, Waits,
    };
    use firmquote_rules::{Grid, Obligation, Percent};

    use super::{headings, leading};
    use crate::columns::{self, Difference, FIGURES, MARKET, QUALITY, SIZES, VERDICT};
    use crate::{Cell, Column};

    /// The columns of an audit.
    pub fn audit_columns(detail: Detail) -> &'static [Column] {
        const ALL: [Column; 24] = headings(&[&VERDICT, &FIGURES, &QUALITY, &SIZES, &MARKET]);
        match detail {
            Detail::Verdict => &ALL[..15],
            Detail::Quality => &ALL[..18],
            Detail::Sizes => &ALL[..20],
            Detail::Market => &ALL,
        }
    }

    /// A row of an audit.
    pub fn audit<'a>(session: &Session<'a>, detail: Detail) -> Vec<Cell<'a>> {
        columns::audit(session, detail)
    }

    /// The columns of an audit by month or by year.
    pub fn period_columns(span: Span) -> [Column; 14] {
        headings(&[&columns::period_fields(span)])
    }

    /// A row of an audit by month or by year.
    pub fn period<'a>(period: &Period<'a>, span: Span) -> [Cell<'a>; 14] {
        leading(columns::period(period, span))
    }

    /// The columns of a sweep.
    pub const SWEEP: [Column; 10] = headings(&[&columns::SWEEP]);

    /// A row of a sweep.
    pub fn sweep<'a>(cell: &SweepCell<'a>) -> [Cell<'a>; SWEEP.len()] {
        leading(columns::sweep(cell))
    }

    /// The columns of a sweep by session.
    pub const SWEEP_SESSIONS: [Column; 11] = headings(&[&columns::SWEEP_SESSIONS]);

    /// One session's rows of a sweep by session.
    pub fn sweep_session<'a>(
        session: &Session<'a, Swept>,
        grid: &Grid,
    ) -> impl Iterator<Item = [Cell<'a>; SWEEP_SESSIONS.len()]> {
        session.swept(grid).map(|outcome| leading(columns::sweep_session(session, &outcome)))
    }

    /// The columns of a frontier.
    pub const FRONTIER: [Column; 6] = headings(&[&columns::FRONTIER]);

    /// A row of a frontier.
    pub fn frontier<'a>(session: &Session<'a, Frontier>) -> [Cell<'a>; FRONTIER.len()] {
        leading(columns::frontier(session))
    }

    /// The columns of a frontier at a pass rate.
    pub const PASS_RATE: [Column; 6] = headings(&[&columns::PASS_RATE]);

    /// The rows of a frontier at a pass rate.
    pub fn pass_rate<'a>(
        frontiers: &Frontiers<'a>,
        rate: Percent,
    ) -> impl Iterator<Item = [Cell<'a>; PASS_RATE.len()]> {
        frontiers.at(rate).map(move |(key, sessions, frontier)| {
            leading(columns::pass_rate(key, &frontier, rate, sessions, frontiers.unsure(key)))
        })
    }

    /// The columns of a diff.
    pub const DIFF: [Column; 8] = headings(&[&columns::DIFF]);

    /// The row of a diff for a session under two rulebooks, if its verdicts differ.
    pub fn diff<'a>(pair: &[Option<Session<'a>>; 2]) -> Option<[Cell<'a>; DIFF.len()]> {
        Difference::of(pair).map(|difference| leading(columns::diff(&difference)))
    }

    /// The columns of a session's gaps.
    pub const GAPS: [Column; 17] = headings(&[&columns::GAPS]);

    /// The row of one gap.
    pub fn gap<'a, R>(
        plan: &Plan<'_>,
        session: &Session<'a, R>,
        gap: &'a Gap,
    ) -> [Cell<'a>; GAPS.len()] {
        leading(columns::gap(plan, session, gap))
    }

    /// The columns of an audit's latencies.
    pub const LATENCY: [Column; 10] = headings(&[&columns::MEASURE, &columns::WAITS]);

    /// A row of an audit's latencies.
    pub fn latency<'a>(key: (&'a str, &'a str), measure: &'a str, of: &Waits) -> Vec<Cell<'a>> {
        leading::<{ LATENCY.len() }>(columns::latency(key, measure, of, Default::default())).into()
    }

    /// The rows of an audit's latencies.
    pub fn latencies(delays: &Delays) -> impl Iterator<Item = Vec<Cell<'_>>> {
        delays.iter().flat_map(|(key, waits)| {
            Delay::ALL.map(|delay| latency(key, delay.name(), &waits[delay as usize]))
        })
    }

    /// The columns of a session under way: the time, the audit's, and how the session stands.
    pub fn standing_columns() -> Vec<Column> {
        columns::names(&columns::standing_fields())
    }

    /// The row of a session under way.
    pub fn standing<'a>(
        time: Timestamp,
        session: &Session<'a>,
        outlook: &Outlook,
    ) -> Vec<Cell<'a>> {
        columns::standing(time, session, outlook, outlook.alert.map(firmquote_replay::Alert::name))
    }

    /// The columns of a book.
    pub const BOOK: [Column; 7] = headings(&[&columns::BOOK]);

    /// A row of a book.
    pub fn book(level: &BookLevel) -> [Cell<'static>; BOOK.len()] {
        leading(columns::book(level))
    }

    /// The columns of the canonical CSV.
    pub const EVENTS: [Column; 11] = headings(&[&columns::EVENTS]);

    /// A row of the canonical CSV.
    pub fn event<'a>(symbol: &'a str, event: &Event<'a>) -> [Cell<'a>; EVENTS.len()] {
        leading(columns::event(symbol, event))
    }

    /// The columns of a rulebook's obligations.
    pub const OBLIGATIONS: [Column; 9] = headings(&[&columns::OBLIGATIONS]);

    /// The row of one obligation.
    pub fn obligation(obligation: &Obligation) -> [Cell<'_>; OBLIGATIONS.len()] {
        leading(columns::obligation(obligation))
    }
}
