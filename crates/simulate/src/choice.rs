//! The best combination under each set of terms, and what a change of terms costs.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rust_decimal::Decimal;

use crate::parameters::IN_FORCE;
use crate::study::Study;
use crate::sums::{Cell, Sums};

/// The quoter that does best under one set of terms, before any holdout.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Choice<'a> {
    /// The quoter, the terms and the results.
    pub cell: Cell<'a>,
    /// Whether it meets the terms on the study's share of sessions. It is then the most profitable
    /// of those that do. Otherwise it is the one that comes nearest.
    pub passes: bool,
    /// How much less it earns than the best quoter under the terms in force, if both pass.
    pub cost: Option<Decimal>,
}

/// What a study says of one participant in one symbol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer<'a> {
    /// The choice under the terms in force. If those cannot be simulated, it is the first other.
    pub best: Choice<'a>,
    /// Whether that is under the terms in force.
    pub is_in_force: bool,
    /// The choice under each set of terms that was asked for, unless those are the ones in force.
    pub under_other_terms: Vec<Choice<'a>>,
    /// Every cell that was asked for.
    pub cells: Vec<Cell<'a>>,
}

/// Of equals, the first is chosen. There is no choice without a session.
fn choose<'a>(study: &Study, cells: &[Cell<'a>]) -> Option<Choice<'a>> {
    let passes =
        |cell: &Cell<'_>| cell.chosen_on.met >= study.pass_rate().least_of(cell.chosen_on.sessions);
    let rank = |cell: &&Cell<'_>| {
        let tally = cell.chosen_on;
        let nearness = if passes(cell) { (u64::MAX, 0) } else { (tally.met, tally.quoted_ns) };
        Reverse((nearness, tally.trades.pnl(study.fee)))
    };
    let cell = *cells.iter().filter(|cell| cell.chosen_on.sessions > 0).min_by_key(rank)?;
    Some(Choice { cell, passes: passes(&cell), cost: None })
}

fn answer<'a>(study: &Study, mut cells: Vec<Cell<'a>>) -> Option<Answer<'a>> {
    let mut by_terms = BTreeMap::<_, Vec<_>>::new();
    for &cell in &cells {
        let terms = cell.combination.terms;
        by_terms
            .entry((terms.min_volume, terms.max_spread, terms.min_presence))
            .or_default()
            .push(cell);
    }
    let sessions = cells.first()?.chosen_on.sessions;
    // Terms in force that some sessions lack would be compared on fewer of them.
    let choices = by_terms.values().filter_map(|cells| choose(study, cells));
    let mut choices: Vec<_> = choices.filter(|it| it.cell.chosen_on.sessions == sessions).collect();
    let best = *choices.first()?;
    let is_in_force = best.cell.combination.terms == IN_FORCE;
    choices.retain(|choice| choice.cell.combination.terms != IN_FORCE);
    let pnl = |choice: &Choice<'_>| {
        study.money(&choice.cell.chosen_on.trades).pnl.filter(|_| choice.passes)
    };
    for choice in choices.iter_mut().filter(|_| is_in_force) {
        choice.cost =
            pnl(&best).zip(pnl(choice)).and_then(|(today, other)| today.checked_sub(other));
    }
    cells.truncate(study.listed);
    Some(Answer { best, is_in_force, under_other_terms: choices, cells })
}

impl Sums {
    /// The answer for each symbol and participant that has a judged session before any holdout.
    pub fn answers<'a>(&'a self, study: &'a Study) -> impl Iterator<Item = Answer<'a>> {
        self.by_obligation(study).filter_map(|cells| answer(study, cells))
    }
}
