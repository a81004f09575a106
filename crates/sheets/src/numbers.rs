//! Numbers as people write them, with either decimal mark.

use std::str::FromStr;

use firmquote_model::{Expected, Quantity, parse_quantity};
use firmquote_rules::Percent;
use rust_decimal::Decimal;

/// The mark between a number's whole part and its decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Expected;

    fn from_str(text: &str) -> Result<Self, Expected> {
        match text {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(Expected("point or comma")),
        }
    }
}

impl DecimalMark {
    /// The number, if it is well formed with this mark.
    pub(crate) fn read(self, text: &str) -> Option<Decimal> {
        let text = match self {
            Self::Point => text.to_owned(),
            Self::Comma => text.chars().map(swap_marks).collect(),
        };
        let form = pattern!(r"^(\d*|[1-9]\d{0,2}((,\d{3})+|([ _'’]\d{3})+))(\.\d+)?$");
        let digits = text.replace([',', ' ', '_', '\'', '’'], "");
        let number = Decimal::from_str_exact(&digits).ok().filter(|_| form.is_match(&text));
        number.map(|number| number.normalize())
    }

    /// The mark that `text` must have, if only one will do.
    pub(crate) fn shown_by(text: &str) -> Option<Self> {
        match (Self::Point.read(text), Self::Comma.read(text)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

fn swap_marks(c: char) -> char {
    match c {
        '.' => ',',
        ',' => '.',
        other => other,
    }
}

/// The number, if it reads only one way.
pub(crate) fn unambiguous(text: &str) -> Option<Decimal> {
    match (DecimalMark::Point.read(text), DecimalMark::Comma.read(text)) {
        (Some(one), Some(other)) if one != other => None,
        (one, other) => one.or(other),
    }
}

/// A number such as `5.0000E+04`, unless it may have been rounded. Programs write a small `e` and every
/// digit that matters. A spreadsheet writes a capital, and only the digits that fit its column.
pub(crate) fn with_exponent(text: &str) -> Option<Decimal> {
    let parts = pattern!(r"^\d(?:[.,](\d+))?(e)([+-]?\d\d?)$").captures(text)?;
    let decimals = parts.get(1).map_or(0, |digits| digits.len());
    let is_exact = &parts[2] == "e" || parts[3].parse().is_ok_and(|power: usize| power <= decimals);
    let number = Decimal::from_scientific(&text.replace(',', ".")).ok().filter(|_| is_exact);
    number.map(|number| number.normalize())
}

/// Reads a sheet's volume. No sheet gives one decimals, so any mark in it must group thousands.
pub(crate) fn volume(text: &str) -> Option<Quantity> {
    let form = pattern!(r"^(\d+|[1-9]\d{0,2}((\.\d{3})+|(,\d{3})+|( \d{3})+))$");
    parse_quantity(text.replace(['.', ',', ' '], "").as_bytes())
        .ok()
        .filter(|_| form.is_match(text))
}

/// Reads a sheet's percentage. None reaches a thousand, so a point or a comma is decimal.
pub(crate) fn percent(number: &str) -> Option<Percent> {
    format!("{}%", number.replace(',', ".")).parse::<Percent>().ok()?.as_share().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_volume_is_grouped_properly_or_refused() {
        assert_eq!(["500.000", "500,000", "500 000", "500000"].map(volume), [Some(500_000); 4]);
        assert_eq!(["500.00", "1,000.000", "7,5", "0.500"].map(volume), [None; 4]);
    }

    #[test]
    fn a_number_reads_one_way_or_not_at_all() {
        let read = |text| unambiguous(text).map(|number| number.to_string());
        for text in ["1.234,5", "1,234.5", "1 234,50", "1'234.5", "1234,500"] {
            assert_eq!(read(text).as_deref(), Some("1234.5"), "{text}");
        }
        assert_eq!(["1.234", "1,234", "1,23,4", "", "-1", "1e3"].map(read), [const { None }; 6]);
    }
}
