//! From a file to plain words: no markup, no diacritics and single spaces.

use firmquote_model::encoding;
use regex_lite::Regex;

pub(crate) fn pattern(pattern: &str) -> Regex {
    Regex::new(&format!("(?i){pattern}")).expect("the patterns are valid")
}

pub(crate) fn plain_words(file: &[u8]) -> Result<String, String> {
    let text = if file.trim_ascii_start().starts_with(b"%PDF") {
        pdf_text(file)?
    } else {
        encoding::decode(file)
    };
    let text = pattern(r"</?[a-z][a-z0-9]*\s*/?>")
        .replace_all(&text, " ")
        .replace("&amp;", "&")
        .replace("&nbsp;", " ");
    let plain = |c: char| match c {
        // The last of each are what the wrong Windows code page makes of the letter.
        'ă' | 'â' | 'ã' => Some('a'),
        'Ă' | 'Â' | 'Ã' => Some('A'),
        'î' => Some('i'),
        'Î' => Some('I'),
        'ș' | 'ş' | 'º' => Some('s'),
        'Ș' | 'Ş' | 'ª' => Some('S'),
        'ț' | 'ţ' | 'þ' => Some('t'),
        'Ț' | 'Ţ' | 'Þ' => Some('T'),
        '|' => Some(' '),
        '*' | '\\' | '\u{ad}' | '\u{feff}' | '\u{300}'..='\u{36f}' => None,
        _ if c.is_control() => Some(' '),
        _ => Some(c),
    };
    let text: String =
        text.replace('ﬁ', "fi").replace('ﬂ', "fl").chars().filter_map(plain).collect();
    Ok(text.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[cfg(not(feature = "pdf"))]
fn pdf_text(_file: &[u8]) -> Result<String, String> {
    Err("this build has no PDF reader: give the sheet as text, or build with the feature `pdf`"
        .to_owned())
}

#[cfg(feature = "pdf")]
fn pdf_text(file: &[u8]) -> Result<String, String> {
    let extract = || pdf_extract::extract_text_from_mem(file).map_err(|error| error.to_string());
    let text = firmquote_model::guarded(extract).flatten();
    match text {
        Ok(text) if text.trim().is_empty() => {
            Err("the PDF has no text: it may be a scan".to_owned())
        }
        text => text.map_err(|cause| format!("the PDF cannot be read: {cause}")),
    }
}

#[cfg(all(test, not(feature = "pdf")))]
mod tests {
    use super::*;

    #[test]
    fn a_build_with_no_pdf_reader_names_the_feature() {
        let error = plain_words(b"%PDF-1.7").unwrap_err();
        assert!(error.contains("no PDF reader") && error.contains("`pdf`"), "{error}");
    }
}
