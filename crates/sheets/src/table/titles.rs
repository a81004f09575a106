//! The lines of a table that are no entries, and what they may say of those that are.

/// A longer title may be a sentence.
const MOST_WORDS: usize = 3;

/// Why a title or a comment is worth a warning, if it is.
pub(super) fn warning(text: &str) -> Option<&'static str> {
    let zone = pattern!(
        r"\b(utc|gmt|zulu|[cew]es?t|[ecp][sd]t|bst|msk|time ?zone|fus orar|\w+ time)\b",
        r"|\b(europe|america|asia)/"
    );
    let unit = pattern!(
        r"\b(hundreds?|thousands?|millions?|lots?|loturi|mii|milioane|bps?|basis points?|ticks?",
        r"|cents?|bani|fractions?)\b|['’x×] ?1?000|\b1?000s\b"
    );
    let is_plain = text.split_whitespace().count() <= MOST_WORDS
        && !text.contains(|c: char| c.is_ascii_digit());
    if zone.is_match(text) {
        Some(
            "so a time with no offset is in the rulebook's zone; write Z or an offset after each that is not",
        )
    } else if unit.is_match(text) {
        Some("so each figure is read as it stands; write them in full")
    } else if is_plain {
        None
    } else {
        Some(NO_ENTRY)
    }
}

pub(super) const NO_ENTRY: &str = "since it is no entry under headings";
