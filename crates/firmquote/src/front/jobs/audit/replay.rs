//! Getting an audit's sessions: from a store, from raw files, from a cluster or from shards.

use firmquote_cluster::{Merged, Work};
use firmquote_evidence::Draft;
use firmquote_model::{Date, Zone};
use firmquote_replay::{
    Delays, Detail, Period, Periods, Plan, Profile, Session, Shard, Span, Totals, Unsure, Verdict,
};
use firmquote_report::{Cell, Format, Style, Table, cells};
use tempfile::TempDir;

use super::{Audit, Input};
use crate::front::control::{Check, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Results;
use crate::front::jobs::input::{self, Needs};
use crate::front::rulebook::Rulebook;
use crate::front::sources::Sources;
use crate::front::store::{Store, check_dates};

/// What the reader of an audit needs of each session. Less is quicker.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    /// What decides the verdict.
    Verdicts,
    /// The verdict, the lengths of gaps, and the way back from a row to its line in the source.
    VerdictsAndPlaces,
    /// All that the audit was asked to measure.
    Figures,
    /// The length of each gap, and what began it.
    Delays,
}

/// An audit that is about to give its sessions.
pub(super) struct Replay<'a, 'r> {
    pub(super) rules: &'a firmquote_rules::Rulebook,
    /// The first and the last date that are audited.
    pub(super) dates: Option<(Date, Date)>,
    pub(super) zone: &'a Zone,
    pub(super) detail: Detail,
    pub(super) is_synthetic: bool,
    /// Shards come with no store.
    pub(super) store: Option<&'a firmquote_store::Store>,
    origin: Origin<'a>,
    wanted: Wanted,
    audit: &'r Audit,
    run: &'r Run<'r>,
}

enum Origin<'a> {
    Here(&'a Plan<'a>, Option<Draft>),
    Elsewhere(&'a Merged),
}

/// What an audit found beyond its sessions.
pub(super) struct Found {
    pub(super) totals: Totals,
    /// Empty unless they were wanted.
    pub(super) delays: Delays,
    pub(super) unsure: Unsure,
}

impl Audit {
    /// Opens the audit's input, and lets `read` take its sessions.
    pub(super) fn replay<T>(
        &self,
        wanted: Wanted,
        run: &Run<'_>,
        read: impl FnOnce(Replay<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let (sources, rules) = match &self.input {
            Input::Events(sources, rules) => (sources, rules),
            Input::Shards(merged) => {
                self.check_shards_serve(wanted)?;
                run.warn_all(&merged.warnings);
                return read(self.of_merged(merged, None, wanted, run));
            }
        };
        if self.cluster.is_some() && self.evidence.folder.is_some() {
            return Err(Error::usage("an audit with `out` runs on one machine, not on a cluster"));
        }
        check_dates(&self.query)?;
        let (draft, rules) = self.evidence.begin(rules, run)?;
        let draft = draft.map(|draft| draft.only_unmet_gaps(self.only_unmet_gaps));
        let (store, _temporary) = self.open(sources, &rules, wanted, run)?;
        let plan = store.plan(&rules, &self.query, run)?;
        if let Some(cluster) = &self.cluster {
            let merged = cluster.evaluate(&plan, self.work(wanted))?;
            return read(self.of_merged(&merged, Some(&store.0), wanted, run));
        }
        read(Replay {
            rules: &rules.0,
            dates: plan.span(),
            zone: store.0.zone(),
            detail: self.detail(),
            is_synthetic: store.0.catalog().is_synthetic(),
            store: Some(&store.0),
            origin: Origin::Here(&plan, draft),
            wanted,
            audit: self,
            run,
        })
    }

    fn work(&self, wanted: Wanted) -> Work {
        if wanted == Wanted::Delays { Work::Latency } else { Work::Audit(self.detail()) }
    }

    fn check_shards_serve(&self, wanted: Wanted) -> Result<()> {
        let has_options = self.query != Default::default()
            || self.sizes
            || self.market
            || self.evidence.folder.is_some()
            || self.cluster.is_some();
        if has_options {
            return Err(Error::usage(
                "shards have settled what is audited, and take no more options",
            ));
        }
        if wanted == Wanted::Delays && !self.holds_latencies() {
            return Err(Error::usage("these shards hold no latencies"));
        }
        Ok(())
    }

    fn of_merged<'a, 'r>(
        &'r self,
        merged: &'a Merged,
        store: Option<&'a firmquote_store::Store>,
        wanted: Wanted,
        run: &'r Run<'r>,
    ) -> Replay<'a, 'r> {
        Replay {
            rules: &merged.rules,
            dates: merged.dates,
            zone: &merged.rules.zone,
            detail: self.detail(),
            is_synthetic: merged.is_synthetic,
            store,
            origin: Origin::Elsewhere(merged),
            wanted,
            audit: self,
            run,
        }
    }

    fn open(
        &self,
        sources: &Sources,
        rules: &Rulebook,
        wanted: Wanted,
        run: &Run<'_>,
    ) -> Result<(Store, Option<TempDir>)> {
        if self.cluster.is_some() && sources.as_store()?.is_none() {
            return Err(only_from_a_store());
        }
        let needs = match wanted {
            _ if self.evidence.folder.is_some() => Needs::Head,
            Wanted::VerdictsAndPlaces | Wanted::Delays => Needs::Places,
            Wanted::Verdicts | Wanted::Figures => Needs::Figures,
        };
        let (store, temporary) = input::open(sources, rules, None, needs, run)?;
        Ok((self.evidence.shown(&store, rules)?, temporary))
    }

    /// Audits only the shard `number` of `count`, from 1, for a batch system to run anywhere.
    /// The one row is the bytes that [`of_shards`](Self::of_shards) takes.
    pub fn shard(&self, number: u32, count: u32) -> Result<Results<Vec<u8>>> {
        self.shard_of(Shard::new(number, count)?, false)
    }

    pub(crate) fn shard_of(&self, shard: Shard, for_latencies: bool) -> Result<Results<Vec<u8>>> {
        let Input::Events(sources, rules) = &self.input else { return Err(only_from_a_store()) };
        if self.evidence.folder.is_some() || self.cluster.is_some() {
            return Err(Error::usage("one shard writes no evidence, and needs no cluster"));
        }
        let work = self.work(if for_latencies { Wanted::Delays } else { Wanted::Figures });
        let (bytes, outcome) = self.control.run(|run| {
            sources.check_zone(rules)?;
            let store = sources.as_store()?.ok_or_else(only_from_a_store)?;
            let plan = store.plan(rules, &self.query, run)?;
            Ok(run.replaying("auditing", |progress| {
                firmquote_cluster::evaluate(plan, shard, &work, progress)
            })?)
        })?;
        Ok(Results::new(vec![bytes], outcome))
    }
}

fn only_from_a_store() -> Error {
    Error::usage("shards are read from a store: ingest the files first")
}

impl<'a> Replay<'a, '_> {
    /// Gives `take` each session, by date, symbol and participant, and works out the check.
    pub(super) fn each(self, mut take: impl FnMut(&Session<'a>) -> Result<()>) -> Result<Found> {
        let Self { run, wanted, detail, .. } = self;
        let mut unsure = Unsure::default();
        let mut check = Check::Passed;
        // Monthly terms and groups count whatever is printed.
        let has_monthly_terms = !self.rules.groups.is_empty()
            || self.rules.obligations.iter().any(|it| it.terms.has_monthly_terms());
        let mut months = Periods::within(Span::Month, self.rules, self.dates);
        let mut take = |session: &Session<'a>| {
            unsure.add(session);
            check = check.max(check_of(session.verdict()));
            if !session.doubts.is_empty() {
                check = check.max(Check::Unsure);
            }
            if has_monthly_terms {
                let ended = months.add(session);
                check = check.max(check_of_monthly_terms(&months, &ended));
            }
            take(session)
        };
        let mut delays = Delays::default();
        let totals = match self.origin {
            Origin::Elsewhere(merged) => {
                merged.each(take)?;
                delays = merged.delays.clone();
                merged.totals.clone()
            }
            Origin::Here(plan, None) if wanted != Wanted::Delays => {
                let detail = if wanted == Wanted::Figures { detail } else { Detail::Verdict };
                let needs_histograms =
                    wanted == Wanted::VerdictsAndPlaces || self.audit.on_profile.is_some();
                run.replaying("auditing", |progress| match needs_histograms {
                    true => plan.audit(detail, progress, take),
                    false => plan.audit_without_histograms(detail, progress, take),
                })?
            }
            Origin::Here(plan, draft) => run.replaying("auditing", |progress| {
                let take_explained = |session: &_| {
                    if wanted == Wanted::Delays {
                        delays.add(session);
                    }
                    take(&session.audited())
                };
                let with_profile = self.audit.on_profile.is_some();
                match draft {
                    Some(draft) => {
                        draft.audit(plan, detail, with_profile, progress, take_explained)
                    }
                    None => plan.explain(Detail::Verdict, progress, take_explained),
                }
            })?,
        };
        run.warn_all(totals.coverage.warnings());
        let ended = months.finish();
        run.raise_check(check.max(check_of_monthly_terms(&months, &ended)));
        // A job whose ingest failed must not pass for want of sessions.
        if totals.coverage.is_empty() || totals.coverage.leaves_orders_unjudged() {
            run.raise_check(Check::Unsure);
        }
        if let Some(on_profile) = &self.audit.on_profile {
            on_profile(&timings(&totals.profile)?);
        }
        Ok(Found { totals, delays, unsure })
    }
}

fn timings(profile: &Profile) -> Result<String> {
    let headings = ["measure", "count", "p50_ns", "p90_ns", "p99_ns", "p999_ns", "max_ns"];
    let style = Style { format: Format::Table, zone: Zone::utc(), on_terminal: true };
    let mut text = Vec::new();
    let mut table = Table::new(&mut text, &headings, style);
    for (name, latency) in profile.measures() {
        let mut row = cells![name, latency.count()].to_vec();
        row.extend(latency.percentiles_ns().map(Cell::ns));
        table.row(&row)?;
    }
    table.finish()?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

pub(super) fn check_of(verdict: Verdict) -> Check {
    match verdict {
        Verdict::Met | Verdict::Exempt => Check::Passed,
        Verdict::Incomplete | Verdict::NoData => Check::Unsure,
        Verdict::Breached => Check::Breached,
    }
}

fn check_of_monthly_terms<'a>(months: &Periods<'a>, ended: &[Period<'a>]) -> Check {
    let with_terms = ended.iter().filter(|month| month.has_monthly_terms()).map(Period::verdict);
    let groups = months.groups(ended).into_iter().map(|group| group.verdict());
    with_terms.chain(groups).map(check_of).max().unwrap_or(Check::Passed)
}
