//! From the lines of pages to one text. Headers and footers are set aside, so that a sentence which
//! runs over a page's end stays whole.

use std::collections::HashMap;

use super::Text;

/// The share of a page's height, at its top and at its bottom, in which a header or footer may stand.
const MARGIN: f64 = 0.1;
/// The same for a line that is on every page, which is surer to be one.
const WIDE_MARGIN: f64 = 0.2;

pub(super) struct Line {
    pub(super) text: String,
    /// From 0 at the page's bottom to 1 at its top.
    pub(super) height: f64,
    /// How far it is below the line before, in heights of the font.
    pub(super) drop: f64,
}

impl Line {
    fn is_within(&self, margin: f64) -> bool {
        !(margin..=1.0 - margin).contains(&self.height)
    }

    /// What a header has in common with itself on another page.
    fn likeness(&self) -> (String, i64) {
        (self.text.replace(|c: char| c.is_ascii_digit(), ""), (self.height * 500.0) as i64)
    }
}

pub(super) fn join(pages: Vec<Vec<Line>>) -> Text {
    let mut drops: Vec<_> =
        pages.iter().flatten().map(|line| line.drop).filter(|&drop| drop > 0.6).collect();
    drops.sort_by(f64::total_cmp);
    let leading = drops.get(drops.len() / 4).copied().unwrap_or(1.2);
    let mut counts = HashMap::new();
    for line in pages.iter().flatten().filter(|line| line.is_within(WIDE_MARGIN)) {
        *counts.entry(line.likeness()).or_insert(0) += 1;
    }
    let page_count =
        pattern!(r"(^|\s)((page|pagina|pag\.) ?\d+( ?(/|of|din) ?\d+)?|\d+ ?/ ?\d+)\s*$");
    let printers_mark = pattern!(r"\d:\d\d\b|://|\b(printed|tiparit|tipărit)\b");

    let mut text = Text::default();
    for (number, page) in (1..).zip(&pages) {
        for line in page {
            let is_repeated = pages.len() > 1 && counts.get(&line.likeness()) == Some(&pages.len());
            let is_its_number = line.text.trim_matches([' ', '-']) == format!("{number}");
            let is_marked = page_count.is_match(&line.text) || printers_mark.is_match(&line.text);
            let is_aside = is_repeated || line.is_within(MARGIN) && (is_its_number || is_marked);
            if !is_aside {
                text.body += if line.drop > 1.3 * leading { "\n\n" } else { "\n" };
                text.body += &line.text;
            } else if !is_its_number {
                let words = page_count.replace(&line.text, "");
                text.asides.push(pattern!(r"\S*://\S*").replace_all(&words, "").into_owned());
            }
        }
    }
    text
}
