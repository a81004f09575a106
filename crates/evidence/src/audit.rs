//! An audit's folder.

use std::fs;
use std::io;

use firmquote_model::text::hex;
use firmquote_replay::{
    Delay, Delays, Detail, Findings, Period, Periods, Plan, Progress, Session, Span, Totals,
};
use firmquote_report::{AuditReport, Cell, Column, rows};

use crate::manifest::Request;
use crate::tables::Tables;
use crate::workbook::Workbook;
use crate::{Draft, Error, histograms};

#[derive(Clone, Copy)]
enum Sheet {
    Sessions,
    Months,
    Gaps,
    Latency,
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
        let sheets: [(_, &[Column]); 4] = [
            ("sessions", rows::audit_columns(detail)),
            ("months", &rows::period_columns(Span::Month)),
            ("gaps", &[&["date", "symbol"], &rows::GAPS[..]].concat()),
            ("latency", &[&rows::LATENCY[..], &["histogram"]].concat()),
        ];
        let zone = plan.store().zone();
        Ok(Self {
            plan,
            detail,
            tables: sheets
                .iter()
                .map(|(name, columns)| Tables::new(draft, name, columns, zone))
                .collect::<io::Result<_>>()?,
            workbook: Workbook::new(&sheets, zone, draft.scratch())?,
            report: AuditReport::new(plan),
            months: Periods::new(Span::Month),
            delays: Delays::default(),
        })
    }

    fn row(&mut self, sheet: Sheet, cells: &[Cell<'_>]) -> io::Result<()> {
        self.tables[sheet as usize].row(cells)?;
        self.workbook.row(sheet as usize, cells)
    }

    fn add(&mut self, session: &Session<'a, Findings<'a>>) -> io::Result<()> {
        let audited = session.audited();
        self.row(Sheet::Sessions, &rows::audit(&audited, self.detail))?;
        for gap in &session.result.gaps {
            self.row(
                Sheet::Gaps,
                &[
                    &[session.date.into(), session.symbol.into()],
                    &rows::gap(self.plan, session, gap)[..],
                ]
                .concat(),
            )?;
        }
        let ended = self.months.add(&audited);
        self.add_months(&ended)?;
        self.report.add(session);
        self.delays.add(session);
        Ok(())
    }

    fn add_months(&mut self, months: &[Period<'a>]) -> io::Result<()> {
        months.iter().try_for_each(|month| {
            self.report.add_month(month);
            self.row(Sheet::Months, &rows::period(month, Span::Month))
        })
    }

    fn finish(mut self, draft: &Draft, totals: &Totals) -> io::Result<()> {
        let (ended, delays) = (self.months.finish(), std::mem::take(&mut self.delays));
        self.add_months(&ended)?;
        let folder = draft.path("histograms");
        for (number, (key, waits)) in (1..).zip(delays.iter()) {
            for (delay, waits) in Delay::ALL.into_iter().zip(waits) {
                let name =
                    format!("{}.{}", histograms::file_name(number, key.into()), delay.name());
                let name = (waits.lengths.count() > 0).then_some(name);
                name.iter()
                    .try_for_each(|name| histograms::write(&folder, name, &waits.lengths))?;
                self.row(
                    Sheet::Latency,
                    &[rows::latency(key, delay.name(), waits), vec![name.into()]].concat(),
                )?;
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
