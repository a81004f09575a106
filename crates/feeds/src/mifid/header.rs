//! What the header of an auth.113 report says of it: its page, its size and the time that it covers.

use firmquote_model::internal::{Declaration, Loss, LossKind, Page};
use firmquote_model::{DAY_NS, Timestamp, Zone, digits};

use super::elements::whole_number;
use crate::reading::AnyReading;
use crate::table::ValueReader;

const SECOND_NS: i64 = 1_000_000_000;

/// The texts of a header's elements.
#[derive(Default)]
pub(super) struct ReportHeader {
    /// Who reports, for what period and on which instruments. All pages of a report share these.
    name: Vec<String>,
    page: Option<String>,
    is_last_page: bool,
    records: Option<u64>,
    from: Option<String>,
    until: Option<String>,
}

impl ReportHeader {
    /// Takes the text of the element at `path` within the header.
    pub(super) fn take(&mut self, path: &str, text: &str) {
        match path {
            "/MsgPgntn/PgNb" => self.page = Some(text.to_owned()),
            "/MsgPgntn/LastPgInd" => self.is_last_page = matches!(text, "true" | "1"),
            "/NbRcrds" => self.records = digits(whole_number(text).as_bytes()),
            "/RptgPrd/FrToDtTm/FrDtTm" => self.from = Some(text.to_owned()),
            "/RptgPrd/FrToDtTm/ToDtTm" => self.until = Some(text.to_owned()),
            _ => {}
        }
        if ["/RptgNtty/", "/RptgPrd/", "/ISIN"].iter().any(|part| path.starts_with(part)) {
            self.name.push(text.to_owned());
        }
    }

    /// How many records the file must at least have. A page's count may be the whole report's.
    pub(super) fn records_in_file(&self) -> u64 {
        let is_first_page = |page: &String| digits(page.as_bytes()) == Some(1);
        let is_whole =
            self.page.as_ref().is_none_or(|page| is_first_page(page) && self.is_last_page);
        self.records.filter(|_| is_whole).unwrap_or(0)
    }

    pub(super) fn declare(
        self,
        line: u64,
        values: &mut ValueReader<'_>,
        reading: &mut AnyReading<'_>,
    ) {
        let unread = |detail| Loss::new(LossKind::Unread, line, None, detail);
        match self.page.map(|page| digits(page.as_bytes()).filter(|&number| number > 0)) {
            Some(Some(number)) => {
                let page = Page { report: self.name.join(" "), number, is_last: self.is_last_page };
                reading.sink.declare(Declaration::Page(page));
            }
            Some(None) => reading.sink.loss(&unread("the report's page number cannot be read")),
            None => {}
        }
        let Some((from, until)) = self.from.zip(self.until) else { return };
        match (values.utc_time(&from), values.utc_time(&until).map(exclusive)) {
            (Ok(from), Ok(until)) if from < until => {
                if !are_whole_dates(from, until, reading.zone) {
                    reading.sink.declare(Declaration::Covers(from..until));
                }
            }
            _ => reading.sink.loss(&unread("the report's period cannot be read")),
        }
    }
}

/// The end of a period. One that is written as 17:59:59 runs to 18:00.
fn exclusive(end: Timestamp) -> Timestamp {
    let second = end.0 / SECOND_NS;
    if second % 60 == 59 { Timestamp((second + 1) * SECOND_NS) } else { end }
}

fn are_whole_dates(from: Timestamp, until: Timestamp, zone: &Zone) -> bool {
    let ends = [from, until];
    ends.iter().all(|time| time.0 % DAY_NS == 0) || ends.iter().all(|&time| zone.local(time).1 == 0)
}
