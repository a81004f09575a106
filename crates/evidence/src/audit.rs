//! An audit's folder.

use std::fs;
use std::io;

use firmquote_model::text::hex;
use firmquote_replay::{
    Delay, Delays, Detail, Findings, Plan, Progress, Session, Span, Totals, Verdict,
};
use firmquote_report::columns::{self, Field, Type};
use firmquote_report::{AuditReport, Cell, Compared, ComparedMonths, EndedMonth, Moved};

use crate::error::Error;
use crate::folder::Draft;
use crate::histograms;
use crate::manifest::Request;
use crate::people::People;
use crate::tables::Tables;
use crate::workbook::Workbook;

#[derive(Clone, Copy)]
enum Sheet {
    Sessions,
    Months,
    Gaps,
    Latency,
    Doubts,
    Participants,
    Moved,
    MovedMonths,
    /// Only a rulebook with groups has it.
    Groups,
}

struct Outputs<'a> {
    plan: &'a Plan<'a>,
    detail: Detail,
    /// In the order of [`Sheet`].
    tables: Vec<Tables>,
    only_unmet_gaps: bool,
    workbook: Workbook,
    people: People<'a>,
    report: AuditReport<'a>,
    months: ComparedMonths<'a>,
    delays: Delays,
}

impl Draft {
    /// Runs an audit into the folder and publishes it. `take` is given each session too.
    /// `with_profile` adds the engine's own timings, which no second run reproduces.
    pub fn audit<'a, E: From<Error> + From<firmquote_store::Error>>(
        self,
        plan: &'a Plan<'a>,
        detail: Detail,
        with_profile: bool,
        progress: &Progress,
        mut take: impl FnMut(&Session<'a, Findings<'a>>) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let Some(rules) = Self::rewritten_rules(plan)? else {
            return self.write_audit(plan, detail, with_profile, progress, &mut take);
        };
        // The caller's sessions refer to the caller's rules, so they take a run of their own.
        plan.explain(detail, progress, take)?;
        let plan = Plan::new(plan.store(), &rules, plan.query())?;
        self.write_audit(&plan, detail, with_profile, progress, &mut |_| Ok(()))
    }

    /// Writes the folder from the rules as `plan` has them, whatever their file says.
    pub(crate) fn write_audit<'a, E: From<Error> + From<firmquote_store::Error>>(
        self,
        plan: &'a Plan<'a>,
        detail: Detail,
        with_profile: bool,
        progress: &Progress,
        take: &mut dyn FnMut(&Session<'a, Findings<'a>>) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let mut outputs = Outputs::new(&self, plan, detail).map_err(Error::from)?;
        let totals = plan.explain(detail, progress, |session| {
            outputs.add(session).map_err(Error::from)?;
            take(session)
        })?;
        outputs.finish(&self, &totals).map_err(Error::from)?;
        for (name, latency) in totals.profile.measures().into_iter().filter(|_| with_profile) {
            histograms::write(&self.path("profile"), name, latency).map_err(Error::from)?;
        }
        let request = Request::Audit { detail, only_unmet_gaps: self.only_unmet_gaps };
        self.publish(plan, request)?;
        Ok(totals)
    }
}

impl<'a> Outputs<'a> {
    fn new(draft: &Draft, plan: &'a Plan<'a>, detail: Detail) -> io::Result<Self> {
        let histogram = Field { name: "histogram", kind: Type::Text };
        let latency = [&columns::MEASURE[..], &columns::WAITS, &[histogram], &columns::UNSURE];
        let sheets: [(_, &[Field]); 9] = [
            ("sessions", &columns::audit_fields(detail)),
            ("months", &[&columns::MONTH[..], &columns::summed_fields(detail)].concat()),
            ("gaps", &[&columns::GAP_SESSION[..], &columns::GAPS].concat()),
            ("latency", &latency.concat()),
            ("doubts", &columns::GROUNDS),
            ("participants", &[&columns::FIRM_MONTH[..], &columns::summed_fields(detail)].concat()),
            ("moved", &columns::MOVED),
            ("moved_months", &columns::MOVED_MONTH),
            ("groups", &columns::GROUP_MONTH),
        ];
        let has_groups = !plan.rules().groups.is_empty();
        let sheets = &sheets[..Sheet::Groups as usize + usize::from(has_groups)];
        let zone = plan.store().zone();
        let mut workbook = Workbook::new(zone, draft.scratch())?;
        for (name, fields) in sheets {
            workbook.add_exact(name, fields)?;
        }
        Ok(Self {
            only_unmet_gaps: draft.only_unmet_gaps,
            people: People::new(plan, &mut workbook)?,
            plan,
            detail,
            tables: sheets
                .iter()
                .map(|(name, fields)| Tables::new(&draft.path(name), fields, zone))
                .collect::<io::Result<_>>()?,
            workbook,
            report: AuditReport::new(plan),
            months: ComparedMonths::new(plan),
            delays: Delays::default(),
        })
    }

    fn row(&mut self, sheet: Sheet, cells: &[Cell<'_>]) -> io::Result<()> {
        self.tables[sheet as usize].row(cells)?;
        self.workbook.row(sheet as usize, cells)
    }

    fn add(&mut self, session: &Session<'a, Findings<'a>>) -> io::Result<()> {
        let audited = session.audited();
        self.row(Sheet::Sessions, &columns::audit(&audited, self.detail))?;
        let lists_gaps = !self.only_unmet_gaps || audited.verdict() != Verdict::Met;
        for gap in session.result.gaps.iter().filter(|_| lists_gaps) {
            let cells = columns::gap(self.plan, session, gap);
            self.row(Sheet::Gaps, &[&columns::gap_session(session)[..], &cells].concat())?;
        }
        for ground in &session.result.grounds {
            self.row(Sheet::Doubts, &columns::ground(session, ground))?;
        }
        let moved = Moved::all(session);
        for moved in &moved {
            self.row(Sheet::Moved, &columns::moved(&audited, moved))?;
        }
        self.people.add(&mut self.workbook, session, &moved)?;
        let ended = self.months.add(session);
        self.add_month(ended)?;
        self.report.add(session);
        self.delays.add(session);
        Ok(())
    }

    fn add_month(&mut self, ended: Option<EndedMonth<'a>>) -> io::Result<()> {
        let Some(ended) = ended else { return Ok(()) };
        for group in &ended.groups {
            self.row(Sheet::Groups, &columns::group_month(&group.month))?;
        }
        for Compared { month: firm, .. } in &ended.firms {
            let summed = columns::summed(&firm.tally, self.detail);
            self.row(Sheet::Participants, &[&columns::firm_month(firm)[..], &summed].concat())?;
        }
        for Compared { month, .. } in &ended.obligations {
            let summed = columns::summed(&month.tally, self.detail);
            self.row(Sheet::Months, &[&columns::period(month, Span::Month)[..], &summed].concat())?;
        }
        for moved in ended.moved() {
            self.row(Sheet::MovedMonths, &columns::moved_month(&moved))?;
        }
        self.people.add_month(&mut self.workbook, ended)
    }

    fn finish(mut self, draft: &Draft, totals: &Totals) -> io::Result<()> {
        let ended = self.months.finish();
        let delays = std::mem::take(&mut self.delays);
        self.add_month(ended)?;
        let folder = draft.path("histograms");
        for (number, (key, waits)) in (1..).zip(delays.iter()) {
            for (delay, waits) in Delay::ALL.into_iter().zip(waits) {
                let name =
                    format!("{}.{}", histograms::file_name(number, key.into()), delay.name());
                let has_any = waits.lengths.count() > 0;
                if has_any {
                    histograms::write(&folder, &name, &waits.lengths)?;
                }
                let mut cells = columns::measure(key.0, key.1, delay.name()).to_vec();
                cells.extend(columns::waits(waits));
                cells.push(has_any.then_some(name).into());
                cells.extend(columns::unsure(delays.unsure(key)));
                self.row(Sheet::Latency, &cells)?;
            }
        }
        for (delay, waits) in
            Delay::ALL.into_iter().zip(delays.together()).filter(|(_, it)| it.lengths.count() > 0)
        {
            histograms::write(&folder, &format!("all.{}", delay.name()), &waits.lengths)?;
        }
        self.tables.into_iter().try_for_each(Tables::finish)?;
        let catalog = self.plan.store().catalog();
        let notes = [
            catalog.is_synthetic().then(|| "Synthetic data: these orders are made up.".to_owned()),
            Some(format!("An audit of the store with head {}. report.html gives the method.", hex(&self.plan.store().shown_head()))),
            Some("The sheets from \"by month\" on are for reading. Those before them hold the exact figures of the CSV files.".to_owned()),
            Some("There, columns that end in _ns are nanoseconds. Times, ids and numbers of over 15 digits are text.".to_owned()),
            self.only_unmet_gaps.then(|| "The sheet gaps leaves out the sessions that were met.".to_owned()),
        ];
        self.people.finish(&mut self.workbook)?;
        self.report.only_unmet_gaps(self.only_unmet_gaps);
        self.workbook.save(&draft.path("audit.xlsx"), notes.into_iter().flatten().collect())?;
        fs::write(draft.path("report.html"), self.report.finish(&delays, totals)?)
    }
}
