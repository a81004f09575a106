//! The lines of a PDF, from where its glyphs stand.
//!
//! Glyphs are taken in the order in which they are drawn, which keeps a table's wrapped cell whole.

use firmquote_model::guarded;
use pdf_extract::{Document, MediaBox, Object, OutputDev, OutputError, Transform};

use super::pages::{self, Line};
use super::{Text, raised};

/// Gaps between glyphs, in heights of the font: the least that parts words, and cells.
const WORD_GAP: f64 = 0.15;
const CELL_GAP: f64 = 1.2;

/// No sheet is near this length.
const MOST_GLYPHS: usize = 1 << 20;

pub(super) fn text(bytes: &[u8]) -> Result<Text, String> {
    let pages = guarded(|| lines(bytes)).map_err(unreadable)??;
    let text = pages::join(pages);
    if text.body.trim().is_empty() {
        return Err("the PDF has no text: it may be a scan".to_owned());
    }
    Ok(text)
}

fn unreadable(cause: impl ToString) -> String {
    format!("the PDF cannot be read: {}", cause.to_string())
}

fn lines(bytes: &[u8]) -> Result<Vec<Vec<Line>>, String> {
    let mut document = Document::load_mem(bytes).map_err(unreadable)?;
    if document.is_encrypted() && document.decrypt("").is_err() {
        return Err("the PDF has a password: save a copy without one".to_owned());
    }
    spell_out_widths(&mut document);
    let mut pen = Pen::default();
    pdf_extract::output_doc(&document, &mut pen).map_err(unreadable)?;
    Ok(pen.pages)
}

/// `pdf-extract` misreads one width that is given for a range of glyphs, as that of a font's digits
/// is, and the digits then seem to stand apart. It does read a list with a width for each glyph.
fn spell_out_widths(document: &mut Document) {
    let mut room = MOST_GLYPHS;
    let mut mended = Vec::new();
    for (&id, object) in &document.objects {
        let widths = || {
            let font = object.as_dict().ok().filter(|font| font.has(b"CIDSystemInfo"))?;
            font.get_deref(b"W", document).ok()?.as_array().ok()
        };
        if let Some(listed) = widths().and_then(|widths| listed(document, widths, &mut room)) {
            mended.push((id, listed));
        }
    }
    for (id, widths) in mended {
        if let Ok(font) = document.get_dictionary_mut(id) {
            font.set("W", widths);
        }
    }
}

fn listed(document: &Document, widths: &[Object], room: &mut usize) -> Option<Vec<Object>> {
    let mut items = widths.iter().map_while(|item| Some(document.dereference(item).ok()?.1));
    let mut listed = Vec::new();
    while let Some(first) = items.next() {
        let each = match items.next()? {
            Object::Array(each) => each.clone(),
            last => {
                let others = last.as_i64().ok()?.checked_sub(first.as_i64().ok()?)?;
                let count = usize::from(u16::try_from(others).ok()?) + 1;
                *room = room.checked_sub(count)?;
                vec![items.next().filter(|width| width.as_float().is_ok())?.clone(); count]
            }
        };
        listed.extend([first.clone(), Object::Array(each)]);
    }
    Some(listed)
}

/// Where a glyph stands, in points from the page's lower left corner.
#[derive(Clone, Copy)]
struct Glyph {
    left: f64,
    right: f64,
    baseline: f64,
    size: f64,
}

/// Gathers the lines of each page.
#[derive(Default)]
struct Pen {
    pages: Vec<Vec<Line>>,
    page_bottom: f64,
    page_height: f64,
    last: Option<Glyph>,
    glyphs: usize,
}

impl OutputDev for Pen {
    fn begin_page(
        &mut self,
        _number: u32,
        page: &MediaBox,
        _art: Option<(f64, f64, f64, f64)>,
    ) -> Result<(), OutputError> {
        self.pages.push(Vec::new());
        self.page_bottom = page.lly;
        self.page_height = page.ury - page.lly;
        self.last = None;
        Ok(())
    }

    fn output_character(
        &mut self,
        place: &Transform,
        width: f64,
        spacing: f64,
        font_size: f64,
        text: &str,
    ) -> Result<(), OutputError> {
        self.glyphs += 1;
        if self.glyphs > MOST_GLYPHS {
            return Err(std::io::Error::other("it is too long to be a sheet").into());
        }
        // Measured along the glyph's own line, so that a page which is turned reads alike.
        let scale = place.m11.hypot(place.m12);
        let (cos, sin) = (place.m11 / scale, place.m12 / scale);
        let left = place.m31 * cos + place.m32 * sin;
        let glyph = Glyph {
            left,
            right: left + (width * font_size + spacing) * scale,
            baseline: place.m32 * cos - place.m31 * sin,
            size: (font_size * place.m21.hypot(place.m22)).abs(),
        };
        self.write(glyph, text);
        Ok(())
    }

    fn end_page(&mut self) -> Result<(), OutputError> {
        Ok(())
    }

    fn begin_word(&mut self) -> Result<(), OutputError> {
        Ok(())
    }

    fn end_word(&mut self) -> Result<(), OutputError> {
        Ok(())
    }

    fn end_line(&mut self) -> Result<(), OutputError> {
        Ok(())
    }
}

impl Pen {
    fn write(&mut self, mut glyph: Glyph, text: &str) {
        let Some(page) = self.pages.last_mut() else { return };
        let height = (glyph.baseline - self.page_bottom) / self.page_height;
        let new_line = |drop| Line { text: text.to_owned(), height, drop };
        let (Some(last), Some(line)) = (self.last.replace(glyph), page.last_mut()) else {
            return page.push(new_line(0.0));
        };
        let size = last.size.max(glyph.size);
        let gap = (glyph.left - last.right) / size;
        let drop = (last.baseline - glyph.baseline) / size;
        let is_level = drop.abs() < 0.6;
        let has_gone_back = glyph.left < last.left - size;
        let is_far = (height - line.height).abs() > 0.3;
        if has_gone_back || is_far || !is_level && gap < WORD_GAP {
            return page.push(new_line(drop));
        }
        if !is_level || gap > CELL_GAP {
            line.text.push('\t');
        } else if gap > WORD_GAP {
            line.text.push(' ');
        }
        if is_level && gap < CELL_GAP && drop < -0.2 && glyph.size < 0.9 * last.size {
            line.text.extend(text.chars().map(raised));
            // The next glyph is measured against the line, and not against the raised one.
            glyph.baseline = last.baseline;
            glyph.size = last.size;
            self.last = Some(glyph);
        } else {
            line.text.push_str(text);
        }
    }
}
