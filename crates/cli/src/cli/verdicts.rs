//! Printing an audit's sessions, wherever they come from.

use anyhow::bail;
use firmquote_cluster::{Merged, Work};
use firmquote_replay::{Delays, Detail, Period, Periods, Session, Span, Totals, Verdict};
use firmquote_report::{Format, Style, Summary, rows};
use firmquote_store::Store;

use super::host::{Host, Rows};

const BREACHED: u8 = 1;
const UNSURE: u8 = 3;

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    Session,
    Month,
    Year,
}

/// The flags of `audit` that only shape its output.
#[derive(clap::Args, Default)]
pub(super) struct Verdicts {
    /// One row for each
    #[arg(long)]
    by: Option<By>,
    /// Exit with 1 if a session or a printed month is breached, or else 3 if one is incomplete, no_data or in doubt, or there is none
    #[arg(long)]
    check: bool,
}

impl Verdicts {
    pub(super) fn by_session() -> Self {
        Self { by: Some(By::Session), check: false }
    }
}

enum Shape<'a, 'h> {
    Summary(Box<Summary<'a>>),
    Sessions(Rows<'h>, Detail),
    Periods(Rows<'h>, Periods<'a>, Span),
    Latency(Rows<'h>),
}

pub(super) struct Printer<'a, 'h> {
    host: &'h Host,
    shape: Shape<'a, 'h>,
    /// The exit code so far, under `--check`.
    code: Option<u8>,
}

impl<'a, 'h> Printer<'a, 'h> {
    /// With no `detail`, it prints latencies.
    pub(super) fn new(
        host: &'h Host,
        flags: &Verdicts,
        detail: Option<Detail>,
        style: Style,
    ) -> Self {
        host.outlive_pipe(flags.check);
        let periods = |span, style| {
            Shape::Periods(host.table(&rows::period_columns(span), style), Periods::new(span), span)
        };
        let shape = match (flags.by, detail) {
            (Some(By::Month), _) => periods(Span::Month, style),
            (Some(By::Year), _) => periods(Span::Year, style),
            (_, None) => Shape::Latency(host.table(&rows::LATENCY, style)),
            (None, Some(Detail::Quality)) if style.format == Format::Table => {
                Shape::Summary(Box::default())
            }
            (_, Some(detail)) => {
                Shape::Sessions(host.table(rows::audit_columns(detail), style), detail)
            }
        };
        Self { host, shape, code: flags.check.then_some(0) }
    }

    /// How much of each session it prints.
    pub(super) fn detail(&self) -> Detail {
        if let Shape::Sessions(_, detail) = self.shape { detail } else { Detail::Verdict }
    }

    pub(super) fn add(&mut self, session: &Session<'a>) -> anyhow::Result<()> {
        self.code = self.code.map(|code| match code {
            _ if session.verdict() == Verdict::Breached => BREACHED,
            0 if session.shortfall.is_some() || !session.doubts.is_empty() => UNSURE,
            code => code,
        });
        match &mut self.shape {
            Shape::Summary(summary) => summary.add(session),
            Shape::Sessions(table, detail) => table.row(&rows::audit(session, *detail))?,
            Shape::Periods(table, periods, span) => {
                print_periods(table, &periods.add(session), *span, &mut self.code)?
            }
            Shape::Latency(_) => {}
        }
        Ok(())
    }

    /// Returns the exit code.
    pub(super) fn finish(
        mut self,
        totals: &Totals,
        delays: &Delays,
        is_synthetic: bool,
        store: Option<&Store>,
    ) -> anyhow::Result<u8> {
        self.host.warn(totals.coverage.warnings());
        match self.shape {
            Shape::Summary(summary) => {
                summary.write(&mut self.host.out(), &totals.gap_lengths, is_synthetic, store)?
            }
            Shape::Sessions(table, _) => table.finish()?,
            Shape::Periods(mut table, mut periods, span) => {
                print_periods(&mut table, &periods.finish(), span, &mut self.code)?;
                table.finish()?;
            }
            Shape::Latency(mut table) => {
                rows::latencies(delays).try_for_each(|row| table.row(&row))?;
                table.finish()?;
            }
        }
        // A job whose ingest failed must not pass for want of sessions.
        Ok(self.code.map_or(0, |code| if totals.coverage.is_empty() { UNSURE } else { code }))
    }
}

/// A month can fail its own terms though each of its sessions is met.
fn print_periods(
    table: &mut Rows<'_>,
    periods: &[Period<'_>],
    span: Span,
    code: &mut Option<u8>,
) -> std::io::Result<()> {
    if periods.iter().any(|period| period.verdict() == Verdict::Breached) {
        *code = code.and(Some(BREACHED));
    }
    periods.iter().try_for_each(|period| table.row(&rows::period(period, span)))
}

pub(super) fn print_merged(
    host: &Host,
    merged: &Merged,
    flags: &Verdicts,
    style: Style,
    store: Option<&Store>,
) -> anyhow::Result<u8> {
    let detail = match merged.work {
        Work::Audit(detail) => Some(detail),
        Work::Latency => None,
        _ => bail!("these are not the shards of an audit"),
    };
    let mut printer = Printer::new(host, flags, detail, style);
    merged.each(|session| printer.add(session))?;
    printer.finish(&merged.totals, &merged.delays, merged.is_synthetic, store)
}
