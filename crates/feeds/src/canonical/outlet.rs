//! Where a table's parsed rows go, with all that takes the whole table to tell.

use firmquote_model::text::quoted;
use firmquote_model::{DAY_NS, Event, Kind};

use super::held::HeldRows;
use super::unread::UnreadRows;
use super::venues::Venues;
use super::{Field, Layout, lifetimes, states};
use crate::mapping::RowKind;
use crate::reading::{AnyReading, Result};
use crate::table::Header;
use crate::table::statements::{names_a_unit, zone_named};

/// Takes the rows of one table, in the order of the file.
pub(crate) struct Outlet {
    pub(super) venues: Venues,
    pub(super) unread: UnreadRows,
    /// The rows so far, if what they mean depends on their order in time.
    pub(super) held: Option<HeldRows>,
    /// How a message names the column of times.
    time_column: String,
    /// The line of the last title, or 0.
    last_title: u64,
    /// Some row's time is not a midnight.
    has_time_of_day: bool,
    rows_at_midnight: u64,
    closes_at_midnight: bool,
}

impl Outlet {
    pub(crate) fn new(layout: &Layout<'_>, header: &Header, reading: &mut AnyReading<'_>) -> Self {
        let holds = matches!(layout.rows, RowKind::States | RowKind::Orders);
        Self {
            venues: Venues::new(),
            unread: UnreadRows::default(),
            held: holds.then(|| HeldRows::new(reading)),
            time_column: header.describe(layout.column(Field::Time)),
            last_title: header.titles.last().map_or(0, |(line, _)| *line),
            has_time_of_day: false,
            rows_at_midnight: 0,
            closes_at_midnight: false,
        }
    }

    #[inline(always)]
    pub(super) fn note_time(&mut self, event: &Event<'_>, reading: &AnyReading<'_>) {
        if !self.has_time_of_day {
            self.note_first_times(event, reading);
        }
    }

    #[cold]
    fn note_first_times(&mut self, event: &Event<'_>, reading: &AnyReading<'_>) {
        let zone = reading.options.mapping.zone.as_ref().unwrap_or(reading.zone);
        let is_midnight = event.time.0 % DAY_NS == 0 || zone.local(event.time).1 == 0;
        self.has_time_of_day = !is_midnight;
        self.rows_at_midnight += 1;
        self.closes_at_midnight |= event.kind == Kind::Close;
    }

    /// Refuses a line under the rows that says how to read them, since they have been read by then.
    fn check_trailers(&self, reading: &AnyReading<'_>) -> Result<()> {
        let has_no_zone = reading.options.mapping.zone.is_none();
        for (line, text) in reading.remarks.lines.iter().filter(|it| it.0 > self.last_title) {
            let advice = if has_no_zone && zone_named(text).is_some_and(|it| it != *reading.zone) {
                "names a time zone: give the table's timezone in `mapping`"
            } else if names_a_unit(text) {
                "names a unit, which is not applied: write the figures in full, and remove the line"
            } else {
                continue;
            };
            return Err(reading.error_at(*line, format!("{} {advice}", quoted(text))));
        }
        Ok(())
    }

    /// Gives the sink whatever has been held back.
    pub(crate) fn finish(
        mut self,
        layout: &Layout<'_>,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        // A database writes a date as its midnight. Orders that were carried in may be at midnight too.
        let are_dates = layout.has_only_a_date || self.closes_at_midnight;
        if are_dates && !self.has_time_of_day && self.rows_at_midnight > 1 {
            return Err(reading.error(format!(
                "every time in {} is a midnight, so the column holds only dates: expected times of \
                 day; `mapping` names their column as timestamp",
                self.time_column
            )));
        }
        self.check_trailers(reading)?;
        match self.held {
            Some(rows) if layout.rows == RowKind::States => {
                states::replay(rows, layout, &mut self.unread, reading)?;
            }
            Some(rows) => lifetimes::replay(rows, &mut self.unread, reading)?,
            None => {}
        }
        self.unread.report(layout, reading);
        Ok(())
    }
}
