//! auth.113 order book reports, streamed. Each `Ordr` becomes a row of RTS 24 fields.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};
use std::ops::Range;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::{counted, quoted};
use firmquote_model::{Flaw, limits};
use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::events::Event;

use super::cells::Form;
use super::code_page::Utf8;
use super::elements::{field, in_nanoseconds, notation, whole_number};
use super::fields::{FIELDS, Field};
use super::header::ReportHeader;
use super::record::OrderRecords;
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::reports::digest;
use crate::table::{Failure, Header, Row, ValueReader};

const HEADER: &str = "/OrdrBookRpt/RptHdr";
const REPORT: &str = "/OrdrBookRpt/OrdrRpt";
const RECORD: &str = "/OrdrBookRpt/OrdrRpt/New/Ordr";
/// It may hold any XML, even another report.
const SUPPLEMENT: &str = "/OrdrBookRpt/SplmtryData/";
const MOST_PATH_BYTES: usize = 4_096;

/// Counts lines as they are consumed, and refuses a piece of markup or text that has no end.
struct LineCounter<'a> {
    input: Utf8<'a>,
    line: u64,
    since_last_event: usize,
}

impl Read for LineCounter<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(buffer)?;
        self.consume(bytes);
        Ok(bytes)
    }
}

impl BufRead for LineCounter<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.since_last_event > limits::LINE_BYTES {
            return Err(io::Error::other("an element is over the limit of 1 MiB"));
        }
        self.input.fill_buf()
    }

    fn consume(&mut self, bytes: usize) {
        if bytes > 0 {
            let consumed = self.input.fill_buf().map_or(&[][..], |buffer| &buffer[..bytes]);
            self.line += memchr::memchr_iter(b'\n', consumed).count() as u64;
        }
        self.since_last_event += bytes;
        self.input.consume(bytes);
    }
}

pub(crate) fn read(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let header = Header::new(&FIELDS.names.map(|names| names[0].into()));
    let mut document = Document {
        records: OrderRecords::new(std::array::from_fn(Some), reading),
        path: String::new(),
        text: String::new(),
        cells: Default::default(),
        record_line: 0,
        content: 0,
        has_proprietary_code: false,
        header: ReportHeader::default(),
        report_id: String::new(),
        report_start: 0,
        stated_records: 0,
        withdrawals: 0,
        reports: HashMap::default(),
        root: None,
    };
    let mut values = ValueReader::canonical(reading.zone);
    let input = Utf8::new(input).map_err(|error| reading.error(error))?;
    let mut xml = Reader::from_reader(LineCounter { input, line: 1, since_last_event: 0 });
    xml.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let event = xml.read_event_into(&mut buffer);
        let source = xml.get_mut();
        let line = source.line;
        source.since_last_event = 0;
        let fail = |message: String| Err(reading.error_at(line, message));
        match event {
            Ok(Event::Start(element)) => document.start(element.local_name().as_ref(), line),
            Ok(Event::End(_)) => document.end(&header, line, &mut values, reading)?,
            Ok(Event::Text(text)) => document.text.push_str(&text),
            Ok(Event::CData(text)) => document.text.push_str(&text),
            Ok(Event::GeneralRef(name)) => {
                match (name.resolve_char_ref(), quick_xml::escape::resolve_xml_entity(&name)) {
                    (Ok(Some(character)), _) => document.text.push(character),
                    (_, Some(text)) => document.text.push_str(text),
                    _ => {
                        return fail(format!(
                            "the entity {} is not one of XML's own",
                            quoted(&name)
                        ));
                    }
                }
            }
            Ok(Event::DocType(_)) => {
                return fail("a DOCTYPE is refused, since it could define entities".to_owned());
            }
            Ok(Event::Eof) if document.path.is_empty() => break,
            Ok(Event::Eof) | Err(quick_xml::Error::Syntax(_))
                if source.input.fill_buf().is_ok_and(<[u8]>::is_empty) =>
            {
                break reading.cut(line, "it ends inside an element")?;
            }
            Ok(_) => {}
            Err(error) => {
                return fail(format!(
                    "not well-formed XML: {}",
                    firmquote_model::text::printable(&error.to_string())
                ));
            }
        }
        if document.path.len() > MOST_PATH_BYTES || document.text.len() > limits::LINE_BYTES {
            return Err(reading.error_at(
                line,
                "elements are nested too deeply, or one is over the limit of 1 MiB",
            ));
        }
    }
    let root = document.root.take().unwrap_or_default();
    let is_empty = reading.records == 0;
    let found = reading.counts.records + document.withdrawals;
    let lacks_records = found < document.stated_records && !reading.is_cut;
    let span = document.records.items.span();
    document.records.finish(reading)?;
    if let Some([first, last]) = span.filter(|_| lacks_records) {
        let stated = counted(document.stated_records, "record");
        let detail = format!("the header counts {stated}, and the file has {found}");
        let loss = Loss::new(LossKind::Gap, 1, Some(first), &detail);
        reading.sink.loss(&Loss { until: Some(last), ..loss });
    }
    if is_empty {
        reading.held =
            format!("an XML document {} with no record at {}", quoted(&root), &RECORD[1..]);
    }
    Ok(())
}

/// Where the reading of a document has come to.
struct Document {
    records: OrderRecords,
    /// The open elements' local names, each after a slash.
    path: String,
    text: String,
    cells: [Cow<'static, str>; FIELDS.names.len()],
    record_line: u64,
    /// A digest of the open record so far, with the elements that are not read.
    content: u128,
    has_proprietary_code: bool,
    header: ReportHeader,
    /// The open report's id.
    report_id: String,
    /// The number of the open report's first item.
    report_start: u64,
    /// The numbers of the items of the reports with each id.
    reports: HashMap<String, Vec<Range<u64>>>,
    /// How many records the headers say that the file has.
    stated_records: u64,
    /// How many `Cxl` have withdrawn a report.
    withdrawals: u64,
    root: Option<String>,
}

impl Document {
    fn start(&mut self, name: &str, line: u64) {
        self.root.get_or_insert_with(|| name.to_owned());
        self.path.extend(["/", name]);
        self.text.clear();
        if self.path.contains(SUPPLEMENT) {
            return;
        }
        if self.path.ends_with(RECORD) {
            for cell in &mut self.cells {
                cell.to_mut().clear();
            }
            self.record_line = line;
            self.content = 0;
            self.has_proprietary_code = false;
        } else if self.path.ends_with(REPORT) {
            self.report_id.clear();
            self.report_start = self.records.items.len();
        }
    }

    fn end(
        &mut self,
        header: &Header,
        line: u64,
        values: &mut ValueReader<'_>,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let text = self.text.trim();
        let path = if self.path.contains(SUPPLEMENT) { "" } else { &self.path };
        match path.split_once(HEADER).map(|(_, within)| within) {
            Some("") => {
                let header = std::mem::take(&mut self.header);
                self.stated_records = self.stated_records.saturating_add(header.records_in_file());
                header.declare(line, values, reading);
            }
            Some(within) if !text.is_empty() => self.header.take(within, text),
            _ => {}
        }
        match path.split_once(REPORT).map(|(_, within)| within) {
            Some("/New/RptId") => self.report_id = text.to_owned(),
            Some("/New") => {
                let id = std::mem::take(&mut self.report_id);
                let first = std::mem::take(&mut self.report_start);
                self.reports.entry(id).or_default().push(first..self.records.items.len());
            }
            Some("/Cxl/RptId") => match self.reports.remove(text) {
                Some(reports) => {
                    self.withdrawals += 1;
                    for items in reports {
                        self.records.items.withdraw(items);
                    }
                }
                None => {
                    let report = quoted(text);
                    let message = format!(
                        "Cxl withdraws the report {report}, which is not earlier in this file; join the two files, or correct the one that holds it with `replace`"
                    );
                    reading.counts.records += 1;
                    reading.bad_row(line, None, &message)?;
                }
            },
            Some("/New/Ordr") => {
                reading.counts.records += 1;
                let row = Row { header, cells: &self.cells };
                let form = Form::Report { has_proprietary_code: self.has_proprietary_code };
                match self.records.take(row, form, self.content, self.record_line, values, reading)
                {
                    Ok(()) => {}
                    Err(Failure::Row(fault)) => {
                        reading.bad_row(self.record_line, None, &fault.message)?
                    }
                    Err(Failure::File(error)) => return Err(error),
                }
            }
            Some(within) if !text.is_empty() => {
                self.content = digest((self.content, within, text));
                if let Some(path) = within.strip_prefix("/New/Ordr/") {
                    self.has_proprietary_code |=
                        path.starts_with("OrdrIdData/") && path.ends_with("/Prtry/Id");
                    fill(&mut self.cells, path, text, line, reading);
                }
            }
            _ => {}
        }
        self.path.truncate(self.path.rfind('/').unwrap_or(0));
        self.text.clear();
        Ok(())
    }
}

/// Puts the text of the element at `path` within a record into its field's cell.
fn fill(
    cells: &mut [Cow<'static, str>],
    path: &str,
    text: &str,
    line: u64,
    reading: &mut AnyReading<'_>,
) {
    if let Some((field, code)) = notation(path) {
        cells[field as usize] = code.into();
    }
    let Some(field) = field(path) else { return };
    let text: Cow<'_, str> = match field {
        Field::Sequence => whole_number(text).into(),
        Field::Time | Field::ValidityTime => in_nanoseconds(text).map_or(text.into(), |time| {
            reading.sink.flaw(Flaw::RoundedTime, line, None, "a time with over nine decimals");
            time.into()
        }),
        Field::LimitPrice | Field::TradePrice | Field::StopPrice => {
            text.strip_prefix('+').unwrap_or(text).into()
        }
        _ => text.into(),
    };
    let cell = cells[field as usize].to_mut();
    match (path.ends_with("/Sgn"), &*text) {
        (true, "false" | "0") => cell.insert(0, '-'),
        (true, _) => {}
        _ if cell.len() > limits::LINE_BYTES => {}
        _ => {
            if !cell.is_empty() && cell != "-" {
                cell.push('|');
            }
            cell.push_str(&text);
        }
    }
}
