//! Dates as people write them, in English and Romanian.

use std::str::FromStr;

use firmquote_model::{Date, Expected};

const MONTHS: [[&str; 2]; 12] = [
    ["january", "ianuarie"],
    ["february", "februarie"],
    ["march", "martie"],
    ["april", "aprilie"],
    ["may", "mai"],
    ["june", "iunie"],
    ["july", "iulie"],
    ["august", "august"],
    ["september", "septembrie"],
    ["october", "octombrie"],
    ["november", "noiembrie"],
    ["december", "decembrie"],
];

const NOT_A_DATE: Expected = Expected("a date such as 2022-07-21, 21.07.2022 or July 21, 2022");

/// Which comes first in a date such as `03/04/2023`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// `31/12/2023`
    DayFirst,
    /// `12/31/2023`
    MonthFirst,
}

impl FromStr for DateOrder {
    type Err = Expected;

    fn from_str(text: &str) -> Result<Self, Expected> {
        match text {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err(Expected("dmy or mdy")),
        }
    }
}

/// The number of the month whose name begins with `word`.
pub(crate) fn month(word: &str) -> Option<u64> {
    let word = word.to_lowercase();
    let begins = |names: &[&str; 2]| word.len() >= 3 && names.iter().any(|n| n.starts_with(&word));
    MONTHS.iter().position(begins).map(|index| index as u64 + 1)
}

/// The date that `text` begins with, and the rest of the text.
pub(crate) fn leading(text: &str, order: Option<DateOrder>) -> Result<(Date, &str), Expected> {
    let parts =
        pattern!(r"^(\w+?)(?:st|nd|rd|th)?( of |[ ./-]+)(\w+?)(?:st|nd|rd|th)?[ ,./-]+(\d+)\b");
    let parts = parts.captures(text).ok_or(NOT_A_DATE)?;
    let number = |at: usize| parts[at].parse::<u64>().map_err(|_| NOT_A_DATE);
    let date = |year, month, day| {
        Date::new(year, month, day).ok().filter(|date| date.is_plausible()).ok_or(NOT_A_DATE)
    };
    // "August" has lost what looked like an ordinal's ending, and is found by its beginning.
    let date = match (month(&parts[1]), month(&parts[3])) {
        (Some(month), _) => date(number(4)?, month, number(3)?),
        (_, Some(month)) => date(number(4)?, month, number(1)?),
        _ if parts[1].len() == 4 => date(number(1)?, number(3)?, number(4)?),
        _ => {
            let day_first = date(number(4)?, number(3)?, number(1)?);
            let month_first = date(number(4)?, number(1)?, number(3)?);
            match order {
                Some(DateOrder::DayFirst) => day_first,
                Some(DateOrder::MonthFirst) => month_first,
                // No country puts the month first between points.
                None if parts[2].contains('.') => day_first,
                None if day_first.is_ok() && month_first.is_ok() && day_first != month_first => {
                    Err(Expected(
                        "a date that reads one way; `date_order = dmy` or `date_order = mdy` says which",
                    ))
                }
                None => day_first.or(month_first),
            }
        }
    };
    Ok((date?, &text[parts[0].len()..]))
}

/// The order in which the date at the start of `text` must be, if only one will do.
pub(crate) fn order_shown_by(text: &str) -> Option<DateOrder> {
    let fits = |order| leading(text, Some(order)).is_ok();
    match (fits(DateOrder::DayFirst), fits(DateOrder::MonthFirst)) {
        // Points say nothing of how the same person uses slashes.
        _ if pattern!(r"^\d+\.").is_match(text) => None,
        (true, false) => Some(DateOrder::DayFirst),
        (false, true) => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_read_in_both_languages() {
        let date = |text| leading(text, None).ok().map(|(date, _)| date);
        for text in [
            "August 3, 2022",
            "Aug. 3rd 2022",
            "3 august 2022",
            "3rd of August, 2022",
            "03.08.2022 x",
            "2022-08-03",
        ] {
            assert_eq!(date(text), "2022-08-03".parse().ok(), "{text}");
        }
        for text in ["03/08/2022", "03-08-2022", "31.02.2022", "3.8.22", "soon"] {
            assert_eq!(date(text), None, "{text}");
        }
    }
}
