//! When an order begins and ends by its own terms: fields 10 and 12.

use firmquote_model::{Date, SECOND_NS, TimeInForce, Timestamp, Zone};

use super::cells::Cells;
use super::fields::Field;
use crate::reports::{Occasion, Report};
use crate::table::ValueReader;

const GOOD_AFTER: [&str; 3] = ["GATV", "GADV", "GASV"];
const GOOD_TILL: [&str; 3] = ["GTTV", "GTDV", "GTSV"];
/// Stands for a date such as 9999-12-31.
const NEVER: Timestamp = Timestamp(i64::MAX);

impl Cells<'_> {
    /// Gives a report the start or the expiry that its record, of `time`, states.
    pub(super) fn read_term(
        &self,
        report: &mut Report,
        time: Timestamp,
        received: Option<Date>,
        values: &mut ValueReader<'_>,
        zone: &Zone,
    ) {
        let is_after = self.is_among(Field::Validity, &GOOD_AFTER);
        let is_till = self.is_among(Field::Validity, &GOOD_TILL);
        let has_code = self.has(Field::Validity);
        // Field 12 of such an order is when the venue will remove it.
        let is_open_ended = self.is_among(Field::Validity, &["GTCV"]);
        let is_timed = is_after || is_till || is_open_ended;
        let stated = is_timed.then(|| self.validity_time(values, zone)).flatten();
        let is_live = !report.ends_order() && !report.state.never_rests();
        let is_statement = matches!(report.occasion, Occasion::New | Occasion::Change);

        report.states_term = has_code && (stated.is_some() || !is_after && !is_till);
        report.is_expiry = is_till && report.occasion == Occasion::End;
        match stated {
            // The one time cannot be told to be the start or the end.
            _ if is_after && is_till => {
                report.states_term = false;
                self.has_no_rule(Field::Validity);
            }
            Some(NEVER) if is_after => self.has_no_rule(Field::ValidityTime),
            Some(start) if is_after => {
                report.state.starts = Some(start);
                if start >= midnight_after(time, zone) {
                    report.state.time_in_force = Some(TimeInForce::Gtc);
                }
                if report.is_trade() && start - time > SECOND_NS {
                    self.doubt(|| "the order trades before its good-after time".to_owned());
                }
            }
            Some(NEVER) => {}
            Some(end) if is_till => set_expiry(report, end, time, received, zone),
            Some(end) => {
                report.state.expires = Some(end).filter(|&end| end > midnight_after(time, zone))
            }
            // A venue that gives such an order as inactive also reports when it comes on.
            None if is_after && report.occasion == Occasion::New && report.state.may_rest() => {
                self.has_no_rule(Field::Validity);
            }
            None if is_live
                && self.has(Field::ValidityTime)
                && (is_after || is_till || !has_code && is_statement) =>
            {
                self.has_no_rule(Field::ValidityTime);
            }
            None => {}
        }

        let may_have_been_due = is_after || is_till || stated.is_some() || !has_code;
        report.settles_term = if report.ends_order() {
            may_have_been_due
        } else if is_after {
            report.occasion == Occasion::Switch || is_statement && report.state.starts > Some(time)
        } else {
            report.states_term && (may_have_been_due || is_statement)
        };
    }

    /// The instant that field 12 stands for, if it can be read.
    fn validity_time(&self, values: &mut ValueReader<'_>, zone: &Zone) -> Option<Timestamp> {
        let text = self.text(Field::ValidityTime);
        let date = values
            .whole_date(text)
            .or_else(|_| values.whole_date(text.get(..10).unwrap_or(text)))
            .ok();
        if date.is_some_and(|date| date.parts().0 >= 2100) {
            return Some(NEVER);
        }
        let day = date.filter(|date| date.is_plausible()).map(|date| zone.day(date));
        let instant = values.utc_time(text).ok();
        if self.is_among(Field::Validity, &["GTDV", "GTCV"]) {
            day.map(|day| day.end).or(instant)
        } else if self.is_among(Field::Validity, &["GADV"]) && text.len() <= 10 {
            day.map(|day| day.start)
        } else {
            instant
        }
    }
}

fn midnight_after(time: Timestamp, zone: &Zone) -> Timestamp {
    zone.day(zone.local(time).0).end
}

/// An order that expires within its first day is a day order, whatever its code.
fn set_expiry(
    report: &mut Report,
    end: Timestamp,
    time: Timestamp,
    received: Option<Date>,
    zone: &Zone,
) {
    let midnight = midnight_after(time, zone);
    let first_midnight = match received.filter(|date| date.is_plausible()) {
        _ if report.is_first() => Some(midnight),
        date => date.map(|date| zone.day(date).end),
    };
    let state = &mut report.state;
    state.time_in_force = match first_midnight {
        Some(first) if end <= first => Some(TimeInForce::Day),
        // Only the order's first record could tell.
        None if end <= midnight => None,
        _ => Some(TimeInForce::Gtc),
    };
    state.expires = Some(end).filter(|&end| Some(end) != first_midnight);
}
