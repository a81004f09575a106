//! The months that the audit report's script draws, with how each would have come out otherwise.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_replay::{Findings, Plan, Session, Span, Tally, Verdict, share_pct};
use serde_json::{Value, json};

use super::page::data_bytes;
use crate::{Compared, ComparedMonths, EndedMonth, Moved, words};

const MONTHS_BYTES: usize = 2 << 20;

pub(super) struct Months<'a> {
    compared: ComparedMonths<'a>,
    /// For each symbol and participant, how many of the open month's verdicts were moved by each
    /// [`MovedBy`](crate::MovedBy).
    moved: BTreeMap<(&'a str, &'a str), [u64; 2]>,
    /// Each text that says what a month requires, with its number.
    required: BTreeMap<String, usize>,
    /// The months of obligations, of firms and of groups, as JSON.
    rows: [Vec<String>; 3],
    bytes: usize,
    /// The months of obligations, by [`Verdict`].
    pub(super) verdicts: [u64; Verdict::ALL.len()],
    /// How many verdicts of months were moved by each [`MovedBy`](crate::MovedBy).
    pub(super) moved_months: [u64; 2],
    /// A date in the first month that has only the firms' rows, for want of room.
    pub(super) end: Option<Date>,
}

/// In ten-thousandths of a per cent, or -1.
fn presence(quoted_ns: u128, eligible_ns: u128) -> i64 {
    share_pct(quoted_ns, eligible_ns).map_or(-1, |it| it.mantissa() as i64)
}

/// A month's verdict, that with no waiver, and that under the former terms.
fn verdicts<T>(month: &Compared<T>) -> [u8; 3] {
    [month.verdict, month.otherwise[0], month.otherwise[1]].map(|verdict| verdict as u8)
}

/// What the script's `sumsOf` reads.
fn sums(verdicts: [u8; 3], tally: &Tally, days_outside: u64, moved: [u64; 2]) -> Value {
    json!([
        verdicts,
        tally.of(Verdict::Met),
        tally.of(Verdict::Breached),
        tally.of(Verdict::Incomplete) + tally.of(Verdict::NoData),
        tally.in_doubt,
        days_outside,
        presence(tally.quoted_ns, tally.eligible_ns),
        moved,
    ])
}

impl<'a> Months<'a> {
    pub(super) fn new(plan: &Plan<'a>) -> Self {
        Self {
            compared: ComparedMonths::new(plan),
            moved: BTreeMap::new(),
            required: BTreeMap::new(),
            rows: Default::default(),
            bytes: 0,
            verdicts: Default::default(),
            moved_months: [0; 2],
            end: None,
        }
    }

    /// `newest` is the latest name of the session's symbol.
    pub(super) fn add(
        &mut self,
        newest: &'a str,
        session: &Session<'a, Findings<'a>>,
        moved: &[Moved<'a>],
    ) {
        let ended = self.compared.add(session);
        self.close(ended);
        for moved in moved {
            self.moved.entry((newest, &session.obligation.participant)).or_default()
                [moved.by as usize] += 1;
        }
    }

    pub(super) fn finish(&mut self) {
        let ended = self.compared.finish();
        self.close(ended);
    }

    fn close(&mut self, ended: Option<EndedMonth<'a>>) {
        let Some(ended) = ended else { return };
        let name = Span::Month.name(ended.date);
        for moved in ended.moved() {
            self.moved_months[moved.by as usize] += 1;
        }
        let moved = std::mem::take(&mut self.moved);
        if self.bytes > MONTHS_BYTES {
            self.end.get_or_insert(ended.date);
        }
        for compared @ Compared { month, .. } in &ended.obligations {
            self.verdicts[month.verdict() as usize] += 1;
            if self.end.is_some() {
                continue;
            }
            let next = self.required.len();
            let required = *self.required.entry(words::required(month.terms())).or_insert(next);
            let moved = moved.get(&(month.symbol, month.participant)).copied().unwrap_or_default();
            let sums = sums(verdicts(compared), &month.tally, month.days_outside(), moved);
            let row = json!([name, month.participant, sums, month.symbol, required]).to_string();
            self.bytes += data_bytes(&row);
            self.rows[0].push(row);
        }

        let mut moved_by_firm = BTreeMap::<_, [u64; 2]>::new();
        for ((_, participant), counts) in moved {
            let sums = moved_by_firm.entry(participant).or_default();
            *sums = [0, 1].map(|by| sums[by] + counts[by]);
        }
        for compared @ Compared { month: firm, .. } in &ended.firms {
            let moved = moved_by_firm.get(firm.participant).copied().unwrap_or_default();
            let sums = sums(verdicts(compared), &firm.tally, firm.days_outside, moved);
            self.rows[1].push(json!([name, firm.participant, sums]).to_string());
        }

        for compared @ Compared { month, .. } in &ended.groups {
            let group = month.group;
            let terms = [("presence", group.min_presence), ("symbols met", group.min_symbols_met)];
            let terms =
                terms.into_iter().filter_map(|(name, least)| Some(format!("{name} {}", least?)));
            let terms = Some(terms.collect::<Vec<_>>().join(", ")).filter(|it| !it.is_empty());
            self.rows[2].push(
                json!([
                    name,
                    group.participant,
                    group.name,
                    verdicts(compared),
                    month.symbols,
                    month.symbols_met,
                    presence(month.quoted_ns, month.eligible_ns),
                    terms.as_deref().unwrap_or("every symbol met"),
                ])
                .to_string(),
            );
        }
    }

    /// Some members of a JSON object.
    pub(super) fn to_json(&self) -> String {
        let mut required: Vec<_> = self.required.iter().collect();
        required.sort_unstable_by_key(|(_, number)| **number);
        let required = json!(required.into_iter().map(|(text, _)| text).collect::<Vec<_>>());
        let [months, firms, groups] = self.rows.each_ref().map(|rows| rows.join(","));
        format!(
            "\"required\":{required},\"months\":[{months}],\"firms\":[{firms}],\"groups\":[{groups}]"
        )
    }
}
