//! Finding the damaged dates that an ingest can write again from their sources.

use std::collections::BTreeSet;

use firmquote_model::Date;

use crate::folder::Folder;
use crate::roster::digest;
use crate::{Catalog, Day, DayEntry, Error, Result};

/// The damaged ones among `dates`. Each of their stored sources that is still live must be
/// `at_hand`, since nothing can be taken from a damaged log.
pub(super) fn damaged_dates(
    folder: &Folder,
    catalog: &Catalog,
    dates: &BTreeSet<Date>,
    at_hand: impl Fn(u32) -> bool,
) -> Result<BTreeSet<Date>> {
    let mut damaged = BTreeSet::new();
    for entry in catalog.days.iter().filter(|day| dates.contains(&day.date)) {
        if is_sound(folder, entry)? {
            continue;
        }
        if catalog.sources_of(entry.date).any(|(number, _)| !at_hand(number)) {
            let cause = format!(
                "it cannot be rebuilt from these files alone; {}",
                catalog.how_to_rebuild(entry.date)
            );
            return Err(Error::damaged(
                &folder.day(entry.date, entry.commit),
                Some(entry.date),
                cause,
            ));
        }
        damaged.insert(entry.date);
    }
    Ok(damaged)
}

pub(super) fn is_sound(folder: &Folder, entry: &DayEntry) -> Result<bool> {
    match Day::open(folder, entry) {
        Ok(day) => Ok(digest(&day.map) == entry.digest),
        Err(Error::Damaged { .. }) => Ok(false),
        Err(error) => Err(error),
    }
}
