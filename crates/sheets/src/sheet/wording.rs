//! From a sheet's text to plain words: no markup and no diacritics.

/// Lines and tabs are kept, since they show where a row or a cell ends.
pub(super) fn plain(text: &str) -> String {
    let text = pattern!(r"\\(?:text|mathrm)\{(\w*)\}").replace_all(text, "$1");
    let markup = pattern!(r"\*\*|__|\\(?:frac|left|right)|_\{[^{}]*\}|(?m:^[ |:-]*---[ |:-]*\n)");
    let text = markup.replace_all(&text, "").replace("}{", ")/(");
    let text = pattern!(r"\\(?:times|cdot)").replace_all(&text, " ");
    let mut plain = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            'ﬀ' => plain += "ff",
            'ﬁ' => plain += "fi",
            'ﬂ' => plain += "fl",
            'ﬃ' => plain += "ffi",
            'ﬄ' => plain += "ffl",
            _ => plain.extend(letter(c)),
        }
    }
    // A line may break at a hyphen that belongs there, or at one that does not.
    let plain = pattern!(r"(\d-|\bbid-|\bs-) ?\n *(\w)").replace_all(&plain, "$1$2");
    let plain = pattern!(r"([a-z])- ?\n *((?-i)[a-z])").replace_all(&plain, "$1$2");
    labels_beside_values(&plain)
}

fn letter(c: char) -> Option<char> {
    match c {
        // The last of each are what the wrong Windows code page makes of the letter.
        'ă' | 'â' | 'ã' => Some('a'),
        'Ă' | 'Â' | 'Ã' => Some('A'),
        'î' => Some('i'),
        'Î' => Some('I'),
        'ș' | 'ş' | 'º' => Some('s'),
        'Ș' | 'Ş' | 'ª' => Some('S'),
        'ț' | 'ţ' | 'þ' => Some('t'),
        'Ț' | 'Ţ' | 'Þ' => Some('T'),
        '‐'..='―' | '−' | '•' | '●' | '▪' | '◦' | '\u{f0b7}' => Some('-'),
        '’' => Some('\''),
        '{' => Some('('),
        '}' => Some(')'),
        '|' | '\t' => Some('\t'),
        '\n' | '\u{c}' => Some('\n'),
        '*' | '×' | '·' => Some(' '),
        '\\' | '\u{ad}' | '\u{200b}' | '\u{feff}' | '\u{300}'..='\u{36f}' => None,
        _ if c.is_control() || c.is_whitespace() => Some(' '),
        _ => Some(c),
    }
}

/// Turns a row of labels above a row of values into a line for each label.
fn labels_beside_values(text: &str) -> String {
    let mut lines = text.lines().peekable();
    let mut turned = String::new();
    while let Some(line) = lines.next() {
        let labels: Vec<_> = line.split('\t').collect();
        let known = labels.iter().filter(|cell| super::labels::Term::named_in(cell).is_some());
        let is_heading = known.count() > 1 && !line.contains(|c: char| c.is_ascii_digit());
        match lines.next_if(|next| is_heading && next.split('\t').count() == labels.len()) {
            Some(values) => {
                for (label, value) in labels.iter().zip(values.split('\t')) {
                    turned.extend([label, "\t", value, "\n\n"]);
                }
            }
            None => turned.extend([line, "\n"]),
        }
    }
    turned
}
