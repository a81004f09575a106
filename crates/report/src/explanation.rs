//! One session for people: its terms, its eligible time and its gaps.

use std::io::{self, Write};

use firmquote_model::Timestamp;
use firmquote_model::text::{counted, printable};
use firmquote_replay::{Cause, Findings, Plan, Session};

use crate::human::{clock, duration};
use crate::layout::Layout;
use crate::{Cell, Moved, cells, columns, grounds, words};

/// Writes how a session's verdict came about.
pub fn explain<'a>(
    out: &mut dyn Write,
    plan: &Plan<'_>,
    session: &Session<'a, Findings<'a>>,
) -> io::Result<()> {
    let audited = session.audited();
    let obligation = session.obligation;
    let (date, symbol, participant) = session.key();
    let data = if plan.store().catalog().is_synthetic() { " (synthetic data)" } else { "" };
    let mut lines = vec![
        format!("{participant} in {symbol} on {date}: {}{data}", audited.verdict().name()),
        format!("Terms ({}:{}): {}.", plan.rules().name, obligation.line, words::terms(obligation)),
    ];
    lines.extend(session.shortfall.map(|it| format!("Not judged: {}.", it.reason())));
    lines.extend(words::outcome(&audited));
    let lost = Cause::ALL.into_iter().zip(audited.result.unquoted_ns).filter(|&(_, ns)| ns > 0);
    lines.extend(lost.map(|(cause, ns)| {
        format!("  {}: {}, {}", cause.name(), duration(ns), words::cause(cause, &obligation.terms))
    }));
    lines.extend(Moved::all(session).iter().map(Moved::sentence));
    for doubt in session.doubts.kinds() {
        lines.push(format!("In doubt ({doubt}): {}.", doubt.reason()));
        let found = session.result.grounds.iter().filter(|ground| ground.doubt == doubt);
        lines.extend(
            found.map(|it| format!("  {}", grounds::line(plan.store().zone(), Some(date), it))),
        );
        lines.push(format!("  {}", grounds::remedy(doubt)));
    }
    lines.iter().try_for_each(|line| writeln!(out, "{}", printable(line)))?;
    if session.has_data() {
        writeln!(out, "\nEligible time: {}", duration(session.eligible_ns))?;
        write_steps(out, plan, session)?;
        writeln!(out, "\n{}", counted(session.result.gaps.len() as u64, "gap"))?;
        write_gaps(out, plan, session)?;
    }
    writeln!(out)
}

/// Something that may have changed whether time was eligible.
struct Step {
    time: Timestamp,
    what: String,
    source: String,
}

fn write_steps<'a>(
    out: &mut dyn Write,
    plan: &Plan<'_>,
    session: &Session<'a, Findings<'a>>,
) -> io::Result<()> {
    let store = plan.store();
    let found = &session.result;
    let day = store.zone().day(session.date);
    let mut steps = Vec::new();
    let mut step = |time, what: &str, source: &str| {
        steps.push(Step { time, what: what.to_owned(), source: source.to_owned() });
    };
    if found.halted_at_start {
        step(day.start, "halted", "an earlier date");
    }
    for status in &found.statuses {
        step(status.time, status.kind.name(), &store.catalog().describe(status.place));
    }
    if let Some(hours) = &found.timetable {
        step(hours.start, "open", "timetable");
        step(hours.end, "close", "timetable");
    }
    let rules = plan.rules();
    for pause in
        rules.calendar.trading_hours(session.date).into_iter().flat_map(|it| rules.breaks_in(it))
    {
        step(rules.zone.scheduled(session.date, pause.start), "break", "timetable");
        step(rules.zone.scheduled(session.date, pause.end), "end of break", "timetable");
    }
    let terms = &session.obligation.terms;
    for window in terms.windows {
        let source = format!("{}:{}", rules.name, session.obligation.line);
        let what = format!("window: {}", window.changes().join(", "));
        step(rules.zone.scheduled(session.date, window.from_ns), &what, &source);
        let end = rules.zone.scheduled(session.date, window.until_ns);
        if end < day.end {
            step(end, "end of window", &source);
        }
    }
    for (waiver, side) in words::waivers(found) {
        let mut what = match (waiver.spread_factor, side) {
            (Some(factor), _) if terms.needs_market() => format!("waiver, limits x {factor}"),
            (Some(factor), _) => format!("waiver, spread limit x {factor}"),
            (None, Some(side)) => format!("waiver of the {} side", side.name()),
            (None, None) => "waiver".to_owned(),
        };
        if !waiver.reason.is_empty() {
            what += &format!(": {}", waiver.reason);
        }
        let source = format!("{}:{}", plan.rules().name, waiver.line);
        step(waiver.span.start.max(day.start), &what, &source);
        if waiver.span.end < day.end {
            step(waiver.span.end, "end of waiver", &source);
        }
    }
    for excusal in &found.excusals {
        let [begun_at, ended_at] = excusal.places.map(|place| store.catalog().describe(place));
        step(excusal.span.start.max(day.start), "excused", &begun_at);
        if excusal.span.end < day.end {
            step(excusal.span.end, "end of excusal", &ended_at);
        }
    }
    steps.sort_by_key(|step| step.time);
    let mut layout =
        Layout::new(&["time", "event", "then_eligible_for_ns", "source"], store.zone());
    for (at, Step { time, what, source }) in steps.iter().enumerate() {
        let until = steps.get(at + 1).map_or(day.end, |next| next.time);
        let overlaps = found
            .stretches
            .iter()
            .map(|(span, _)| (span.end.min(until) - span.start.max(*time)).max(0) as u64);
        let eligible = Some(overlaps.sum::<u64>()).filter(|&ns| ns > 0).map(Cell::ns);
        layout.row(&cells![clock(store.zone(), *time), what.as_str(), eligible, source.as_str()]);
    }
    layout.write(out)
}

fn write_gaps<'a>(
    out: &mut dyn Write,
    plan: &Plan<'_>,
    session: &Session<'a, Findings<'a>>,
) -> io::Result<()> {
    let zone = plan.store().zone();
    let mut layout = Layout::new(
        &[
            "start",
            "length",
            "cause",
            "bid",
            "ask",
            "spread_pct",
            "trigger",
            "order",
            "source",
            "note",
        ],
        zone,
    );
    for gap in &session.result.gaps {
        let failure = words::failure(gap, &session.obligation.terms);
        let notes = [
            Some(failure.as_str()),
            columns::trigger_reason(plan, gap),
            gap.is_cut_off.then_some("cut off"),
        ];
        let notes: Vec<_> = notes.into_iter().flatten().collect();
        layout.row(&cells![
            clock(zone, gap.span.start),
            Cell::ns(gap.length_ns()),
            gap.cause.name(),
            gap.quote.bid.at(),
            gap.quote.ask.at(),
            gap.quote.spread_pct(session.obligation.terms.spread_basis),
            columns::trigger_name(gap),
            columns::trigger_order(gap),
            columns::trigger_source(plan, gap),
            Some(notes.join("; ")).filter(|notes| !notes.is_empty()),
        ]);
    }
    if session.result.gaps.is_empty() { Ok(()) } else { layout.write(out) }
}
