//! Which order each row is about, without the rest of the record.

use std::borrow::Cow;
use std::hint::select_unpredictable;

use compact_str::CompactString;
use firmquote_model::Kind;
use foldhash::HashMap;

use crate::record::{HAS_NUMBER, HAS_TEXT, ID, NEW_ID, SHORT, unzigzag};
use crate::{Column, Result};

/// An order's id as a number. A plain number stands for itself, and any other id is looked up.
pub type Key = u64;

const FIRST_LOOKED_UP: Key = 1 << 63;
const AT_ONCE: usize = 256;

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

    /// Adds a part's rows.
    #[inline(never)]
    pub(crate) fn add(&mut self, columns: &IdColumns<'_>) -> Result<()> {
        let Self { kinds, keys, renamed, looked_up, given, named } = self;
        given.resize(columns.given.len() + 1, 0);
        columns.given.copy_to(0, &mut given[1..]);
        given[0] = columns.first;
        let mut latest = columns.first;
        for number in &mut given[1..] {
            latest = latest.wrapping_add(unzigzag(*number));
            *number = latest;
        }
        // An add takes the first step, which is 0.
        named.resize(columns.named.len() + 1, 0);
        columns.named.copy_to(0, &mut named[1..]);
        named[1..].iter_mut().for_each(|step| *step = unzigzag(*step));

        let mut ids = Ids { given, named, latest_given: 0, latest_named: 0 };
        let mut text = &columns.text[..];
        let mut some = SomeRows { flags: [0; AT_ONCE], keys: [0; AT_ONCE], unusual: [0; AT_ONCE] };
        for first in (0..columns.flags.len()).step_by(AT_ONCE) {
            let len = AT_ONCE.min(columns.flags.len() - first);
            columns.flags.copy_to(first, &mut some.flags[..len]);
            kinds.extend(some.flags[..len].iter().map(|&flags| flags as u8 & 15));
            let unusual = ids.number(&mut some, len).ok_or(SHORT)?;
            for &row_and_given in &some.unusual[..unusual] {
                let row = row_and_given % AT_ONCE;
                let flags = some.flags[row];
                let old = key_of(flags >> ID & 3, some.keys[row], &mut text, looked_up)?;
                let form = flags >> NEW_ID & 3;
                let new = *given.get(row_and_given / AT_ONCE).ok_or(SHORT)?;
                let new = key_of(form, new, &mut text, looked_up)?;
                some.keys[row] = old;
                if form != 0 && flags & 15 == Kind::Modify as u64 && new != old {
                    renamed.push((keys.len() + row, old));
                    some.keys[row] = new;
                }
            }
            keys.extend_from_slice(&some.keys[..len]);
        }
        Ok(())
    }
}

/// The rows that are worked on at once.
struct SomeRows {
    flags: [u64; AT_ONCE],
    keys: [Key; AT_ONCE],
    /// Each row that has text or a new id, plus [`AT_ONCE`] times the place of the latest given id.
    unusual: [usize; AT_ONCE],
}

/// How far a part's ids have been read.
struct Ids<'a> {
    given: &'a [u64],
    named: &'a [u64],
    latest_given: usize,
    latest_named: usize,
}

impl Ids<'_> {
    /// Gives so many rows the numbers of their ids, with no branch that depends on the kind of
    /// event. Returns how many are unusual, or `None` if the ids run out.
    #[inline(never)]
    fn number(&mut self, rows: &mut SomeRows, len: usize) -> Option<usize> {
        let Self { given, named, mut latest_given, mut latest_named } = *self;
        let mut unusual = 0;
        for (row, (&flags, key)) in rows.flags[..len].iter().zip(&mut rows.keys).enumerate() {
            let has_number = (flags >> ID & HAS_NUMBER) as usize;
            let is_named = flags & 15 != Kind::Add as u64;
            latest_named += has_number & usize::from(is_named);
            latest_given += has_number & usize::from(!is_named);
            let step = named.get(select_unpredictable(is_named, latest_named, 0))?;
            *key = given.get(latest_given)?.wrapping_add(*step);
            latest_given += (flags >> NEW_ID & HAS_NUMBER) as usize;
            let marks = (flags & (HAS_TEXT << ID | 3 << NEW_ID)) | (*key & FIRST_LOOKED_UP);
            rows.unusual[unusual % AT_ONCE] = row + AT_ONCE * latest_given;
            unusual += usize::from(marks != 0);
        }
        self.latest_given = latest_given;
        self.latest_named = latest_named;
        Some(unusual)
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
