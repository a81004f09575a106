//! Carrying `gtc` orders over to a symbol's new name.
//!
//! A store knows nothing of renames, so it keeps such orders under the old name. The new name's
//! segments are therefore derived again, in memory, for as long as any of those orders lives.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_rules::{Rename, Rulebook};
use firmquote_store::internal::{Inheritance, OwnedInheritance};
use firmquote_store::{Day, Result, Store};

/// What some symbols begin a date with, in place of what the store carries into it.
pub type Inherited = BTreeMap<String, OwnedInheritance>;

/// What the symbols inherit from others, for each stored date before `until` on which any does, and
/// for `until` itself. Only the renames of a symbol that `is_wanted` are followed.
pub fn inherited_by_date(
    store: &Store,
    rules: &Rulebook,
    until: Date,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<BTreeMap<Date, Inherited>> {
    let mut renames: Vec<_> = rules.renames.iter().filter(|it| is_wanted(&it.to)).collect();
    renames.sort_by_key(|rename| rename.on);
    let mut to_come = renames.chunk_by(|a, b| a.on == b.on).peekable();
    let mut by_date = BTreeMap::new();
    let mut inherited = Inherited::new();
    let stored_dates =
        store.catalog().days.iter().map(|day| day.date).take_while(|&date| date < until);
    for date in stored_dates.chain([until]) {
        if inherited.is_empty() && to_come.peek().is_none_or(|due| due[0].on > date) {
            continue;
        }
        let before = store.day_before(date)?;
        while let Some(due) = to_come.next_if(|due| due[0].on <= date) {
            apply(due, rules, before.as_ref(), &mut inherited)?;
        }
        let mut differing = Inherited::new();
        for (symbol, inheritance) in std::mem::take(&mut inherited) {
            if inheritance.get() != Inheritance::of(before.as_ref(), &symbol)? {
                differing.insert(symbol, inheritance);
            }
        }
        if let Some(entry) = store.catalog().day(date).filter(|_| date < until) {
            let day = store.day(entry)?;
            for (symbol, inheritance) in &differing {
                let derived = store.derive(&day, symbol, &inheritance.get())?;
                let left = derived.open().carry_with_conflicts();
                let (carry, conflicts) = left.map_err(|error| day.damage(symbol, error))?;
                inherited.insert(
                    symbol.clone(),
                    OwnedInheritance::new(&Inheritance { carry, conflicts }),
                );
            }
        }
        by_date.insert(date, differing);
    }
    Ok(by_date)
}

/// Makes the renames of one date. `before` is the store's latest earlier log.
fn apply(
    due: &[&Rename],
    rules: &Rulebook,
    before: Option<&Day>,
    inherited: &mut Inherited,
) -> Result<()> {
    let of = |symbol: &str| match inherited.get(symbol) {
        Some(inheritance) => Ok(inheritance.get()),
        None => Inheritance::of(before, symbol),
    };
    let mut renamed = Inherited::new();
    for rename in due {
        let mut inheritance =
            if was_given_up(rename, rules) { Inheritance::default() } else { of(&rename.to)? };
        inheritance.take_orders_of(of(&rename.from)?);
        renamed.insert(rename.to.clone(), OwnedInheritance::new(&inheritance));
    }
    inherited.retain(|symbol, _| !due.iter().any(|rename| rename.from == *symbol));
    inherited.append(&mut renamed);
    Ok(())
}

/// Whether a rename's new name was some symbol's old one. What is still carried under it has then
/// gone on under another.
pub fn was_given_up(rename: &Rename, rules: &Rulebook) -> bool {
    rules.renames.iter().any(|other| other.from == rename.to && other.on <= rename.on)
}
