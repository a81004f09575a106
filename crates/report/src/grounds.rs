//! The grounds of a doubt, for people.

use firmquote_model::{Date, Timestamp, Zone};
use firmquote_replay::{DoubtKind, Ground};

use crate::human::clock;

/// A span of time. Times on `date`, if one is given, are shown without it.
pub(crate) fn span(
    zone: &Zone,
    date: Option<Date>,
    [start, end]: [Option<Timestamp>; 2],
) -> String {
    let shown = |time: Timestamp| match zone.local(time).0 {
        own if Some(own) == date => clock(zone, time),
        own => format!("{own} {}", clock(zone, time)),
    };
    match (start, end) {
        (Some(start), Some(end)) if start == end => format!("at {}", shown(start)),
        (Some(start), Some(end)) => format!("{} to {}", shown(start), shown(end)),
        (Some(start), None) => format!("from {} on", shown(start)),
        (None, Some(end)) => format!("until {}", shown(end)),
        (None, None) => "at any time".to_owned(),
    }
}

/// When, where and what, in one line.
pub(crate) fn line(zone: &Zone, date: Option<Date>, ground: &Ground) -> String {
    let when = span(zone, date, [ground.start, ground.end]);
    match ground.source.as_str() {
        "" => format!("{when}: {}", ground.detail),
        source => format!("{when}, {source}: {}", ground.detail),
    }
}

pub(crate) fn remedy(doubt: DoubtKind) -> String {
    format!("To settle it, {}.", doubt.remedy())
}
