//! One session's requests about quotes: those that await an answer, and those that need none.

use std::collections::{BTreeMap, VecDeque};

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::cancel::Cancel;
use super::terms::Entry;
use super::timeline::RACE_NS;
use crate::fix::extent::Extent;
use crate::fix::fields::MOST_DRIFT_NS;
use crate::reports::{Name, Notice, Output, Place, short_digest};

/// An answer is looked for among so many of the latest requests with its id.
const MOST_WITH_ONE_ID: usize = 1_000;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Asked {
    Quotes(Vec<Entry>),
    Cancel(Box<Cancel>),
}

impl Asked {
    /// The symbols that it lists.
    pub(super) fn symbols(&self) -> Vec<&Name> {
        match self {
            Self::Quotes(entries) => entries.iter().map(|entry| &entry.symbol).collect(),
            Self::Cancel(cancel) => cancel.listed().iter().map(|it| &it.symbol).collect(),
        }
    }

    /// Keeps only what it lists of the symbols that pass `test`.
    fn retain(&mut self, test: impl Fn(&Name) -> bool) {
        match self {
            Self::Quotes(entries) => entries.retain(|entry| test(&entry.symbol)),
            Self::Cancel(cancel) => {
                if let Extent::Listed(targets) = &mut cancel.extent {
                    targets.retain(|target| test(&target.symbol));
                }
            }
        }
    }
}

/// How much of a request an answer is to.
pub(super) enum Share {
    Whole,
    Symbol(Name),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Request {
    /// Tags 1166 and 117, where it has them.
    pub(super) ids: Vec<Name>,
    /// Its sequence number.
    pub(super) number: Option<u64>,
    /// Where it stands among the date's messages.
    #[serde(skip)]
    pub(super) sequence: u64,
    pub(super) place: Place,
    pub(super) time: Timestamp,
    /// More of it is to come (893=N).
    pub(super) is_fragment: bool,
    pub(super) asked: Asked,
}

impl Request {
    pub(super) fn report_unanswered(&self, output: &mut dyn Output) {
        let symbol = common(self.asked.symbols().into_iter().map(|it| Some(it.as_str())));
        let account = match &self.asked {
            Asked::Quotes(entries) => {
                common(entries.iter().map(|entry| entry.quote.holder.account.as_deref()))
            }
            Asked::Cancel(cancel) => {
                cancel.owners.account.as_deref().filter(|_| !cancel.owners.targets.are_wide())
            }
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
    pub(super) fn of(entry: &Entry) -> Self {
        let quote = &entry.quote;
        Self {
            symbol: entry.symbol.clone(),
            set: quote.set.clone(),
            entry: quote.entry.clone(),
            number: 0,
        }
    }
}

/// What a rejection does to the requests that took effect at once.
pub(super) struct Withdrawal {
    pub(super) placed: Vec<Placed>,
    /// Another request with the same id was sent just before, and may be the one that is meant.
    pub(super) is_guess: bool,
}

/// Each request has a serial number, which tells the order of their sending.
#[derive(Default)]
pub(super) struct Pending {
    serials: u64,
    waiting: BTreeMap<u64, Request>,
    /// The waiting requests with each id, oldest first. LSE's tag 117 is always 1.
    queues: HashMap<Name, VecDeque<u64>>,
    placed: HashMap<u64, Settled>,
    /// The latest request with each id, by a digest of the id, and with each sequence number.
    latest_by_id: HashMap<u64, (u64, Timestamp)>,
    latest_by_number: HashMap<u64, u64>,
    /// The requests that have been answered, and not accepted.
    declined: HashSet<u64>,
}

/// A request that took effect at once.
struct Settled {
    time: Timestamp,
    items: Vec<Placed>,
    /// The request before it with the same id.
    earlier: Option<u64>,
}

impl Pending {
    fn latest_with(&self, ids: &[Name]) -> Option<u64> {
        Some(self.latest_by_id.get(&short_digest(ids.first()?))?.0)
    }

    fn enter(&mut self, request: &Request) -> u64 {
        self.serials += 1;
        self.latest_by_id
            .extend(request.ids.iter().map(|id| (short_digest(id), (self.serials, request.time))));
        self.latest_by_number.extend(request.number.map(|number| (number, self.serials)));
        self.serials
    }

    /// Adds a request that awaits an answer. The parts of a mass quote may have one between them.
    pub(super) fn add(&mut self, mut request: Request) {
        let before = self.latest_with(&request.ids).and_then(|it| self.waiting.get_mut(&it));
        if let Some(before) = before.filter(|before| before.is_fragment)
            && let (Asked::Quotes(entries), Asked::Quotes(more)) =
                (&mut before.asked, &mut request.asked)
        {
            entries.append(more);
            before.is_fragment = request.is_fragment;
            return;
        }
        let serial = self.enter(&request);
        let no_id = request.ids.is_empty().then(Name::default);
        for id in request.ids.iter().chain(&no_id) {
            self.queues.entry(id.clone()).or_default().push_back(serial);
        }
        self.waiting.insert(serial, request);
    }

    /// Adds a request that has taken effect.
    pub(super) fn settle(&mut self, request: &Request, items: Vec<Placed>) {
        let earlier = self.latest_with(&request.ids);
        let serial = self.enter(request);
        self.placed.insert(serial, Settled { time: request.time, items, earlier });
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

    /// Takes out an answer's share of the oldest request that it may be to. The rest goes on waiting.
    pub(super) fn answer(
        &mut self,
        ids: &[Name],
        now: Timestamp,
        accepts: fn(&Asked) -> bool,
        share_of: impl Fn(&Asked) -> Option<Share>,
    ) -> Option<Request> {
        let no_id = Name::default();
        let with = |id: &Name| {
            let queue = self.queues.get(id)?;
            let recent = queue.range(queue.len().saturating_sub(MOST_WITH_ONE_ID)..);
            let mut fitting = recent.filter_map(|serial| {
                let request = &self.waiting[serial];
                let has_other_id =
                    request.ids.len() == 2 && ids.len() == 2 && request.ids[0] != ids[0];
                Some((*serial, share_of(&request.asked).filter(|_| !has_other_id)?))
            });
            // One that has waited long has lost its answer, if a later one can take this.
            let is_fresh =
                |(serial, _): &(u64, Share)| now - self.waiting[serial].time <= MOST_DRIFT_NS;
            fitting.clone().find(is_fresh).or_else(|| fitting.next_back())
        };
        let (serial, share) =
            if ids.is_empty() { with(&no_id) } else { ids.iter().find_map(with) }?;
        let request = self.waiting.get_mut(&serial)?;
        if let Share::Symbol(symbol) = share
            && request.asked.symbols().iter().any(|other| **other != symbol)
        {
            let mut part = request.clone();
            part.asked.retain(|other| *other == symbol);
            request.asked.retain(|other| *other != symbol);
            return Some(part);
        }
        if !accepts(&request.asked) {
            self.declined.insert(serial);
        }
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
        self.latest_with(ids).is_some()
    }

    /// Whether the latest request with an answer's id has been answered, and not accepted.
    pub(super) fn was_declined(&self, ids: &[Name]) -> bool {
        self.latest_with(ids).is_some_and(|serial| self.declined.contains(&serial))
    }

    /// Whether a request with an answer's id has waited for its answer, and has just been granted.
    pub(super) fn was_just_granted(&self, ids: &[Name], now: Timestamp) -> bool {
        let latest = ids.first().and_then(|id| self.latest_by_id.get(&short_digest(id)));
        latest.is_some_and(|(serial, time)| {
            now - *time <= MOST_DRIFT_NS
                && !self.declined.contains(serial)
                && !self.placed.contains_key(serial)
        })
    }

    /// The items of the latest request with an answer's id, if it took effect at once.
    pub(super) fn placed(&self, ids: &[Name]) -> Option<&[Placed]> {
        Some(&self.placed.get(&self.latest_with(ids)?)?.items)
    }

    /// Takes out the items that pass `is_meant`, of the latest request with an answer's id that
    /// took effect at once and has any.
    pub(super) fn withdraw(
        &mut self,
        ids: &[Name],
        is_meant: impl Fn(&Placed) -> bool,
    ) -> Option<Withdrawal> {
        let earlier = |serial: &u64| self.placed.get(serial)?.earlier;
        let serials = std::iter::successors(self.latest_with(ids), earlier).take(MOST_WITH_ONE_ID);
        let mut fitting = serials.filter_map(|serial| {
            let settled = self.placed.get(&serial).filter(|it| it.items.iter().any(&is_meant))?;
            Some((serial, settled.time))
        });
        let (serial, time) = fitting.next()?;
        let is_guess = fitting.next().is_some_and(|(_, before)| time - before < RACE_NS);
        let items = &mut self.placed.get_mut(&serial)?.items;
        let placed = items.extract_if(.., |placed| is_meant(placed)).collect();
        self.declined.insert(serial);
        Some(Withdrawal { placed, is_guess })
    }

    /// Drops the request with a sequence number or an id, and returns the items to withdraw.
    pub(super) fn reject(&mut self, number: Option<u64>, id: Option<Name>) -> Option<Vec<Placed>> {
        let by_number = number.and_then(|number| self.latest_by_number.get(&number));
        let serial = by_number.copied().or_else(|| self.latest_with(id.as_slice()))?;
        self.remove(serial);
        self.declined.insert(serial);
        Some(
            self.placed
                .get_mut(&serial)
                .map(|it| std::mem::take(&mut it.items))
                .unwrap_or_default(),
        )
    }
}
