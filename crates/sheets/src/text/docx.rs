//! The text of a Word document.

use std::error::Error;
use std::io::{Cursor, Read};

use firmquote_model::{encoding, guarded};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{Text, raised};

/// The most that all the parts which are read may unpack to.
const MOST_BYTES: u64 = 64 << 20;

type Outcome<T> = Result<T, Box<dyn Error>>;

pub(super) fn text(bytes: &[u8]) -> Result<Text, String> {
    let text = guarded(|| parts(bytes).map_err(|error| error.to_string())).flatten();
    match text {
        Ok(text) if text.body.trim().is_empty() => {
            Err("the Word document has no text: it may hold only a picture".to_owned())
        }
        text => text.map_err(|cause| format!("the Word document cannot be read: {cause}")),
    }
}

fn parts(bytes: &[u8]) -> Outcome<Text> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    let wanted = pattern!(r"^word/(document|footnotes|endnotes|header|footer|comments)\d*\.xml$");
    let names = archive.file_names().flatten().filter(|name| wanted.is_match(name));
    let mut names: Vec<_> = names.map(String::from).collect();
    names.sort_by_key(|name| (!name.contains("document"), name.clone()));
    let mut text = Text::default();
    let mut room = MOST_BYTES;
    for name in names {
        let mut xml = Vec::new();
        room -= archive.by_name(&name)?.take(room).read_to_end(&mut xml)? as u64;
        if room == 0 {
            return Err("it unpacks to over the limit of 64 MiB".into());
        }
        let part = Part::read(&encoding::decode(&xml))?;
        text.asides.extend(part.struck.lines().map(str::to_owned));
        if name.contains("document") || name.contains("notes") {
            text.body += &part.text;
        } else {
            text.asides.extend(part.text.lines().map(str::to_owned));
        }
    }
    Ok(text)
}

/// One XML part, as far as it has been read.
#[derive(Default)]
struct Part {
    text: String,
    /// What is deleted, struck through or hidden.
    struck: String,
    /// The names of the open elements.
    path: Vec<String>,
    is_struck: bool,
    is_raised: bool,
}

impl Part {
    fn read(xml: &str) -> Outcome<Self> {
        let mut reader = quick_xml::Reader::from_str(xml);
        reader.config_mut().expand_empty_elements = true;
        let mut part = Self::default();
        loop {
            match reader.read_event()? {
                Event::Start(element) if part.path.len() < 256 => part.start(&element),
                Event::Start(_) => return Err("its elements are nested too deeply".into()),
                Event::End(_) => part.end(),
                Event::Text(text) => part.content(&text),
                Event::CData(text) => part.content(&text),
                Event::GeneralRef(name) => {
                    part.content(&quick_xml::escape::unescape(&format!("&{};", &*name))?);
                }
                Event::Eof if part.path.is_empty() => return Ok(part),
                Event::Eof => return Err("it ends inside an element".into()),
                _ => {}
            }
        }
    }

    fn is_in(&self, name: &str) -> bool {
        self.path.iter().any(|open| open == name)
    }

    fn start(&mut self, element: &BytesStart<'_>) {
        let name = element.local_name().as_ref().to_owned();
        let settings = element.attributes_raw();
        // A tracked change of format keeps the former one inside it.
        let is_format = self.path.ends_with(&["r".to_owned(), "rPr".to_owned()]);
        match name.as_str() {
            "strike" | "dstrike" | "vanish" if is_format => {
                self.is_struck |= !pattern!(r#"val=["'](0|false|off)"#).is_match(settings);
            }
            "vertAlign" if is_format => self.is_raised = settings.contains("superscript"),
            "tab" if !self.is_in("tabs") => self.push("\t"),
            "br" | "cr" => self.push("\n"),
            "noBreakHyphen" => self.push("-"),
            "numPr" if !self.is_in("tc") => self.push("- "),
            // The two halves of an equation's fraction.
            "num" => self.push("("),
            "den" => self.push("/("),
            _ => {}
        }
        self.path.push(name);
    }

    fn end(&mut self) {
        let name = self.path.pop().unwrap_or_default();
        match name.as_str() {
            "r" => (self.is_struck, self.is_raised) = (false, false),
            "p" => {
                self.push(if self.is_in("tc") { "\n" } else { "\n\n" });
                self.struck.push('\n');
            }
            "tc" => {
                self.text.truncate(self.text.strip_suffix('\n').unwrap_or(&self.text).len());
                self.push("\t");
            }
            "tr" | "tbl" => self.push("\n"),
            "num" | "den" => self.push(")"),
            _ => {}
        }
    }

    fn content(&mut self, text: &str) {
        if self.path.last().is_some_and(|name| name == "t" || name == "delText") {
            let text: String =
                text.chars().map(|c| if self.is_raised { raised(c) } else { c }).collect();
            self.push(&text);
        }
    }

    fn push(&mut self, text: &str) {
        // A text box is written twice, the second time for older programs.
        if self.is_in("Fallback") {
            return;
        }
        let is_struck = self.is_struck || self.is_in("del") || self.is_in("moveFrom");
        if is_struck { &mut self.struck } else { &mut self.text }.push_str(text);
    }
}
