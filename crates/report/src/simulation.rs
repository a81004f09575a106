//! A simulation for people: the best quoter first, and then what other terms cost.

use std::cmp::Reverse;
use std::io::{self, Write};

use firmquote_model::Zone;
use firmquote_model::text::{counted, grouped, printable};
use firmquote_replay::share_pct;
use firmquote_rules::Percent;
use firmquote_simulate::{Answer, CAVEAT, Choice, Parameters, Study, Sums, Tally};
use rust_decimal::{Decimal, RoundingStrategy};

use crate::layout::Layout;
use crate::{Cell, cells, columns};

/// Beyond these, a person is sent to the CSV.
pub(crate) const MOST_ANSWERS: usize = 12;
const MOST_ROWS: usize = 10;

fn cents(amount: Option<Decimal>) -> Option<Decimal> {
    let mut cents = amount?.round_dp_with_strategy(2, RoundingStrategy::MidpointNearestEven);
    cents.rescale(2);
    Some(if cents.is_zero() { cents.abs() } else { cents })
}

/// An amount with two decimals, and its thousands apart.
pub(crate) fn money(amount: Option<Decimal>) -> String {
    let Some(amount) = cents(amount) else { return "too much to print".to_owned() };
    let digits = amount.mantissa().unsigned_abs();
    let sign = if amount.is_sign_negative() { "-" } else { "" };
    format!("{sign}{}.{:02}", grouped(digits / 100), digits % 100)
}

/// Puts a study's results in words.
pub(crate) struct Narrator<'a> {
    pub(crate) study: &'a Study,
    /// Whether each parameter is worth naming: the size, the spread, and any that varies.
    is_shown: [bool; 7],
}

impl<'a> Narrator<'a> {
    pub(crate) fn new(study: &'a Study) -> Self {
        let all = study.combinations();
        let mut is_shown = [true, true, false, false, false, false, false];
        let first = all[0].quoter.named();
        for other in all.chunk_by(|a, b| a.quoter == b.quoter).map(|same| same[0].quoter.named()) {
            for (at, is_shown) in is_shown.iter_mut().enumerate() {
                *is_shown |= other[at] != first[at];
            }
        }
        Self { study, is_shown }
    }

    pub(crate) fn quoter(&self, parameters: &Parameters) -> String {
        let shown = parameters.named().into_iter().zip(self.is_shown).filter(|&(_, shown)| shown);
        let named = shown.filter_map(|((name, value), _)| {
            Some(format!("{} {}", name.replace('_', " "), value?))
        });
        named.collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn pnl(&self, tally: &Tally) -> Option<Decimal> {
        self.study.money(&tally.trades).pnl
    }

    fn per_session(&self, tally: &Tally) -> String {
        money(self.pnl(tally).and_then(|pnl| pnl.checked_div(tally.sessions.into())))
    }

    /// The answer in one sentence.
    pub(crate) fn headline(&self, answer: &Answer<'_>) -> String {
        let Choice { cell, passes, .. } = answer.best;
        let quoter = self.quoter(&cell.combination.quoter);
        let terms = if answer.is_in_force { "the terms in force" } else { "the first terms tried" };
        let share = match self.study.pass_rate() {
            rate if rate == Percent::HUNDRED => "every session".to_owned(),
            rate => format!("{rate} of sessions"),
        };
        let whose = format!("{}, {}", cell.symbol, cell.participant);
        if passes {
            format!("{whose}: {quoter} is the best quoter that meets {terms} on {share}.")
        } else {
            format!("{whose}: no quoter meets {terms} on {share}. The nearest has {quoter}.")
        }
    }

    /// What the best quoter earned, how that varies, and how far it can be trusted.
    pub(crate) fn details(&self, answer: &Answer<'_>) -> Vec<String> {
        let cell = &answer.best.cell;
        let tally = cell.chosen_on;
        let earned = self.study.money(&tally.trades);
        let before = self.study.holdout().map(|date| format!(" before {date}")).unwrap_or_default();
        let mut lines = vec![format!(
            "It meets {} of {}{before} and earns {}: {} from the spread and {} from inventory, less {} in fees.",
            grouped(tally.met),
            counted(tally.sessions, "session"),
            money(earned.pnl),
            money(earned.spread_pnl),
            money(earned.inventory_pnl),
            money(earned.fees),
        )];
        if tally.sessions > 1 {
            let [worst, best] = tally.extremes().map(money);
            let (mean, deviation) = (self.per_session(tally), money(tally.deviation()));
            lines.push(format!(
                "A session earns {mean} on average, from {worst} to {best}, with a standard deviation of {deviation}."
            ));
        }
        lines.extend(self.study.holdout().map(|date| match cell.held_out {
            later if later.sessions == 0 => format!("No session from {date} on was judged."),
            later => format!(
                "From {date} on, which had no say in the choice, it meets {} of {} and earns {} a session.",
                grouped(later.met),
                counted(later.sessions, "session"),
                self.per_session(later)
            ),
        }));
        let trades = cell.tally().trades;
        if let Some(share) = columns::volume_share_pct(&trades) {
            let caution =
                if trades.dominates() { ", which is too much to be believed" } else { "" };
            lines.push(format!(
                "It trades {}% of the recorded volume{caution}.",
                share.trunc_with_scale(1)
            ));
        }
        let unsure = [
            (cell.without_market, "With no market to quote in, and so not met"),
            (cell.unsure.in_doubt(), "In doubt"),
            (cell.unsure.undecided(), "Undecided, and left out"),
        ];
        let unsure = unsure.into_iter().filter(|&(count, _)| count > 0);
        lines.extend(unsure.map(|(count, what)| format!("{what}: {}.", counted(count, "session"))));
        lines
    }

    pub(crate) const COSTS: [&'static str; 8] = [
        "min_volume",
        "max_spread_pct",
        "min_presence_pct",
        "best_quoter",
        "met",
        "pnl",
        "cost",
        "holdout_pnl",
    ];

    /// A row of [`COSTS`](Self::COSTS).
    pub(crate) fn cost_row(&self, choice: &Choice<'_>) -> [Cell<'static>; 8] {
        let cell = &choice.cell;
        let terms = cell.combination.terms;
        let quoter = self.quoter(&cell.combination.quoter);
        let pnl = |tally| cents(self.pnl(tally)).filter(|_| choice.passes);
        cells![
            terms.min_volume,
            terms.max_spread.map(Percent::value),
            terms.min_presence.map(Percent::value),
            if choice.passes { quoter } else { "none meets them".to_owned() },
            cell.chosen_on.met,
            pnl(cell.chosen_on),
            cents(choice.cost),
            pnl(cell.held_out).filter(|_| self.study.holdout().is_some()),
        ]
    }

    pub(crate) const COST_NOTE: &'static str = "The cost of some terms is how much less their best quoter earns than that of the terms in force.";

    fn write_costs(&self, out: &mut dyn Write, answer: &Answer<'_>) -> io::Result<()> {
        const MOST_TERMS: usize = 40;
        writeln!(out, "\n{}", Self::COST_NOTE)?;
        let mut layout = Layout::new(&Self::COSTS, &Zone::utc());
        for choice in answer.under_other_terms.iter().take(MOST_TERMS) {
            layout.row(&self.cost_row(choice));
        }
        layout.write(out)?;
        write_left_out(out, answer.under_other_terms.len(), MOST_TERMS, "sets of terms")
    }

    fn write_quoters(&self, out: &mut dyn Write, answer: &Answer<'_>) -> io::Result<()> {
        let mut ranked: Vec<_> = answer.cells.iter().collect();
        ranked.sort_by_cached_key(|cell| Reverse(self.pnl(cell.chosen_on)));
        let headings = ["quoter", "met", "presence_pct", "spread_pnl", "inventory_pnl", "pnl"];
        let mut layout = Layout::new(&headings, &Zone::utc());
        for cell in ranked.iter().take(MOST_ROWS) {
            let tally = cell.chosen_on;
            let earned = self.study.money(&tally.trades);
            layout.row(&cells![
                self.quoter(&cell.combination.quoter),
                tally.met,
                share_pct(tally.quoted_ns, tally.eligible_ns),
                cents(earned.spread_pnl),
                cents(earned.inventory_pnl),
                cents(earned.pnl),
            ]);
        }
        writeln!(out)?;
        layout.write(out)?;
        write_left_out(out, ranked.len(), MOST_ROWS, "quoters, the most profitable first")
    }
}

fn write_left_out(out: &mut dyn Write, all: usize, shown: usize, what: &str) -> io::Result<()> {
    if all <= shown {
        return Ok(());
    }
    writeln!(out, "These are {shown} of {} {what}; --format csv gives all.", grouped(all as u64))
}

/// Says why there is no answer at all.
pub(crate) fn no_answer(study: &Study) -> String {
    let before = study.holdout().map(|date| format!(" before {date}")).unwrap_or_default();
    format!("No session{before} could be judged.")
}

/// Writes the answer for each symbol and participant.
pub fn write_simulation(
    out: &mut dyn Write,
    study: &Study,
    sums: &Sums,
    is_synthetic: bool,
) -> io::Result<()> {
    let narrator = Narrator::new(study);
    let mut count = 0;
    for answer in sums.answers(study) {
        count += 1;
        writeln!(out, "{}", printable(&narrator.headline(&answer)))?;
        if count > MOST_ANSWERS {
            continue;
        }
        narrator.details(&answer).iter().try_for_each(|line| writeln!(out, "{line}"))?;
        if !answer.under_other_terms.is_empty() {
            narrator.write_costs(out, &answer)?;
        } else if answer.cells.len() > 1 {
            narrator.write_quoters(out, &answer)?;
        }
        writeln!(out)?;
    }
    if count == 0 {
        writeln!(out, "{}", no_answer(study))?;
    }
    if study.combinations().len() > 1 && study.holdout().is_none() {
        writeln!(
            out,
            "The best of many quoters is partly luck: --holdout DATE tests the choice on later dates."
        )?;
    }
    writeln!(out, "{CAVEAT}{}", if is_synthetic { " The data is synthetic." } else { "" })
}
