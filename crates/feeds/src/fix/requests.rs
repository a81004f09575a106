//! Requests that await an answer, which tell what a rejection is about.

use foldhash::HashSet;

use super::fields::text;
use super::message::Message;
use super::session;
use crate::reports::{Denial, digest};

#[derive(Default)]
pub(super) struct Requests {
    /// New orders with no report yet. One that trades at once may never be acknowledged.
    orders: HashSet<u128>,
    /// Cancels and replaces with no answer yet, by their client id or their order's id.
    changes: HashSet<u128>,
}

fn key(message: &Message<'_>, tag: u32) -> u128 {
    digest((tag, message.get(55), message.get(tag)))
}

impl Requests {
    /// Whether a report is the first on an order whose request is in this log.
    pub(super) fn answers_new_order(&mut self, message: &Message<'_>) -> bool {
        self.orders.remove(&key(message, 11))
    }

    /// Follows a message, and tells if it says that an order is not on the venue's book.
    pub(super) fn take(&mut self, message: &Message<'_>) -> Option<Denial> {
        match (message.get(35)?, message.get(150).unwrap_or_default()) {
            (b"D", _) => _ = self.orders.insert(key(message, 11)),
            (b"F" | b"G", _) => _ = self.changes.insert(key(message, 11)),
            (b"8", b"6" | b"E") => _ = self.changes.insert(key(message, 37)),
            // A fill may come between a request and its answer.
            (b"8", b"F" | b"1" | b"2") => {}
            (b"8", _) => {
                let was_pending = self.answer(message);
                let names_request = message.get(41).is_some_and(|it| Some(it) != message.get(11));
                // A new order that reuses a live one's client id is rejected as a duplicate.
                let is_duplicate = message.get(103) == Some(b"6");
                let is_rejected = message.get(39).or(message.get(150)) == Some(b"8");
                if is_rejected && !was_pending && !names_request && !is_duplicate {
                    return Some(denial(message, 11, "the venue rejects it"));
                }
            }
            (b"9", _) => {
                self.answer(message);
                let has_ended = matches!(message.get(39), Some(b"2" | b"4" | b"C"));
                if has_ended || message.get(102) == Some(b"1") {
                    return Some(denial(message, 41, "a cancel reject says that it is not"));
                }
            }
            _ => {}
        }
        None
    }

    /// Takes a message as the answer to a change, and says whether one was pending.
    fn answer(&mut self, message: &Message<'_>) -> bool {
        if self.changes.is_empty() {
            return false;
        }
        let by_client_id = self.changes.remove(&key(message, 11));
        let by_order_id = self.changes.remove(&key(message, 37));
        by_client_id || by_order_id
    }
}

fn denial(message: &Message<'_>, client_id_tag: u32, what: &str) -> Denial {
    Denial {
        id: text(message, 37).ok().flatten().filter(|id| id != "NONE"),
        client_id: text(message, client_id_tag).ok().flatten(),
        session: session::name(message),
        what: what.to_owned(),
    }
}
