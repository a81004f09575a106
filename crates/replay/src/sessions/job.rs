//! What a job must provide to be run over sessions, and what it is given for each.

use firmquote_codec::{self as codec, Segment};
use firmquote_model::Quantity;
use firmquote_rules::{Obligation, Waiver};

use super::date::OpenDate;
use crate::doubts::raised::Ground;
use crate::eligible::duty::Duty;
use crate::eligible::schedule::{Schedule, Window};
use crate::firm::lanes::{self, Lanes};

/// One session's data. `'p` is the life of the plan, and `'d` that of the open date.
pub(crate) struct SessionInput<'p, 'd> {
    pub(crate) date: &'d OpenDate,
    pub(crate) symbol: &'p str,
    pub(crate) obligation: &'p Obligation,
    pub(crate) waivers: &'d [&'p Waiver],
    pub(crate) duty: &'d Duty,
    /// `None` if the symbol has no event on the date, and nothing carried into it.
    pub(crate) segment: Option<&'d Segment<'d>>,
    pub(crate) schedule: &'d Schedule,
    pub(crate) eligible: &'d [Window],
    pub(crate) eligible_ns: u64,
}

impl SessionInput<'_, '_> {
    /// Gives `visit` the participant's lanes in each part, with volumes on the basis of its terms.
    pub(crate) fn for_each_part(&self, visit: impl FnMut(&Lanes<'_>)) -> codec::Result<()> {
        let Obligation { accounts, terms, .. } = self.obligation;
        lanes::for_each_part(self.segment, accounts, terms.volume_basis, visit)
    }
}

/// Work that is done once for each session.
pub(crate) trait SessionJob<'p>: Sync {
    /// What each thread keeps from session to session.
    type Scratch: Default + Send;
    type Output: Send;

    /// Whether the job is given the grounds of each session's doubts.
    const WANTS_GROUNDS: bool = false;

    /// The largest minimum volume that the job judges a session by, given that of its terms.
    fn largest_volume(&self, of_terms: Quantity) -> Quantity {
        of_terms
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
