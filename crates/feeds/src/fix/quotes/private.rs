//! Quotes that answer someone's request for one. The market does not see them.

use foldhash::HashMap;

use crate::fix::fields::lossy;
use crate::fix::instruments::names_an_instrument;
use crate::fix::message::Message;
use crate::reports::{Name, short_digest};

/// Whether a message says itself that its quote is private.
pub(super) fn says_so(message: &Message<'_>) -> bool {
    message.has(131) || message.has(30006)
}

/// One session's private quotes of the date: the tags 55 and 48 of each, by a digest of its id.
#[derive(Default)]
pub(super) struct PrivateQuotes(HashMap<u64, [Option<Name>; 2]>);

fn instrument(message: &Message<'_>) -> [Option<Name>; 2] {
    [55, 48].map(|tag| message.get(tag).map(lossy))
}

impl PrivateQuotes {
    pub(super) fn add(&mut self, id: &Name, message: &Message<'_>) {
        if names_an_instrument(message) || !self.0.contains_key(&short_digest(id)) {
            self.0.insert(short_digest(id), instrument(message));
        }
    }

    /// Notes that a firm request has taken an id over.
    pub(super) fn remove(&mut self, id: &Name) {
        self.0.remove(&short_digest(id));
    }

    /// Whether a message with this id may be about a private quote. Ids need not be unique, so
    /// the instrument must agree too.
    pub(super) fn has(&self, id: &Name, message: &Message<'_>) -> bool {
        self.0.get(&short_digest(id)).is_some_and(|own| {
            own.iter()
                .zip(instrument(message))
                .all(|(a, b)| a.as_ref().zip(b).is_none_or(|(a, b)| *a == b))
        })
    }
}
