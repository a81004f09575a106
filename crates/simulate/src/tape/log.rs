//! A session's log, with any row at hand by its number in order of time.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use compact_str::CompactString;
use firmquote_codec::internal::Naming;
use firmquote_codec::{self as codec, Lane, Part, Prices, Segment};
use firmquote_model::{Change, Kind, OrderId, Resting, Timestamp};
use foldhash::HashMap;
use foldhash::fast::RandomState;

/// An order's id as a number. A small number stands for itself, and any other id is looked up.
pub(super) type Key = u64;

const FIRST_LOOKED_UP: Key = 1 << 63;
const NO_ROW: u32 = u32::MAX;
/// A simulated order never arrives before the date begins, so an earlier time need not be known.
const CARRIED: Timestamp = Timestamp(i64::MIN);

/// One row, in 16 bytes: a session may have millions.
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The id that the row's order has afterwards.
    pub(super) key: Key,
    /// The latest earlier add or modify whose key has the same hash.
    link: u32,
    /// The row's place, shifted by four bits, and its event's kind.
    place_and_kind: u32,
}

impl Row {
    /// Where the row is in its part, whose rows are numbered through lane by lane.
    #[inline(always)]
    pub(super) fn place(self) -> u32 {
        self.place_and_kind >> 4
    }

    /// A row that is a further effect of the next event has no kind.
    #[inline(always)]
    pub(super) fn kind(self) -> Option<Kind> {
        Kind::ALL.get(self.place_and_kind as usize & 15).copied()
    }
}

/// What [`Log`] learns from the order ids. Its memory is reused from session to session.
#[derive(Default)]
pub(super) struct Index {
    rows: Vec<Row>,
    /// The latest add or modify for each hash of a key.
    latest: Vec<u32>,
    /// Each row that gives its order a new id, with the key of the old one.
    renamed: Vec<(u32, Key)>,
    looked_up: HashMap<CompactString, Key>,
}

/// A part whose blocks have been read and checked.
pub(super) struct OpenPart<'a> {
    /// The numbers of its rows.
    pub(super) rows: Range<usize>,
    pub(super) prices: Prices<'a>,
    /// Each lane, with the place of its first row.
    pub(super) lanes: Vec<(Lane<'a>, u32)>,
    order: Cow<'a, [u8]>,
}

impl<'a> OpenPart<'a> {
    fn read(part: &Part<'a>, first_row: usize) -> codec::Result<Self> {
        let mut lanes = Vec::new();
        let mut first_place = 0;
        for &head in &part.head.lanes {
            lanes.push((part.lane(head)?, first_place));
            first_place += head.rows;
        }
        let order = part.order()?;
        Ok(Self { rows: first_row..first_row + order.len(), prices: part.prices()?, lanes, order })
    }
}

#[inline(always)]
fn key_of(id: Option<OrderId<'_>>, looked_up: &mut HashMap<CompactString, Key>) -> Key {
    match id {
        Some(OrderId::Number(number @ ..FIRST_LOOKED_UP)) => number,
        Some(id) => look_up(id, looked_up),
        None => Key::MAX,
    }
}

#[inline(never)]
fn look_up(id: OrderId<'_>, looked_up: &mut HashMap<CompactString, Key>) -> Key {
    let text = match id {
        OrderId::Text(text) => text.into(),
        OrderId::Number(number) => compact_str::format_compact!("{number}"),
    };
    let next = FIRST_LOOKED_UP + looked_up.len() as Key;
    *looked_up.entry(text).or_insert(next)
}

impl Index {
    fn reset(&mut self, rows: usize) {
        self.rows.clear();
        self.rows.reserve(rows);
        self.latest.clear();
        self.latest.resize((rows / 8).next_power_of_two(), NO_ROW);
        self.renamed.clear();
        self.looked_up.clear();
    }

    /// Adds a part's rows. The usual row takes no branch that depends on its kind.
    fn add(
        &mut self,
        part: &Part<'_>,
        open: &OpenPart<'_>,
        hasher: &RandomState,
    ) -> codec::Result<()> {
        let Self { rows, latest, renamed, looked_up } = self;
        let mut next_places = [0; 256];
        let mut ends = [0; 256];
        for (number, (lane, first)) in open.lanes.iter().enumerate() {
            next_places[number] = first + lane.head.carried;
            ends[number] = first + lane.head.rows;
        }
        let mask = latest.len() - 1;
        let mut lanes = open.order.iter();
        part.namings(
            #[inline(always)]
            |Naming { kind, id, new_id }| {
                let lane = lanes.next().map_or(0, |&lane| usize::from(lane));
                let place = next_places[lane];
                next_places[lane] += 1;
                let number = rows.len() as u32;
                let mut key = key_of(id, looked_up);
                if new_id.is_some() && kind == Some(Kind::Modify) && new_id != id {
                    renamed.push((number, key));
                    key = key_of(new_id, looked_up);
                }
                let kind = kind.map_or(15, |kind| kind as u32);
                let latest = &mut latest[hasher.hash_one(key) as usize & mask];
                rows.push(Row { key, link: *latest, place_and_kind: place << 4 | kind });
                *latest =
                    std::hint::select_unpredictable(kind <= Kind::Modify as u32, number, *latest);
            },
        )?;
        if next_places != ends {
            return Err(codec::Error::Malformed("a row or its lane does not exist"));
        }
        Ok(())
    }
}

/// The rows of one symbol on one date, without the carried orders.
pub(super) struct Log<'a> {
    pub(super) parts: Vec<OpenPart<'a>>,
    index: &'a Index,
    /// The times of priority after some modifies that left them as they were. Without these, an
    /// order's whole life would be searched for each of its fills.
    known_priorities: Mutex<HashMap<u32, Timestamp>>,
}

impl<'a> Log<'a> {
    pub(super) fn read(
        segment: Option<&'a Segment<'_>>,
        index: &'a mut Index,
    ) -> codec::Result<Self> {
        let stored = || segment.into_iter().flat_map(|segment| segment.parts());
        let mut parts = Vec::new();
        let mut rows = 0;
        for part in stored() {
            let open = OpenPart::read(&part, rows)?;
            rows = open.rows.end;
            parts.push(open);
        }
        if rows >= NO_ROW as usize {
            return Err(codec::Error::Malformed("a session has too many events to simulate"));
        }
        index.reset(rows);
        let hasher = RandomState::default();
        for (part, open) in stored().zip(&parts) {
            index.add(&part, open, &hasher)?;
        }
        Ok(Self { parts, index, known_priorities: Mutex::default() })
    }

    #[inline(always)]
    pub(super) fn rows(&self) -> &'a [Row] {
        &self.index.rows
    }

    /// A row's part and lane, and its number in that lane.
    #[inline(always)]
    fn find(&self, row: usize) -> (&OpenPart<'a>, &Lane<'a>, usize) {
        let part = &self.parts[self.parts.partition_point(|part| part.rows.end <= row)];
        let (lane, first) = &part.lanes[usize::from(part.order[row - part.rows.start])];
        (part, lane, (self.rows()[row].place() - first) as usize)
    }

    #[inline(always)]
    pub(super) fn time(&self, row: usize) -> Timestamp {
        let (_, lane, within) = self.find(row);
        lane.time(within)
    }

    pub(super) fn change(&self, row: usize) -> Change {
        let (part, lane, within) = self.find(row);
        let hidden = lane.hidden_at(within);
        let [before, after] = [0, 1].map(|end| {
            let (side, price) = part.prices.get(lane.levels[end].get(within))?;
            let visible = lane.volumes[end].get(within);
            Some(Resting { side, price, visible, quantity: visible.wrapping_add(hidden[end]) })
        });
        Change { account: lane.account(within) as u32, before, after }
    }

    /// The key that a row's order had before the row gave it another.
    pub(super) fn old_key(&self, row: usize) -> Option<Key> {
        let renamed = &self.index.renamed;
        let at = renamed.binary_search_by_key(&(row as u32), |&(row, _)| row).ok()?;
        Some(renamed[at].1)
    }

    /// The time of priority of the order that a fill names.
    pub(super) fn priority(&self, fill: usize) -> Timestamp {
        let Row { key, mut link, .. } = self.rows()[fill];
        let known = || self.known_priorities.lock().unwrap_or_else(PoisonError::into_inner);
        let mut passed_over = Vec::new();
        let priority = loop {
            let Some(earlier) = self.rows().get(link as usize) else { break CARRIED };
            if earlier.key == key {
                if self.sets_priority(link as usize) {
                    break self.time(link as usize);
                }
                if let Some(&priority) = known().get(&link) {
                    break priority;
                }
                passed_over.push(link);
            }
            link = earlier.link;
        };
        for modify in passed_over {
            known().insert(modify, priority);
        }
        priority
    }

    /// Whether an add or a modify sends its order to the back of a queue.
    fn sets_priority(&self, row: usize) -> bool {
        let Change { before, after: Some(after), .. } = self.change(row) else { return false };
        before.is_none_or(|before| before.price != after.price || after.quantity > before.quantity)
            || self.old_key(row).is_some()
    }
}
