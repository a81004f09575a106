//! The sessions that the audit report's script draws, gathered within a budget of bytes.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_model::text::printable;
use firmquote_replay::{Delays, DoubtKind, Findings, Plan, Session, Verdict, Waits};
use serde_json::{Value, json};

use super::chart;
use super::doubts::Grounds;
use super::page::data_bytes;
use crate::human::clock;
use crate::{Moved, words};

const DAYS_BYTES: usize = 5 << 20;
const DETAIL_BYTES: usize = 6 << 20;
const MOST_GAPS: usize = 256;
/// A timeline has this many slots.
const SLOTS: i64 = 120;

/// One participant in one symbol, under all of the symbol's names.
#[derive(Default)]
struct Sheet<'a> {
    /// Each session as JSON, with a comma after it.
    days: String,
    /// Each name of the symbol, after the first day on which it has that.
    names: Vec<(i32, &'a str)>,
    /// For the days that have waivers or a moved verdict, those as a member of a JSON object.
    remarks: Vec<String>,
}

/// A session that was not met.
struct Detail<'a> {
    key: (Date, &'a str, &'a str),
    head: String,
    /// As JSON, longest first.
    gaps: Vec<String>,
}

#[derive(Default)]
pub(super) struct Data<'a> {
    /// By the symbol's latest name, and the participant.
    sheets: BTreeMap<(&'a str, &'a str), Sheet<'a>>,
    pub(super) grounds: Grounds,
    /// By their obligation's number.
    terms: BTreeMap<usize, Value>,
    /// Each waiver that was applied as JSON, with its number.
    waivers: BTreeMap<String, usize>,
    /// The same for the reason of each moved verdict.
    reasons: BTreeMap<String, usize>,
    details: Vec<Detail<'a>>,
    days_bytes: usize,
    detail_bytes: usize,
    /// How many of a session's gaps are kept. It halves whenever the budget is spent.
    pub(super) most_gaps: usize,
    /// The first date that has no place in the calendars, and the first with no timeline.
    pub(super) days_end: Option<Date>,
    pub(super) details_end: Option<Date>,
}

/// The number of some JSON in a list that holds each once. New JSON is counted in `bytes`.
fn number_in(list: &mut BTreeMap<String, usize>, json: &Value, bytes: &mut usize) -> usize {
    let next = list.len();
    *list.entry(json.to_string()).or_insert_with_key(|text| {
        *bytes += data_bytes(text);
        next
    })
}

/// Such a list as JSON, in which each stands at its number.
pub(super) fn in_order(list: &BTreeMap<String, usize>) -> String {
    let mut in_order = vec![""; list.len()];
    for (text, &number) in list {
        in_order[number] = text;
    }
    format!("[{}]", in_order.join(","))
}

fn presence(session: &Session<'_>) -> i64 {
    session.presence_pct().map_or(-1, |it| it.mantissa() as i64)
}

impl<'a> Data<'a> {
    pub(super) fn new() -> Self {
        Self { most_gaps: MOST_GAPS, ..Self::default() }
    }

    /// `newest` is the latest name of the session's symbol.
    pub(super) fn add(
        &mut self,
        plan: &Plan<'_>,
        newest: &'a str,
        session: &Session<'a, Findings<'a>>,
        moved: &[Moved<'a>],
    ) {
        let audited = session.audited();
        let obligation = session.obligation;
        if self.days_bytes > DAYS_BYTES {
            self.days_end.get_or_insert(session.date);
            return;
        }
        self.terms.entry(obligation.number).or_insert_with(|| {
            json!([
                obligation.terms.min_presence.value().to_string(),
                printable(&words::terms(obligation))
            ])
        });
        let doubts: u32 = session.doubts.kinds().map(|doubt| 1 << doubt as u32).sum();
        let grounds = self.grounds.add(plan.store().zone(), session.date, &session.result.grounds);
        let day = format!(
            "[{},{},{},{},{doubts}{grounds}],",
            session.date.days(),
            audited.verdict() as u8,
            presence(&audited),
            obligation.number
        );
        let remarks = self.remarks(plan, session, moved);
        // The grounds have a budget of their own, so that they never cost a day its place.
        self.days_bytes += day.len() - grounds.len() + remarks.as_ref().map_or(0, String::len);
        let sheet = self.sheets.entry((newest, &obligation.participant)).or_default();
        sheet.days += &day;
        sheet.remarks.extend(remarks);
        if sheet.names.last().is_none_or(|&(_, name)| name != session.symbol) {
            sheet.names.push((session.date.days(), session.symbol));
        }
        if matches!(audited.verdict(), Verdict::Breached | Verdict::Incomplete)
            && self.details_end.is_none()
        {
            self.add_detail(plan, newest, session);
        }
    }

    /// A session's waivers and what moved its verdict, if it has any.
    fn remarks(
        &mut self,
        plan: &Plan<'_>,
        session: &Session<'a, Findings<'a>>,
        moved: &[Moved<'a>],
    ) -> Option<String> {
        let zone = plan.store().zone();
        let day = zone.day(session.date);
        let when =
            |time| format!("{} {}", zone.local(time).0, clock(zone, time).trim_end_matches(".000"));
        let of_rules = words::waivers(&session.result).map(|(it, side)| {
            json!([
                when(it.span.start),
                when(it.span.end),
                words::effect(it, side),
                printable(&it.reason)
            ])
        });
        let of_venue = session.result.excusals.iter().map(|it| {
            json!([
                when(it.span.start.max(day.start)),
                when(it.span.end.min(day.end)),
                "no quote is owed",
                "Excused by the venue"
            ])
        });
        let bytes = &mut self.days_bytes;
        let waivers: Vec<_> =
            of_rules.chain(of_venue).map(|it| number_in(&mut self.waivers, &it, bytes)).collect();
        let moved = moved.iter().map(|it| {
            let reason = number_in(&mut self.reasons, &json!(printable(&it.reason)), bytes);
            json!([it.by as u8, it.otherwise.verdict() as u8, presence(&it.otherwise), reason])
        });
        let moved: Vec<_> = moved.collect();
        (!waivers.is_empty() || !moved.is_empty())
            .then(|| format!("\"{}\":{}", session.date.days(), json!([waivers, moved])))
    }

    fn add_detail(
        &mut self,
        plan: &Plan<'_>,
        newest: &'a str,
        session: &Session<'a, Findings<'a>>,
    ) {
        let audited = session.audited();
        let found = &session.result;
        let zone = plan.store().zone();
        let ends = found
            .stretches
            .first()
            .zip(found.stretches.last())
            .map(|(first, last)| [first.0.start, last.0.end]);
        let hours = ends.map(|ends| ends.map(|time| zone.local(time).1 / 1_000_000_000));
        let why =
            session.shortfall.map_or_else(|| words::why(&audited), |it| it.reason().to_owned());
        let head = json!([
            why,
            audited.margin_ns(),
            session.eligible_ns,
            found.figures.unquoted_ns,
            found.gaps.len(),
            hours,
            timeline(found)
        ])
        .to_string();
        let gaps = chart::longest_gaps(found, self.most_gaps).into_iter();
        let detail = Detail {
            key: (session.date, newest, &session.obligation.participant),
            head,
            gaps: gaps.map(|gap| chart::gap(plan, session, gap).to_string()).collect(),
        };
        let bytes = |it: &Detail<'_>| {
            it.gaps
                .iter()
                .chain([&it.head])
                .map(|text| text.len() + 5 * text.matches('<').count() + 8)
                .sum::<usize>()
        };
        self.detail_bytes += bytes(&detail);
        self.details.push(detail);
        while self.detail_bytes > DETAIL_BYTES && self.most_gaps > 1 {
            self.most_gaps /= 2;
            for detail in &mut self.details {
                detail.gaps.truncate(self.most_gaps);
            }
            self.detail_bytes = self.details.iter().map(bytes).sum();
        }
        self.details_end = (self.detail_bytes > DETAIL_BYTES).then_some(session.date);
    }

    /// Some members of a JSON object.
    pub(super) fn to_json(&self, delays: &Delays) -> String {
        let mut details = BTreeMap::<_, Vec<String>>::new();
        for Detail { key: (date, symbol, participant), head, gaps } in &self.details {
            details.entry((*symbol, *participant)).or_default().push(format!(
                "\"{}\":[{head},[{}]]",
                date.days(),
                gaps.join(",")
            ));
        }
        let by_key: BTreeMap<_, _> = delays.iter().collect();
        let sheets = self.sheets.iter().map(|(key @ (_, participant), sheet)| {
            let of_name = |&(_, name): &(i32, &str)| Some(curves(by_key.get(&(name, *participant))?));
            format!(
                "{{\"name\":{},\"days\":[{}],\"names\":{},\"remarks\":{{{}}},\"delays\":{},\"details\":{{{}}}}}",
                json!(key),
                sheet.days.trim_end_matches(','),
                json!(sheet.names),
                sheet.remarks.join(","),
                json!(sheet.names.iter().map(of_name).collect::<Vec<_>>()),
                details.get(key).map(|it| it.join(",")).unwrap_or_default()
            )
        });
        let doubts =
            DoubtKind::ALL.iter().map(|doubt| [doubt.name(), doubt.reason(), doubt.remedy()]);
        format!(
            "\"terms\":{},\"doubts\":{},\"grounds\":{},\"waivers\":{},\"reasons\":{},\"delays\":{},\"sheets\":[{}]",
            json!(self.terms),
            json!(doubts.collect::<Vec<_>>()),
            in_order(&self.grounds.numbers),
            in_order(&self.waivers),
            in_order(&self.reasons),
            curves(&delays.together()),
            sheets.collect::<Vec<_>>().join(",\n")
        )
    }
}

/// For each kind of delay, its value at each quarter of a nine, as far as its count tells them apart.
fn curves(waits: &[Waits; 3]) -> Value {
    const SHARES: [f64; 17] = [
        0.0, 0.4377, 0.6838, 0.8222, 0.9, 0.94377, 0.96838, 0.98222, 0.99, 0.994377, 0.996838,
        0.998222, 0.999, 0.9994377, 0.9996838, 0.9998222, 0.9999,
    ];
    json!(waits.each_ref().map(|Waits { lengths, .. }| {
        let histogram = lengths.histogram();
        let count = lengths.count() as f64;
        let shares = SHARES.iter().take_while(|&&share| (1.0 - share) * count > 0.55);
        shares.map(|&share| histogram.value_at_quantile(share)).collect::<Vec<_>>()
    }))
}

/// A letter for each slot: `_` not eligible, `.` quoted throughout, or from `a` six letters for each
/// cause by the sixths of the slot that were lost. A number after a letter repeats it.
fn timeline(found: &Findings<'_>) -> String {
    let Some((first, last)) = found.stretches.first().zip(found.stretches.last()) else {
        return String::new();
    };
    let start = first.0.start;
    let slot_ns = (last.0.end - start) / SLOTS + 1;
    let mut slots = [[0; 4]; SLOTS as usize];
    for (span, cause) in &found.stretches {
        let from = span.start - start;
        let to = span.end - start;
        for slot in from / slot_ns..=(to - 1) / slot_ns {
            slots[slot as usize][cause.map_or(3, |cause| cause as usize)] +=
                to.min((slot + 1) * slot_ns) - from.max(slot * slot_ns);
        }
    }
    let letters = slots.map(|ns| match (ns[0] + ns[1] + ns[2], ns[3]) {
        (0, 0) => b'_',
        (0, _) => b'.',
        (lost, _) => {
            b'a' + 6 * (0..3).max_by_key(|&at| ns[at]).unwrap_or(0) as u8
                + ((6 * lost - 1) / slot_ns) as u8
        }
    });
    let run = |run: &[u8]| {
        format!(
            "{}{}",
            char::from(run[0]),
            if run.len() > 1 { run.len().to_string() } else { String::new() }
        )
    };
    letters.chunk_by(u8::eq).map(run).collect()
}
