//! auth.113 order book reports, streamed. Each `Ordr` becomes a row of RTS 24 fields.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};
use std::ops::Range;

use firmquote_model::limits;
use firmquote_model::text::quoted;
use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::events::Event;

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
const MOST_PATH_BYTES: usize = 4_096;

/// The field that an element within a record holds. Paths are local names.
fn field(path: &str) -> Option<Field> {
    let mut names = path.split('/');
    let group = names.next()?;
    let name = names.next()?;
    let rest = names.collect::<Vec<_>>();
    Some(match (group, name, &rest[..]) {
        ("OrdrIdData", "TmStmp", []) => Field::Time,
        ("OrdrIdData", "SeqNb", []) => Field::Sequence,
        ("OrdrIdData", "OrdrBookId", []) => Field::Book,
        ("OrdrIdData", "FinInstrm", ["Id"]) => Field::Isin,
        ("OrdrIdData", "TradVn", []) => Field::Venue,
        ("OrdrIdData", "VldtyDtTm", []) => Field::ValidityTime,
        ("OrdrIdData", "OrdrId", []) => Field::OrderId,
        ("OrdrIdData", "DtOfRct", []) => Field::Received,
        ("OrdrIdData", "VldtyPrd", ["VldtyPrdCd"] | ["Prtry", "Id"]) => Field::Validity,
        ("OrdrIdData", "OrdrRstrctn", ["OrdrRstrctnCd"] | ["Prtry", "Id"]) => Field::Restriction,
        ("OrdrIdData", "EvtTp", ["Cd"] | ["Prtry", "Id"]) => Field::Event,
        ("AuctnData", "TradgPhs", []) => Field::Phase,
        ("OrdrData", "SubmitgNtty", []) => Field::Member,
        ("OrdrData", "ClntId", ["LEI" | "XcptnId"] | ["Prsn", "Id"]) => Field::Client,
        ("OrdrData", "LqdtyPrvsnActvty", []) => Field::Liquidity,
        ("OrdrData", "OrdrClssfctn", ["OrdrTpClssfctn"]) => Field::Class,
        ("OrdrData", "OrdrPrics", ["LmtPric", _, ..]) => Field::LimitPrice,
        ("OrdrData", "InstrData", ["BuySellInd"]) => Field::Side,
        ("OrdrData", "InstrData", ["OrdrVldtySts" | "OrdrSts"]) => Field::Status,
        ("OrdrData", "InstrData", ["RmngQty", _]) => Field::Remaining,
        ("OrdrData", "InstrData", ["DispdQty", _]) => Field::Displayed,
        ("OrdrData", "InstrData", ["MinExctbl", "Sz", _]) => Field::LeastExecution,
        ("OrdrData", "TxData", ["TxPric", "Pric", _, ..]) => Field::TradePrice,
        ("OrdrData", "TxData", ["TraddQty", _]) => Field::Traded,
        _ => return None,
    })
}

/// The RTS 24 notation of a limit price at `path`, if it is not an amount or a percentage.
fn notation(path: &str) -> Option<&'static str> {
    match path.strip_prefix("/New/Ordr/OrdrData/OrdrPrics/LmtPric/")? {
        "Yld" => Some("YIEL"),
        "BsisPts" => Some("BAPO"),
        _ => None,
    }
}

/// Counts lines as they are consumed, and refuses a piece of markup or text that has no end.
struct LineCounter<'a> {
    input: &'a mut Input,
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
        header: ReportHeader::default(),
        report_id: String::new(),
        report_start: 0,
        reports: HashMap::default(),
        root: None,
    };
    let mut values = ValueReader::canonical(reading.zone);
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
                if source.input.peek(1).is_ok_and(<[u8]>::is_empty) =>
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
    document.records.finish(reading)?;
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
    header: ReportHeader,
    /// The open report's id.
    report_id: String,
    /// The number of the open report's first item.
    report_start: u64,
    /// The numbers of the items of the reports with each id.
    reports: HashMap<String, Vec<Range<u64>>>,
    root: Option<String>,
}

impl Document {
    fn start(&mut self, name: &str, line: u64) {
        self.root.get_or_insert_with(|| name.to_owned());
        self.path.extend(["/", name]);
        self.text.clear();
        if self.path.ends_with(RECORD) {
            for cell in &mut self.cells {
                cell.to_mut().clear();
            }
            self.record_line = line;
            self.content = 0;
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
        match self.path.split_once(HEADER).map(|(_, within)| within) {
            Some("") => std::mem::take(&mut self.header).declare(line, values, reading),
            Some(within) if !text.is_empty() => self.header.take(within, text),
            _ => {}
        }
        match self.path.split_once(REPORT).map(|(_, within)| within) {
            Some("/New/RptId") => self.report_id = text.to_owned(),
            Some("/New") => {
                let id = std::mem::take(&mut self.report_id);
                let first = std::mem::take(&mut self.report_start);
                self.reports.entry(id).or_default().push(first..self.records.items.len());
            }
            Some("/Cxl/RptId") => match self.reports.remove(text) {
                Some(reports) => {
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
                match self.records.take(row, self.content, self.record_line, values, reading) {
                    Ok(()) => {}
                    Err(Failure::Row(fault)) => {
                        reading.bad_row(self.record_line, None, &fault.message)?
                    }
                    Err(Failure::File(error)) => return Err(error),
                }
            }
            Some(within) if !text.is_empty() => {
                self.content = digest((self.content, within, text));
                if let Some(notation) = notation(within) {
                    self.cells[Field::Notation as usize] = notation.into();
                }
                if let Some(field) = within.strip_prefix("/New/Ordr/").and_then(field) {
                    let cell = self.cells[field as usize].to_mut();
                    match (within.ends_with("/Sgn"), text) {
                        (true, "false" | "0") => cell.insert(0, '-'),
                        (true, _) => {}
                        _ if cell.len() > limits::LINE_BYTES => {}
                        _ => {
                            if !cell.is_empty() && cell != "-" {
                                cell.push('|');
                            }
                            cell.push_str(text);
                        }
                    }
                }
            }
            _ => {}
        }
        self.path.truncate(self.path.rfind('/').unwrap_or(0));
        self.text.clear();
        Ok(())
    }
}
