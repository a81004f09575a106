//! A user's own analysis of each session, run in parallel as an audit is.

use std::ops::Range;

use firmquote_model::{Date, Event, Price, Resting, Timestamp};
use firmquote_replay::internal::{SessionLog, analyse};
use firmquote_replay::{Cause, Detail, Query, Unsure};

use crate::front::control::{Control, Outcome};
use crate::front::error::{Error, Result};
use crate::front::job::{Results, stream};
use crate::front::rulebook::Rulebook;
use crate::front::session::Session;
use crate::front::store::Store;

/// Runs a function of your own on each session, in parallel, and gives the results in order.
///
/// The function is called on many threads and in no fixed order, for each session that has data.
///
/// ```no_run
/// use firmquote::{Analysis, EventKind, Rulebook, SessionData, Store};
///
/// fn count_fills(session: &SessionData) -> firmquote::Result<u64> {
///     let mut fills = 0;
///     session.events(|event| fills += u64::from(event.kind == EventKind::Fill))?;
///     Ok(fills)
/// }
///
/// let analysis = Analysis::new(&Store::open("store")?, &Rulebook::load("rules.toml")?);
/// for (session, fills) in analysis.run(count_fills)?.rows() {
///     println!("{} {} {}: {fills} fills", session.date(), session.symbol(), session.verdict());
/// }
/// # Ok::<(), firmquote::Error>(())
/// ```
#[derive(Clone)]
pub struct Analysis {
    store: Store,
    rules: Rulebook,
    query: Query,
    control: Control,
}

impl Analysis {
    /// An analysis of every session in a store.
    pub fn new(store: &Store, rules: &Rulebook) -> Self {
        Self {
            store: store.clone(),
            rules: rules.clone(),
            query: Query::default(),
            control: Control::new(),
        }
    }

    filter_methods!();

    control_method!();

    /// Returns each session as an audit gives it, with what `function` made of it.
    pub fn run<T: Send>(
        &self,
        function: impl Fn(&SessionData<'_>) -> Result<T> + Sync,
    ) -> Result<Results<(Session, T)>> {
        Results::gather(|take| self.stream(function, |session, value| take((session, value))))
    }

    /// Gives `take` each session in order, with what `function` made of it, so that memory does
    /// not grow with history. The first error in the order of the sessions ends the job.
    pub fn stream<T: Send, E: From<Error> + Send>(
        &self,
        function: impl Fn(&SessionData<'_>) -> std::result::Result<T, E> + Sync,
        mut take: impl FnMut(Session, T) -> std::result::Result<(), E>,
    ) -> std::result::Result<Outcome, E> {
        let take = |(session, value): (Session, std::result::Result<T, E>)| take(session, value?);
        stream(&self.control, take, |run, take| {
            let plan = self.store.plan(&self.rules, &self.query, run)?;
            let function = |log: &SessionLog<'_>| function(&SessionData(log));
            let mut unsure = Unsure::default();
            let totals = run.replaying("analysing", |progress| {
                analyse(&plan, progress, &function, |session, value| {
                    unsure.add(session);
                    let audited = Session::new(session, Detail::Quality);
                    value.map_or(Ok(()), |value| take((audited, value)))
                })
            })?;
            run.warn_all(totals.coverage.warnings());
            run.warn_all(unsure.warnings());
            Ok(())
        })
    }
}

/// One session's data, lent to an [`Analysis`]. Only what is asked for is read.
pub struct SessionData<'a>(&'a SessionLog<'a>);

row! {
    /// Eligible time in which a participant's firm quote stayed the same.
    QuoteSpan {
        /// When it began.
        start: Timestamp,
        /// When it ended.
        end: Timestamp,
        /// The price and the volume of the firm bid, if there was one.
        bid: Option<(Price, u64)>,
        /// The price and the volume of the firm ask, if there was one.
        ask: Option<(Price, u64)>,
        /// Why the quote failed the terms, or `None` if it met them.
        failure: Option<Cause>,
    }
}

impl SessionData<'_> {
    /// The date.
    pub fn date(&self) -> Date {
        self.0.date()
    }

    /// The symbol.
    pub fn symbol(&self) -> &str {
        self.0.symbol()
    }

    /// Who is bound.
    pub fn participant(&self) -> &str {
        &self.0.obligation().participant
    }

    /// Whether orders on this account are the participant's.
    pub fn is_participants(&self, account: &str) -> bool {
        self.0.obligation().accounts.contains(account)
    }

    /// The time in which a quote was owed, in order.
    pub fn eligible(&self) -> Vec<Range<Timestamp>> {
        self.0.eligible()
    }

    /// Visits each order that was live when the date began, with its account.
    pub fn carried_orders(&self, visit: impl FnMut(&str, Resting)) -> Result<()> {
        Ok(self.0.carried_orders(visit)?)
    }

    /// Visits every account's events in the symbol, and the market's phases, in the order in which
    /// they apply. An event is as its source gave it, so a cancel or a fill may have no account.
    pub fn events(&self, visit: impl FnMut(&Event<'_>)) -> Result<()> {
        Ok(self.0.events(visit)?)
    }

    /// Visits the eligible time, cut at each change of the firm quote or of its verdict. The spans
    /// add up to the session's figures.
    pub fn quotes(&self, mut visit: impl FnMut(&QuoteSpan)) -> Result<()> {
        Ok(self.0.quotes(|span, quote, failure| {
            visit(&QuoteSpan {
                start: span.start,
                end: span.end,
                bid: quote.bid.at().map(|price| (price, quote.volumes[0])),
                ask: quote.ask.at().map(|price| (price, quote.volumes[1])),
                failure,
            })
        })?)
    }
}
