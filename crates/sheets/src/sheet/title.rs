//! Whose sheet it is, and for which symbol.

use firmquote_model::text::quoted;
use regex_lite::Regex;

use super::missing;

/// The symbol in its brackets.
pub(super) fn symbol_pattern() -> &'static Regex {
    pattern!(r"\( ?s[iy]mbol(?:ul)? ?:? ?([\w.-]+) ?\)")
}

pub(super) fn symbol(text: &str) -> Result<String, String> {
    let mut symbols = symbol_pattern().captures_iter(text);
    let symbol = symbols.next().ok_or_else(|| missing("symbol", "(symbol: SNP)"))?;
    if symbols.next().is_some() {
        return Err("the file holds several sheets: give each as a file".to_owned());
    }
    // The table lies between the title's symbol and the notes.
    let after_title = symbol.get(0).map_or(text, |found| &text[found.end()..]);
    let table = pattern!(r"\b(where|unde) ?:").split(after_title).next().unwrap_or_default();
    let row = pattern!(r"\b((?-i)[A-Z][A-Z0-9]*) ((?-i)[Ss]hares|[Aa]ctiuni)\b").captures(table);
    if let Some(other) = row.filter(|other| !other[1].eq_ignore_ascii_case(&symbol[1])) {
        let [symbol, other] = [&symbol[1], &other[1]].map(quoted);
        return Err(format!("the title has the symbol {symbol} and the table {other}"));
    }
    Ok(symbol[1].to_uppercase())
}

/// The firm, in one spelling whatever its case, punctuation and legal form.
pub(super) fn participant(text: &str) -> Result<String, String> {
    let firm = pattern!(
        r"(?:carried out by|performed by|efectuata de|desfasurata de) (.{1,150}?),? (?:for the|pentru)\b"
    );
    let firm = firm.captures(text);
    let firm = firm.ok_or_else(|| missing("participant", "carried out by ... for the shares"))?;
    let name = pattern!(r"[ ,]+(a\.? ?s|s\.? ?a|s\.?r\.?l|ltd|plc|n\.?v|a\.?g|gmbh)\.?$")
        .replace(firm[1].trim(), "");
    let name = pattern!(r" ?& ?| and | si ").replace_all(&name, " & ");
    let name = pattern!(r"\bco\b\.?").replace_all(&name, "company");
    match name.trim_end_matches([',', '.']).trim() {
        "" => Err(missing("participant", "carried out by ... for the shares")),
        name => Ok(name.to_uppercase()),
    }
}
