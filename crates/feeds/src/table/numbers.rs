//! Numbers with decimal commas, thousands separators and currencies.

use std::borrow::Cow;

use crate::DecimalMark;

/// Whole units of money. Pence and cents are not here: beside pounds they would need scaling.
const CURRENCIES: [&str; 30] = [
    "US$", "R$", "C$", "A$", "HK$", "$", "€", "£", "¥", "₹", "zł", "Kč", "Ft", "kr", "lei", "Lei",
    "LEI", "RON", "EUR", "USD", "GBP", "CHF", "JPY", "BRL", "PLN", "CZK", "HUF", "SEK", "NOK",
    "DKK",
];

/// A price without the currency that stands before or after it.
pub(super) fn without_currency(text: &str) -> Cow<'_, str> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let is_digit = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_digit());
    if is_digit(unsigned.bytes().next()) && is_digit(unsigned.bytes().next_back()) {
        return text.into();
    }
    let strip = |name: &str| unsigned.strip_prefix(name).or_else(|| unsigned.strip_suffix(name));
    match CURRENCIES.into_iter().find_map(strip) {
        Some(number) => format!("{}{}", &text[..text.len() - unsigned.len()], number.trim()).into(),
        None => text.into(),
    }
}

/// A number as `-1234.5`, if it is well formed with this decimal mark.
pub(super) fn plain(text: &str, mark: DecimalMark) -> Option<String> {
    if let Some((mantissa, exponent)) = text.split_once(['e', 'E']) {
        return shifted(mantissa, exponent.parse().ok()?);
    }
    let (decimal, grouping) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let unsigned = text.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(text);
    let sign = if text.starts_with(['-', '\u{2212}']) { "-" } else { "" };
    let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
    let groups: Vec<_> =
        whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}']).collect();
    let grouped_well = groups.len() == 1
        || (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
    let whole = groups.concat();
    let is_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    (grouped_well && is_digits && whole.len() + fraction.len() > 0)
        .then(|| format!("{sign}{whole}.{fraction}"))
}

/// `5.05E-01` in full. From `E+11` on, a spreadsheet writes this form to drop digits.
fn shifted(mantissa: &str, exponent: i8) -> Option<String> {
    let unsigned = mantissa.strip_prefix('-').unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
    let zeros = "0".repeat(10);
    let digits = format!("{zeros}{whole}{fraction}{zeros}");
    if whole.len() != 1
        || !(-10..=10).contains(&exponent)
        || !digits.bytes().all(|it| it.is_ascii_digit())
    {
        return None;
    }
    let (whole, fraction) = digits.split_at((11 + exponent) as usize);
    let sign = &mantissa[..mantissa.len() - unsigned.len()];
    Some(format!("{sign}0{}.{}", whole.trim_start_matches('0'), fraction.trim_end_matches('0')))
}

/// The decimal mark that a number shows, by being well formed with only that one.
pub(super) fn mark_shown(text: &str) -> Option<DecimalMark> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (plain(text, DecimalMark::Point), plain(text, DecimalMark::Comma)) {
        (Some(_), None) => Some(DecimalMark::Point),
        (None, Some(_)) => Some(DecimalMark::Comma),
        _ => None,
    }
}

/// Whether a number's point could be grouping thousands, as in `500.000`.
#[inline]
pub(super) fn point_may_group(text: &[u8]) -> bool {
    (5..=8).contains(&text.len()) && text[text.len() - 4] == b'.' && text[0] != b'0'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_some_numbers_show_their_mark() {
        for text in ["0.505", "1234.567", "1,234.5", "1,000,000", "12.18"] {
            assert_eq!(mark_shown(text), Some(DecimalMark::Point), "{text}");
        }
        for text in ["0,505", "1.000.000", "1 234,5", "-12,18"] {
            assert_eq!(mark_shown(text), Some(DecimalMark::Comma), "{text}");
        }
        for text in ["500.000", "1,500", "500", "1,23.4", "abc."] {
            assert_eq!(mark_shown(text), None, "{text}");
        }
    }
}
