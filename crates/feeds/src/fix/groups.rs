//! Walking the repeating groups of a mass quote, its acknowledgement, and a quote cancel.

use super::fields::lossy;
use super::instruments::IDENTIFYING;
use super::message::{Field, Message};
use crate::reports::Name;

/// Tags that belong to an entry even where only the last one has them.
const OF_AN_ENTRY: [u32; 12] = [299, 302, 132, 133, 134, 135, 60, 62, 368, 1167, 167, 311];
/// Tags that only a message has, and that sort between its groups and tag 537.
const OF_THE_MESSAGE: [u32; 2] = [301, 453];

/// A message's entries, and what it says of them all.
#[derive(Clone)]
pub(super) struct Groups<'m> {
    /// The fields that are in no entry.
    pub(super) common: Message<'m>,
    /// Each entry's own fields, then those of its quote set, then the common ones.
    pub(super) entries: Vec<Message<'m>>,
    /// The ids of the quote sets that it names.
    pub(super) sets: Vec<Name>,
    /// The message has another number of entries than it says.
    pub(super) is_miscounted: bool,
    /// Tag 537 says that the last entry is not firm, and may say so of them all.
    pub(super) has_unclear_type: bool,
}

/// The fields of one entry, and the index of its quote set.
struct Entry<'m> {
    fields: Vec<Field<'m>>,
    set: Option<usize>,
}

impl<'m> Groups<'m> {
    pub(super) fn of(message: &Message<'m>) -> Self {
        // A quote cancel has no sets, and CME names one within its entry.
        let has_sets = message.kind() != b"Z";
        let mut common = Vec::new();
        let mut sets: Vec<Vec<Field<'m>>> = Vec::new();
        let mut entries: Vec<Entry<'m>> = Vec::new();
        let mut is_in_entry = false;
        let mut delimiter = 299;
        let mut stated: Option<u64> = None;
        let mut fields = message.fields().iter().copied().peekable();
        while let Some(field @ (tag, value)) = fields.next() {
            if tag == 295 {
                let count = firmquote_model::digits(value).unwrap_or(0);
                stated = Some(stated.unwrap_or(0).saturating_add(count));
                // An entry begins with whichever field begins the first.
                let next = fields.peek().map(|field| field.0);
                let begins_entry = |tag: &u32| {
                    count > 0 && (IDENTIFYING.contains(tag) || OF_AN_ENTRY.contains(tag))
                };
                delimiter = next.filter(begins_entry).unwrap_or(299);
                is_in_entry = false;
            } else if tag == 302 && has_sets {
                sets.push(vec![field]);
                is_in_entry = false;
            } else if tag == delimiter {
                entries.push(Entry { fields: vec![field], set: sets.len().checked_sub(1) });
                is_in_entry = true;
            } else if let Some(entry) = entries.last_mut().filter(|_| is_in_entry) {
                entry.fields.push(field);
            } else {
                sets.last_mut().unwrap_or(&mut common).push(field);
            }
        }
        let mut has_unclear_type = false;
        if let Some((last, others)) = entries.split_last() {
            let mut trailing: Vec<_> = last
                .fields
                .iter()
                .copied()
                .filter(|field| follows_the_groups(field.0, others))
                .collect();
            let is_type = |field: &Field<'_>| field.0 == 537;
            let mut before_type = trailing.iter().take_while(|field| !is_type(field));
            if !others.is_empty() && !before_type.any(|field| OF_THE_MESSAGE.contains(&field.0)) {
                let is_not_firm =
                    |field: &Field<'_>| is_type(field) && matches!(field.1, b"0" | b"3");
                has_unclear_type = trailing.iter().any(is_not_firm) && !common.iter().any(is_type);
                trailing.retain(|field| !is_not_firm(field));
            }
            common.extend(trailing);
        }
        let whole = |entry: &Entry<'m>| {
            let set = entry.set.map_or(&[][..], |at| &sets[at]);
            Message::new([&entry.fields, set, &common].concat())
        };
        Self {
            is_miscounted: stated.is_some_and(|stated| stated != entries.len() as u64),
            has_unclear_type,
            sets: message.all(302).map(lossy).collect(),
            entries: entries.iter().map(whole).collect(),
            common: Message::new(common),
        }
    }
}

/// Whether a field after the last entry's start is the message's. Nothing marks the end of a
/// group, and engines that sort fields by tag write some of the message's after it.
fn follows_the_groups(tag: u32, other_entries: &[Entry<'_>]) -> bool {
    // The first entry stands for all, so that a long message is not searched again and again.
    let is_in_first = |first: &Entry<'_>| first.fields.iter().any(|field| field.0 == tag);
    !IDENTIFYING.contains(&tag)
        && !OF_AN_ENTRY.contains(&tag)
        && !other_entries.first().is_some_and(is_in_first)
}
