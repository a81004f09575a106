//! What a sheet's spread is a share of, from its formula or from its words.

use firmquote_model::text::quoted;
use firmquote_rules::SpreadBasis;

const ASK: &str = r"ask ?(?:_?\(?i?mm\)?)?(?: price)?";
const BID: &str = r"bid ?(?:_?\(?i?mm\)?)?(?: price)?";
const BRACKETS: &str = r"[\[\]()$x ]*";
const MID: &str = concat!(
    r"mid(?:dle|point|-point)?(?:[ -]?(?:price|quote))?\b|(?:average|mean) of the bid and (?:the )?ask",
    r"|mijloc\w*|pret\w* (?:mediu|de mijloc)|media (?:dintre )?pretu\w+"
);

/// The basis that a sentence gives, and the sentence without the words that give it.
pub(super) fn take(sentence: &str) -> Result<(Option<SpreadBasis>, String), String> {
    let other = || {
        format!("{} does not measure the spread over the bid or the mid price", quoted(sentence))
    };
    let fraction =
        pattern!(r"(\b2)?", BRACKETS, r"(\b2)?", BRACKETS, ASK, " ?- ?", BID, BRACKETS, "/");
    if let Some(top) = fraction.captures(sentence) {
        let is_doubled = top.get(1).or(top.get(2)).is_some();
        let span = top.get(0).map_or(0..0, |top| top.range());
        let (basis, rest) = divisor(&sentence[span.end..], is_doubled).ok_or_else(other)?;
        let rest = pattern!("^", BRACKETS, r"(?:100\b ?%?)?").replace(rest, "");
        let before = pattern!(r"\b100[ x]*$").replace(&sentence[..span.start], "");
        return Ok((Some(basis), format!("{before} {rest}")));
    }
    let words = pattern!(
        r"(?:(%|percentage|procent) (?:of|din|fata de)|\b(?:relative to|divided by|over|against",
        r"|(?:based|computed|calculated) on|reference to|raporta\w* la)) (?:the )?(?:best |firm )?",
        r"(?:(",
        MID,
        r")|(bid\b|buy\b|pretul de cumparare)",
        r"|(ask|offer|sell|last|reference|clos|open|pretul de|ultim))"
    );
    let found = words.captures(sentence).filter(|_| pattern!("spre?a?d").is_match(sentence));
    let Some(found) = found else { return Ok((None, sentence.to_owned())) };
    let is_denied = pattern!(r"\b(not|nu|instead|rather)\b").is_match(sentence);
    let basis = match (found.get(2), found.get(3)) {
        (Some(_), _) if !is_denied => SpreadBasis::Mid,
        (_, Some(_)) if !is_denied || !pattern!(r"\b(?:", MID, ")").is_match(sentence) => {
            SpreadBasis::Bid
        }
        _ => return Err(other()),
    };
    Ok((Some(basis), words.replace(sentence, "$1").into_owned()))
}

/// What a formula divides by, and the text after that.
fn divisor(text: &str, is_doubled: bool) -> Option<(SpreadBasis, &str)> {
    let sum = pattern!(
        "^",
        BRACKETS,
        r"(0[.,]5)?",
        BRACKETS,
        r"(?:",
        ASK,
        r" ?\+ ?",
        BID,
        "|",
        BID,
        r" ?\+ ?",
        ASK,
        ")",
        r"(?:",
        BRACKETS,
        r"(/ ?2\b|0[.,]5\b))?"
    );
    if let Some(found) = sum.captures(text) {
        let halvings = [is_doubled, found.get(1).is_some(), found.get(2).is_some()];
        let is_mid = halvings.iter().filter(|&&it| it).count() == 1;
        return is_mid.then(|| (SpreadBasis::Mid, &text[found[0].len()..]));
    }
    let found = pattern!("^", BRACKETS, "(?:(", MID, ")|", BID, ")").captures(text)?;
    let rest = &text[found[0].len()..];
    let goes_on = pattern!("^", BRACKETS, "[+/]").is_match(rest);
    let basis = if found.get(1).is_some() { SpreadBasis::Mid } else { SpreadBasis::Bid };
    (!is_doubled && !goes_on).then_some((basis, rest))
}
