//! The rows of some accounts in one part of a segment.

use std::borrow::Cow;

use firmquote_book::Rungs;
use firmquote_book::vector::{BITS, bits_equal};
use firmquote_codec::internal::OutrankedLane;
use firmquote_codec::{Lane, LaneHead, Part, Prices, Result, Segment, Words, with_words};
use firmquote_model::{Price, Quantity, Timestamp};
use firmquote_rules::{Accounts, VolumeBasis};

use super::locate::RowRef;
use super::quote::MinSize;

/// Lanes are numbered below this.
const LANES: usize = 64;

/// Which of the accounts' orders are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Orders {
    All,
    /// Those that may be the firm one under some minimum volume, and perhaps others.
    Leading,
}

impl Orders {
    /// Those that it takes to find the firm quote. A worse order may count in a sum, or have a
    /// higher value.
    pub(crate) fn for_quote(min_size: MinSize) -> Self {
        if min_size.summed || min_size.min_value.is_some() { Self::All } else { Self::Leading }
    }
}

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
    /// The accounts' lanes that were left unread.
    pub(crate) outranked: Vec<OutrankedLane>,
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
    orders: Orders,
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
    let checks = segment.checks.as_ref().filter(|_| orders == Orders::Leading);
    let mut all_outranked = checks.map_or(&[][..], |checks| &checks.outranked).iter().peekable();
    for (number, part) in (0..).zip(segment.parts()) {
        // In a shared lane, an order may be outranked by another account's.
        let may_be_left = |it: &OutrankedLane| {
            part.head.lanes.get(usize::from(it.lane)).is_some_and(|head| match head.account {
                Some(account) => own.get(account as usize) == Some(&true),
                None => *accounts == Accounts::Any,
            })
        };
        let of_part = std::iter::from_fn(|| all_outranked.next_if(|it| it.part <= number));
        let outranked: Vec<_> = of_part.copied().filter(may_be_left).collect();
        let picked = pick(&part, &own, basis, &outranked)?;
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
                outranked,
            });
        }
    }
    Ok(())
}

fn pick<'a>(
    part: &Part<'a>,
    own: &[bool],
    basis: VolumeBasis,
    left: &[OutrankedLane],
) -> Result<Vec<PickedLane<'a>>> {
    let is_own = |account: u32| own.get(account as usize) == Some(&true);
    let heads = &part.head.lanes[..part.head.lanes.len().min(LANES)];
    let is_first_of_an_own = |&(at, head): &(usize, &LaneHead)| {
        head.account.is_some_and(is_own) && heads[..at].iter().all(|it| it.account != head.account)
    };
    let with_a_lane = heads.iter().enumerate().filter(is_first_of_an_own).count();
    // Accounts with no lane of their own are in the shared lane.
    let needs_shared_lane = with_a_lane < own.iter().filter(|&&own| own).count();
    let mut picked = Vec::new();
    let mut first = 0;
    for (number, &head) in part.head.lanes.iter().enumerate() {
        let is_left = left.iter().any(|it| usize::from(it.lane) == number);
        if head.account.map_or(needs_shared_lane, is_own) && !is_left {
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
        let picked = match &self.picked[..] {
            [only] => only,
            all => &all[all.partition_point(|it| it.first <= row as usize) - 1],
        };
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

    /// Gives other accounts' rows in the shared lane a `bin` for a rung, so that they never count.
    #[inline(always)]
    pub(crate) fn keep_own(&self, lane: &Lane<'_>, rungs: &mut [u32], bin: impl Fn(usize) -> u32) {
        let Some((accounts, own)) = lane.accounts.as_ref().zip(self.own) else { return };
        with_words!(accounts, |accounts| for (row, (rung, &account)) in
            rungs.iter_mut().zip(&**accounts).enumerate()
        {
            *rung = if own.get(account as usize) == Some(&true) { *rung } else { bin(row) };
        });
    }

    /// Visits the trades of the lanes that were read. One that names an unknown order has no level, and is ignored.
    #[inline(always)]
    pub(crate) fn fills(&self, mut visit: impl FnMut(Quantity, Price)) {
        for PickedLane { lane, .. } in &self.picked {
            if self.has_unknown_orders || lane.accounts.is_some() && self.own.is_some() {
                let counts = |row| lane.levels[0].get(row) != 0 && self.is_own(lane, row);
                for (row, quantity, price) in lane.fills() {
                    if counts(row) {
                        visit(quantity, price);
                    }
                }
            } else {
                lane.each_trade(&mut visit);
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
        kept.resize(self.order.len(), 0);
        let mut len = 0;
        let (groups, rest) = self.order.as_chunks::<BITS>();
        for group in groups {
            let mut found = 0u64;
            for picked in &self.picked {
                found |= bits_equal(group, picked.number);
            }
            let count = found.count_ones() as usize;
            for lane in &mut kept[len..][..count] {
                *lane = group[found.trailing_zeros() as usize % BITS];
                found &= found.wrapping_sub(1);
            }
            len += count;
        }
        kept.truncate(len);
        kept.extend(rest.iter().filter(|&&lane| self.picked.iter().any(|it| it.number == lane)));
    }
}
