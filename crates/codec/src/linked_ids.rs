//! Following orders from row to row by their ids, and leaving out of a compressed record each id
//! that a row's link gives.

use std::hint::select_unpredictable;

use firmquote_model::Kind;

use crate::column_writer::zigzag;
use crate::record::{HAS_NUMBER, ID, NEW_ID, SHORT, unzigzag};
use crate::{Column, Result};

/// In place of a row's origin, which is the earlier row that its link leads to.
pub(crate) const NO_ORIGIN: u32 = u32::MAX;

/// Which of a row's ids have a number.
#[derive(Clone, Copy)]
struct Numbered {
    is_add: bool,
    has_id: bool,
    has_new_id: bool,
}

impl Numbered {
    #[inline(always)]
    fn of(flags: u64) -> Self {
        Self {
            is_add: flags & 15 == Kind::Add as u64,
            has_id: flags >> ID & HAS_NUMBER != 0,
            has_new_id: flags >> NEW_ID & HAS_NUMBER != 0,
        }
    }
}

/// Finds each row's origin: the latest row that left an order with the number that this one names.
/// `fits` says whether a row takes off just what an earlier one left. No two rows have one origin.
pub(crate) fn origins(
    flags: &[u32],
    first_id: u64,
    [given, named]: &[Vec<u64>; 2],
    fits: impl Fn(usize, usize) -> bool,
) -> Vec<u32> {
    // First the ids, in a loop with no branch that depends on the kind of event.
    let step = |steps: &[u64], at: usize| unzigzag(steps.get(at).copied().unwrap_or(0));
    let mut next_given = 0;
    let mut next_named = 0;
    let mut latest = first_id;
    let numbers_of = |&flags: &u32| {
        let Numbered { is_add, has_id, has_new_id } = Numbered::of(flags.into());
        let names_one = has_id & !is_add;
        let before = latest.wrapping_add(step(named, next_named));
        next_named += usize::from(names_one);
        let gives_one = (has_id & is_add) | has_new_id;
        if has_id & is_add & has_new_id {
            latest = latest.wrapping_add(step(given, next_given));
            next_given += 1;
        }
        latest = latest.wrapping_add(select_unpredictable(gives_one, step(given, next_given), 0));
        next_given += usize::from(gives_one);
        [before, select_unpredictable(names_one & !has_new_id, before, latest)]
    };
    let numbers: Vec<_> = flags.iter().map(numbers_of).collect();

    // An order whose slot another takes has no origin. A last slot takes what has no number.
    let slots = flags.len().next_power_of_two().max(2);
    let slot = |has_number: bool, number: u64| {
        let hash = number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - slots.ilog2());
        select_unpredictable(has_number, hash as usize, slots)
    };
    let mut latest_rows = vec![NO_ORIGIN; slots + 1];
    let candidate = |(row, (&flags, &[before, after])): (u32, (&u32, &[u64; 2]))| {
        let Numbered { is_add, has_id, has_new_id } = Numbered::of(flags.into());
        latest_rows[slots] = NO_ORIGIN;
        let earlier =
            std::mem::replace(&mut latest_rows[slot(has_id & !is_add, before)], NO_ORIGIN);
        let is_cancel = flags & 15 == Kind::Cancel as u32;
        latest_rows[slot((has_id | has_new_id) & !is_cancel, after)] = row;
        earlier
    };
    let mut origins: Vec<_> = (0..).zip(flags.iter().zip(&numbers)).map(candidate).collect();
    for (row, origin) in origins.iter_mut().enumerate() {
        let earlier = (*origin as usize).min(row);
        let is_right = (numbers[earlier][1] == numbers[row][0]) & fits(earlier, row);
        *origin = select_unpredictable(is_right, *origin, NO_ORIGIN);
    }
    origins
}

/// Takes the steps to the ids that origins give out of `named`.
pub(crate) fn drop_linked(flags: &[u32], origins: &[u32], named: &mut Vec<u64>) {
    let names_one = |&(&flags, _): &(&u32, &u32)| {
        let Numbered { is_add, has_id, .. } = Numbered::of(flags.into());
        has_id && !is_add
    };
    let mut naming = flags.iter().zip(origins).filter(names_one);
    named.retain(|_| naming.next().is_none_or(|(_, &origin)| origin == NO_ORIGIN));
}

/// The steps to all the named ids, as they were before [`drop_linked`].
pub(crate) fn restore(
    flags: &Column<'_>,
    first_id: u64,
    [given, named]: [&Column<'_>; 2],
    origins: &[u32],
) -> Result<Column<'static>> {
    let mut numbers: Vec<u64> = Vec::with_capacity(flags.len());
    let mut all = Vec::with_capacity(flags.len());
    let mut given = given.iter();
    let mut named = named.iter();
    let mut latest = first_id;
    for (flags, &origin) in flags.iter().zip(origins) {
        let Numbered { is_add, has_id, has_new_id } = Numbered::of(flags);
        let mut number = latest;
        if has_id && !is_add {
            number = match numbers.get(origin as usize) {
                Some(&number) => number,
                None => latest.wrapping_add(unzigzag(named.next().ok_or(SHORT)?)),
            };
            all.push(zigzag(number.wrapping_sub(latest)));
        }
        for _ in 0..u8::from(has_id && is_add) + u8::from(has_new_id) {
            latest = latest.wrapping_add(unzigzag(given.next().ok_or(SHORT)?));
            number = latest;
        }
        numbers.push(number);
    }
    Ok(Column::from(all))
}
