//! How a session would have come out with no waiver, and under the terms before the present ones.

use firmquote_codec::Result;
use firmquote_rules::{Obligation, Terms};

use crate::eligible::intervals::{Exceptions, Interval, total_ns};
use crate::firm::lanes::{Orders, for_each_part};
use crate::firm::market::MarketFollower;
use crate::firm::quote::MinSize;
use crate::firm::quoter::Quoter;
use crate::judge::limits::Limits;
use crate::judge::session::Session;
use crate::judge::sums::{Detail, Figures, PresenceSums};
use crate::judge::timeline::Timeline;
use crate::sessions::job::SessionInput;

/// The same orders, judged by other rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Otherwise<'a> {
    obligation: &'a Obligation,
    eligible_ns: u64,
    quoted_ns: u64,
    unquoted_ns: [u64; 3],
    longest_gap_ns: u64,
}

impl<'a> Otherwise<'a> {
    /// The session with no waiver and no excusal.
    pub(super) fn unwaived(input: &SessionInput<'a, '_>) -> Result<Self> {
        let terms = &input.obligation.terms;
        let exceptions =
            Exceptions::new(terms, Vec::new(), &input.plan.rules.zone, &input.date.facts);
        Self::measure(input, input.obligation, &exceptions.eligible(&input.schedule.trading))
    }

    /// The session under the terms that held until its own began, if they were other ones. Terms
    /// that count other phases, or that lack their tick sizes, are not compared.
    pub(super) fn under_former_terms(input: &SessionInput<'a, '_>) -> Result<Option<Self>> {
        let own = input.obligation;
        let is_comparable = |terms: &Terms| {
            *terms != own.terms
                && terms.auctions == own.terms.auctions
                && !(terms.needs_ticks() && input.ticks.is_empty())
        };
        let former =
            own.period.from.and_then(|from| input.participant.obligation_on(from.plus(-1)));
        let Some(former) = former.filter(|it| is_comparable(&it.terms)) else { return Ok(None) };
        let zone = &input.plan.rules.zone;
        let exceptions = Exceptions::new(
            &former.terms,
            input.exceptions.waivers.clone(),
            zone,
            &input.date.facts,
        );
        let eligible = input.duty.owed(exceptions.eligible(&input.schedule.trading));
        Self::measure(input, former, &eligible).map(Some)
    }

    fn measure(
        input: &SessionInput<'_, '_>,
        obligation: &'a Obligation,
        eligible: &[Interval],
    ) -> Result<Self> {
        let terms = &obligation.terms;
        let mut follower = MarketFollower::default();
        let market = follower.follow(input.segment.filter(|_| terms.needs_market()))?;
        let sums = PresenceSums::new(terms, Limits::new(terms, input.ticks), Detail::Verdict);
        let mut timeline = Timeline::new(eligible, market, sums);
        let mut quoter = Quoter::default();
        let orders = Orders::for_quote(MinSize::new(terms));
        for_each_part(
            input.segment,
            &input.obligation.accounts,
            terms.volume_basis,
            orders,
            |lanes| {
                quoter.follow(lanes, MinSize::new(terms), &mut timeline);
            },
        )?;
        let Figures { quoted_ns, unquoted_ns, longest_gap_ns, .. } = timeline.finish().figures;
        Ok(Self {
            obligation,
            eligible_ns: total_ns(eligible),
            quoted_ns,
            unquoted_ns,
            longest_gap_ns,
        })
    }

    /// The session as it would have been audited.
    pub(super) fn of<R>(self, session: &Session<'a, R>) -> Session<'a> {
        let Self { obligation, eligible_ns, quoted_ns, unquoted_ns, longest_gap_ns } = self;
        let figures = Figures { quoted_ns, unquoted_ns, longest_gap_ns, ..Figures::default() };
        Session { obligation, eligible_ns, ..session.with(figures) }
    }
}
