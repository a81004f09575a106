//! Which order each row is about, without the rest of the record.

use std::borrow::Cow;

use compact_str::CompactString;
use firmquote_model::Kind;
use foldhash::HashMap;

use crate::record::{HAS_NUMBER, HAS_TEXT, ID, NEW_ID, SHORT, unzigzag};
use crate::{Column, Result};

/// An order's id as a number. A plain number stands for itself, and any other id is looked up.
pub type Key = u64;

const FIRST_LOOKED_UP: Key = 1 << 63;

/// The part of a record that gives each row's kind and ids.
pub(crate) struct IdColumns<'a> {
    pub(crate) flags: Column<'a>,
    /// The steps to each id that is given out.
    pub(crate) given: Column<'a>,
    /// The steps from the latest of those to each id that is named.
    pub(crate) named: Column<'a>,
    pub(crate) first: u64,
    pub(crate) text: Cow<'a, [u8]>,
}

/// The kinds and ids of some parts' rows, in order of time. The memory is reused after a
/// [`clear`](Self::clear).
#[derive(Default)]
pub struct OrderKeys {
    /// Each row's [`Kind`]. A row that is a further effect of the next event has a higher number.
    pub kinds: Vec<u8>,
    /// The id that each row's order has afterwards. It means nothing if the row names no order.
    pub keys: Vec<Key>,
    /// Each row that gives its order a new id, with the old one.
    pub renamed: Vec<(usize, Key)>,
    looked_up: HashMap<(CompactString, Option<u64>), Key>,
    /// The numbers of the ids that one part gives out, after the one that it starts from.
    given: Vec<u64>,
    /// That part's steps to the ids that it names.
    named: Vec<u64>,
}

impl OrderKeys {
    /// Forgets all rows, and makes room for so many.
    pub fn clear(&mut self, rows: usize) {
        self.kinds.clear();
        self.kinds.reserve(rows);
        self.keys.clear();
        self.keys.reserve(rows);
        self.renamed.clear();
        self.looked_up.clear();
    }

    /// Adds a part's rows. A row with a plain number takes no branch that depends on its kind.
    #[inline(never)]
    pub(crate) fn add(&mut self, columns: &IdColumns<'_>) -> Result<()> {
        const AT_ONCE: usize = 256;
        let Self { kinds, keys, renamed, looked_up, given, named } = self;
        given.resize(columns.given.len() + 1, 0);
        columns.given.copy_to(0, &mut given[1..]);
        given[0] = columns.first;
        let mut latest = columns.first;
        for number in &mut given[1..] {
            latest = latest.wrapping_add(unzigzag(*number));
            *number = latest;
        }
        columns.named.list_in(named);
        named.iter_mut().for_each(|step| *step = unzigzag(*step));
        // Any row may read the next step.
        named.push(0);

        let (given, named) = (&given[..], &named[..]);
        let mut text = &columns.text[..];
        let mut next_given = 0;
        let mut next_named = 0;
        let mut some_rows = [0; AT_ONCE];
        for first in (0..columns.flags.len()).step_by(AT_ONCE) {
            // Each holds the row's flags, and then its key.
            let rows = &mut some_rows[..AT_ONCE.min(columns.flags.len() - first)];
            columns.flags.copy_to(first, rows);
            kinds.extend(rows.iter().map(|&flags| flags as u8 & 15));
            for (at, row) in rows.iter_mut().enumerate() {
                let flags = *row;
                let has_number = (flags >> ID & HAS_NUMBER) as usize;
                let is_named = usize::from(flags & 15 != Kind::Add as u64);
                let step = named.get(next_named).ok_or(SHORT)? & (is_named as u64).wrapping_neg();
                next_named += has_number & is_named;
                next_given += has_number & !is_named;
                *row = given.get(next_given).ok_or(SHORT)?.wrapping_add(step);
                if (flags & (HAS_TEXT << ID | 3 << NEW_ID)) | (*row & FIRST_LOOKED_UP) == 0 {
                    continue;
                }
                *row = key_of(flags >> ID & 3, *row, &mut text, looked_up)?;
                let form = flags >> NEW_ID & 3;
                next_given += (form & HAS_NUMBER) as usize;
                let new = key_of(form, *given.get(next_given).ok_or(SHORT)?, &mut text, looked_up)?;
                if form != 0 && flags & 15 == Kind::Modify as u64 && new != *row {
                    renamed.push((keys.len() + at, *row));
                    *row = new;
                }
            }
            keys.extend_from_slice(rows);
        }
        if next_named >= named.len() { Err(SHORT) } else { Ok(()) }
    }
}

/// The key of an id of some form. Its text, if it has any, is taken off the front of `text`.
#[inline(always)]
fn key_of(
    form: u64,
    number: u64,
    text: &mut &[u8],
    looked_up: &mut HashMap<(CompactString, Option<u64>), Key>,
) -> Result<Key> {
    if form == 0 || form == HAS_NUMBER && number < FIRST_LOOKED_UP {
        return Ok(number);
    }
    look_up(form, number, text, looked_up)
}

#[inline(never)]
fn look_up(
    form: u64,
    number: u64,
    text: &mut &[u8],
    looked_up: &mut HashMap<(CompactString, Option<u64>), Key>,
) -> Result<Key> {
    let mut prefix = "";
    if form & HAS_TEXT != 0 {
        let &length = text.split_off_first().ok_or(SHORT)?;
        let bytes = text.split_off(..usize::from(length)).ok_or(SHORT)?;
        prefix = str::from_utf8(bytes).map_err(|_| SHORT)?;
    }
    let next = FIRST_LOOKED_UP + looked_up.len() as Key;
    let number = (form & HAS_NUMBER != 0).then_some(number);
    Ok(*looked_up.entry((prefix.into(), number)).or_insert(next))
}
