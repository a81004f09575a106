//! The sessions whose verdict differs between two rulebooks.

use firmquote_model::Date;
use firmquote_replay::{DoubtKind as Doubt, Query, Session, Unsure, Verdict};
use firmquote_report::Changes;
use firmquote_report::columns::{self, Difference};
use rust_decimal::Decimal;

use crate::front::control::{Control, Run};
use crate::front::error::Result;
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::rulebook::Rulebook;
use crate::front::store::Store;

/// Lists the sessions whose verdict differs between two rulebooks. A note gives the totals.
#[derive(Clone)]
pub struct Diff {
    store: Store,
    rules: Rulebook,
    against: Rulebook,
    query: Query,
    control: Control,
}

row! {
    /// A session whose verdict differs. A rulebook that does not bind the participant has none.
    ChangedVerdict {
        /// The date.
        date: Date,
        /// The symbol.
        symbol: String => &str,
        /// The participant.
        participant: String => &str,
        /// The verdict under the first rulebook.
        verdict: Option<Verdict>,
        /// The verdict under the other.
        against_verdict: Option<Verdict>,
        /// The presence under the first rulebook.
        presence_pct: Option<Decimal>,
        /// The presence under the other.
        against_presence_pct: Option<Decimal>,
        /// The reasons why either verdict may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
    }
}

impl Diff {
    /// Compares every session in a store.
    pub fn new(store: &Store, rules: &Rulebook, against: &Rulebook) -> Self {
        Self {
            store: store.clone(),
            rules: rules.clone(),
            against: against.clone(),
            query: Query::default(),
            control: Control::new(),
        }
    }

    filter_methods!();

    /// Keeps only this participant, whom one of the two rulebooks must bind.
    pub fn participant(self, name: &str) -> Result<Self> {
        self.against.check_binds(name).or_else(|_| self.rules.check_binds(name))?;
        Ok(Self {
            rules: self.rules.cut_down_to(name),
            against: self.against.cut_down_to(name),
            ..self
        })
    }

    run_methods!(ChangedVerdict);

    /// The job, with a row for each session that differs.
    pub fn job(&self) -> Job<ChangedVerdict> {
        Job::new(self, &self.control, |diff, run, out| {
            run.note(diff.compare(run, out)?);
            Ok(())
        })
    }

    /// Gives the rows, and returns the totals.
    pub(crate) fn compare(
        &self,
        run: &Run<'_>,
        out: &mut Output<'_, ChangedVerdict>,
    ) -> Result<Changes> {
        let ours = self.store.plan(&self.rules, &self.query, run)?;
        let theirs = self.store.plan(&self.against, &self.query, run)?;
        out.begin(&columns::DIFF, self.store.0.zone());
        let mut changes = Changes::default();
        let mut unsure = Unsure::default();
        let coverage = run.replaying("comparing", |progress| {
            ours.compare(&theirs, progress, |pair| {
                changes.add(pair);
                if let Some(session) = pair.iter().flatten().max_by_key(|it| !it.doubts.is_empty())
                {
                    unsure.add(session);
                }
                let Some(difference) = Difference::of(pair) else { return Ok(()) };
                out.row(|| ChangedVerdict::new(&difference), || columns::diff(&difference))
            })
        })?;
        run.warn_all(coverage.warnings());
        run.warn_all(unsure.warnings());
        Ok(changes)
    }
}

impl ChangedVerdict {
    fn new(difference: &Difference<'_, '_>) -> Self {
        let session = difference.either;
        Self {
            date: session.date,
            symbol: session.symbol.to_owned(),
            participant: session.obligation.participant.clone(),
            verdict: difference.ours.map(Session::verdict),
            against_verdict: difference.theirs.map(Session::verdict),
            presence_pct: difference.ours.and_then(Session::presence_pct),
            against_presence_pct: difference.theirs.and_then(Session::presence_pct),
            doubts: difference.doubts.kinds().collect(),
        }
    }
}
