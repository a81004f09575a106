//! An audit's folder.

use std::fs;
use std::io;

use firmquote_model::text::hex;
use firmquote_replay::{
    Delay, Delays, Detail, Findings, Period, Periods, Plan, Progress, Session, Span, Totals,
};
use firmquote_report::columns::{self, Field, Type};
use firmquote_report::{AuditReport, Cell};

use crate::error::Error;
use crate::folder::Draft;
use crate::histograms;
use crate::manifest::Request;
use crate::tables::Tables;
use crate::workbook::Workbook;

#[derive(Clone, Copy)]
enum Sheet {
    Sessions,
    Months,
    Gaps,
    Latency,
    Doubts,
    /// Only a rulebook with groups has it.
    Groups,
}

struct Outputs<'a> {
    plan: &'a Plan<'a>,
    detail: Detail,
    /// In the order of [`Sheet`].
    tables: Vec<Tables>,
    workbook: Workbook,
    report: AuditReport<'a>,
    months: Periods<'a>,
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
        self.publish(plan, Request::Audit { detail })?;
        Ok(totals)
    }
}

impl<'a> Outputs<'a> {
    fn new(draft: &Draft, plan: &'a Plan<'a>, detail: Detail) -> io::Result<Self> {
        let histogram = Field { name: "histogram", kind: Type::Text };
        let latency = [&columns::MEASURE[..], &columns::WAITS, &[histogram], &columns::UNSURE];
        let sheets: [(_, &[Field]); 6] = [
            ("sessions", &columns::audit_fields(detail)),
            ("months", &columns::MONTH),
            ("gaps", &[&columns::GAP_SESSION[..], &columns::GAPS].concat()),
            ("latency", &latency.concat()),
            ("doubts", &columns::GROUNDS),
            ("groups", &columns::GROUP_MONTH),
        ];
        let has_groups = !plan.rules().groups.is_empty();
        let sheets = &sheets[..Sheet::Groups as usize + usize::from(has_groups)];
        let zone = plan.store().zone();
        Ok(Self {
            plan,
            detail,
            tables: sheets
                .iter()
                .map(|(name, fields)| Tables::new(&draft.path(name), fields, zone))
                .collect::<io::Result<_>>()?,
            workbook: Workbook::new(sheets, zone, draft.scratch())?,
            report: AuditReport::new(plan),
            months: Periods::within(Span::Month, plan.rules(), plan.span()),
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
        for gap in &session.result.gaps {
            let cells = columns::gap(self.plan, session, gap);
            self.row(Sheet::Gaps, &[&columns::gap_session(session)[..], &cells].concat())?;
        }
        for ground in &session.result.grounds {
            self.row(Sheet::Doubts, &columns::ground(session, ground))?;
        }
        let ended = self.months.add(&audited);
        self.add_months(&ended)?;
        self.report.add(session);
        self.delays.add(session);
        Ok(())
    }

    fn add_months(&mut self, months: &[Period<'a>]) -> io::Result<()> {
        for group in self.months.groups(months) {
            self.row(Sheet::Groups, &columns::group_month(&group))?;
        }
        months.iter().try_for_each(|month| {
            self.report.add_month(month);
            self.row(Sheet::Months, &columns::period(month, Span::Month))
        })
    }

    fn finish(mut self, draft: &Draft, totals: &Totals) -> io::Result<()> {
        let ended = self.months.finish();
        let delays = std::mem::take(&mut self.delays);
        self.add_months(&ended)?;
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
            Some(format!("An audit of the store with head {}. report.html gives the method.", hex(&catalog.head()))),
            Some("Columns that end in _ns are nanoseconds. Times, ids and numbers of over 15 digits are text.".to_owned()),
        ];
        self.workbook.save(&draft.path("audit.xlsx"), notes.into_iter().flatten().collect())?;
        fs::write(draft.path("report.html"), self.report.finish(&delays, totals)?)
    }
}
