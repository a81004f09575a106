//! A session's log, with any row at hand by its number in order of time.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use firmquote_codec::internal::{Key, OrderKeys};
use firmquote_codec::{self as codec, Lane, Part, Prices, Segment, with_words};
use firmquote_model::internal::prefetch;
use firmquote_model::{Change, Kind, Quantity, Resting, Timestamp};
use foldhash::HashMap;
use foldhash::fast::RandomState;

const NO_ROW: u32 = u32::MAX;
const CACHE_LINE: usize = 64;
/// A simulated order never arrives before the date begins, so an earlier time need not be known.
const CARRIED: Timestamp = Timestamp(i64::MIN);

/// What [`Log`] knows of each row. Its memory is reused from session to session.
#[derive(Default)]
pub(super) struct Index {
    orders: OrderKeys,
    /// Where each row is in its part, whose rows are numbered through lane by lane.
    places: Vec<u32>,
    /// For each row, the latest earlier add or modify whose key has the same hash.
    links: Vec<u32>,
    /// The latest add or modify for each hash.
    latest: Vec<u32>,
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

    /// The order of a lane's row: before the row if `end` is 0, and after it if 1.
    #[inline(always)]
    fn resting(
        &self,
        lane: &Lane<'_>,
        row: usize,
        end: usize,
        hidden: Quantity,
    ) -> Option<Resting> {
        let (side, price) = self.prices.get(lane.levels[end].get(row))?;
        let visible = lane.volumes[end].get(row);
        Some(Resting { side, price, visible, quantity: visible.wrapping_add(hidden) })
    }
}

impl Index {
    #[inline(never)]
    fn add_places(&mut self, part: &OpenPart<'_>) -> codec::Result<()> {
        let mut next = [0; 256];
        let mut ends = [0; 256];
        for (number, (lane, first)) in part.lanes.iter().enumerate() {
            next[number] = first + lane.head.carried;
            ends[number] = first + lane.head.rows;
        }
        self.places.extend(part.order.iter().map(|&lane| {
            next[usize::from(lane)] += 1;
            next[usize::from(lane)] - 1
        }));
        if next != ends {
            return Err(codec::Error::Malformed("a row or its lane does not exist"));
        }
        Ok(())
    }

    /// The loop has no branch, so that its cache misses overlap.
    #[inline(never)]
    fn link(&mut self) {
        let OrderKeys { kinds, keys, .. } = &self.orders;
        let mask = (keys.len() / 16).next_power_of_two() - 1;
        self.latest.clear();
        self.latest.resize(mask + 1, NO_ROW);
        let latest = &mut self.latest[..=mask];
        let hasher = RandomState::default();
        self.links.clear();
        self.links.extend(keys.iter().zip(kinds).enumerate().map(|(row, (key, &kind))| {
            let latest = &mut latest[hasher.hash_one(key) as usize & mask];
            let link = *latest;
            *latest = std::hint::select_unpredictable(kind <= Kind::Modify as u8, row as u32, link);
            link
        }));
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
        index.orders.clear(rows);
        index.places.clear();
        index.places.reserve(rows);
        for (part, open) in stored().zip(&parts) {
            part.add_order_keys(&mut index.orders)?;
            index.add_places(open)?;
        }
        index.link();
        Ok(Self { parts, index, known_priorities: Mutex::default() })
    }

    /// Where each row is in its part, whose rows are numbered through lane by lane.
    #[inline(always)]
    pub(super) fn places(&self) -> &'a [u32] {
        &self.index.places
    }

    /// A row that is a further effect of the next event has no kind.
    pub(super) fn kind(&self, row: usize) -> Option<Kind> {
        Kind::ALL.get(usize::from(self.index.orders.kinds[row])).copied()
    }

    /// A row's part and lane, and its number in that lane.
    #[inline(always)]
    fn find(&self, row: usize) -> (&OpenPart<'a>, &Lane<'a>, usize) {
        let part = &self.parts[self.parts.partition_point(|part| part.rows.end <= row)];
        let (lane, first) = &part.lanes[usize::from(part.order[row - part.rows.start])];
        (part, lane, (self.places()[row] - first) as usize)
    }

    #[inline(always)]
    pub(super) fn time(&self, row: usize) -> Timestamp {
        let (_, lane, within) = self.find(row);
        lane.time(within)
    }

    /// A row's time, for a reader that goes forward in strides which the processor cannot foresee.
    #[inline(always)]
    pub(super) fn time_going_forward(&self, row: usize) -> Timestamp {
        const AHEAD: usize = 24;
        let (_, lane, within) = self.find(row);
        lane.prefetch_times(within + AHEAD);
        lane.time(within)
    }

    /// Asks for the memory of some rows all at once. Otherwise each cache miss would wait for the
    /// one before, behind a branch on the kind of row.
    pub(super) fn prefetch(&self, rows: Range<usize>) {
        let Some(first) = rows.clone().next() else { return };
        let (part, ..) = self.find(first);
        let mut firsts = [NO_ROW; 64];
        for row in (first..rows.end.min(part.rows.end)).rev() {
            let lane = usize::from(part.order[row - part.rows.start]);
            firsts[lane % firsts.len()] = self.places()[row];
        }
        for ((lane, first), place) in part.lanes.iter().zip(firsts).filter(|it| it.1 != NO_ROW) {
            let row = place.wrapping_sub(*first) as usize;
            lane.prefetch_times(row);
            for column in lane.levels.iter().chain(&lane.volumes) {
                let address =
                    with_words!(column, |words| words.as_ptr().wrapping_add(row).cast::<u8>());
                prefetch(address);
                prefetch(address.wrapping_add(CACHE_LINE));
            }
        }
    }

    #[inline(always)]
    pub(super) fn change(&self, row: usize) -> Change {
        let (part, lane, within) = self.find(row);
        let hidden = lane.hidden_at(within);
        let before = part.resting(lane, within, 0, hidden[0]);
        let after = part.resting(lane, within, 1, hidden[1]);
        Change { account: lane.account(within) as u32, before, after }
    }

    /// The key of a row's order before the row, and after it.
    pub(super) fn keys(&self, row: usize) -> [Key; 2] {
        let OrderKeys { keys, renamed, .. } = &self.index.orders;
        let search = || renamed.binary_search_by_key(&row, |&(row, _)| row).ok();
        let at = (self.kind(row) == Some(Kind::Modify)).then(search).flatten();
        [at.map_or(keys[row], |at| renamed[at].1), keys[row]]
    }

    /// The time of priority of the order that a fill names.
    pub(super) fn priority(&self, fill: usize) -> Timestamp {
        let Index { orders: OrderKeys { keys, .. }, links, .. } = self.index;
        let known = || self.known_priorities.lock().unwrap_or_else(PoisonError::into_inner);
        let mut passed_over = Vec::new();
        let mut link = links[fill];
        let priority = loop {
            let row = link as usize;
            let Some(&key) = keys.get(row) else { break CARRIED };
            if key == keys[fill] {
                if sets_priority(&self.change(row), self.keys(row)) {
                    break self.time(row);
                }
                if let Some(&priority) = known().get(&link) {
                    break priority;
                }
                passed_over.push(link);
            }
            link = links[row];
        };
        for modify in passed_over {
            known().insert(modify, priority);
        }
        priority
    }
}

/// Whether a change sends its order to the back of a queue.
pub(super) fn sets_priority(change: &Change, [old_key, key]: [Key; 2]) -> bool {
    let Some(after) = change.after else { return false };
    let loses_place =
        |before: Resting| before.price != after.price || after.quantity > before.quantity;
    old_key != key || change.before.is_none_or(loses_place)
}
