//! Looking up each session's doubts, without replaying its orders.

use firmquote_codec as codec;
use firmquote_store::Error;

use crate::doubts::raised::Ground;
use crate::judge::session::Session;
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

impl Plan<'_> {
    /// Gives `take` each session with the grounds of its doubts, ten at most for each doubt.
    pub fn grounds<'s, E: From<Error>>(
        &'s self,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s, Vec<Ground>>) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        let mut run = Run::new(self, GroundsJob, progress);
        run.each(|session| take(&session))?;
        Ok(run.coverage)
    }
}

struct GroundsJob;

impl<'p> SessionJob<'p> for GroundsJob {
    type Scratch = ();
    type Output = Vec<Ground>;

    const WANTS_GROUNDS: bool = true;

    fn heap_bytes(&self, sessions: usize, _: u64) -> usize {
        1_000 * sessions
    }

    fn evaluate(&self, (): &mut (), _: &SessionInput<'p, '_>) -> codec::Result<Vec<Ground>> {
        Ok(Vec::new())
    }

    fn add_grounds(output: &mut Vec<Ground>, grounds: Vec<Ground>) {
        *output = grounds;
    }
}
