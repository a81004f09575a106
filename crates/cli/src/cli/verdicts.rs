//! Printing an audit's sessions, wherever they come from.

use std::io::Write;

use firmquote_replay::{Detail, Periods, Session, Span, Totals, Verdict};
use firmquote_report::{Format, Style, Summary, Table, rows};
use firmquote_store::Store;

use super::console;

const BREACHED: u8 = 1;
const UNSURE: u8 = 3;

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    Session,
    Month,
    Year,
}

/// The flags of `audit` that only shape its output.
#[derive(clap::Args)]
pub(super) struct Verdicts {
    /// One row for each
    #[arg(long)]
    by: Option<By>,
    /// Exit with 1 if a session is breached, or else 3 if one is incomplete, no_data or in doubt
    #[arg(long)]
    check: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct View {
    span: Option<Span>,
    /// Even a table for people has a row for each session.
    lists_sessions: bool,
    detail: Detail,
    pub(super) check: bool,
}

impl Verdicts {
    pub(super) fn view(&self, detail: Detail) -> View {
        let span = self.by.and_then(|by| [None, Some(Span::Month), Some(Span::Year)][by as usize]);
        View {
            span,
            lists_sessions: self.by.is_some() || detail > Detail::Quality,
            detail,
            check: self.check,
        }
    }
}

enum Shape<'a, 'o> {
    Summary(Box<Summary<'a>>, &'o mut dyn Write),
    Sessions(Table<&'o mut dyn Write>),
    Periods(Table<&'o mut dyn Write>, Periods<'a>, Span),
}

pub(super) struct Printer<'a, 'o> {
    shape: Shape<'a, 'o>,
    view: View,
    code: u8,
}

impl<'a, 'o> Printer<'a, 'o> {
    pub(super) fn new(out: &'o mut dyn Write, view: View, style: Style) -> Self {
        let shape = match view.span {
            Some(span) => Shape::Periods(
                Table::new(out, &rows::period_columns(span), style),
                Periods::new(span),
                span,
            ),
            None if style.format == Format::Table && !view.lists_sessions => {
                Shape::Summary(Box::default(), out)
            }
            None => Shape::Sessions(Table::new(out, rows::audit_columns(view.detail), style)),
        };
        Self { shape, view, code: 0 }
    }

    /// How much of each session it prints.
    pub(super) fn detail(&self) -> Detail {
        if matches!(self.shape, Shape::Sessions(_)) { self.view.detail } else { Detail::Verdict }
    }

    pub(super) fn add(&mut self, session: &Session<'a>) -> anyhow::Result<()> {
        if session.verdict() == Verdict::Breached {
            self.code = BREACHED;
        } else if self.code == 0 && (session.shortfall.is_some() || !session.doubts.is_empty()) {
            self.code = UNSURE;
        }
        match &mut self.shape {
            Shape::Summary(summary, _) => summary.add(session),
            Shape::Sessions(table) => table.row(&rows::audit(session, self.view.detail))?,
            Shape::Periods(table, periods, span) => periods
                .add(session)
                .iter()
                .try_for_each(|it| table.row(&rows::period(it, *span)))?,
        }
        Ok(())
    }

    /// Returns the exit code.
    pub(super) fn finish(self, store: &Store, totals: &Totals) -> anyhow::Result<u8> {
        console::warn(totals.coverage.warnings());
        match self.shape {
            Shape::Summary(summary, out) => summary.write(out, store, &totals.gap_lengths)?,
            Shape::Sessions(table) => table.finish()?,
            Shape::Periods(mut table, mut periods, span) => {
                periods.finish().iter().try_for_each(|it| table.row(&rows::period(it, span)))?;
                table.finish()?;
            }
        }
        Ok(if self.view.check { self.code } else { 0 })
    }
}
