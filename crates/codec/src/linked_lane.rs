//! A compressed lane's levels and volumes.
//!
//! What a row takes off the book is what an earlier row left there. So the lane lists only the
//! orders that its rows leave. A row finds the one that it takes off by a *link*, which counts back
//! in that list. The record finds the order's id by the same link.

use std::borrow::Cow;

use crate::column::{ColumnReader, Word};
use crate::column_writer::{ColumnWriter, Shape};
use crate::{Error, Result, Words, ensure};

/// The first byte of such a lane. Any other lane begins with its count of rows, which is not 0.
pub(crate) const MARK: u8 = 0;

// The bits of a row's form.
const IS_LINKED: u8 = 1;
const LEAVES_AN_ORDER: u8 = 2;

const MISFIT: Error = Error::Malformed("a lane's columns do not match its rows");

/// A lane's rows, before and after.
pub(crate) struct Rows<'r> {
    pub(crate) levels: [&'r [u32]; 2],
    pub(crate) volumes: [&'r [u64]; 2],
    /// How many rows back each row's order was left, or 0 if that is not known.
    pub(crate) distances: &'r [u32],
}

pub(crate) fn write(rows: &Rows<'_>, columns: &mut ColumnWriter, out: &mut Vec<u8>) {
    let Rows { levels: [from, to], volumes: [old, new], distances } = *rows;
    let form = |(&distance, &level)| {
        (u8::from(distance != 0) * IS_LINKED) | (u8::from(level != 0) * LEAVES_AN_ORDER)
    };
    let forms: Vec<u8> = distances.iter().zip(to).map(form).collect();
    let mut orders = 0;
    let count_before = |&level: &u32| {
        let before = orders;
        orders += u64::from(level != 0);
        before
    };
    let orders_before: Vec<_> = to.iter().map(count_before).collect();
    let link = |row: usize| orders_before[row] - orders_before[row - distances[row] as usize];
    let with = |bit| forms.iter().enumerate().filter(move |it| it.1 & bit != 0).map(|it| it.0);
    out.push(MARK);
    columns.slice(out, Shape::Words, &forms);
    columns.column(out, Shape::Small, with(IS_LINKED).map(link));
    columns.column(out, Shape::Small, with(LEAVES_AN_ORDER).map(|row| to[row].into()));
    columns.column(out, Shape::Small, with(LEAVES_AN_ORDER).map(|row| new[row]));

    // These take off a carried order, for instance, or one whose id is all text.
    let is_unlinked = |&row: &usize| (from[row] != 0) & (distances[row] == 0);
    let unlinked: Vec<_> = (0..forms.len()).filter(is_unlinked).collect();
    columns.column(out, Shape::Ascending, unlinked.iter().map(|&row| row as u64));
    columns.column(out, Shape::Small, unlinked.iter().map(|&row| from[row].into()));
    columns.column(out, Shape::Small, unlinked.iter().map(|&row| old[row]));
}

type BeforeAndAfter<T> = [Vec<T>; 2];

/// A lane's forms and links, and how far they have been followed.
struct Links<'a> {
    forms: Cow<'a, [u8]>,
    /// A last one is added, so that any row may read the next.
    links: Vec<u32>,
    /// How many orders the rows leave.
    orders: usize,
    next_link: usize,
    /// Orders count from 1, and 0 is none.
    next_order: usize,
}

fn count(forms: &[u8], bit: u8) -> usize {
    let in_chunk = |chunk: &[u8]| chunk.iter().map(|form| u8::from(form & bit != 0)).sum::<u8>();
    forms.chunks(128).map(|chunk| usize::from(in_chunk(chunk))).sum()
}

impl<'a> Links<'a> {
    /// Reads them, after the mark.
    fn read(block: &mut ColumnReader<'a>, rows: usize) -> Result<Self> {
        let Words::U8(forms) = block.words(rows)? else { return Err(MISFIT) };
        let mut links = block.values(count(&forms, IS_LINKED))?;
        links.reserve_exact(1);
        links.push(0);
        Ok(Self {
            orders: count(&forms, LEAVES_AN_ORDER),
            forms,
            links,
            next_link: 0,
            next_order: 1,
        })
    }

    /// Gives the rows from `first` on the entry in `orders` of the order that each takes off, and
    /// of the one that it leaves. No row takes a branch of its own.
    #[inline(never)]
    fn follow<T: Copy>(
        &mut self,
        first: usize,
        orders: &[T],
        [before, after]: [&mut [T]; 2],
    ) -> Option<()> {
        let Self { mut next_link, mut next_order, .. } = *self;
        let links = &self.links[..];
        for ((&form, before), after) in self.forms[first..].iter().zip(before).zip(after) {
            let is_linked = usize::from(form & IS_LINKED);
            let leaves_an_order = usize::from(form / LEAVES_AN_ORDER % 2);
            let earlier = next_order.wrapping_sub(*links.get(next_link)? as usize);
            *before = *orders.get(earlier & is_linked.wrapping_neg())?;
            *after = *orders.get(next_order & leaves_an_order.wrapping_neg())?;
            next_link += is_linked;
            next_order += leaves_an_order;
        }
        (self.next_link, self.next_order) = (next_link, next_order);
        Some(())
    }

    /// The levels and the volumes of all rows, given those of the orders.
    fn expand<V: Word>(
        mut self,
        levels: &[u32],
        volumes: &[V],
    ) -> Result<(BeforeAndAfter<u32>, BeforeAndAfter<V>)> {
        const AT_ONCE: usize = 512;
        // A level and its volume lie side by side, so that one load fetches both.
        let none = [V::from(0); 2];
        let mut orders = Vec::with_capacity(levels.len() + 1);
        orders.push(none);
        orders.extend(
            levels.iter().zip(volumes).map(|(&level, &volume)| [V::cut(level.into()), volume]),
        );
        let rows = self.forms.len();
        let mut levels = [(); 2].map(|()| Vec::with_capacity(rows));
        let mut volumes = [(); 2].map(|()| Vec::with_capacity(rows));
        let mut ends = [[none; AT_ONCE]; 2];
        for first in (0..rows).step_by(AT_ONCE) {
            self.follow(first, &orders, ends.each_mut().map(|end| &mut end[..])).ok_or(MISFIT)?;
            for (end, orders) in ends.iter().enumerate() {
                let orders = &orders[..AT_ONCE.min(rows - first)];
                levels[end].extend(orders.iter().map(|&[level, _]| level.into() as u32));
                volumes[end].extend(orders.iter().map(|&[_, volume]| volume));
            }
        }
        Ok((levels, volumes))
    }
}

/// For each row, the earlier one that its link leads to, or else `u32::MAX`.
pub(crate) fn read_origins(block: &mut ColumnReader<'_>, rows: usize) -> Result<Vec<u32>> {
    let mut links = Links::read(block, rows)?;
    let leaving = (0..).zip(&*links.forms).filter(|(_, form)| *form & LEAVES_AN_ORDER != 0);
    let left_by: Vec<_> = [u32::MAX].into_iter().chain(leaving.map(|(row, _)| row)).collect();
    let [mut origins, mut unused] = [(); 2].map(|()| vec![0; rows]);
    links.follow(0, &left_by, [&mut origins, &mut unused]).ok_or(MISFIT)?;
    Ok(origins)
}

/// The levels and the volumes, each before and after.
pub(crate) fn read(block: &mut ColumnReader<'_>, rows: usize) -> Result<[[Words<'static>; 2]; 2]> {
    let links = Links::read(block, rows)?;
    let orders = links.orders;
    let levels = block.values(orders)?;
    // Narrow volumes replay faster, and are the rule.
    let (mut levels, mut volumes) = if block.next_width()? <= size_of::<u32>() {
        let (levels, volumes) = links.expand(&levels, &block.values(orders)?)?;
        (levels, volumes.map(|it| Words::U32(it.into())))
    } else {
        let (levels, volumes) = links.expand(&levels, &block.values(orders)?)?;
        (levels, volumes.map(|it| Words::U64(it.into())))
    };

    let unlinked = block.column()?;
    ensure(unlinked.len() <= rows, "a lane lists more rows than it has")?;
    let from = block.column_of(unlinked.len())?;
    let old = block.column_of(unlinked.len())?;
    if let Words::U32(narrow) = &volumes[0]
        && old.iter().any(|volume| volume > u32::MAX.into())
    {
        volumes[0] = Words::U64(narrow.iter().map(|&volume| volume.into()).collect());
    }
    for ((row, level), volume) in unlinked.iter().zip(from.iter()).zip(old.iter()) {
        *levels[0].get_mut(row as usize).ok_or(MISFIT)? = level as u32;
        match &mut volumes[0] {
            Words::U32(volumes) => volumes.to_mut()[row as usize] = volume as u32,
            Words::U64(volumes) => volumes.to_mut()[row as usize] = volume,
            _ => unreachable!("the volumes have one of two widths"),
        }
    }
    Ok([levels.map(|it| Words::U32(it.into())), volumes])
}
