//! From a file to its text, in reading order.

mod docx;
mod html;
#[cfg(feature = "pdf")]
mod pages;
#[cfg(feature = "pdf")]
mod pdf;

use firmquote_model::encoding;
use firmquote_rules::internal::FileKind;

/// The text of a document.
#[derive(Default)]
pub(crate) struct Text {
    /// A tab parts two cells of a row, and an empty line two paragraphs.
    pub(crate) body: String,
    /// Page headers, footers and struck text. No term is read from them.
    pub(crate) asides: Vec<String>,
}

impl Text {
    pub(crate) fn of(bytes: &[u8]) -> Result<Self, String> {
        // Text that was printed or pasted keeps its leftover tags.
        Self::with_tags(bytes).map(|text| Self { body: html::strip(&text.body), ..text })
    }

    fn with_tags(bytes: &[u8]) -> Result<Self, String> {
        match FileKind::of(bytes) {
            FileKind::Text => {
                Ok(Self { body: encoding::decode(bytes), asides: Vec::new() })
            }
            FileKind::Docx => docx::text(bytes),
            #[cfg(feature = "pdf")]
            FileKind::Pdf => pdf::text(bytes),
            #[cfg(not(feature = "pdf"))]
            FileKind::Pdf => Err(
                "this build has no PDF reader: give the sheet as text, or build with the feature `pdf`"
                    .to_owned(),
            ),
            kind => Err(format!(
                "this is {}, which is not read: give a sheet as PDF, .docx or text, and a table as .xlsx or CSV",
                kind.words()
            )),
        }
    }
}

/// A digit as a raised one, so that a footnote's mark does not join the figure before it.
fn raised(c: char) -> char {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    c.to_digit(10).map_or(c, |digit| RAISED[digit as usize])
}

#[cfg(all(test, not(feature = "pdf")))]
mod tests {
    use super::*;

    #[test]
    fn a_build_with_no_pdf_reader_names_the_feature() {
        let error = Text::of(b"%PDF-1.7").err().unwrap();
        assert!(error.contains("no PDF reader") && error.contains("`pdf`"), "{error}");
    }
}
