//! The harms that leave no trace on a session. Nothing here asks the engine.

use super::files::{Ending, File, Format};
use super::harm::Harm;
use super::{Finding, findings};
use crate::formats::tidy::Step;
use crate::support::market::{DAY, Row, Rules, date};
use crate::support::naive::{self, Book};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    /// Records vanish where no number or marker counts them, and those that remain are a clean
    /// market on the session's date.
    Vanished,
    /// Unnumbered rows of one instant change places, and are a clean market in their new order.
    TiesSwapped,
    /// A harm on an earlier date took away a `gtc` order. The maker carries no order across that
    /// harm, and no event on the session's date names the one that is gone.
    OrderNeverSeen,
}

/// One harm to one market.
pub struct Case<'a> {
    pub format: Format,
    pub harm: Harm,
    pub day: i64,
    pub rules: &'a Rules,
    pub whole: &'a [File],
    pub harmed: &'a [File],
}

impl Case<'_> {
    /// The events that can still be read on their own date, in order of time.
    fn remaining(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        for file in self.harmed {
            let is_cut = self.harm == Harm::Cut && file.ending != Ending::Whole;
            let readable = &file.records[..file.records.len() - usize::from(is_cut)];
            let mut readable: Vec<_> = readable.iter().filter(|it| !it.is_spoilt).collect();
            // A file sorted newest first is taken to have its ties reversed too.
            if readable.is_sorted_by(|a, b| a.step.row.time >= b.step.row.time) {
                readable.reverse();
            }
            for record in readable {
                if record.step.row.time / DAY == file.day {
                    let row = self.as_stated(&record.step);
                    if row.event == "open" && self.format.has_halt_as_phase() {
                        rows.push(Row { event: "resume", ..row.clone() });
                    }
                    rows.push(row);
                }
            }
        }
        rows.sort_by_key(|row| row.time);
        rows
    }

    /// An event, with the id, the account and the validity that the format gives it.
    fn as_stated(&self, step: &Step) -> Row {
        let mut row = step.row.clone();
        if self.format.keeps_ids() && !row.id.is_empty() {
            row.id = step.root.to_string();
            row.new_id.clear();
        }
        match self.format {
            Format::Lobster | Format::Rts24 | Format::Auth113 => row.account = step.order.account,
            Format::Databento => row = Row { account: "", gtc: true, ..row },
            _ => {}
        }
        row
    }

    /// Whether the format itself shows that something is missing.
    fn is_marked(&self) -> bool {
        let numbers = |files: &[File]| -> Vec<u32> {
            files.iter().flat_map(|file| &file.records).map(|it| it.number).collect()
        };
        match (self.harm, self.format) {
            (Harm::Cut | Harm::Spoil | Harm::MistypeYear | Harm::RespellSymbol, _) => true,
            // FIX alone promises consecutive numbers. Only a loss between two of them shows.
            (_, Format::Fix) => numbers(self.harmed).windows(2).any(|it| it[0] + 1 != it[1]),
            (Harm::LoseMorning, Format::Itch) => true,
            (Harm::LoseEvening, Format::Itch | Format::Auth113) => true,
            _ => false,
        }
    }

    /// The maker's orders in a symbol as a day begins.
    fn carried(&self, rows: &[Row], symbol: &str, day: i64) -> Vec<naive::Order> {
        let mut book = Book::default();
        for row in rows.iter().filter(|row| row.symbol == symbol && row.time / DAY < day) {
            book.apply(row);
        }
        let is_makers = |account| account == "MM1" || !self.format.has_accounts();
        book.orders.retain(|order| order.gtc && is_makers(order.account));
        book.orders
    }

    /// The rule, if any, by which nobody could tell that a session's figures are wrong.
    pub fn rule(&self, day: i64, symbol: &str) -> Option<Rule> {
        let rows = self.remaining();
        let judged = findings(&naive::audit(&rows, self.rules));
        let looks_clean = judged.get(&(date(day), symbol.to_owned())).is_some_and(Finding::is_sure);
        if !looks_clean {
            return None;
        }
        let is_loss = matches!(
            self.harm,
            Harm::LoseFile | Harm::LoseRun | Harm::LoseMorning | Harm::LoseEvening
        );
        if is_loss && !self.is_marked() {
            return Some(Rule::Vanished);
        }
        let is_numbered = matches!(self.format, Format::Fix | Format::Rts24 | Format::Auth113);
        if self.harm == Harm::Reorder && !is_numbered && !self.is_reversed() {
            return Some(Rule::TiesSwapped);
        }
        let is_marked_loss = self.harm != Harm::Reorder && self.is_marked();
        let harmed_at = self.time_of_harm();
        let carries_across =
            self.carried(&rows, symbol, day).iter().any(|order| order.added <= harmed_at);
        (is_marked_loss && day > self.day && !carries_across).then_some(Rule::OrderNeverSeen)
    }

    /// Whether a file is turned round whole, so that its ties can be turned back.
    fn is_reversed(&self) -> bool {
        self.harmed.iter().any(|file| file.records.is_sorted_by(|a, b| a.number > b.number))
    }

    /// The time of the last record that is gone or unreadable.
    fn time_of_harm(&self) -> i64 {
        let remaining = self.remaining();
        let records = self.whole.iter().flat_map(|file| &file.records);
        let gone = records.filter(|it| !remaining.contains(&self.as_stated(&it.step)));
        gone.map(|it| it.step.row.time).max().unwrap_or(i64::MAX)
    }
}
