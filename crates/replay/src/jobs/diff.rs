//! Two audits side by side.

use std::cmp::Ordering;

use firmquote_store::Error;

use super::audit::AuditJob;
use crate::judge::session::Session;
use crate::judge::sums::Detail;
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

impl Plan<'_> {
    /// Gives `take` each session under this plan's rulebook and under the other's. A session that
    /// only one of the plans has is `None` for the other.
    pub fn compare<'s, E: From<Error>>(
        &'s self,
        against: &'s Plan<'s>,
        progress: &Progress,
        mut take: impl FnMut(&[Option<Session<'s>>; 2]) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        let mut runs = [self, against]
            .map(|plan| Run::new(plan, AuditJob { detail: Detail::Verdict }, progress));
        let mut next = [runs[0].next_session()?, runs[1].next_session()?];
        loop {
            let order = match &next {
                [Some(ours), Some(theirs)] => ours.key().cmp(&theirs.key()),
                [Some(_), None] => Ordering::Less,
                [None, Some(_)] => Ordering::Greater,
                [None, None] => break,
            };
            let mut pair = [None, None];
            for (side, is_due) in [order.is_le(), order.is_ge()].into_iter().enumerate() {
                if is_due {
                    pair[side] = next[side];
                    next[side] = runs[side].next_session()?;
                }
            }
            take(&pair)?;
        }
        let [Run { mut coverage, .. }, theirs] = runs;
        coverage.merge(&theirs.coverage);
        Ok(coverage)
    }
}
