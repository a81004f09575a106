//! The part of a rulebook that concerns one participant.

use crate::rename::Histories;
use crate::{Rulebook, Waiver};

/// The rules with only one participant's obligations, groups and waivers, and the renames and tick
/// tables of its symbols. Each keeps the line that it has in the whole rulebook.
pub fn of_participant(rules: &Rulebook, name: &str) -> Rulebook {
    let mut extract = rules.clone();
    extract.obligations.retain(|it| it.participant == name);
    for (number, obligation) in extract.obligations.iter_mut().enumerate() {
        obligation.number = number;
    }
    extract.groups.retain(|it| it.participant == name);

    let histories = Histories::new(&rules.renames);
    let obligations = &extract.obligations;
    let is_bound_in = |symbol: &str| {
        let mut own = obligations.iter().map(|it| it.symbol.as_deref());
        own.any(|own| own.is_none_or(|own| own == symbol || histories.may_be_one(own, symbol)))
    };
    let applies = |waiver: &Waiver| match &waiver.participant {
        Some(named) => named == name,
        None => waiver.symbol.as_deref().is_none_or(is_bound_in),
    };
    extract.waivers.retain(applies);
    extract.one_sided_waivers.retain(|(waiver, _)| applies(waiver));
    extract.renames.retain(|it| is_bound_in(&it.from) || is_bound_in(&it.to));
    extract.ticks.retain(|it| it.symbol.as_deref().is_none_or(is_bound_in));
    extract
}
