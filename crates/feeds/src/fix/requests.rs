//! Requests about orders that await an answer. They hold the terms that a report may leave out, and
//! tell what a rejection is about.

use std::collections::BTreeMap;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::fields::{as_in_an_answer, lossy};
use super::instruments::{IDENTIFYING, names_an_instrument};
use super::message::{Field, Message};
use crate::reports::Name;

/// Fields that say something of a request, and nothing of its order.
const OF_THE_REQUEST: [u32; 14] = [8, 9, 35, 34, 43, 52, 60, 97, 122, 11, 37, 41, 58, 100];

/// Which of an order's terms a message gives.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Terms(u16);

impl Terms {
    pub(super) const ALL: Self = Self(u16::MAX);
    /// The tags that give each term.
    const TAGS: [&[u32]; 9] =
        [&[1], &[18], &[40], &[44], &[59], &[110], &[111, 1138], &[126, 432], &[1084]];

    pub(super) fn of(message: &Message<'_>) -> Self {
        let bit = |tags: &&[u32]| u16::from(tags.iter().any(|&tag| message.has(tag)));
        Self(Self::TAGS.iter().fold(0, |bits, tags| bits << 1 | bit(tags)))
    }

    /// Whether some of them are not among `others`.
    pub(super) fn add_to(self, others: Self) -> bool {
        self.0 & !others.0 != 0
    }
}

/// The orders of a list (35=E), each with what the list says of them all.
pub(super) fn orders_of_list<'m>(list: &Message<'m>) -> Vec<Message<'m>> {
    let mut parts = list.fields().chunk_by(|_, next| next.0 != 11);
    let common = parts.next().unwrap_or_default();
    parts.map(|own| Message::new([own, common].concat())).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    New,
    Replace,
    Cancel,
    MassAction,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) kind: Kind,
    /// Its fields, encoded.
    fields: Vec<u8>,
    /// A midnight has passed since it was sent.
    is_old: bool,
}

impl Request {
    /// An answer with the fields of its request that it leaves out.
    pub(super) fn behind<'m>(&'m self, answer: &Message<'m>) -> Message<'m> {
        let fields: Vec<Field<'m>> = postcard::from_bytes(&self.fields).unwrap_or_default();
        // The request's instrument only completes the answer's, and never renames it.
        let is_same_root =
            fields.iter().any(|&(tag, value)| tag == 55 && answer.get(55) == Some(value));
        let adds_instrument = is_same_root || !names_an_instrument(answer);
        let is_wanted =
            |&(tag, _): &Field<'m>| tag != 207 && (adds_instrument || !IDENTIFYING.contains(&tag));
        answer.backed_by(fields.into_iter().filter(is_wanted))
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Requests {
    /// By session and client id.
    by_client_id: BTreeMap<(Name, Name), Request>,
    /// The session and the venue's id of each order that is reported to have a change pending.
    #[serde(skip)]
    pending: HashSet<(Name, Name)>,
    /// The sessions that have sent a request today. They are no drop copies.
    #[serde(skip)]
    trading: HashSet<Name>,
}

fn key(session: &Name, message: &Message<'_>, tag: u32) -> Option<(Name, Name)> {
    Some((session.clone(), lossy(message.get(tag)?)))
}

impl Requests {
    pub(super) fn add(&mut self, kind: Kind, message: &Message<'_>, session: &Name) {
        let Some(key) = key(session, message, 11) else { return };
        let fields = message
            .fields()
            .iter()
            .filter(|it| kind != Kind::Cancel && !OF_THE_REQUEST.contains(&it.0));
        let fields: Vec<Field<'_>> =
            fields.map(|&(tag, value)| (as_in_an_answer(tag), value)).collect();
        let fields = postcard::to_extend(&fields, Vec::new()).expect("memory takes any value");
        self.by_client_id.insert(key, Request { kind, fields, is_old: false });
        if !self.trading.contains(session) {
            self.trading.insert(session.clone());
        }
    }

    pub(super) fn is_trading(&self, session: &str) -> bool {
        self.trading.contains(session)
    }

    /// The request with a message's client id.
    pub(super) fn get(&self, message: &Message<'_>, session: &Name) -> Option<&Request> {
        if self.by_client_id.is_empty() {
            None
        } else {
            self.by_client_id.get(&key(session, message, 11)?)
        }
    }

    /// Notes a report that a cancel or a replace is pending.
    pub(super) fn note_pending(&mut self, message: &Message<'_>, session: &Name) {
        self.pending.extend(key(session, message, 37));
    }

    /// Takes a message as an answer, and says whether a cancel or a replace was pending.
    pub(super) fn answer(&mut self, message: &Message<'_>, session: &Name) -> bool {
        if self.by_client_id.is_empty() && self.pending.is_empty() {
            return false;
        }
        let request = key(session, message, 11).and_then(|key| self.by_client_id.remove(&key));
        let was_reported = key(session, message, 37).is_some_and(|key| self.pending.remove(&key));
        was_reported || request.is_some_and(|request| request.kind != Kind::New)
    }

    /// Ends a date. A request may be answered until the end of the next.
    pub(super) fn close(&mut self) {
        self.by_client_id.retain(|_, request| !std::mem::replace(&mut request.is_old, true));
    }
}
