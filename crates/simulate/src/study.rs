//! Running every combination over every session.

use std::collections::BTreeSet;
use std::sync::Arc;

use firmquote_codec as codec;
use firmquote_model::text::{grouped, printable, quoted};
use firmquote_model::{Date, Expected, Price};
use firmquote_replay::internal::RecordedSession;
use firmquote_replay::{Coverage, DoubtKind, Plan, Progress, Session, Verdict};
use firmquote_rules::{Grid, Percent};
use firmquote_store::Error;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::exact::Fraction;
use crate::parameters::{Combination, IN_FORCE};
use crate::quoter::{Quoter, Rounded, Setting, Usual};
use crate::request::{MOST_COMBINATIONS, Request, single, too_many};
use crate::tape::{Buffers, Tape};
use crate::ticks::{HIGHEST_MARKET, Ticks};
use crate::trades::{Money, Trades};
use crate::venue::{Entry, Venue};

/// The most combinations over all symbols and participants. The sums take 400 bytes for each.
const MOST_CELLS: usize = 1_000_000;

type MakeQuoter = dyn Fn() -> Box<dyn Quoter> + Send + Sync;

/// A request that has been read.
#[derive(Clone)]
pub struct Study {
    request: Request,
    /// Those that were asked for. Then, if they lack it, each quoter under the terms in force.
    pub(crate) combinations: Vec<Combination>,
    /// How many were asked for.
    pub(crate) listed: usize,
    /// So many listed combinations in a row differ only in their presence, and share one run.
    presences: usize,
    pub(crate) fee: Fraction,
    widest_market: Fraction,
    tick: Option<Price>,
    pass_rate: Percent,
    holdout: Option<Date>,
    own_quoter: Option<Arc<MakeQuoter>>,
}

/// One quoter in one session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Run {
    quoted_ns: u64,
    longest_gap_ns: u64,
    trades: Trades,
}

/// What a study found in one session.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Simulated {
    /// Whether the market ever gave a reference.
    pub has_market: bool,
    /// Whether the reference is ever above [`HIGHEST_MARKET`]. Nothing is then run.
    is_priced_too_high: bool,
    /// There is none for a multiple of a term that is not in force.
    runs: Vec<Option<Run>>,
}

/// How one session comes out under one combination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome<'a> {
    /// The combination.
    pub combination: &'a Combination,
    /// The audit's verdict on the simulated orders.
    pub verdict: Verdict,
    /// Their quoted time.
    pub quoted_ns: u64,
    /// Their trades.
    pub trades: Trades,
}

/// One session's market.
pub(crate) struct Market<'a> {
    pub(crate) tape: Tape<'a>,
    /// There are none on a date with no event.
    ticks: Option<Ticks>,
}

impl Study {
    /// Reads a request. An error names the option.
    pub fn new(request: &Request) -> Result<Self, String> {
        let quoters = request.quoters()?;
        let [volumes, spreads, presences] =
            [&request.min_volume, &request.max_spread, &request.min_presence].map(Option::as_deref);
        let grid = Grid::parse(volumes, spreads, presences)?;
        let listed = quoters.len().checked_mul(grid.combinations());
        let listed =
            listed.filter(|&it| it <= MOST_COMBINATIONS).ok_or_else(|| too_many(listed))?;
        let all_terms: Vec<_> = firmquote_replay::internal::combinations(&grid).collect();
        let under = |terms| move |&quoter| Combination { quoter, terms };
        let mut combinations: Vec<_> = quoters
            .iter()
            .flat_map(|quoter| all_terms.iter().map(move |&terms| under(terms)(quoter)))
            .collect();
        if all_terms != [IN_FORCE] {
            combinations.extend(quoters.iter().map(under(IN_FORCE)));
        }

        let tick = |text: &str| match text.parse()? {
            tick @ Price(1..) => Ok(tick),
            _ => Err(Expected("a size above zero, such as 0.01")),
        };
        let widest = request.widest_market.as_deref().unwrap_or("20%");
        let pass_rate = request.pass_rate.as_deref().unwrap_or("100%");
        Ok(Self {
            request: request.clone(),
            combinations,
            listed,
            presences: grid.presences().len(),
            fee: Fraction::percent(request.fee()?),
            widest_market: Fraction::percent(
                single("widest_market", widest, str::parse::<Percent>)?.value(),
            ),
            tick: request.tick.as_deref().map(|text| single("tick", text, tick)).transpose()?,
            pass_rate: single("pass_rate", pass_rate, Percent::parse_pass_rate)?,
            holdout: request
                .holdout
                .as_deref()
                .map(|it| single("holdout", it, str::parse))
                .transpose()?,
            own_quoter: None,
        })
    }

    /// The same study, with copies of `quoter` in place of the built-in one.
    pub fn with_quoter(self, quoter: impl Quoter + Clone + Send + Sync + 'static) -> Self {
        Self { own_quoter: Some(Arc::new(move || Box::new(quoter.clone()))), ..self }
    }

    /// The request, by which another process can run the study. It is an error if the study has a
    /// quoter that no request can express.
    pub fn request(&self) -> Result<&Request, Error> {
        let cause = "a quoter of your own runs only in this process: not on a cluster, nor into an evidence folder";
        self.own_quoter
            .is_none()
            .then_some(&self.request)
            .ok_or_else(|| Error::Refused(cause.to_owned()))
    }

    /// The combinations that were asked for, in the order of results.
    pub fn combinations(&self) -> &[Combination] {
        &self.combinations[..self.listed]
    }

    /// The share of sessions that the best combination must meet.
    pub fn pass_rate(&self) -> Percent {
        self.pass_rate
    }

    /// The first date that has no say in which combination is best.
    pub fn holdout(&self) -> Option<Date> {
        self.holdout
    }

    /// What some trades came to, after the study's fee.
    pub fn money(&self, trades: &Trades) -> Money {
        trades.money(self.fee)
    }

    /// Refuses a plan in which some session could not be simulated.
    pub fn check(&self, plan: &Plan<'_>) -> Result<(), Error> {
        let cells = plan.sessions_per_date().saturating_mul(self.combinations.len());
        if cells > MOST_CELLS {
            let [cells, most] = [cells, MOST_CELLS].map(|count| grouped(count as u64));
            return Err(Error::Refused(format!(
                "the simulation has {cells} cells over all symbols and participants: expected at most {most}; narrow it, or pass `symbol`"
            )));
        }
        let mut checked = BTreeSet::new();
        plan.each_binding(|date, symbol, obligation, ticks| {
            let refuse = |message| {
                let rules = printable(&plan.rules().name);
                Err(Error::Refused(format!("{rules}:{}: {message}", obligation.line)))
            };
            if self.tick.is_none() && ticks.is_empty() {
                let symbol = quoted(symbol);
                return refuse(format!("{symbol} has no tick size on {date}; pass `tick`, or add [[ticks]]"));
            }
            if !checked.insert(std::ptr::from_ref(obligation)) {
                return Ok(());
            }
            match self.combinations().iter().find_map(|it| Setting::new(it, &obligation.terms).err()) {
                None => Ok(()),
                Some("size") => refuse("`size` is a multiple of min_volume, which here gives no quantity from 1 to 10^15; give it as a number".to_owned()),
                Some(_) => refuse("`spread` is a multiple of max_spread, which these terms lack; give it as a percentage".to_owned()),
            }
        })
    }

    /// The error of a run in which no session [has a market](Simulated::has_market).
    pub fn no_market(coverage: &Coverage) -> Error {
        if coverage.is_empty() {
            return Error::Refused("there is no session to simulate".to_owned());
        }
        Error::Refused(
            "no session has a market to quote in: other accounts never have a bid below an ask, within \
             `widest_market`. A drop copy holds only the maker's own orders"
                .to_owned(),
        )
    }

    pub(crate) fn market<'a>(
        &self,
        session: &'a RecordedSession<'_>,
        buffers: &'a mut Buffers,
    ) -> codec::Result<Market<'a>> {
        let tape = Tape::record(session, self.widest_market, buffers)?;
        Ok(Market { tape, ticks: Ticks::new(self.tick, session.ticks()) })
    }

    /// Runs one combination in one session, and leaves its entries in `log`.
    pub(crate) fn trade(
        &self,
        market: &Market<'_>,
        setting: &Setting,
        log: &mut Vec<Entry>,
    ) -> Trades {
        let Some(ticks) = &market.ticks else {
            log.clear();
            return Trades::default();
        };
        let venue = Venue::new(&market.tape, ticks, setting);
        match &self.own_quoter {
            Some(make) => venue.run(&mut Rounded(make()), log),
            None => venue.run(&mut Usual, log),
        }
    }

    /// The index of a combination's run.
    fn run_of(&self, combination: usize) -> usize {
        combination.min(self.listed) / self.presences + combination.saturating_sub(self.listed)
    }

    fn simulate(
        &self,
        session: &RecordedSession<'_>,
        buffers: &mut Buffers,
        with_terms_in_force: bool,
    ) -> codec::Result<Simulated> {
        let market = self.market(session, buffers)?;
        let references = market.tape.steps.iter().map(|step| Price(step.doubled_reference / 2));
        if references.max() > Some(HIGHEST_MARKET) {
            return Ok(Simulated { is_priced_too_high: true, ..Simulated::default() });
        }
        let (_, _, obligation) = session.key();
        let run = |log: &mut Vec<Entry>, combination: &Combination| {
            let setting = Setting::new(combination, &obligation.terms).ok();
            let setting = setting.filter(|_| !session.is_stopped())?;
            let trades = self.trade(&market, &setting, log);
            let changes = log.iter().map(|entry| (entry.time, entry.orders));
            let (quoted_ns, longest_gap_ns) =
                session.judge(&setting.terms, changes, market.tape.others);
            Some(Run { quoted_ns, longest_gap_ns, trades })
        };
        let (listed, in_force) = self.combinations.split_at(self.listed);
        let in_force = if with_terms_in_force { in_force } else { &[] };
        let distinct = listed.par_iter().step_by(self.presences).chain(in_force);
        let runs = distinct.map_init(Vec::new, run).collect();
        Ok(Simulated { has_market: market.tape.has_reference(), is_priced_too_high: false, runs })
    }

    pub(crate) fn each<'s, E: From<Error>>(
        &self,
        plan: &'s Plan<'s>,
        progress: &Progress,
        with_terms_in_force: bool,
        mut take: impl FnMut(Session<'s, Simulated>) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        self.check(plan)?;
        let result_bytes = self.run_of(self.combinations.len()) * size_of::<Option<Run>>();
        let work = |session: &RecordedSession<'_>, buffers: &mut Buffers| {
            self.simulate(session, buffers, with_terms_in_force)
        };
        plan.each_recorded(progress, result_bytes, &work, |mut session| {
            if session.result.is_priced_too_high {
                let (symbol, date) = (quoted(session.symbol), session.date);
                let message = format!("{symbol} is priced above {HIGHEST_MARKET} on {date}, which is too high to simulate");
                return Err(Error::Refused(message).into());
            }
            if session.has_data() && !session.result.has_market {
                session.doubts = session.doubts.with(DoubtKind::NoMarket);
            }
            take(session)
        })
    }

    /// Gives `take` each session, by date, symbol and participant.
    pub fn sessions<'s, E: From<Error>>(
        &self,
        plan: &'s Plan<'s>,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s, Simulated>) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        self.each(plan, progress, false, |session| take(&session))
    }

    pub(crate) fn outcome(
        &self,
        session: &Session<'_, Simulated>,
        at: usize,
    ) -> Option<Outcome<'_>> {
        let combination = &self.combinations[at];
        let Run { quoted_ns, longest_gap_ns, trades } =
            (*session.result.runs.get(self.run_of(at))?)?;
        let verdict = session.verdict_on(combination.terms.min_presence, quoted_ns, longest_gap_ns);
        Some(Outcome { combination, verdict, quoted_ns, trades })
    }

    /// A session's outcome under each combination. One with no data has none.
    pub fn outcomes(&self, session: &Session<'_, Simulated>) -> impl Iterator<Item = Outcome<'_>> {
        (0..self.listed).filter(|_| session.has_data()).filter_map(|at| self.outcome(session, at))
    }
}
