//! An audit that also runs a caller's own analysis on each session's log.

use std::ops::Range;

use firmquote_codec::{self as codec, Status};
use firmquote_model::{Date, Event, Resting, Timestamp};
use firmquote_rules::Obligation;
use firmquote_store::{Catalog, Error};

use super::audit::{AuditJob, AuditWorker, Totals};
use crate::eligible::intervals::joined;
use crate::eligible::statuses;
use crate::firm::quote::{Cause, MinSize, Quote};
use crate::firm::quoter::Quoter;
use crate::judge::limits::Limits;
use crate::judge::session::Session;
use crate::judge::sums::{Detail, Figures};
use crate::judge::timeline::{Accumulator, Stretch};
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

/// One session's data, borrowed from the store. Each method that visits reads the log afresh, and
/// fails if the part that it reads is damaged.
pub struct SessionLog<'a> {
    input: &'a SessionInput<'a, 'a>,
    catalog: &'a Catalog,
}

impl SessionLog<'_> {
    /// The session's date.
    pub fn date(&self) -> Date {
        self.input.date.date
    }

    /// The session's symbol.
    pub fn symbol(&self) -> &str {
        self.input.symbol
    }

    /// The obligation in force.
    pub fn obligation(&self) -> &Obligation {
        self.input.obligation
    }

    /// Eligible time, in order, with touching intervals joined.
    pub fn eligible(&self) -> Vec<Range<Timestamp>> {
        joined(self.input.eligible)
    }

    /// The orders, of every account, that were live at the start of the date. `visit` is given each
    /// order's account and the order, in no particular order.
    pub fn carried_orders(
        &self,
        mut visit: impl FnMut(&str, Resting),
    ) -> firmquote_store::Result<()> {
        let Some(segment) = self.input.segment else { return Ok(()) };
        let Some(first_part) = segment.parts().next() else { return Ok(()) };
        // Carried rows come first and have no time. `Err(None)` stops the reading at the first
        // event.
        let ended = first_part.changes::<Option<codec::Error>>(|time, change| {
            if time.is_some() {
                return Err(None);
            }
            if let Some(order) = change.after {
                visit(segment.head.accounts[change.account as usize].name, order);
            }
            Ok(())
        });
        match ended {
            Err(Some(error)) => Err(self.damage(error)),
            Ok(()) | Err(None) => Ok(()),
        }
    }

    /// Every event of the symbol on the date, of every account, in the order in which they apply,
    /// with the `*` phase events merged in at their place. A `*` event has only its time and kind.
    pub fn events(&self, mut visit: impl FnMut(&Event<'_>)) -> firmquote_store::Result<()> {
        let tie_break = |place| self.catalog.tie_break(place);
        let mut market = self.input.date.market.iter().peekable();
        for part in self.input.segment.iter().flat_map(|segment| segment.parts()) {
            let read = part.events::<codec::Error>(|recorded| {
                let event = &recorded.entry.event;
                let comes_first = |phase: &&Status| {
                    let own = (event.time, recorded.place());
                    statuses::order((phase.time, phase.place), own, tie_break).is_le()
                };
                while let Some(phase) = market.next_if(comes_first) {
                    visit(&Event::bare(phase.time, phase.kind));
                }
                visit(event);
                Ok(())
            });
            read.map_err(|error| self.damage(error))?;
        }
        for phase in market {
            visit(&Event::bare(phase.time, phase.kind));
        }
        Ok(())
    }

    /// Eligible time cut wherever the firm quote (prices or volumes) or its state changes: the
    /// span, the quote, and the cause if it is unquoted. The spans add up to the audit's four
    /// parts.
    pub fn quotes(
        &self,
        visit: impl FnMut(Range<Timestamp>, &Quote, Option<Cause>),
    ) -> firmquote_store::Result<()> {
        let terms = &self.input.obligation.terms;
        let joiner = StretchJoiner { limits: self.input.limits(), pending: None, visit };
        let mut timeline = self.input.timeline(joiner);
        let mut quoter = Quoter::default();
        self.input
            .for_each_quoting_part(|lanes| quoter.follow(lanes, MinSize::new(terms), &mut timeline))
            .map_err(|error| self.damage(error))?;
        timeline.finish().flush();
        Ok(())
    }

    fn damage(&self, error: codec::Error) -> Error {
        self.input.date.damage(self.input.symbol, error)
    }
}

/// Joins touching stretches that have the same quote and cause, and gives each result to `visit`.
/// A timeline also cuts at the edges of waivers and windows, where the market moves, and
/// where a quote moves and moves back at once.
struct StretchJoiner<V> {
    limits: Limits,
    /// The latest stretch, which the next may yet extend.
    pending: Option<JudgedStretch>,
    visit: V,
}

struct JudgedStretch {
    span: Range<Timestamp>,
    quote: Quote,
    cause: Option<Cause>,
}

impl<V: FnMut(Range<Timestamp>, &Quote, Option<Cause>)> StretchJoiner<V> {
    fn flush(&mut self) {
        if let Some(JudgedStretch { span, quote, cause }) = self.pending.take() {
            (self.visit)(span, &quote, cause);
        }
    }
}

impl<V: FnMut(Range<Timestamp>, &Quote, Option<Cause>)> Accumulator for StretchJoiner<V> {
    fn needs_volumes(&self) -> bool {
        true
    }

    fn add(&mut self, stretch: &Stretch<'_>) {
        let quote = *stretch.quote;
        let cause = self.limits.judge(&quote, stretch.market, stretch.conditions);
        if let Some(pending) = &mut self.pending
            && pending.span.end == stretch.span.start
            && pending.quote == quote
            && pending.cause == cause
        {
            pending.span.end = stretch.span.end;
        } else {
            self.flush();
            self.pending = Some(JudgedStretch { span: stretch.span.clone(), quote, cause });
        }
    }
}

/// Runs `analyse` on each session that has data, in parallel as an audit does, and gives `take`
/// each audited session ([`Detail::Quality`]) with that result, in the audit's order. The result is
/// `None` for a `no_data` session.
pub fn analyse<'s, T: Send, E: From<Error>>(
    plan: &'s Plan<'s>,
    progress: &Progress,
    analyse: &(dyn Fn(&SessionLog<'_>) -> T + Sync),
    mut take: impl FnMut(&Session<'s>, Option<T>) -> Result<(), E>,
) -> Result<Totals, E> {
    let job = AnalyseJob { catalog: plan.store.catalog(), analyse };
    let mut run = Run::new(plan, job, progress);
    run.each(|session| take(&session.with(session.result.figures), session.result.analysis))?;
    Ok(AuditWorker::totals(&run.scratches, run.coverage))
}

struct AnalyseJob<'a, T> {
    catalog: &'a Catalog,
    analyse: &'a (dyn Fn(&SessionLog<'_>) -> T + Sync),
}

struct Analysed<T> {
    figures: Figures,
    analysis: Option<T>,
}

impl<'p, T: Send> SessionJob<'p> for AnalyseJob<'_, T> {
    type Scratch = AuditWorker;
    type Output = Analysed<T>;

    /// What an analysis keeps is unknown. This allows for one that keeps a number for each event.
    fn heap_bytes(&self, _sessions: usize, events: u64) -> usize {
        (events as usize).saturating_mul(size_of::<u64>())
    }

    fn evaluate(
        &self,
        worker: &mut AuditWorker,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Analysed<T>> {
        let figures = AuditJob { detail: Detail::Quality }.evaluate(worker, input)?;
        let log = SessionLog { input, catalog: self.catalog };
        let analysis = input.schedule.has_data().then(|| (self.analyse)(&log));
        Ok(Analysed { figures, analysis })
    }
}
