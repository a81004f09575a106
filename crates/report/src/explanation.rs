//! One session for people: its terms, its eligible time and its gaps.

use std::io::{self, Write};

use firmquote_model::Timestamp;
use firmquote_model::text::{counted, printable};
use firmquote_replay::{Cause, Findings, Plan, Session};

use crate::human::{clock, duration};
use crate::layout::Layout;
use crate::{Cell, cells, rows, words};

/// Writes how a session's verdict came about.
pub fn explain<'a>(
    out: &mut dyn Write,
    plan: &Plan<'_>,
    session: &Session<'a, Findings<'a>>,
) -> io::Result<()> {
    let (audited, obligation, (date, symbol, participant)) =
        (session.audited(), session.obligation, session.key());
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
    lines.extend(
        session
            .doubts
            .iter()
            .map(|doubt| format!("In doubt ({}): {}.", doubt.name(), doubt.reason())),
    );
    lines.iter().try_for_each(|line| writeln!(out, "{}", printable(line)))?;
    if session.has_data() {
        writeln!(out, "\nEligible time: {}", duration(session.eligible_ns))?;
        write_steps(out, plan, session)?;
        writeln!(out, "\n{}", counted(session.result.gaps.len() as u64, "gap"))?;
        write_gaps(out, plan, session)?;
    }
    writeln!(out)
}

fn write_steps<'a>(
    out: &mut dyn Write,
    plan: &Plan<'_>,
    session: &Session<'a, Findings<'a>>,
) -> io::Result<()> {
    let (store, rules, found) = (plan.store(), plan.rules(), &session.result);
    let day = store.zone().day(session.date);
    let mut steps: Vec<(Timestamp, String, String)> = Vec::new();
    steps.extend(
        found
            .halted_at_start
            .then(|| (day.start, "halted".to_owned(), "an earlier date".to_owned())),
    );
    steps.extend(
        found
            .statuses
            .iter()
            .map(|it| (it.time, it.kind.name().to_owned(), store.catalog().describe(it.place))),
    );
    if let Some(hours) = &found.timetable {
        steps.extend(
            [(hours.start, "open"), (hours.end, "close")]
                .map(|(time, what)| (time, what.to_owned(), "timetable".to_owned())),
        );
    }
    for waiver in &found.waivers {
        let factor = waiver
            .spread_factor
            .map(|factor| format!(", spread limit x {factor}"))
            .unwrap_or_default();
        let reason =
            if waiver.reason.is_empty() { String::new() } else { format!(": {}", waiver.reason) };
        let source = format!("{}:{}", rules.name, waiver.line);
        steps.push((
            waiver.span.start.max(day.start),
            format!("waiver{factor}{reason}"),
            source.clone(),
        ));
        steps.extend(
            (waiver.span.end < day.end)
                .then(|| (waiver.span.end, "end of waiver".to_owned(), source)),
        );
    }
    steps.sort_by_key(|step| step.0);
    let mut layout =
        Layout::new(&["time", "event", "then_eligible_for_ns", "source"], store.zone());
    for (at, (time, what, source)) in steps.iter().enumerate() {
        let until = steps.get(at + 1).map_or(day.end, |next| next.0);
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
        let [_, _, _, length, cause, trigger, order, source, bid, ask, _, _, spread, ..] =
            rows::gap(plan, session, gap);
        let note = gap.is_cut_off.then_some("cut off");
        layout.row(&cells![
            clock(zone, gap.span.start),
            length,
            cause,
            bid,
            ask,
            spread,
            trigger,
            order,
            source,
            note
        ]);
    }
    if session.result.gaps.is_empty() { Ok(()) } else { layout.write(out) }
}
