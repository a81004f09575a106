//! What an acknowledgement of a mass quote (35=b) says of each entry.

use firmquote_model::digits;

use super::Context;
use super::pending::Placed;
use crate::fix::dialect::AfterRejection;
use crate::fix::dispatch::Scope;
use crate::fix::fields::lossy;
use crate::fix::instruments::names_an_instrument;
use crate::fix::message::Message;
use crate::reports::{Name, SideChange};

/// Whether the venue refuses an entry.
pub(super) fn is_refused(entry: &Message<'_>) -> bool {
    entry.get(368).is_some_and(|reason| reason != b"0") || entry.get(1167) == Some(b"5")
}

/// Whether the venue has removed an entry, let it expire, or cancelled it.
pub(super) fn is_ended(entry: &Message<'_>) -> bool {
    matches!(entry.get(1167), Some(b"6" | b"7" | b"14" | b"15"))
}

/// What a refused entry with the id `entry` does to both sides of the quote before it, if anything.
pub(super) fn after_refusal(
    answer: &Message<'_>,
    entry: Option<&Name>,
    with: &Context<'_, '_>,
) -> Option<SideChange> {
    let is_cme = answer.get(49) == Some(b"CME") || answer.has(9771);
    match with.to.settings().rejected_entry.or(is_cme.then_some(AfterRejection::MayEnd))? {
        AfterRejection::Keeps => None,
        AfterRejection::Ends => Some(SideChange::Empty),
        AfterRejection::MayEnd => Some(SideChange::EmptyIfOtherEntry(entry.cloned())),
    }
}

/// The index of the request's entry that an entry of its answer is about.
pub(super) fn find(
    answered: &Message<'_>,
    entries: &[Placed],
    with: &mut Context<'_, '_>,
) -> Option<usize> {
    let set = answered.get(302).map(lossy);
    let id = answered.get(299).map(lossy).filter(|_| !with.to.settings().entry_positions);
    let of_set = || (0..entries.len()).filter(|&at| set.is_none() || entries[at].set == set);
    let has_instrument = |&at: &usize| with.instruments.fits(&entries[at].symbol, answered);
    let by_id = || of_set().filter(|&at| id.is_some() && entries[at].entry == id);
    let by_instrument = || of_set().filter(|_| names_an_instrument(answered)).find(has_instrument);
    // Genium gives an entry's position in place of its id.
    let position = answered.get(299).and_then(digits).and_then(|it| it.checked_sub(1));
    let by_position = || of_set().nth(position?.try_into().ok()?);
    let found = by_id().find(has_instrument).or_else(by_instrument);
    let found = found.or_else(|| by_id().next()).or_else(by_position);
    if found.is_none() && (is_refused(answered) || is_ended(answered)) {
        with.to.unread(&Scope::default(), "an entry is refused that its mass quote does not have");
    }
    found
}
