//! What a job must provide to be run over sessions, and what it is given for each.

use firmquote_codec::{self as codec, Segment};
use firmquote_model::Quantity;
use firmquote_rules::{Obligation, Terms, TickBand};

use super::binding::Participant;
use super::date::OpenDate;
use super::plan::Plan;
use crate::doubts::raised::Ground;
use crate::eligible::duty::Duty;
use crate::eligible::intervals::{Exceptions, Interval};
use crate::eligible::schedule::Schedule;
use crate::firm::lanes::{self, Lanes, Orders};
use crate::firm::market::MarketMove;
use crate::firm::quote::MinSize;
use crate::judge::limits::Limits;
use crate::judge::sums::{Detail, PresenceSums};
use crate::judge::timeline::{Accumulator, Timeline};

/// One session's data. `'p` is the life of the plan, and `'d` that of the open date.
pub(crate) struct SessionInput<'p, 'd> {
    pub(crate) plan: &'p Plan<'p>,
    pub(crate) participant: &'d Participant<'p>,
    pub(crate) date: &'d OpenDate,
    pub(crate) symbol: &'p str,
    pub(crate) obligation: &'p Obligation,
    pub(crate) exceptions: &'d Exceptions<'p>,
    pub(crate) ticks: &'p [TickBand],
    /// It is empty unless the job needs it.
    pub(crate) market: &'d [MarketMove],
    pub(crate) duty: &'d Duty,
    /// `None` if the symbol has no event on the date, and nothing carried into it.
    pub(crate) segment: Option<&'d Segment<'d>>,
    pub(crate) schedule: &'d Schedule,
    pub(crate) eligible: &'d [Interval],
    pub(crate) eligible_ns: u64,
}

impl<'d> SessionInput<'_, 'd> {
    pub(crate) fn limits(&self) -> Limits {
        Limits::new(&self.obligation.terms, self.ticks)
    }

    /// Empty sums under the session's own terms.
    pub(crate) fn sums(&self, detail: Detail) -> PresenceSums {
        PresenceSums::new(&self.obligation.terms, self.limits(), detail)
    }

    pub(crate) fn timeline<A: Accumulator>(&self, accumulator: A) -> Timeline<'d, A> {
        Timeline::new(self.eligible, self.market, accumulator)
    }

    /// Gives `visit` the participant's lanes in each part, with volumes on the basis of its terms.
    pub(crate) fn for_each_part(&self, visit: impl FnMut(&Lanes<'_>)) -> codec::Result<()> {
        self.read(Orders::All, visit)
    }

    /// The same, with only what the firm quote needs under those terms and any minimum volume.
    pub(crate) fn for_each_quoting_part(&self, visit: impl FnMut(&Lanes<'_>)) -> codec::Result<()> {
        self.read(Orders::for_quote(MinSize::new(&self.obligation.terms)), visit)
    }

    fn read(&self, orders: Orders, visit: impl FnMut(&Lanes<'_>)) -> codec::Result<()> {
        let Obligation { accounts, terms, .. } = self.obligation;
        lanes::for_each_part(self.segment, accounts, terms.volume_basis, orders, visit)
    }
}

/// Work that is done once for each session.
pub(crate) trait SessionJob<'p>: Sync {
    /// What each thread keeps from session to session.
    type Scratch: Default + Send;
    type Output: Send;

    /// Whether the job is given the grounds of each session's doubts.
    const WANTS_GROUNDS: bool = false;

    /// Whether the job judges orders of its own making. It then follows the market itself.
    const REPLACES_THE_MAKER: bool = false;

    /// The largest minimum volume that the job judges a session by, given that of its terms.
    fn largest_volume(&self, of_terms: Quantity) -> Quantity {
        of_terms
    }

    /// Whether the job measures a session with these terms against the market.
    fn needs_market(&self, terms: &Terms) -> bool {
        terms.needs_market()
    }

    /// Roughly how much heap the outputs of one date hold. It limits how many dates run at once.
    fn heap_bytes(&self, _sessions: usize, _events: u64) -> usize {
        0
    }

    fn evaluate(
        &self,
        scratch: &mut Self::Scratch,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Self::Output>;

    /// Adds the grounds of a session's doubts to its output, if they are wanted.
    fn add_grounds(_output: &mut Self::Output, _grounds: Vec<Ground>) {}
}
