//! The dates between which a sheet's terms hold, from its title or from a note.

use firmquote_model::Date;
use firmquote_model::text::quoted;

use super::vocabulary::{DATES, unknown_word};
use crate::dates::{self, DateOrder};

const START: &str = concat!(
    r"start(?:ing)? date|starting|beginning|commencing|effective|as of|as from",
    r"|incepand|data (?:de inceput|inceperii|intrarii in vigoare)"
);
const FROM: &str = r"from|since|de la|din|(?:force|effect) on|vigoare la";
const END: &str = r"until|till|through|to|end date|ending|pana";
const FILLER: &str =
    r"(?::? (?:with|from|on|as of|the|date|of|is|and including|cu|din|de la|la|in|data de)\b)*:? ";

/// The dates that one sentence gives.
#[derive(Default)]
pub(super) struct Dated {
    pub(super) from: Option<Date>,
    pub(super) until: Option<Date>,
    /// The words that give them.
    pub(super) written: String,
    /// The rest of the sentence.
    pub(super) rest: String,
}

/// Reads a sentence, or the part of the title that follows the symbol. There is nothing if the
/// dates may be those of something else, such as a fee.
pub(super) fn read(
    text: &str,
    is_title: bool,
    symbol: &str,
    order: Option<DateOrder>,
) -> Result<Option<Dated>, String> {
    let phrase = pattern!(r"\b(?:(", START, ")|(", FROM, ")|", END, ")", FILLER);
    let mut dated = Dated::default();
    let mut unread = text;
    while let Some(found) = phrase.captures(unread) {
        let span = found.get(0).map_or(0..0, |found| found.range());
        if unknown_word(&unread[..span.start], DATES, symbol).is_some() {
            break;
        }
        let after = &unread[span.end..];
        let is_start = found.get(1).or(found.get(2)).is_some();
        let (date, rest) = match dates::leading(after, order) {
            Ok(read) => read,
            Err(expected) if is_title && found.get(1).is_some() || looks_like_date(after) => {
                let which = if is_start { "start" } else { "end" };
                return Err(format!("the {which} date is {}: {expected}", quoted(after)));
            }
            Err(_) => {
                dated.rest += &unread[..span.start];
                unread = after;
                continue;
            }
        };
        if if is_start { &mut dated.from } else { &mut dated.until }.replace(date).is_some() {
            return Err(format!(
                "{} has a second date: expected one start and one end",
                quoted(text)
            ));
        }
        dated.written += &unread[span.start..unread.len() - rest.len()];
        dated.written.push(' ');
        dated.rest += &unread[..span.start];
        unread = rest;
    }
    dated.rest += unread;
    let is_understood = is_title || unknown_word(unread, DATES, symbol).is_none();
    let is_denied = !is_title && pattern!(r"\b(not|no|nu)\b").is_match(text);
    Ok((!dated.written.is_empty() && is_understood && !is_denied).then_some(dated))
}

fn looks_like_date(text: &str) -> bool {
    pattern!(r"^\d+[./-]\d+[./-]\d|^(\w+ ){1,2}(19|20)\d\d\b").is_match(text)
}
