//! The kinds of value that several of a rulebook's tables hold.

use firmquote_model::{EVERY_SYMBOL, Expected, Price, parse_clock};

use crate::document::{Table, Value};
use crate::{Percent, Period};

pub(super) fn percent(value: &Value<'_>) -> Result<Percent, Expected> {
    value.spelled().parse()
}

pub(super) fn share(value: &Value<'_>) -> Result<Percent, Expected> {
    percent(value)?.as_share()
}

pub(super) fn amount(value: &Value<'_>) -> Result<Price, Expected> {
    match value.spelled().trim().replace('_', "").parse()? {
        amount @ Price(0..) => Ok(amount),
        _ => Err(Expected("an amount that is not negative")),
    }
}

pub(super) fn flag(value: &Value<'_>) -> Result<bool, Expected> {
    value.spelled().parse().map_err(|_| Expected("true or false"))
}

pub(super) fn clock(value: &Value<'_>) -> Result<i64, Expected> {
    match parse_clock(value.spelled().trim().as_bytes())? {
        (ns, []) => Ok(ns),
        _ => Err(Expected("a local time of day such as \"10:00\"")),
    }
}

pub(super) fn unless_star(name: String) -> Option<String> {
    (name != EVERY_SYMBOL).then_some(name)
}

pub(super) fn one_symbol(value: &Value<'_>) -> Result<String, Expected> {
    unless_star(value.name()?).ok_or(Expected("one symbol"))
}

/// There is none if `from` is given and cannot be read.
pub(super) fn period(table: &Table<'_>) -> Option<Period> {
    let from = table.optional("from", Value::date);
    let until = table.optional("until", |value| match value.date()? {
        until if Some(until) >= from => Ok(until),
        _ => Err(Expected("a date no earlier than from")),
    });
    (from.is_some() == table.has("from")).then_some(Period { from, until })
}
