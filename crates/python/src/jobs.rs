//! The jobs, as methods of a call. Each makes one request and returns its table.

use std::path::PathBuf;

use firmquote::{
    Audit, Book, Demo, Diff, Events, Explain, Frontier, Import, Info, Ingest, Listing, Orders,
    Simulate, Sweep, Verify,
};
use pyo3::prelude::*;

use crate::call::{Call, Stop};
use crate::errors::{Exception, Result, raise};
use crate::inputs::{Filter, Reading, Rulebook, Sources, Store, date, given};

type Table = Py<PyAny>;

/// Gives a request of this type a call's control and a filter's dates and symbols.
macro_rules! filtered {
    ($type:ident, $request:expr, $call:expr, $filter:expr) => {{
        let request = given($request.control(&$call.control), $filter.first()?, $type::from);
        let request = given(request, $filter.last()?, $type::to);
        $filter.symbols.iter().fold(request, $type::symbol)
    }};
}

#[derive(FromPyObject)]
struct ImportOptions {
    accounts: Vec<String>,
    participant: Option<String>,
    timezone: Option<String>,
    decimal: Option<String>,
    date_order: Option<String>,
}

#[derive(FromPyObject)]
struct Evidence {
    out: Option<PathBuf>,
    force: bool,
}

#[derive(FromPyObject)]
struct AuditOptions {
    by: Option<String>,
    sizes: bool,
    market: bool,
    latency: bool,
    profile: bool,
    gaps: Option<String>,
    evidence: Evidence,
}

#[derive(FromPyObject)]
struct SweepOptions {
    min_volume: Option<Vec<String>>,
    max_spread: Option<Vec<String>>,
    max_distance: Option<Vec<String>>,
    min_presence: Option<Vec<String>>,
    by: Option<String>,
    evidence: Evidence,
}

#[derive(FromPyObject)]
struct SimulateOptions {
    size: Option<String>,
    spread: Option<String>,
    requote: Option<String>,
    latency: Option<String>,
    refill: Option<String>,
    max_position: Option<String>,
    skew: Option<String>,
    min_volume: Option<String>,
    max_spread: Option<String>,
    min_presence: Option<String>,
    fee: Option<String>,
    widest_market: Option<String>,
    tick: Option<String>,
    pass_rate: Option<String>,
    holdout: Option<String>,
    by: Option<String>,
    orders: Option<PathBuf>,
    evidence: Evidence,
}

#[derive(FromPyObject)]
struct OneSession {
    symbol: String,
    date: String,
    participant: Option<String>,
}

impl OneSession {
    fn request(self, sources: firmquote::Sources, rules: &Rulebook) -> Result<Explain> {
        let explain =
            Explain::of_sources(sources, &rules.0, self.symbol, date("date", &self.date)?);
        Ok(given(explain, self.participant, Explain::participant))
    }
}

#[derive(FromPyObject)]
struct ExplainOptions {
    session: OneSession,
    doubts: bool,
    page: Evidence,
}

/// `True` stands for each source's namesake.
#[derive(FromPyObject)]
enum Replace {
    Namesakes(bool),
    Stored(String),
}

fn not_one_of(keyword: &str, value: &str, expected: &str) -> Exception {
    raise("UsageError", format!("`{keyword}` is {value:?}: expected {expected}"))
}

#[pymethods]
impl Call {
    #[new]
    fn new(
        stop: &Stop,
        threads: usize,
        floats: bool,
        workers: Option<Py<PyAny>>,
        shards: Option<u32>,
    ) -> Self {
        Self::with(stop, threads, floats, workers, shards)
    }

    fn warnings(&self) -> Vec<String> {
        self.heard_warnings()
    }

    fn notes(&self) -> Vec<String> {
        self.heard_notes()
    }

    fn ingest(
        &self,
        py: Python<'_>,
        store: PathBuf,
        sources: &Sources,
        reading: Reading,
        compress: bool,
        replace: Replace,
    ) -> Result<Table> {
        let mut ingest = Ingest::new(store, sources.read_as(reading)?).compress(compress);
        ingest = given(ingest.control(&self.control), self.cluster(), Ingest::cluster);
        ingest = match replace {
            Replace::Namesakes(false) => ingest,
            Replace::Namesakes(true) => ingest.replace_namesakes(),
            Replace::Stored(name) => ingest.replace(name),
        };
        self.table(py, ingest.job())
    }

    fn audit(
        &self,
        py: Python<'_>,
        sources: &Sources,
        reading: Reading,
        rules: &Rulebook,
        filter: Filter,
        options: AuditOptions,
    ) -> Result<Table> {
        let mut audit = Audit::of_sources(sources.read_as(reading)?, &rules.0);
        audit = filtered!(Audit, audit, self, filter).sizes(options.sizes).market(options.market);
        audit = given(audit, self.cluster(), Audit::cluster);
        if let Some(folder) = options.evidence.out {
            audit = audit.evidence(folder, options.evidence.force);
        }
        audit = match options.gaps.as_deref() {
            None | Some("all") => audit,
            Some("unmet") => audit.only_unmet_gaps(true),
            Some(other) => return Err(not_one_of("gaps", other, "all or unmet")),
        };
        if options.profile {
            audit = audit.profile(|timings| eprint!("{timings}"));
        }
        match (options.by.as_deref(), options.latency) {
            (None | Some("session"), false) => self.table(py, audit.job()),
            (Some("month"), false) => self.table(py, audit.by_month()),
            (Some("year"), false) => self.table(py, audit.by_year()),
            (Some("participant"), false) => self.table(py, audit.by_participant()),
            (Some("group"), false) => self.table(py, audit.by_group()),
            (Some(other), false) => {
                Err(not_one_of("by", other, "session, month, year, participant or group"))
            }
            (None, true) => self.table(py, audit.latencies()),
            (Some(other), true) => Err(not_one_of("by", other, "nothing, with latency=True")),
        }
    }

    fn sweep(
        &self,
        py: Python<'_>,
        store: &Store,
        rules: &Rulebook,
        filter: Filter,
        options: SweepOptions,
    ) -> Result<Table> {
        let mut sweep = filtered!(Sweep, Sweep::new(&store.0, &rules.0), self, filter);
        sweep = given(sweep, options.min_volume, Sweep::min_volume);
        sweep = given(sweep, options.max_spread, Sweep::max_spread);
        sweep = given(sweep, options.max_distance, Sweep::max_distance);
        sweep = given(sweep, options.min_presence, Sweep::min_presence);
        sweep = given(sweep, self.cluster(), Sweep::cluster);
        if let Some(folder) = options.evidence.out {
            sweep = sweep.evidence(folder, options.evidence.force);
        }
        match options.by.as_deref() {
            None | Some("obligation") => self.table(py, sweep.job()),
            Some("session") => self.table(py, sweep.by_session()),
            Some(other) => Err(not_one_of("by", other, "obligation or session")),
        }
    }

    fn simulate(
        &self,
        py: Python<'_>,
        store: &Store,
        rules: &Rulebook,
        filter: Filter,
        options: SimulateOptions,
    ) -> Result<Table> {
        let mut request = firmquote::simulate::Request::default();
        request.size = options.size;
        request.spread = options.spread;
        request.requote = options.requote;
        request.latency = options.latency;
        request.refill = options.refill;
        request.max_position = options.max_position;
        request.skew = options.skew;
        request.min_volume = options.min_volume;
        request.max_spread = options.max_spread;
        request.min_presence = options.min_presence;
        request.fee = options.fee;
        request.widest_market = options.widest_market;
        request.tick = options.tick;
        request.pass_rate = options.pass_rate;
        request.holdout = options.holdout;
        let mut simulate =
            filtered!(Simulate, Simulate::new(&store.0, &rules.0), self, filter).request(request);
        simulate = given(simulate, options.orders, Simulate::orders_file);
        simulate = given(simulate, self.cluster(), Simulate::cluster);
        if let Some(folder) = options.evidence.out {
            simulate = simulate.evidence(folder, options.evidence.force);
        }
        match options.by.as_deref() {
            None | Some("obligation") => self.table(py, simulate.job()),
            Some("session") => self.table(py, simulate.by_session()),
            Some(other) => Err(not_one_of("by", other, "obligation or session")),
        }
    }

    fn frontier(
        &self,
        py: Python<'_>,
        store: &Store,
        rules: &Rulebook,
        filter: Filter,
        pass_rate: Option<String>,
    ) -> Result<Table> {
        let frontier = filtered!(Frontier, Frontier::new(&store.0, &rules.0), self, filter);
        let frontier = given(frontier, self.cluster(), Frontier::cluster);
        match pass_rate {
            Some(share) => self.table(py, frontier.at_pass_rate(share)),
            None => self.table(py, frontier.job()),
        }
    }

    fn diff(
        &self,
        py: Python<'_>,
        store: &Store,
        rules: &Rulebook,
        against: &Rulebook,
        filter: Filter,
        participant: Option<&str>,
    ) -> Result<Table> {
        let mut diff = Diff::new(&store.0, &rules.0, &against.0);
        if let Some(name) = participant {
            diff = diff.participant(name)?;
        }
        self.table(py, filtered!(Diff, diff, self, filter).job())
    }

    fn explain(
        &self,
        py: Python<'_>,
        sources: &Sources,
        reading: Reading,
        rules: &Rulebook,
        options: ExplainOptions,
    ) -> Result<Table> {
        let mut explain =
            options.session.request(sources.read_as(reading)?, rules)?.control(&self.control);
        if let Some(file) = options.page.out {
            explain = explain.page(file, options.page.force);
        }
        if options.doubts {
            self.table(py, explain.doubts())
        } else {
            self.table(py, explain.job())
        }
    }

    fn quotes(
        &self,
        py: Python<'_>,
        sources: &Sources,
        reading: Reading,
        rules: &Rulebook,
        session: OneSession,
    ) -> Result<Table> {
        self.table(
            py,
            session.request(sources.read_as(reading)?, rules)?.control(&self.control).quotes(),
        )
    }

    fn orders(
        &self,
        py: Python<'_>,
        store: &Store,
        filter: Filter,
        ids: Vec<String>,
        accounts: Vec<String>,
    ) -> Result<Table> {
        let mut orders = filtered!(Orders, Orders::new(&store.0), self, filter);
        orders = ids.into_iter().fold(orders, Orders::id);
        self.table(py, accounts.into_iter().fold(orders, Orders::account).job())
    }

    fn book(
        &self,
        py: Python<'_>,
        store: &Store,
        symbol: String,
        times: Vec<String>,
        depth: Option<usize>,
        accounts: Vec<String>,
    ) -> Result<Table> {
        let mut book = given(Book::new(&store.0, symbol), depth, Book::depth);
        book = times.into_iter().fold(book, Book::at);
        book = accounts.into_iter().fold(book, Book::account);
        self.table(py, book.control(&self.control).job())
    }

    fn events(&self, py: Python<'_>, store: &Store, filter: Filter) -> Result<Table> {
        self.table(py, filtered!(Events, Events::new(&store.0), self, filter).job())
    }

    fn info(
        &self,
        py: Python<'_>,
        store: &Store,
        rules: Option<&Rulebook>,
        filter: Filter,
        list: &str,
    ) -> Result<Table> {
        let info = filtered!(Info, Info::new(&store.0), self, filter);
        let info = given(info, rules.map(|rules| &rules.0), Info::rules);
        match list {
            "dates" => self.table(py, info.job()),
            "sources" => self.table(py, info.sources()),
            "anomalies" => self.table(py, info.anomalies()),
            "commits" => self.table(py, info.commits()),
            "losses" => self.table(py, info.losses()),
            "doubts" => self.table(py, info.doubts()),
            other => Err(not_one_of(
                "list",
                other,
                "dates, sources, anomalies, commits, losses or doubts",
            )),
        }
    }

    fn verify(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        against: Option<&Store>,
        seal: Option<String>,
    ) -> Result<Table> {
        let verify = given(Verify::new(folder), against.map(|store| &store.0), Verify::against);
        self.table(py, given(verify, seal, Verify::seal).control(&self.control).job())
    }

    fn verify_store(&self, py: Python<'_>, store: &Store, seal: Option<String>) -> Result<Table> {
        self.table(
            py,
            given(Verify::of_store(&store.0), seal, Verify::seal).control(&self.control).job(),
        )
    }

    fn rules_import(
        &self,
        py: Python<'_>,
        sheets: Vec<PathBuf>,
        options: ImportOptions,
    ) -> Result<String> {
        let mut import = Import::new(sheets).control(&self.control);
        import = options.accounts.into_iter().fold(import, Import::account);
        import = given(import, options.participant, Import::participant);
        import = given(import, options.timezone, Import::timezone);
        import = given(import, options.decimal, Import::decimal);
        import = given(import, options.date_order, Import::date_order);
        Ok(self.run(py, || import.run())?.into_rows().concat())
    }

    fn rules_check(&self, py: Python<'_>, rules: &Rulebook, list: &str) -> Result<Table> {
        let listing = Listing::new(&rules.0).control(&self.control);
        match list {
            "obligations" => self.table(py, listing.obligations()),
            "hours" => self.table(py, listing.hours()),
            "holidays" => self.table(py, listing.holidays()),
            "waivers" => self.table(py, listing.waivers()),
            "renames" => self.table(py, listing.renames()),
            "ticks" => self.table(py, listing.ticks()),
            "groups" => self.table(py, listing.groups()),
            other => Err(not_one_of(
                "list",
                other,
                "obligations, hours, holidays, waivers, renames, ticks or groups",
            )),
        }
    }

    /// Returns the paths of the store, the rulebook, the events, and the two evidence folders.
    fn demo(&self, py: Python<'_>, folder: PathBuf) -> Result<[PathBuf; 5]> {
        let demo = Demo::new(folder).control(&self.control);
        self.run(py, || demo.run())?;
        Ok([
            demo.store_path(),
            demo.rules_path(),
            demo.events_path(),
            demo.evidence_path(),
            demo.sweep_path(),
        ])
    }
}
