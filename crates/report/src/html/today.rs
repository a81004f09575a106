//! Where the latest terms in force lie in a sweep's grid, and what changing one of them would do.

use std::collections::BTreeMap;

use firmquote_model::text::{counted, grouped};
use firmquote_replay::{Plan, SweepSums};
use firmquote_rules::{Grid, Terms};

use super::page::Page;
use crate::pass_rates::rate;
use crate::{Cell, PassRates, cells};

const NAMES: [&str; 4] = ["min volume", "max spread", "max distance", "min presence"];
/// Of an axis with more values, only some that are evenly apart are listed.
const MOST_CHANGES: usize = 12;

/// A place on each axis of the grid. There is none where the axis lacks the value.
type Place = [Option<usize>; 4];

pub(super) struct Today {
    /// Each axis's values. One that is not swept has a single empty one.
    labels: [Vec<String>; 4],
    /// For each symbol and participant, in the sweep's order.
    places: Vec<Place>,
    /// Whether anyone's terms changed within the dates.
    have_changed: bool,
}

fn position<T: PartialEq>(axis: &[Option<T>], own: Option<T>) -> Option<usize> {
    axis.iter().position(|value| value.is_none() || *value == own)
}

fn labels<T: Copy>(axis: &[Option<T>], show: impl Fn(T) -> String) -> Vec<String> {
    axis.iter().map(|value| value.map(&show).unwrap_or_default()).collect()
}

impl Today {
    pub(super) fn new(plan: &Plan<'_>, grid: &Grid, sums: &SweepSums) -> Self {
        let mut latest = BTreeMap::<String, BTreeMap<&str, &Terms>>::new();
        let mut have_changed = false;
        // The visitor never fails.
        _ = plan.each_binding(|_, symbol, obligation, _| {
            let before = latest
                .entry(symbol.to_owned())
                .or_default()
                .insert(&obligation.participant, &obligation.terms);
            have_changed |= before.is_some_and(|before| *before != obligation.terms);
            Ok(())
        });
        let place = |terms: &Terms| {
            [
                position(grid.volumes(), Some(terms.min_volume)),
                position(grid.spreads(), terms.max_spread.percent()),
                position(grid.distances(), terms.max_distance),
                position(grid.presences(), Some(terms.min_presence)),
            ]
        };
        let obligations = sums.cells(grid).step_by(grid.combinations());
        let places = obligations.map(|it| Some(place(latest.get(it.symbol)?.get(it.participant)?)));
        Self {
            labels: [
                labels(grid.volumes(), grouped),
                labels(grid.spreads(), |it| it.to_string()),
                labels(grid.distances(), |it| it.to_string()),
                labels(grid.presences(), |it| it.to_string()),
            ],
            places: places.map(Option::unwrap_or_default).collect(),
            have_changed,
        }
    }

    fn combination(&self, place: Place) -> Option<usize> {
        place
            .into_iter()
            .zip(&self.labels)
            .try_fold(0, |outer, (at, axis)| Some(outer * axis.len() + at?))
    }

    /// Each obligation's combination, if the grid has it.
    pub(super) fn each(&self) -> impl Iterator<Item = Option<usize>> {
        self.places.iter().map(|&place| self.combination(place))
    }

    /// The combination of all obligations, if they have the same.
    pub(super) fn shared(&self) -> Option<usize> {
        self.each().reduce(|all, next| all.filter(|_| all == next)).flatten()
    }

    /// The sessions met if one term has one value, and each obligation keeps its latest others.
    fn met_with(&self, rates: &PassRates, axis: usize, at: usize) -> Option<u64> {
        let each = rates.each.iter().zip(&self.places).map(|(sheet, &(mut place))| {
            place[axis] = Some(at);
            Some(sheet.met[self.combination(place)?])
        });
        each.sum()
    }

    /// Says what the strictest and the loosest terms would do, and then each change of one term.
    pub(super) fn write_changes(&self, page: &mut Page, rates: &PassRates, in_force: Option<u64>) {
        let all = &rates.together;
        let mut rows = Vec::new();
        let mut sentences = Vec::new();
        for (axis, labels) in self.labels.iter().enumerate().filter(|(_, it)| !it[0].is_empty()) {
            let is_in_force = |at: usize| self.places.iter().all(|place| place[axis] == Some(at));
            let one_in = labels.len().div_ceil(MOST_CHANGES);
            let listed = (0..labels.len())
                .filter(|&at| at % one_in == 0 || at + 1 == labels.len() || is_in_force(at));
            let found: Vec<_> =
                listed.filter_map(|at| Some((at, self.met_with(rates, axis, at)?))).collect();
            let changes = found.iter().filter(|&&(at, _)| !is_in_force(at));
            if let Some(&(at, met)) =
                changes.max_by_key(|(_, met)| met.abs_diff(in_force.unwrap_or(all.sessions)))
            {
                sentences.push(format!(
                    "With {} {}, {} would have been met.",
                    NAMES[axis],
                    labels[at],
                    grouped(met)
                ));
            }
            for (at, met) in found {
                let change = in_force.map(|before| match met.cmp(&before) {
                    std::cmp::Ordering::Less => format!("{} fewer", grouped(before - met)),
                    std::cmp::Ordering::Equal => "the same".to_owned(),
                    std::cmp::Ordering::Greater => format!("{} more", grouped(met - before)),
                });
                let value = if is_in_force(at) {
                    format!("{} (in force)", labels[at])
                } else {
                    labels[at].clone()
                };
                rows.push(
                    cells![NAMES[axis], value, Cell::from(met), rate(met, all.sessions), change]
                        .to_vec(),
                );
            }
        }
        if sentences.is_empty() {
            let [least, most] =
                [all.met.iter().min(), all.met.iter().max()].map(|met| met.copied().unwrap_or(0));
            sentences.push(match least == most {
                true => format!(
                    "Under the terms that were tried, {} would have been met.",
                    counted(most, "session")
                ),
                false => format!(
                    "Under the terms that were tried, from {} to {} would have been met.",
                    grouped(least),
                    grouped(most)
                ),
            });
        }
        page.element("p class=\"lead\"", &sentences.join(" "));
        if self.have_changed {
            page.element("p class=\"moved\"", "The terms in force changed within these dates. The headline holds each session to those of its own date. A term that is tried holds on every date, even at its latest value.");
        }
        if !rows.is_empty() {
            page.element("h2", "One term changed, and the others as they are now");
            page.markup("<div class=\"narrow\">");
            page.table(&["Term", "Value", "Met", "Share", "Against the terms in force"], &rows);
            page.markup("</div>\n");
        }
    }
}
