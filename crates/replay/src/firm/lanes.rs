//! The rows of some accounts in one part of a segment.

use std::borrow::Cow;

use firmquote_book::Rungs;
use firmquote_codec::{Lane, Part, Prices, Result, Segment, Words, with_words};
use firmquote_model::{Price, Quantity, Timestamp};
use firmquote_rules::{Accounts, VolumeBasis};

use super::locate::RowRef;

/// Lanes are numbered below this.
const LANES: usize = 64;

/// A lane that holds some of the accounts' rows.
pub(crate) struct PickedLane<'a> {
    pub(crate) number: u8,
    /// The lane, with volumes on the basis that was asked for.
    pub(crate) lane: Lane<'a>,
    /// Where the lane's rows begin among those of all picked lanes.
    pub(crate) first: usize,
}

/// The lanes that have been read and checked. Their rows are numbered through, lane by lane.
pub(crate) struct Lanes<'a> {
    pub(crate) part: u32,
    pub(crate) start: Timestamp,
    pub(crate) prices: Prices<'a>,
    pub(crate) picked: Vec<PickedLane<'a>>,
    /// Which accounts count, unless all do.
    own: Option<&'a [bool]>,
    /// The lane of each of the part's rows in order of time, if several lanes are picked.
    order: Cow<'a, [u8]>,
    is_every_lane: bool,
    has_unknown_orders: bool,
}

/// Gives `visit` the accounts' lanes in each part that has any, and reads no other lane.
pub(crate) fn for_each_part(
    segment: Option<&Segment<'_>>,
    accounts: &Accounts,
    basis: VolumeBasis,
    mut visit: impl FnMut(&Lanes<'_>),
) -> Result<()> {
    let Some(segment) = segment else { return Ok(()) };
    let own: Vec<_> = segment
        .head
        .accounts
        .iter()
        .map(|it| it.had_orders && accounts.contains(it.name))
        .collect();
    let has_unknown_orders = segment.head.accounts.iter().any(|it| it.unknown_orders > 0);
    for (number, part) in (0..).zip(segment.parts()) {
        let picked = pick(&part, &own, basis)?;
        if !picked.is_empty() {
            visit(&Lanes {
                part: number,
                start: part.head.start,
                prices: part.prices()?,
                own: (*accounts != Accounts::Any).then_some(&own),
                order: if picked.len() > 1 { part.order()? } else { Cow::default() },
                is_every_lane: picked.len() == part.head.lanes.len(),
                has_unknown_orders,
                picked,
            });
        }
    }
    Ok(())
}

fn pick<'a>(part: &Part<'a>, own: &[bool], basis: VolumeBasis) -> Result<Vec<PickedLane<'a>>> {
    let is_own = |account: u32| own.get(account as usize) == Some(&true);
    let with_a_lane =
        part.head.lanes.iter().filter(|lane| lane.account.is_some_and(is_own)).count();
    // Accounts with no lane of their own are in the shared lane.
    let needs_shared_lane = with_a_lane < own.iter().filter(|&&own| own).count();
    let mut picked = Vec::new();
    let mut first = 0;
    for (number, &head) in part.head.lanes.iter().enumerate() {
        if head.account.map_or(needs_shared_lane, is_own) {
            let mut lane = part.lane(head)?;
            if basis == VolumeBasis::Total && lane.hidden().next().is_some() {
                lane.volumes = [0, 1].map(|end| with_hidden(&lane, end));
            }
            picked.push(PickedLane { number: number as u8, lane, first });
            first += head.rows as usize;
        }
    }
    Ok(picked)
}

/// A lane's volumes with the hidden quantities added: before each row if `end` is 0, after it if 1.
fn with_hidden(lane: &Lane<'_>, end: usize) -> Words<'static> {
    let mut totals: Vec<_> =
        (0..lane.head.rows as usize).map(|row| lane.volumes[end].get(row)).collect();
    for (row, hidden) in lane.hidden() {
        if let Some(total) = totals.get_mut(row) {
            *total = total.saturating_add(hidden[end]);
        }
    }
    Words::U64(totals.into())
}

impl Lanes<'_> {
    /// How many rows there are, the carried ones included.
    pub(crate) fn rows(&self) -> usize {
        self.picked.last().map_or(0, |last| last.first + last.lane.head.rows as usize)
    }

    /// The lane of a row, and the row's number within it.
    #[inline(always)]
    pub(crate) fn find(&self, row: u32) -> (&PickedLane<'_>, usize) {
        let picked = &self.picked[self.picked.partition_point(|it| it.first <= row as usize) - 1];
        (picked, row as usize - picked.first)
    }

    /// The time of a row, and a reference to the row that outlives the lanes.
    #[inline(always)]
    pub(crate) fn origin(&self, row: u32) -> (Timestamp, RowRef) {
        let (picked, row) = self.find(row);
        (picked.lane.time(row), RowRef { part: self.part, lane: picked.number, row: row as u32 })
    }

    /// Whether a lane's row is the accounts' own: others may share the lane.
    #[inline(always)]
    pub(crate) fn is_own(&self, lane: &Lane<'_>, row: usize) -> bool {
        self.own.is_none_or(|own| own.get(lane.account(row)) == Some(&true))
    }

    pub(crate) fn rungs(&self) -> Rungs {
        Rungs { bids: self.prices.bids(), above_zero: self.prices.above_zero() }
    }

    /// Gives other accounts' rows in the shared lane a bin for a rung, so that they never count.
    #[inline(always)]
    pub(crate) fn keep_own(&self, lane: &Lane<'_>, rungs: &mut [u32]) {
        let Some((accounts, own)) = lane.accounts.as_ref().zip(self.own) else { return };
        with_words!(accounts, |accounts| for (row, (rung, &account)) in
            rungs.iter_mut().zip(&**accounts).enumerate()
        {
            *rung = if own.get(account as usize) == Some(&true) { *rung } else { Rungs::bin(row) };
        });
    }

    /// Visits the accounts' trades. One that names an unknown order has no level, and is ignored.
    #[inline(always)]
    pub(crate) fn fills(&self, mut visit: impl FnMut(Quantity, Price)) {
        for PickedLane { lane, .. } in &self.picked {
            if self.has_unknown_orders || lane.accounts.is_some() {
                let counts = |row| lane.levels[0].get(row) != 0 && self.is_own(lane, row);
                for (row, quantity, price) in lane.fills() {
                    if counts(row) {
                        visit(quantity, price);
                    }
                }
            } else {
                for (_, quantity, price) in lane.fills() {
                    visit(quantity, price);
                }
            }
        }
    }

    /// Whether an event puts one of the accounts' orders on a level.
    pub(crate) fn places_an_order(&self) -> bool {
        self.picked.iter().any(|PickedLane { lane, .. }| {
            let mut rows = lane.head.carried as usize..lane.head.rows as usize;
            rows.any(|row| lane.levels[1].get(row) != 0 && self.is_own(lane, row))
        })
    }

    /// Whether an order in these lanes may show none of its volume.
    pub(crate) fn has_undisplayed_order(&self) -> bool {
        self.picked.iter().any(|PickedLane { lane, .. }| {
            lane.hidden().any(|(row, [_, after])| after > 0 && lane.volumes[1].get(row) == 0)
        })
    }

    /// Every volume that one of the accounts' orders has.
    pub(crate) fn volumes(&self) -> impl Iterator<Item = Quantity> {
        self.picked.iter().flat_map(move |PickedLane { lane, .. }| {
            let own = (0..lane.head.rows as usize).filter(move |&row| self.is_own(lane, row));
            own.map(|row| lane.volumes[1].get(row))
        })
    }

    /// The rows of several lanes that are not carried ones, in order of time. `kept` is scratch.
    #[inline(always)]
    pub(crate) fn interleaved<'s>(
        &'s self,
        kept: &'s mut Vec<u8>,
    ) -> impl ExactSizeIterator<Item = u32> {
        let mut next = [0; LANES];
        for picked in &self.picked {
            next[usize::from(picked.number)] = picked.first as u32 + picked.lane.head.carried;
        }
        if !self.is_every_lane {
            self.pick_rows(kept);
        }
        let order: &[u8] = if self.is_every_lane { &self.order } else { kept };
        order.iter().map(move |&lane| {
            let next = &mut next[usize::from(lane) % LANES];
            let row = *next;
            *next += 1;
            row
        })
    }

    /// Keeps the entries of the order that are picked lanes, comparing a vector of them at a time.
    #[inline(always)]
    fn pick_rows(&self, kept: &mut Vec<u8>) {
        kept.clear();
        let (groups, rest) = self.order.as_chunks::<64>();
        for group in groups {
            let mut found = 0u64;
            for picked in &self.picked {
                for (i, &lane) in group.iter().enumerate() {
                    found |= u64::from(lane == picked.number) << i;
                }
            }
            while found != 0 {
                kept.push(group[found.trailing_zeros() as usize]);
                found &= found - 1;
            }
        }
        kept.extend(rest.iter().filter(|&&lane| self.picked.iter().any(|it| it.number == lane)));
    }
}
