//! The grounds of the doubts that the audit report shows, gathered within a budget of bytes.

use std::collections::BTreeMap;

use firmquote_model::text::printable;
use firmquote_model::{Date, Zone};
use firmquote_replay::Ground;
use serde_json::json;

use super::page::data_bytes;
use crate::grounds::span;

const GROUNDS_BYTES: usize = 2 << 20;

/// One loss often puts every symbol of a date in doubt, so each ground is kept once, with a number.
#[derive(Default)]
pub(super) struct Grounds {
    /// By the ground as JSON.
    pub(super) numbers: BTreeMap<String, usize>,
    bytes: usize,
    /// The first date that has a session whose grounds had no room.
    pub(super) end: Option<Date>,
}

impl Grounds {
    /// Keeps a session's grounds if there is room, and gives their numbers, each after a comma.
    pub(super) fn add(&mut self, zone: &Zone, date: Date, grounds: &[Ground]) -> String {
        let mut numbers = String::new();
        if self.bytes > GROUNDS_BYTES && !grounds.is_empty() {
            self.end.get_or_insert(date);
            return numbers;
        }
        for ground in grounds {
            let when = span(zone, Some(date), [ground.start, ground.end]);
            let source = printable(&ground.source);
            let detail = printable(&ground.detail);
            let text = json!([ground.doubt as u8, when, source, detail]).to_string();
            let next = self.numbers.len();
            let number = self.numbers.entry(text).or_insert_with_key(|text| {
                self.bytes += data_bytes(text);
                next
            });
            numbers += &format!(",{number}");
        }
        self.bytes += numbers.len();
        numbers
    }
}
