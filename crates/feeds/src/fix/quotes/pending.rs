//! One session's requests about quotes: those that await an answer, and those that need none.

use std::collections::{BTreeMap, VecDeque};

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::super::fields::MOST_DRIFT_NS;
use super::cancel::Cancel;
use super::terms::Entry;
use crate::reports::{Name, Notice, Output, Place, short_digest};

/// An answer is looked for among so many of the latest requests with its id.
const MOST_WITH_ONE_ID: usize = 1_000;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Asked {
    Quotes(Vec<Entry>),
    Cancel(Cancel),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Request {
    /// Tags 1166 and 117, where it has them.
    pub(super) ids: Vec<Name>,
    /// Its sequence number.
    pub(super) number: Option<u64>,
    pub(super) place: Place,
    pub(super) time: Timestamp,
    pub(super) asked: Asked,
}

impl Request {
    pub(super) fn report_unanswered(&self, output: &mut dyn Output) {
        let (symbol, account) = match &self.asked {
            Asked::Quotes(entries) => (
                common(entries.iter().map(|entry| Some(entry.symbol.as_str()))),
                common(entries.iter().map(|entry| entry.quote.holder.account.as_deref())),
            ),
            Asked::Cancel(cancel) => (
                common(cancel.symbols().into_iter().flatten().map(|it| Some(it.as_str()))),
                cancel
                    .owners
                    .account
                    .as_deref()
                    .filter(|_| cancel.owners.target == Default::default()),
            ),
        };
        let detail = "a request about a quote was due an answer, and the log has none";
        let loss = Loss::new(LossKind::Unread, self.place.position, Some(self.time), detail);
        output.tell(self.place.source, Notice::Loss(Loss { symbol, account, ..loss }));
    }
}

/// The value that all have, if there is one.
fn common<'v>(mut values: impl Iterator<Item = Option<&'v str>>) -> Option<&'v str> {
    let first = values.next()??;
    values.all(|value| value == Some(first)).then_some(first)
}

/// An item of a request that took effect at once.
#[derive(Clone)]
pub(super) struct Placed {
    pub(super) symbol: Name,
    pub(super) set: Option<Name>,
    pub(super) entry: Option<Name>,
    pub(super) number: u64,
}

impl Placed {
    pub(super) fn of(entry: &Entry, number: u64) -> Self {
        let quote = &entry.quote;
        Self {
            symbol: entry.symbol.clone(),
            set: quote.set.clone(),
            entry: quote.entry.clone(),
            number,
        }
    }
}

/// Each request has a serial number, which tells the order of their sending.
#[derive(Default)]
pub(super) struct Pending {
    serials: u64,
    waiting: BTreeMap<u64, Request>,
    /// The waiting requests with each id, oldest first. LSE's tag 117 is always 1.
    queues: HashMap<Name, VecDeque<u64>>,
    /// The items of each request that took effect at once.
    placed: HashMap<u64, Vec<Placed>>,
    /// The latest request with each id, by a digest of the id, and with each sequence number.
    latest_by_id: HashMap<u64, u64>,
    latest_by_number: HashMap<u64, u64>,
}

impl Pending {
    fn enter(&mut self, request: &Request) -> u64 {
        self.serials += 1;
        self.latest_by_id.extend(request.ids.iter().map(|id| (short_digest(id), self.serials)));
        self.latest_by_number.extend(request.number.map(|number| (number, self.serials)));
        self.serials
    }

    /// Adds a request that awaits an answer.
    pub(super) fn add(&mut self, request: Request) {
        let serial = self.enter(&request);
        let no_id = request.ids.is_empty().then(Name::default);
        for id in request.ids.iter().chain(&no_id) {
            self.queues.entry(id.clone()).or_default().push_back(serial);
        }
        self.waiting.insert(serial, request);
    }

    /// Adds a request that has taken effect.
    pub(super) fn settle(&mut self, request: &Request, placed: Vec<Placed>) {
        let serial = self.enter(request);
        self.placed.insert(serial, placed);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Request> {
        self.waiting.values()
    }

    pub(super) fn drain(&mut self) -> impl Iterator<Item = Request> {
        self.queues.clear();
        std::mem::take(&mut self.waiting).into_values()
    }

    /// Forgets sequence numbers, which are starting again.
    pub(super) fn forget_numbers(&mut self) {
        self.latest_by_number.clear();
    }

    /// Takes out the oldest request that an answer with these ids, at `now`, may be to.
    pub(super) fn answer(
        &mut self,
        ids: &[Name],
        now: Timestamp,
        may_be: impl Fn(&Asked) -> bool,
    ) -> Option<Request> {
        let no_id = Name::default();
        let with = |id: &Name| {
            let queue = self.queues.get(id)?;
            let recent = queue.range(queue.len().saturating_sub(MOST_WITH_ONE_ID)..);
            let mut fitting = recent.copied().filter(|serial| {
                let request = &self.waiting[serial];
                let has_other_id =
                    request.ids.len() == 2 && ids.len() == 2 && request.ids[0] != ids[0];
                !has_other_id && may_be(&request.asked)
            });
            // One that has waited long has lost its answer, if a later one can take this.
            let is_fresh = |serial: &u64| now - self.waiting[serial].time <= MOST_DRIFT_NS;
            fitting.clone().find(is_fresh).or_else(|| fitting.next_back())
        };
        let serial = if ids.is_empty() { with(&no_id) } else { ids.iter().find_map(with) }?;
        self.remove(serial)
    }

    fn remove(&mut self, serial: u64) -> Option<Request> {
        let request = self.waiting.remove(&serial)?;
        let no_id = request.ids.is_empty().then(Name::default);
        for id in request.ids.iter().chain(&no_id) {
            let Some(queue) = self.queues.get_mut(id) else { continue };
            if let Ok(at) = queue.binary_search(&serial) {
                queue.remove(at);
            }
            if queue.is_empty() {
                self.queues.remove(id);
            }
        }
        Some(request)
    }

    /// Whether today has had a request with an answer's id.
    pub(super) fn has_had(&self, ids: &[Name]) -> bool {
        ids.first().is_some_and(|id| self.latest_by_id.contains_key(&short_digest(id)))
    }

    /// The items of the latest request with an answer's id, if it took effect at once.
    pub(super) fn placed(&mut self, ids: &[Name]) -> Option<&mut Vec<Placed>> {
        self.placed.get_mut(self.latest_by_id.get(&short_digest(ids.first()?))?)
    }

    /// Drops the request with a sequence number or an id, and returns the items to withdraw.
    pub(super) fn reject(&mut self, number: Option<u64>, id: Option<Name>) -> Vec<Placed> {
        let by_number = number.and_then(|number| self.latest_by_number.get(&number));
        let by_id = id.and_then(|id| self.latest_by_id.get(&short_digest(id)));
        let Some(&serial) = by_number.or(by_id) else { return Vec::new() };
        self.remove(serial);
        self.placed.remove(&serial).unwrap_or_default()
    }
}
