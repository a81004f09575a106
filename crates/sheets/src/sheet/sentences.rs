//! Cutting a sheet into sentences. A row of its table is one, however its cells are wrapped.

use std::collections::BTreeSet;

use super::labels::{self, Term};
use crate::dates;

/// What stands before a word.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    Space,
    Cell,
    Line,
    Paragraph,
}

struct Word<'a> {
    text: &'a str,
    gap: Gap,
    begins_label: bool,
}

impl Word<'_> {
    fn is_capitalised(&self) -> bool {
        self.text.starts_with(char::is_uppercase)
    }
}

/// One sentence, with single spaces.
#[derive(Default)]
pub(super) struct Sentence {
    pub(super) text: String,
    /// Whether it is an item of a list.
    pub(super) is_item: bool,
    has_label: bool,
    has_figure: bool,
}

pub(super) fn sentences(plain: &str) -> Vec<Sentence> {
    let words = words(plain);
    let mut sentences = Vec::new();
    let mut open = Sentence::default();
    for (at, word) in words.iter().enumerate() {
        let is_bullet = words.get(at + 1).is_some_and(|next| is_bullet(word, next));
        if !open.text.is_empty() && (is_bullet || open.ends_between(&words[at - 1], word)) {
            sentences.push(std::mem::take(&mut open));
        }
        if is_bullet {
            open.is_item = true;
            continue;
        }
        if open.text.is_empty() {
            open.is_item |= !word.is_capitalised();
        } else {
            open.text.push(' ');
        }
        open.text += word.text;
        open.has_label |= word.begins_label;
        open.has_figure |= word.text.starts_with(|c: char| c.is_ascii_digit());
    }
    sentences.push(open);
    give_presence_its_value(&mut sentences);
    sentences
}

fn words(plain: &str) -> Vec<Word<'_>> {
    let flat = plain.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    let label_starts: BTreeSet<_> = labels::starts(&flat).collect();
    let mut offset = 0;
    let mut words = Vec::new();
    let mut rest = plain;
    for text in plain.split_ascii_whitespace() {
        let (space, from_word) = rest.split_at(rest.len() - rest.trim_ascii_start().len());
        let gap = match space.matches('\n').count() {
            0 if space.contains('\t') || space.len() > 2 => Gap::Cell,
            0 => Gap::Space,
            1 => Gap::Line,
            _ => Gap::Paragraph,
        };
        let gap = if words.is_empty() { Gap::Paragraph } else { gap };
        words.push(Word { text, gap, begins_label: label_starts.contains(&offset) });
        offset += text.len() + 1;
        rest = &from_word[text.len()..];
    }
    words
}

/// Whether `word` only marks or numbers the item that `next` begins.
fn is_bullet(word: &Word<'_>, next: &Word<'_>) -> bool {
    let begins_line = word.gap >= Gap::Line;
    if next.gap >= Gap::Line || next.text.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    if word.text == "-" || word.text.chars().all(|c| c == '#') {
        return next.begins_label || begins_line && !pattern!(r"^bid\w*\)").is_match(next.text);
    }
    let is_numbered = pattern!(r"^(\(?(\d\d?|[a-z])\)|\d\d?\.)$").is_match(word.text);
    let is_row_number = pattern!(r"^\d\d?$").is_match(word.text) && next.begins_label;
    begins_line && (is_row_number || is_numbered && dates::month(next.text).is_none())
}

impl Sentence {
    fn ends_between(&self, last: &Word<'_>, next: &Word<'_>) -> bool {
        let link = pattern!(
            r"^([-+/=]|the|an?|of|each|every|per|by|to|in|on|for|with|from|and|or|if|when|is|one",
            r"|de|din|la|cu|si|sau|pentru|al|unei|fiecarei)$"
        );
        let abbreviation = pattern!(r"^\(?(([a-z]\.)+|(nr|no|co|art|alin|min|max|inc|ltd)\.)$");
        let goes_on = link.is_match(last.text);
        if [last, next].iter().any(|word| pattern!(r"^(where|unde):$").is_match(word.text)) {
            return true;
        }
        if next.begins_label {
            let leads_row = pattern!(r"[^a-z]$|^(shares|actiuni|value|valoare|(?-i:[A-Z]+))$");
            let stands_apart = next.gap > Gap::Space || leads_row.is_match(last.text);
            let looks_new =
                next.is_capitalised() || next.gap >= Gap::Line || last.text.ends_with([':', '.']);
            return self.has_label && self.has_figure || stands_apart && looks_new && !goes_on;
        }
        if last.text.ends_with(['.', ';', '!', '?']) && !abbreviation.is_match(last.text) {
            return next.is_capitalised() || next.gap >= Gap::Line && last.text.ends_with(';');
        }
        if next.gap < Gap::Line || goes_on || link.is_match(next.text) && !opens(next.text) {
            return false;
        }
        let is_in_capitals = |word: &Word<'_>| !word.text.contains(char::is_lowercase);
        let is_wrapped = next.gap == Gap::Line && is_in_capitals(next) && is_in_capitals(last);
        // A label's value may stand in a paragraph of its own.
        let awaits_value = self.has_label && !self.is_item;
        let is_whole = self.has_figure || next.gap == Gap::Paragraph && !awaits_value;
        opens(next.text)
            || next.is_capitalised() && is_whole && !is_wrapped && dates::month(next.text).is_none()
    }
}

/// Whether a line that begins with this word begins a sentence.
fn opens(word: &str) -> bool {
    let opener = pattern!(
        r"^(?-i:The|These|This|In|On|For|From|During|Starting|Effective|Valid|Note|Printed",
        r"|Nota|Acesti|Aceste|Prezentii|Parametrii|Incepand|where|unde):?$"
    );
    opener.is_match(word)
}

/// Where text was copied from a table line by line, the tall cell of the presence begins above its
/// label. Its own words say whose it is.
fn give_presence_its_value(sentences: &mut [Sentence]) {
    let value = pattern!(r"[\d.,]+ ?% (?:of the trading session|din sedinta de tranz).*");
    for at in 1..sentences.len() {
        let [before, row] = &mut sentences[at - 1..=at] else { continue };
        let is_presence =
            |sentence: &Sentence| Term::named_in(&sentence.text) == Some(Term::Presence);
        if is_presence(row)
            && !row.has_figure
            && before.has_label
            && !is_presence(before)
            && let Some(start) = value.find(&before.text).map(|found| found.start())
        {
            row.text = format!("{} {}", row.text, before.text.split_off(start));
        }
    }
}
