//! Numbers and dates as the sheets write them.

use firmquote_model::{Date, Quantity, parse_quantity};
use firmquote_rules::Percent;

use crate::wording::pattern;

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

/// Reads a volume. A volume is whole, so any mark in it must group thousands.
pub(crate) fn volume(text: &str) -> Option<Quantity> {
    let well_formed =
        pattern(r"^(\d+|[1-9]\d{0,2}((\.\d{3})+|(,\d{3})+|( \d{3})+))$").is_match(text);
    parse_quantity(text.replace(['.', ',', ' '], "").as_bytes()).ok().filter(|_| well_formed)
}

/// Reads a percentage. None on a sheet reaches a thousand, so a point or a comma is decimal.
pub(crate) fn percent(number: &str) -> Option<Percent> {
    format!("{}%", number.replace(',', ".")).parse().ok()
}

/// The date that `text` begins with.
pub(crate) fn date(text: &str) -> Option<Date> {
    let parts =
        pattern(r"^(\w+?)(?:st|nd|rd|th)?(?: of |[ ./-]+)(\w+?)(?:st|nd|rd|th)?[ ,./-]+(\d+)\b")
            .captures(text)?;
    let number = |at: usize| parts[at].parse::<u64>().ok();
    let month = |at: usize| {
        // "August" has lost what looked like an ordinal's ending.
        let word = parts[at].to_lowercase();
        let begins =
            |names: &[&str; 2]| word.len() >= 3 && names.iter().any(|name| name.starts_with(&word));
        MONTHS.iter().position(begins).map(|index| index as u64 + 1)
    };
    let (year, month, day) = match (month(1), month(2)) {
        (Some(month), _) => (number(3)?, month, number(2)?),
        (_, Some(month)) => (number(3)?, month, number(1)?),
        _ if parts[1].len() == 4 => (number(1)?, number(2)?, number(3)?),
        // With slashes, either may be the month.
        _ if parts[0].contains('/') && number(1)? <= 12 && number(1) != number(2) => return None,
        _ => (number(3)?, number(2)?, number(1)?),
    };
    Date::new(year, month, day).ok().filter(|date| date.is_plausible())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_read_in_both_languages() {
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
        for text in ["03/08/2022", "31.02.2022", "3.8.22", "soon"] {
            assert_eq!(date(text), None, "{text}");
        }
    }

    #[test]
    fn a_volume_is_grouped_properly_or_refused() {
        assert_eq!(["500.000", "500,000", "500 000", "500000"].map(volume), [Some(500_000); 4]);
        assert_eq!(["500.00", "1,000.000", "7,5", "0.500"].map(volume), [None; 4]);
    }
}
