//! What the audit report's script draws, gathered within a budget of bytes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_replay::{
    Delays, DoubtKind, Findings, Gap, Period, Plan, Session, Span, Verdict, Waits,
};
use firmquote_rules::Rulebook;
use firmquote_rules::internal::Histories;
use serde_json::{Value, json};

use super::doubts::Grounds;
use super::page::data_bytes;
use crate::human::clock;
use crate::layout::shown;
use crate::{Cell, columns, words};

const DAYS_BYTES: usize = 5 << 20;
const DETAIL_BYTES: usize = 10 << 20;
const MOST_GAPS: usize = 256;
/// A timeline has this many slots.
const SLOTS: i64 = 120;

#[derive(Default)]
struct Sheet<'a> {
    /// Each session as JSON, with a comma after it.
    days: String,
    /// For each month that is judged under a later name of the symbol, that name.
    later_names: BTreeMap<String, &'a str>,
}

/// A session that was not met.
struct Detail<'a> {
    key: (Date, &'a str, &'a str),
    head: String,
    /// As JSON, longest first.
    gaps: Vec<String>,
}

pub(super) struct Data<'a> {
    sheets: BTreeMap<(&'a str, &'a str), Sheet<'a>>,
    /// Each month as JSON.
    months: Vec<String>,
    histories: Histories<'a>,
    pub(super) grounds: Grounds,
    /// By their obligation's number.
    terms: BTreeMap<usize, Value>,
    details: Vec<Detail<'a>>,
    days_bytes: usize,
    detail_bytes: usize,
    /// How many of a session's gaps are kept. It halves whenever the budget is spent.
    pub(super) most_gaps: usize,
    /// The first date that has no place in the calendars, and the first with no timeline.
    pub(super) days_end: Option<Date>,
    pub(super) details_end: Option<Date>,
}

impl<'a> Data<'a> {
    pub(super) fn new(rules: &'a Rulebook) -> Self {
        Self {
            months: Vec::new(),
            histories: Histories::new(&rules.renames),
            grounds: Grounds::default(),
            sheets: BTreeMap::new(),
            terms: BTreeMap::new(),
            details: Vec::new(),
            days_bytes: 0,
            detail_bytes: 0,
            most_gaps: MOST_GAPS,
            days_end: None,
            details_end: None,
        }
    }

    pub(super) fn add(&mut self, plan: &Plan<'_>, session: &Session<'a, Findings<'a>>) {
        let audited = session.audited();
        let obligation = session.obligation;
        if self.days_bytes > DAYS_BYTES {
            self.days_end.get_or_insert(session.date);
            return;
        }
        self.terms.entry(obligation.number).or_insert_with(|| {
            json!([obligation.terms.min_presence.value().to_string(), words::terms(obligation)])
        });
        let presence = audited.presence_pct().map_or(-1, |it| it.mantissa());
        let doubts: u32 = session.doubts.kinds().map(|doubt| 1 << doubt as u32).sum();
        let grounds = self.grounds.add(plan.store().zone(), session.date, &session.result.grounds);
        let day = format!(
            "[{},{},{presence},{},{doubts}{grounds}],",
            session.date.days(),
            audited.verdict() as u8,
            obligation.number
        );
        // The grounds have a budget of their own, so that they never cost a day its place.
        self.days_bytes += day.len() - grounds.len();
        let sheet = self.sheets.entry((session.symbol, &obligation.participant)).or_default();
        sheet.days += &day;
        let newest = self.histories.called_on(session.symbol, session.date).map(|it| it.newest());
        if let Some(name) = newest.filter(|&name| name != session.symbol) {
            sheet.later_names.insert(Span::Month.name(session.date), name);
        }
        if matches!(audited.verdict(), Verdict::Breached | Verdict::Incomplete)
            && self.details_end.is_none()
        {
            self.add_detail(plan, session);
        }
    }

    fn add_detail(&mut self, plan: &Plan<'_>, session: &Session<'a, Findings<'a>>) {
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
        let mut longest: Vec<_> = found.gaps.iter().collect();
        longest.sort_by_key(|gap| Reverse(gap.length_ns()));
        let gap = |gap: &Gap| {
            let text = |cell: Cell<'_>| shown(&cell, zone);
            json!([
                clock(zone, gap.span.start),
                gap.length_ns(),
                gap.cause as u8,
                text(gap.quote.bid.at().into()),
                text(gap.quote.ask.at().into()),
                columns::trigger_name(gap),
                text(columns::trigger_order(gap).into()),
                text(columns::trigger_source(plan, gap).into()),
                u8::from(gap.is_cut_off),
                words::failure(&gap.failure).unwrap_or_default()
            ])
            .to_string()
        };
        let detail = Detail {
            key: session.key(),
            head,
            gaps: longest.into_iter().take(self.most_gaps).map(gap).collect(),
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

    pub(super) fn add_month(&mut self, month: &Period<'a>) {
        if self.days_end.is_some() {
            return;
        }
        let tally = &month.tally;
        let row = json!([
            Span::Month.name(month.date),
            month.symbol,
            month.participant,
            month.verdict() as u8,
            tally.of(Verdict::Met),
            tally.of(Verdict::Breached),
            tally.of(Verdict::Incomplete) + tally.of(Verdict::NoData),
            tally.in_doubt,
            month.days_outside()
        ])
        .to_string();
        self.days_bytes += data_bytes(&row);
        self.months.push(row);
    }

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
        let sheets = self.sheets.iter().map(|(key, sheet)| {
            format!(
                "{{\"name\":{},\"days\":[{}],\"laterNames\":{},\"delays\":{},\"details\":{{{}}}}}",
                json!(key),
                sheet.days.trim_end_matches(','),
                json!(sheet.later_names),
                by_key.get(key).map_or(json!([]), |waits| curves(waits)),
                details.get(key).map(|it| it.join(",")).unwrap_or_default()
            )
        });
        format!(
            "{{\"terms\":{},\"doubts\":{},\"grounds\":{},\"months\":[{}],\"delays\":{},\"sheets\":[{}]}}",
            json!(self.terms),
            json!(
                DoubtKind::ALL
                    .iter()
                    .map(|doubt| [doubt.name(), doubt.reason(), doubt.remedy()])
                    .collect::<Vec<_>>()
            ),
            self.grounds.to_json(),
            self.months.join(","),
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
