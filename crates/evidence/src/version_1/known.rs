//! What the store tells of how version 1 judged each session and month.

use std::collections::BTreeMap;

use firmquote_model::{Date, Kind};
use firmquote_replay::{DoubtKind, Doubts, Findings, Session, Shortfall, Span, Tally, Verdict};
use firmquote_rules::Terms;
use firmquote_store::{Day, Store};

use crate::error::Result;

/// One session. There are as many as `sessions.csv` has rows, so it is kept small.
pub(super) struct KnownSession {
    /// Its month's place in [`Known::months`].
    pub(super) month: usize,
    /// Version 1 called it silent, if the symbol had no event.
    pub(super) is_halted_throughout: bool,
    /// Version 1 called it `exempt`.
    pub(super) ends_an_overnight_session: bool,
    /// A bit for each of today's doubts that version 1 is sure to have raised too.
    sure_doubts: u16,
}

impl KnownSession {
    pub(super) fn surely_had(&self, doubt: DoubtKind) -> bool {
        self.sure_doubts >> doubt as u16 & 1 == 1
    }
}

/// One participant's month in one symbol.
pub(super) struct KnownMonth<'a> {
    /// As version 1 counted. Only `sessions.csv` can tell its `in_doubt`.
    pub(super) tally: Tally,
    /// Those of its last session.
    terms: &'a Terms,
}

impl KnownMonth<'_> {
    /// The verdict of version 1, which took no account of the days that the month lacks.
    pub(super) fn verdict(&self) -> Verdict {
        let Self { tally, terms } = self;
        let breaches = tally.of(Verdict::Breached);
        let least_ns = terms.min_monthly_presence.map(|it| it.least_of(tally.eligible_ns as u64));
        let is_breached = if terms.has_monthly_terms() {
            terms.max_breaches_per_month.is_some_and(|most| breaches > most)
                || least_ns.is_some_and(|least_ns| tally.quoted_ns < least_ns.into())
        } else {
            breaches > 0
        };
        if is_breached {
            Verdict::Breached
        } else if tally.of(Verdict::Incomplete) + tally.of(Verdict::NoData) > 0 {
            Verdict::Incomplete
        } else if tally.eligible_ns == 0 {
            Verdict::Exempt
        } else {
            Verdict::Met
        }
    }
}

/// Gathered from the sessions of a second run.
pub(crate) struct Known<'a> {
    store: &'a Store,
    /// The date that was read last.
    open: Option<(Date, Day)>,
    /// In the order of `sessions.csv`.
    pub(super) sessions: Vec<KnownSession>,
    pub(super) months: Vec<KnownMonth<'a>>,
    /// Places in `months`, in the order of `months.csv`.
    pub(super) month_places: BTreeMap<(String, &'a str, &'a str), usize>,
}

impl<'a> Known<'a> {
    pub(crate) fn new(store: &'a Store) -> Self {
        Self {
            store,
            open: None,
            sessions: Vec::new(),
            months: Vec::new(),
            month_places: BTreeMap::new(),
        }
    }

    pub(crate) fn add(&mut self, session: &Session<'a, Findings<'a>>) -> Result<()> {
        let found = &session.result;
        let never_trades = found.trading.is_empty();
        let is_opened =
            found.timetable.is_some() || found.statuses.iter().any(|it| it.kind == Kind::Open);
        let ends_an_overnight_session =
            session.shortfall == Some(Shortfall::BeginsLate) && !is_opened;

        let (date, symbol, participant) = session.key();
        let terms = &session.obligation.terms;
        let key = (Span::Month.name(date), symbol, participant);
        let month = *self.month_places.entry(key).or_insert_with(|| {
            self.months.push(KnownMonth { tally: Tally::default(), terms });
            self.months.len() - 1
        });
        let mut as_it_was = session.audited();
        as_it_was.doubts = Doubts::default();
        if ends_an_overnight_session {
            as_it_was.shortfall = None;
        }
        self.months[month].tally.add(&as_it_was);
        self.months[month].terms = terms;

        let mut sure_doubts = 0;
        for doubt in session.doubts.kinds() {
            sure_doubts |= u16::from(self.was_raised(session, doubt)?) << doubt as u16;
        }
        self.sessions.push(KnownSession {
            month,
            is_halted_throughout: found.halted_at_start && never_trades,
            ends_an_overnight_session,
            sure_doubts,
        });
        Ok(())
    }

    /// Whether version 1 is sure to have raised a doubt that the session has today.
    fn was_raised(
        &mut self,
        session: &Session<'_, Findings<'_>>,
        doubt: DoubtKind,
    ) -> Result<bool> {
        let flaws = self.store.flaws(session.date);
        let accounts = &session.obligation.accounts;
        let found = &session.result;
        Ok(match doubt {
            DoubtKind::SymbolSilent => true,
            DoubtKind::SequenceGaps => flaws.sequence_gaps > 0,
            DoubtKind::SkippedRows => flaws.skipped_rows > 0,
            DoubtKind::UnknownOrders | DoubtKind::FeedStopsEarly => {
                let Some(day) = self.day(session.date)? else { return Ok(false) };
                let segment = day.segment_of(session.symbol)?;
                let mut all = segment.iter().flat_map(|segment| &segment.head.accounts);
                if doubt == DoubtKind::UnknownOrders {
                    let may_be_own = |name: &str| name.is_empty() || accounts.contains(name);
                    all.any(|it| it.unknown_orders > 0 && may_be_own(it.name))
                } else {
                    let close = found.timetable.as_ref().map(|hours| hours.end);
                    let trades_until_close = found.trading.last().map(|it| it.end) == close;
                    trades_until_close
                        && all.any(|it| it.has_orders_at_end && accounts.contains(it.name))
                }
            }
            _ => false,
        })
    }

    fn day(&mut self, date: Date) -> Result<Option<&Day>> {
        if self.open.as_ref().is_none_or(|(open, _)| *open != date) {
            let day = self.store.catalog().day(date).map(|entry| self.store.day(entry));
            self.open = day.transpose()?.map(|day| (date, day));
        }
        Ok(self.open.as_ref().map(|(_, day)| day))
    }
}
