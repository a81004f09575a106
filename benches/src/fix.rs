//! Order flow as a FIX drop copy.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};

use crate::flow::{self, Action};

/// New York is so many hours behind UTC on the market's date.
const HOURS_TO_UTC: u64 = 5;

/// A time of day as FIX and RFC 3339 both write it.
pub fn clock(ns: u64) -> String {
    let seconds = ns / 1_000_000_000;
    let [hours, minutes] = [seconds / 3_600, seconds / 60 % 60];
    format!("{hours:02}:{minutes:02}:{:02}.{:09}", seconds % 60, ns % 1_000_000_000)
}

/// An execution report of 2023-03-01 as a line. `fields` are parted by `|`.
pub fn report(number: u64, utc_ns: u64, fields: &str) -> String {
    let time = clock(utc_ns);
    let body = format!(
        "35=8|34={number}|49=VENUE|56=DESK|52=20230301-{time}|17=E{number}|{fields}|40=2|59=0|60=20230301-{time}|"
    );
    let message = format!("8=FIX.4.4|9={}|{body}", body.len()).replace('|', "\x01");
    let checksum = message.bytes().fold(0, u8::wrapping_add);
    format!("{message}10={checksum:03}\x01\n")
}

struct Order {
    id: u64,
    client_id: u64,
    is_buy: bool,
    price: u32,
    left: u32,
    filled: u32,
}

/// Writes one report for each order message of an ITCH file. Returns how many there are.
pub fn write(itch: &Path, out: &Path) -> Result<u64> {
    let mut symbols = HashMap::new();
    let mut steps = Vec::new();
    flow::decode(
        itch,
        |locate, name| _ = symbols.insert(locate, name.to_owned()),
        |locate, step| steps.push((locate, step)),
    )?;
    let mut out = BufWriter::new(File::create(out)?);
    let mut live = HashMap::new();
    for (number, (locate, step)) in (1..).zip(&steps) {
        let mut order = match step.action {
            Action::Add { is_buy, price, shares } => {
                Order { id: step.id, client_id: number, is_buy, price, left: shares, filled: 0 }
            }
            _ => live.remove(&step.id).context("an order is not live")?,
        };
        let mut key = step.id;
        let former = order.client_id;
        let state = match step.action {
            Action::Add { .. } => "150=0|39=0".to_owned(),
            Action::Take { shares, is_fill: true } => {
                order.left -= shares;
                order.filled += shares;
                format!("150=F|39={}|32={shares}", if order.left == 0 { 2 } else { 1 })
            }
            Action::Take { shares, .. } => {
                (order.client_id, order.left) = (number, order.left - shares);
                format!("150=5|39=0|41=C{former}")
            }
            Action::Replace { new_id, price, shares } => {
                (key, order.client_id, order.price, order.left) = (new_id, number, price, shares);
                format!("150=5|39=0|41=C{former}")
            }
            Action::Delete => {
                order.client_id = number;
                format!("150=4|39=4|41=C{former}")
            }
        };
        let Order { id, client_id, is_buy, price, left, filled } = order;
        let leaves = if matches!(step.action, Action::Delete) { 0 } else { left };
        let fields = format!(
            "37={id}|11=C{client_id}|{state}|1=CLIENT|55={}|54={}|44={}.{:04}|38={}|14={filled}|151={leaves}",
            symbols[locate],
            if is_buy { 1 } else { 2 },
            price / 10_000,
            price % 10_000,
            left + filled,
        );
        out.write_all(
            report(number, step.time + HOURS_TO_UTC * 3_600_000_000_000, &fields).as_bytes(),
        )?;
        if leaves > 0 {
            live.insert(key, order);
        }
    }
    out.flush()?;
    Ok(steps.len() as u64)
}
