//! Looking things up in one symbol's stored log, for its doubts.

use std::ops::Range;

use firmquote_codec::internal::{ConflictKind, Mention};
use firmquote_codec::{self as codec, Place, Segment};
use firmquote_model::{Event, Kind, Timestamp};
use firmquote_rules::{Accounts, VolumeBasis};

use super::date::OpenDate;
use super::plan::Plan;
use crate::doubts::session::Log;
use crate::firm::lanes::{Orders, for_each_part};

/// One symbol's log on one date.
pub(crate) struct StoredLog<'a> {
    pub(crate) plan: &'a Plan<'a>,
    pub(crate) date: &'a OpenDate,
    pub(crate) segment: Option<&'a Segment<'a>>,
    /// The segment that has the checks, which is another for a log of format version 1.
    pub(crate) checked: Option<&'a Segment<'a>>,
}

impl StoredLog<'_> {
    /// Describes the first event that passes `test`. A temporary store may keep no places.
    fn describe_first(
        &self,
        segment: Option<&Segment<'_>>,
        from: Timestamp,
        test: impl Fn(&Event<'_>) -> bool,
    ) -> String {
        let Some(segment) = segment else { return String::new() };
        let earlier_parts =
            segment.head.parts.partition_point(|part| part.start < from).saturating_sub(1);
        for part in segment.parts().skip(earlier_parts) {
            let mut found = None;
            // `Err(None)` stops the reading.
            _ = part.events::<Option<codec::Error>>(|recorded| {
                found = test(&recorded.entry.event).then(|| recorded.place());
                if found.is_some() { Err(None) } else { Ok(()) }
            });
            if let Some(place) = found {
                return self.describe(place);
            }
        }
        self.describe_sources()
    }

    /// Whether some accounts' orders may ever add up to more than a firm volume can hold.
    pub(crate) fn may_overflow_when_summed(&self, accounts: &Accounts) -> codec::Result<bool> {
        let mut most = 0;
        for_each_part(self.segment, accounts, VolumeBasis::Total, Orders::All, |lanes| {
            most = lanes.volumes().map(u128::from).sum::<u128>().max(most);
        })?;
        Ok(most > u64::MAX.into())
    }

    /// Whether some accounts place, change or trade an order. Taking one off does not count, since
    /// venues purge orders on days with no trading.
    pub(crate) fn shows_activity_of(&self, accounts: &Accounts) -> codec::Result<bool> {
        let Some(segment) = self.segment else { return Ok(false) };
        let mut is_active = false;
        for_each_part(Some(segment), accounts, VolumeBasis::Displayed, Orders::All, |lanes| {
            lanes.fills(|_, _| is_active = true);
            is_active |= lanes.places_an_order();
        })?;
        Ok(is_active)
    }
}

impl Log for StoredLog<'_> {
    fn first_trade(&self, within: &[Range<Timestamp>]) -> codec::Result<Option<Timestamp>> {
        let is_within = |time: &Timestamp| {
            within
                .get(within.partition_point(|span| span.end <= *time))
                .is_some_and(|span| span.contains(time))
        };
        let mut parts = self.segment.iter().flat_map(|segment| segment.parts()).peekable();
        while let Some(part) = parts.next() {
            let last = parts.peek().map_or(Timestamp(i64::MAX), |next| next.head.start);
            if !within.iter().any(|span| span.start <= last && part.head.start < span.end) {
                continue;
            }
            let mut first = None;
            for &head in &part.head.lanes {
                let lane = part.lane(head)?;
                // The fill of an unknown order leaves no level.
                let rows = lane
                    .fills()
                    .map(|(row, ..)| row)
                    .filter(|&row| row < head.rows as usize && lane.levels[0].get(row) != 0);
                first =
                    rows.map(|row| lane.time(row)).find(is_within).into_iter().chain(first).min();
            }
            if first.is_some() {
                return Ok(first);
            }
        }
        Ok(None)
    }

    fn allows(&self, kind: ConflictKind, source: u32) -> bool {
        self.plan.allows(kind, source)
    }

    fn mentions(&self) -> Vec<Mention> {
        self.checked.and_then(|segment| segment.mentions().ok()).unwrap_or_default()
    }

    fn describe(&self, place: Place) -> String {
        self.plan.store.catalog().describe(place)
    }

    fn describe_event(&self, time: Timestamp, kinds: &[Kind]) -> String {
        self.describe_first(self.segment, time, |event| {
            event.time == time && kinds.contains(&event.kind)
        })
    }

    fn describe_first_under(&self, symbol: Option<&str>, account: Option<&str>) -> String {
        let other = symbol.and_then(|symbol| self.date.segment(symbol).ok()?);
        let test = |event: &Event<'_>| account.is_none_or(|account| event.account == account);
        self.describe_first(other.as_ref().or(self.segment), Timestamp::default(), test)
    }

    fn describe_sources(&self) -> String {
        self.plan.describe_sources(self.date.date)
    }
}
