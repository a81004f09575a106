//! Losses whose ends only other sources can tell: cuts, missing pages, and breaks in a stream.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use firmquote_model::internal::{LossKind, Page};
use firmquote_model::{Flaw, Numbering, Timestamp, Zone};

use super::LiveSource;
use super::losses::{FOREVER, NEVER};
use crate::Break;

/// A loss at the edge of a source, which may concern anything that the source may hold.
pub(super) struct EdgeLoss {
    pub(super) kind: LossKind,
    pub(super) span: RangeInclusive<Timestamp>,
    pub(super) sources: Vec<u32>,
    /// The line or byte offset in the first source, if the loss has one.
    pub(super) position: Option<u64>,
    pub(super) detail: String,
}

pub(super) fn edge_losses(
    breaks: Vec<Break>,
    live: &[LiveSource<'_>],
    zone: &Zone,
) -> Vec<EdgeLoss> {
    let mut losses: Vec<_> = live.iter().filter_map(|source| cut(source, live, zone)).collect();
    losses.extend(breaks.into_iter().map(|gap| EdgeLoss {
        kind: LossKind::Gap,
        span: gap.times[0].min(gap.times[1])..=gap.times[0].max(gap.times[1]),
        sources: gap.sources.to_vec(),
        position: None,
        detail: gap.detail,
    }));
    losses.extend(outages(live, zone));
    losses.extend(missing_pages(live, zone));
    losses
}

fn midnight_before(time: Timestamp, zone: &Zone) -> Timestamp {
    zone.day(zone.local(time).0).start
}

/// The last instant of a time's date.
fn end_of_date(time: Timestamp, zone: &Zone) -> Timestamp {
    zone.day(zone.local(time).0).end + -1
}

/// What a file that is cut short has lost. That runs until another file goes on with its symbols
/// and accounts, or to the end of what it was to cover. Otherwise nothing says where it ends.
fn cut(source: &LiveSource<'_>, live: &[LiveSource<'_>], zone: &Zone) -> Option<EdgeLoss> {
    let LiveSource { number, entry, facts, .. } = *source;
    let cut_at = entry.cut_at?;
    let alike = live.iter().filter(|other| {
        other.number != number
            && other.facts.symbols.may_meet(&facts.symbols)
            && other.facts.accounts.may_meet(&facts.accounts)
    });
    let span = if entry.reversed {
        // A file sorted newest first loses its oldest rows.
        let before = alike.map(|it| it.entry.last).filter(|&last| last <= entry.first).max();
        before.map_or(NEVER, |last| (end_of_date(last, zone) + 1).min(entry.first))..=entry.first
    } else {
        let after = alike.map(|it| it.entry.first).filter(|&first| first >= entry.last).min();
        // A file that begins on a later date is taken to hold that date from its start.
        let resumed = after.map(|first| match midnight_before(first, zone) {
            midnight if midnight > entry.last => midnight + -1,
            _ => first,
        });
        let declared = facts.covers().map(|span| span.end + -1).max();
        let of_format = entry.is_placed_by_name().then(|| end_of_date(entry.last, zone));
        let end = [resumed, declared, of_format].into_iter().flatten().min();
        cut_at..=end.unwrap_or(FOREVER).max(cut_at)
    };
    let example = entry.flaws.iter().find(|it| it.flaw == Flaw::Truncated)?.examples.first();
    let (position, detail) = example.cloned().unwrap_or_default();
    let detail = format!("the file is cut short: {detail}");
    Some(EdgeLoss {
        kind: LossKind::Cut,
        span,
        sources: vec![number],
        position: Some(position),
        detail,
    })
}

/// The times in which a stream was down between two files, or after its last, and after which it
/// did not go on with its numbers.
fn outages(live: &[LiveSource<'_>], zone: &Zone) -> Vec<EdgeLoss> {
    let mut streams = BTreeMap::<&str, Vec<(&Numbering, LiveSource<'_>)>>::new();
    for &source in live {
        for numbering in &source.entry.numberings {
            streams.entry(&numbering.stream).or_default().push((numbering, source));
        }
    }
    let mut losses = Vec::new();
    for (stream, mut pieces) in streams {
        if !pieces.iter().any(|(piece, _)| piece.carries_events) {
            continue;
        }
        pieces.sort_by_key(|(piece, _)| (piece.times, piece.next));
        for (at, (piece, source)) in pieces.iter().enumerate() {
            let [_, ended] = piece.times;
            let is_logged_out = source.facts.ends_logged_out(stream);
            let until = match pieces.get(at + 1) {
                None if is_logged_out => end_of_date(ended, zone),
                // The reader of a joined log has seen what lies between its files.
                Some((_, later)) if source.facts.is_joined && later.facts.is_joined => continue,
                Some((next, _)) if next.first <= 1 && next.times[0] > ended => {
                    let is_same_date = next.times[0] <= end_of_date(ended, zone);
                    if !is_logged_out && !is_same_date {
                        continue;
                    }
                    next.times[0]
                }
                _ => continue,
            };
            losses.push(EdgeLoss {
                kind: LossKind::Outage,
                span: ended..=until,
                sources: vec![source.number],
                position: None,
                detail: format!(
                    "{stream} was down after this file, and what it missed was not sent again"
                ),
            });
        }
    }
    losses
}

/// The pages that a report lacks before, between and after those that are stored.
fn missing_pages(live: &[LiveSource<'_>], zone: &Zone) -> Vec<EdgeLoss> {
    let mut reports = BTreeMap::<&str, Vec<(&Page, LiveSource<'_>)>>::new();
    for &source in live {
        for page in source.facts.pages() {
            reports.entry(&page.report).or_default().push((page, source));
        }
    }
    let mut losses = Vec::new();
    for mut pages in reports.into_values() {
        pages.sort_by_key(|(page, source)| (page.number, source.entry.first));
        // Pages need not be in order of time, so a missing one may hold any time of the report.
        let first = pages.iter().map(|(_, it)| it.entry.first).min().unwrap_or_default();
        let last = pages.iter().map(|(_, it)| it.entry.last).max().unwrap_or_default();
        let mut lacks = |source: &LiveSource<'_>, which: String| {
            losses.push(EdgeLoss {
                kind: LossKind::Gap,
                span: midnight_before(first, zone)..=end_of_date(last, zone),
                sources: vec![source.number],
                position: None,
                detail: format!("its report lacks {which}"),
            });
        };
        let mut expected = 1;
        for (page, source) in &pages {
            match page.number.saturating_sub(expected) {
                0 => {}
                1 => lacks(source, format!("page {expected}")),
                _ => lacks(source, format!("pages {expected} to {}", page.number - 1)),
            }
            expected = page.number.saturating_add(1);
        }
        if let Some((page, source)) = pages.last().filter(|(page, _)| !page.is_last) {
            lacks(source, format!("what follows page {}", page.number));
        }
    }
    losses
}
