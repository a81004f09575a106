//! What a title, a heading or a trailer says of its table: its zone, its units or its size.

use firmquote_model::text::{counted, quoted};
use firmquote_model::{Zone, digits};

use super::columns::{Header, folded};
use super::remarks::words;
use crate::reading::{AnyReading, Result};

/// Short names of zones. Each counts only in capitals.
const ABBREVIATIONS: [(&[&str], &str); 10] = [
    (&["CET", "CEST", "MEZ", "MESZ"], "Europe/Berlin"),
    (&["EET", "EEST"], "Europe/Athens"),
    (&["BST", "WET", "WEST"], "Europe/London"),
    (&["MSK"], "Europe/Moscow"),
    (&["EST", "EDT"], "America/New_York"),
    (&["CST", "CDT"], "America/Chicago"),
    (&["PST", "PDT"], "America/Los_Angeles"),
    (&["BRT"], "America/Sao_Paulo"),
    (&["JST"], "Asia/Tokyo"),
    (&["HKT", "SGT"], "Asia/Hong_Kong"),
];

/// The time zone that a line or a heading names, unless that is only of the time of printing.
pub(crate) fn zone_named(text: &str) -> Option<Zone> {
    let is_break = |c: char| !c.is_alphanumeric() && !"/_+-:".contains(c);
    let parts: Vec<_> = text.split(is_break).filter(|part| !part.is_empty()).collect();
    let is_among = |part: &str, words: &[&str]| words.contains(&folded(part).as_str());
    let is_of_the_rows = parts.iter().any(|it| is_among(it, &["times", "from", "between"]));
    let is_clock = |part: &&str| {
        is_among(part, &["am", "pm"])
            || part.contains(':') && part.starts_with(|c: char| c.is_ascii_digit())
    };
    parts.iter().enumerate().find_map(|(at, part)| match &parts[..at] {
        [.., last] if is_clock(last) && !is_of_the_rows => None,
        before if is_among(part, &["time"]) => of_city(before),
        _ => of_word(part, parts.get(at + 1).copied()),
    })
}

/// The zone of a word such as `UTC+2`, `ts_utc`, `CET` or `Europe/London`.
fn of_word(word: &str, next: Option<&str>) -> Option<Zone> {
    let name = word.rsplit(':').next().filter(|name| name.contains('/'));
    if let Some(zone) = name.and_then(|name| name.parse().ok()) {
        return Some(zone);
    }
    let upper = word.to_ascii_uppercase();
    let is_word_break = |c: char| !c.is_alphabetic();
    let is_utc = |it: &str| matches!(it, "UTC" | "GMT" | "ZULU");
    let has_utc_joined = ["TIMEUTC", "STAMPUTC", "UTCTIME"].iter().any(|it| upper.contains(it));
    if has_utc_joined || upper.split(is_word_break).any(is_utc) {
        let after = upper.rsplit(char::is_alphabetic).next().filter(|it| !it.is_empty());
        return Some(after.or(next).and_then(of_offset).unwrap_or_else(Zone::utc));
    }
    let is_named = |names: &[&str]| word.split(is_word_break).any(|it| names.contains(&it));
    ABBREVIATIONS.iter().find(|(names, _)| is_named(names))?.1.parse().ok()
}

/// The zone of an offset in whole hours, such as `+2` or `-05:00`.
fn of_offset(offset: &str) -> Option<Zone> {
    let (sign, hours) = offset.split_at_checked(1)?;
    let hours = hours.strip_suffix("00").filter(|it| !it.is_empty()).unwrap_or(hours);
    let hours = digits(hours.trim_end_matches(':').as_bytes())?;
    // These zones have their signs the other way round.
    match sign {
        "+" => format!("Etc/GMT-{hours}").parse().ok(),
        "-" => format!("Etc/GMT+{hours}").parse().ok(),
        _ => None,
    }
}

/// The zone of the city or region that some words end with, as in `New York time`.
fn of_city(words: &[&str]) -> Option<Zone> {
    let region = match words {
        [.., "Central", "European"] => Some("Europe/Berlin"),
        [.., "Eastern", "European"] => Some("Europe/Athens"),
        [.., "Eastern"] | [.., "Eastern", "Standard" | "Daylight"] => Some("America/New_York"),
        [.., "Universal"] | [.., "Greenwich", "Mean"] => Some("UTC"),
        _ => None,
    };
    if let Some(name) = region {
        return name.parse().ok();
    }
    let cities = [2, 1].into_iter().filter_map(|count| words.len().checked_sub(count));
    cities.map(|start| words[start..].join("_")).find_map(|city| {
        ["Europe", "America", "Asia"].iter().find_map(|it| format!("{it}/{city}").parse().ok())
    })
}

/// The zone that a table's titles or the headings of its `times` name, with the text that does.
pub(crate) fn zone_of<'h>(header: &'h Header, times: &[Option<usize>]) -> Option<(Zone, &'h str)> {
    let headings = times.iter().flatten().map(|&column| &header.names[column]);
    let mut texts = headings.chain(header.titles.iter().map(|(_, title)| title));
    texts.find_map(|text| Some((zone_named(text)?, text.as_str())))
}

/// Whether a line says that figures are in thousands, in lots, in cents or the like.
pub(crate) fn names_a_unit(text: &str) -> bool {
    const MULTIPLES: [&str; 7] =
        ["hundreds", "thousands", "millions", "000s", "x100", "x1000", "tausend"];
    const AFTER_IN: [&str; 10] =
        ["lots", "loturi", "cents", "bani", "pence", "ticks", "mii", "milioane", "000", "1000s"];
    let words = words(text);
    let is_unit =
        |pair: &[String]| ["in", "în"].contains(&&*pair[0]) && AFTER_IN.contains(&&*pair[1]);
    words.iter().any(|word| MULTIPLES.contains(&word.as_str())) || words.windows(2).any(is_unit)
}

const BEFORE_A_COUNT: [&str; 12] = [
    "total",
    "exported",
    "generated",
    "printed",
    "returned",
    "fetched",
    "selected",
    "contains",
    "report",
    "file",
    "end",
    "eof",
];

/// What a line says of how many rows its table has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Size {
    Rows(u64),
    /// A trailer record's count, which may take in the header and the trailer.
    Lines(u64),
    /// It is only a part of something larger.
    Part,
}

impl Size {
    fn stated_by(text: &str) -> Option<Self> {
        let words = words(text);
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let number = |word: &str| digits(word.as_bytes());
        let is_noun = |word: &str| {
            let stem = word.strip_suffix("count").or(word.strip_suffix('s')).unwrap_or(word);
            matches!(stem, "row" | "record" | "entrie" | "result")
        };
        let is_of_rows = words.iter().any(|it| is_noun(it) || matches!(*it, "showing" | "shown"));
        let said = |at: usize| match words[at..] {
            ["truncated" | "incomplete", ..] => Some(Self::Part),
            ["page", page, "of", pages, ..] => {
                (number(page)? < number(pages)?).then_some(Self::Part)
            }
            [part, "of", all, ..] | [part, _, "of", all, ..] | [part, _, "out", "of", all, ..]
                if is_of_rows && number(part).is_some() && !words.contains(&"page") =>
            {
                number(all).map(Self::Rows)
            }
            ["first" | "top" | "last", count, noun, ..] if is_noun(noun) => {
                number(count).filter(|_| !words.contains(&"of")).map(|_| Self::Part)
            }
            _ => None,
        };
        // The number in "RTS 24 records" or "March 2023 records" is no count.
        let may_lead = |word: &str| number(word).is_some() || BEFORE_A_COUNT.contains(&word);
        let count = |at: usize| match words[at..] {
            [count, noun, ..] if is_noun(noun) && (at == 0 || may_lead(words[at - 1])) => {
                number(count).filter(|_| count.len() == 4 || !is_a_date(count))
            }
            [noun, count] | [noun, "count" | "total", count] if is_noun(noun) => {
                number(count).filter(|_| !is_a_date(count))
            }
            _ => None,
        };
        let of_a_record = || match words[..] {
            ["t" | "trl" | "trailer" | "footer" | "eof", count] if !is_a_date(count) => {
                number(count)
            }
            ["rt" | "t" | "trl" | "trailer", .., count] if count.starts_with("00") => number(count),
            _ => None,
        };
        let starts = 0..words.len();
        (starts.clone().find_map(said))
            .or_else(|| starts.clone().find_map(count).map(Self::Rows))
            .or_else(|| of_a_record().map(Self::Lines))
    }
}

/// Whether some digits look like a year, or begin with one and a month.
fn is_a_date(word: &str) -> bool {
    matches!(word.len(), 4 | 8 | 14) && (word.starts_with("20") || word.starts_with("19"))
}

/// The titles, totals and trailers among a table's rows.
#[derive(Default)]
pub(crate) struct Remarks {
    count: u64,
    /// The latest of them, each with its line. A table may have a total under every few rows.
    pub(crate) lines: Vec<(u64, String)>,
}

impl Remarks {
    const MOST_KEPT: usize = 16;

    pub(crate) fn add(&mut self, line: u64, text: &str) {
        self.count += 1;
        if self.lines.len() == Self::MOST_KEPT {
            self.lines.remove(0);
        }
        self.lines.push((line, text.to_owned()));
    }
}

/// Takes a table for one that is cut short, if a title or a trailer says that it has more rows.
pub(crate) fn check_size(header: &Header, reading: &mut AnyReading<'_>) -> Result<()> {
    let records = reading.counts.records;
    let rows = records.saturating_sub(reading.remarks.count);
    let lines = records + if header.is_numbered { 0 } else { 1 + header.titles.len() as u64 };
    let lacks_rows = |(_, text): &&(u64, String)| match Size::stated_by(text) {
        Some(Size::Rows(stated)) => stated > rows,
        Some(Size::Lines(stated)) => stated > lines,
        size => size.is_some(),
    };
    match reading.remarks.lines.iter().chain(&header.titles).find(lacks_rows).cloned() {
        Some((line, text)) => reading
            .cut(line, &format!("it has {} and says {}", counted(rows, "row"), quoted(&text))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zone_is_told_from_a_time_of_printing() {
        for (text, zone) in [
            ("Order log. All times are UTC", Some("UTC")),
            ("ts_utc", Some("UTC")),
            ("TimeUTC", Some("UTC")),
            ("Time (GMT+02:00)", Some("Etc/GMT-2")),
            ("Times in UTC -5", Some("Etc/GMT+5")),
            ("Zone: Europe/London", Some("Europe/London")),
            ("New York time", Some("America/New_York")),
            ("Time (Eastern Time)", Some("America/New_York")),
            ("From 09:00 CET", Some("Europe/Berlin")),
            ("Generated 2023-03-02 08:00 UTC", None),
            ("Dutch auctions, B/S, local time", None),
        ] {
            assert!(zone_named(text) == zone.map(|name| name.parse().unwrap()), "{text}");
        }
    }

    #[test]
    fn a_size_is_told_from_a_date() {
        for (text, size) in [
            ("(5 rows)", Some(Size::Rows(5))),
            ("Total records: 1.200", Some(Size::Rows(1200))),
            ("Showing first 3 of 900 rows", Some(Size::Rows(900))),
            ("Showing 1 to 3 of 3 entries", Some(Size::Rows(3))),
            ("Top 1000 rows", Some(Size::Part)),
            ("Page 1 of 3", Some(Size::Part)),
            ("T 000004", Some(Size::Lines(4))),
            ("Page 3 of 3", None),
            ("T 20230301", None),
            ("Order records 2023-03-01", None),
            ("March 2023 records", None),
            ("RTS 24 records", None),
            ("Exported 900 rows on 2 March", Some(Size::Rows(900))),
            ("Total 1000000", None),
        ] {
            assert_eq!(Size::stated_by(text), size, "{text}");
        }
    }
}
