//! Choosing the sessions that get a chart in the audit's report, and replaying them.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_replay::{Error, Plan, Progress, Query, Result, Session};
use serde_json::json;

use super::chart::{Room, chart};
use super::page::data_bytes;

const ROOM: Room = Room { points: 2_400, gaps: 100 };
const MOST_OF_ONE_OBLIGATION: usize = 12;
const MOST_CHARTS: usize = 60;
const CHARTS_BYTES: usize = 4 << 20;
/// The charts' sessions are replayed a second time. No more begin once so many events have been.
const MOST_EVENTS: u64 = 10_000_000;

/// By how much a session fell short, its date, and its symbol.
type Candidate<'a> = (i64, Date, &'a str);

/// Each obligation's worst sessions, worst first.
#[derive(Default)]
pub(super) struct Worst<'a>(BTreeMap<(&'a str, &'a str), Vec<Candidate<'a>>>);

impl<'a> Worst<'a> {
    /// Takes a session that is breached. `newest` is its symbol's latest name.
    pub(super) fn add(&mut self, newest: &'a str, session: &Session<'a>) {
        let candidate = (session.margin_ns(), session.date, session.symbol);
        let worst = self.0.entry((newest, &session.obligation.participant)).or_default();
        worst.insert(worst.partition_point(|other| *other < candidate), candidate);
        worst.truncate(MOST_OF_ONE_OBLIGATION);
    }

    /// As JSON, each chart after its symbol's latest name, its participant and its date. Every
    /// obligation's worst session comes before any obligation's second.
    pub(super) fn charts(&self, plan: &Plan<'_>) -> Result<String> {
        let ranked = self.0.iter().flat_map(|(key, worst)| {
            worst.iter().enumerate().map(move |(rank, it)| (rank, it, key))
        });
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_unstable();
        let store = plan.store();
        let mut charts = Vec::new();
        let mut bytes = 0;
        let mut events = 0;
        for (_, &(_, date, symbol), &(newest, participant)) in ranked.into_iter().take(MOST_CHARTS)
        {
            if bytes > CHARTS_BYTES || events > MOST_EVENTS {
                break;
            }
            let day = store.catalog().day(date).map(|entry| store.day(entry)).transpose()?;
            events += day.as_ref().and_then(|day| day.find(symbol)).map_or(0, |it| it.events);
            let rules = firmquote_rules::internal::of_participant(plan.rules(), participant);
            let query =
                Query { from: Some(date), to: Some(date), symbols: [symbol.to_owned()].into() };
            let plan = Plan::new(store, &rules, &query)?;
            plan.trace::<Error>(&Progress::default(), |session| {
                let (session, steps) = session.into_parts();
                if session.symbol == symbol {
                    let json = json!([
                        newest,
                        participant,
                        date.days(),
                        chart(&plan, &session, &steps, ROOM)
                    ])
                    .to_string();
                    bytes += data_bytes(&json);
                    charts.push(json);
                }
                Ok(())
            })?;
        }
        Ok(format!("[{}]", charts.join(",\n")))
    }
}
