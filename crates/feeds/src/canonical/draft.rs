//! A mapping that is guessed from a table's headings and values, for its user to correct.
//!
//! Nothing is ever read by such a guess.

use std::collections::BTreeSet;
use std::fmt::Write;

use firmquote_model::text::{printable, quoted};

use super::layout::row_kind;
use super::watched::{says_remaining, says_traded};
use super::{Field, Layout, words};
use crate::mapping::RowKind;
use crate::table::statements::zone_of;
use crate::table::{Header, Sample, folded};
use crate::{Error, Mapping, Options};

/// The line with which a draft begins, in the message of an error.
pub const DRAFT_HEADING: &str =
    "# A draft mapping, guessed from the table. Check each line, and replace each \"?\".";

/// A column with more different values than this does not hold keywords.
const MOST_WORDS: usize = 24;

/// Adds a draft to the error of a table whose columns or keywords are not understood.
pub(crate) fn with_draft(mut error: Error, sample: &Sample, options: &Options) -> Error {
    let table = Columns::of(sample, options);
    let layout = Layout::new(&table.header, options).ok();
    // A draft is of a table of orders.
    let is_understood = row_kind(&table.header, options) == RowKind::Phases
        || layout.is_some_and(|layout| table.knows_words(&layout));
    // A user who has written a mapping needs the error alone, and prose has too few columns.
    if !is_understood && options.mapping.text.is_none() && table.header.names.len() >= 4 {
        error.message = format!("{}\n{}", error.message, table.draft());
    }
    error
}

/// A sample, by columns.
struct Columns<'s> {
    header: Header,
    /// Each column's cells that are not empty.
    values: Vec<Vec<&'s str>>,
    rows: &'s [Vec<String>],
}

impl<'s> Columns<'s> {
    fn of(sample: &'s Sample, options: &Options) -> Self {
        let mut header = sample.header.clone();
        let mut rows = &sample.rows[..];
        // Headings of which none is known still differ from values, in that none is a number.
        if let [first, rest @ ..] = rows
            && header.is_numbered
            && !options.mapping.has_no_header
            && !first.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
        {
            header = Header::new(&first.iter().map(|cell| cell.into()).collect::<Vec<_>>());
            header.titles.clone_from(&sample.header.titles);
            rows = rest;
        }
        let cells = |at: usize| {
            let cells = rows.iter().filter_map(|row| row.get(at).map(String::as_str));
            cells.filter(|cell| !cell.is_empty()).collect()
        };
        Self { values: (0..header.names.len()).map(cells).collect(), header, rows }
    }

    /// Whether most cells of the events and sides are understood. One bad cell needs no mapping.
    fn knows_words(&self, layout: &Layout<'_>) -> bool {
        let mapping = &layout.options.mapping;
        let mostly = |field, is_known: &dyn Fn(&str) -> bool| {
            let values = layout.column(field).map_or(&[][..], |at| &self.values[at]);
            let unknown = values.iter().filter(|value| !is_known(value)).count();
            unknown < 2 || 4 * unknown < values.len()
        };
        let is_event = |word: &str| words::kind(word).is_ok();
        mostly(Field::Event, &is_event)
            && mostly(Field::Side, &|it| words::side(it, mapping).is_ok())
    }

    fn all(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        !self.values[column].is_empty() && self.values[column].iter().all(|value| test(value))
    }

    fn words(&self, column: usize) -> BTreeSet<&'s str> {
        self.values[column].iter().copied().collect()
    }

    /// How likely a column is to hold a field. Its heading counts for more than its values.
    fn likelihood(&self, field: Field, column: usize) -> usize {
        let heading = folded(&self.header.names[column]);
        let position = |stems: &[&str]| stems.iter().position(|stem| heading.contains(stem));
        let by_heading = match field {
            _ if self.header.is_numbered => 0,
            _ if field.headings().iter().any(|name| folded(name) == heading) => 40,
            Field::Traded if heading.contains("last") => 0,
            Field::Traded => 30 * usize::from(says_traded(&heading) && !says_remaining(&heading)),
            Field::EndTime if !self.all(column, is_time) => 0,
            Field::EndTime if ["send", "amend", "pend"].iter().any(|it| heading.contains(it)) => 0,
            Field::Date if !self.all(column, is_date) => 0,
            _ => position(stems(field)).map_or(0, |rank| 20 - rank),
        };
        let few_words = self.words(column).len() <= MOST_WORDS;
        let fits = match field {
            Field::Time => self.all(column, is_time),
            Field::Date => self.all(column, is_date),
            Field::Side => self.all(column, |it| guess_side(it).is_some()),
            Field::Event => few_words && self.all(column, |it| guess_event(it).is_some()),
            Field::Price => self.all(column, |it| is_number(it) && it.contains(['.', ','])),
            _ => false,
        };
        by_heading + usize::from(fits)
    }

    /// A column for each field that seems to have one, with the likeliest pairs taken first.
    fn guess(&self) -> [Option<usize>; Field::ALL.len()] {
        let mut pairs = Vec::new();
        for field in DRAFTED {
            for column in 0..self.values.len() {
                pairs.push((self.likelihood(field, column), field, column));
            }
        }
        pairs.sort_by_key(|&(likelihood, ..)| std::cmp::Reverse(likelihood));
        let mut columns = [None; Field::ALL.len()];
        for (_, field, column) in pairs.into_iter().filter(|&(likelihood, ..)| likelihood > 0) {
            if !columns.contains(&Some(column)) {
                columns[field as usize].get_or_insert(column);
            }
        }
        columns
    }

    /// Whether a column that `columns` leaves out has other times than the one taken for the rows'.
    fn has_rival_time(&self, columns: &[Option<usize>; Field::ALL.len()]) -> bool {
        let Some(taken) = columns[Field::Time as usize] else { return false };
        let holds_times = |&at: &usize| {
            let is_unix_time = |it: &str| is_number(it) && it.len() >= 10 && !is_date(it);
            self.all(at, is_time)
                || self.likelihood(Field::Time, at) > 0 && self.all(at, is_unix_time)
        };
        let differs = |at: usize| {
            let mut pairs = self.rows.iter().filter_map(|row| row.get(at).zip(row.get(taken)));
            pairs.any(|(a, b)| !a.is_empty() && to_the_second(a) != to_the_second(b))
        };
        let unread = (0..self.values.len()).filter(|&at| !columns.contains(&Some(at)));
        unread.filter(holds_times).any(differs)
    }

    fn draft(&self) -> String {
        let mut columns = self.guess();
        let zone = zone_of(&self.header, &Field::TIMES.map(|field| columns[field as usize]));
        let has_rival_time = self.has_rival_time(&columns);
        if has_rival_time {
            columns[Field::Time as usize] = None;
        }
        let column = |field: Field| columns[field as usize];
        let repeats_ids =
            column(Field::OrderId).is_some_and(|at| self.words(at).len() < self.values[at].len());
        let rows = match (column(Field::EndTime), column(Field::Traded), column(Field::Event)) {
            (Some(_), _, Some(_)) if repeats_ids => "?",
            (Some(_), ..) => "orders",
            // With one row for each order, its second time may be that of its end.
            _ if has_rival_time && !repeats_ids => "?",
            (_, Some(_), _) | (_, _, None) if !self.header.is_numbered => "states",
            _ => "events",
        };
        let mut draft = format!("{DRAFT_HEADING}\n");
        let _ = writeln!(draft, "rows = \"{rows}\"  # a row is one of: events, states, orders");
        if self.header.is_numbered {
            draft += "header = false\n";
        }
        if let Some((zone, text)) = zone {
            let _ = writeln!(draft, "timezone = \"{zone}\"  # the table says {}", quoted(text));
        }
        if column(Field::Symbol).is_none() {
            draft += "# symbol = \"?\"  # for a table of one symbol, in place of its column\n";
        }
        draft += "\n[columns]\n";
        let is_drafted = |field: &Field| match field {
            Field::Event => rows == "events" || rows != "orders" && column(*field).is_some(),
            Field::Traded => matches!(rows, "states" | "?") && column(*field).is_some(),
            Field::Date | Field::EndTime | Field::Account => column(*field).is_some(),
            _ => true,
        };
        let drafted: Vec<_> = DRAFTED.into_iter().filter(is_drafted).collect();
        for &field in &drafted {
            let _ = match column(field) {
                Some(at) => writeln!(draft, "{} = {}", field.key(), self.shown(at)),
                None if field == Field::Time && has_rival_time => {
                    writeln!(
                        draft,
                        "timestamp = \"?\"  # of several times, the one at which the row takes effect"
                    )
                }
                None => writeln!(draft, "{} = \"?\"", field.key()),
            };
        }
        for at in
            (0..self.values.len()).filter(|&at| !drafted.iter().any(|&it| column(it) == Some(at)))
        {
            let _ = writeln!(draft, "# not read: {}", self.shown(at));
        }
        let events = column(Field::Event).filter(|_| drafted.contains(&Field::Event));
        // No word of a mapping says that an order has traded in full, as `Filled` does by itself.
        let is_event =
            |it: &str| words::kind(it).is_ok() || rows != "events" && words::outcome(it).is_ok();
        self.draft_words("events", events, is_event, guess_event, &mut draft);
        let is_side = |word: &str| words::side(word, &Mapping::default()).is_ok();
        self.draft_words("sides", column(Field::Side), is_side, guess_side, &mut draft);
        draft.trim_end().to_owned()
    }

    /// A column as a mapping names it, with its first value in a comment.
    fn shown(&self, column: usize) -> String {
        let name = &self.header.names[column];
        let is_unique = self.header.names.iter().filter(|other| *other == name).count() == 1;
        let is_named = !self.header.is_numbered && is_unique && !name.is_empty();
        let name = if is_named { toml_string(name) } else { (column + 1).to_string() };
        match self.values[column].first() {
            Some(value) => {
                format!("{name}  # {}", printable(&value.chars().take(40).collect::<String>()))
            }
            None => name,
        }
    }

    fn draft_words(
        &self,
        table: &str,
        column: Option<usize>,
        is_known: impl Fn(&str) -> bool,
        guess: fn(&str) -> Option<&'static str>,
        draft: &mut String,
    ) {
        let mut words = column.map(|column| self.words(column)).unwrap_or_default();
        words.retain(|word| !is_known(word));
        if (1..=MOST_WORDS).contains(&words.len()) {
            let _ = writeln!(draft, "\n[{table}]");
            for word in words {
                let _ =
                    writeln!(draft, "{} = \"{}\"", toml_string(word), guess(word).unwrap_or("?"));
            }
        }
    }
}

const DRAFTED: [Field; 11] = [
    Field::Date,
    Field::Time,
    Field::EndTime,
    Field::Symbol,
    Field::Event,
    Field::OrderId,
    Field::Account,
    Field::Side,
    Field::Price,
    Field::Quantity,
    Field::Traded,
];

/// Parts of a heading that suggest a field, the most telling first.
fn stems(field: Field) -> &'static [&'static str] {
    match field {
        Field::Date => &["date", "day", "data", "datum"],
        Field::Time => &["submit", "entry", "start", "creat", "stamp", "time", "ora", "zeit"],
        Field::EndTime => &["termin", "end", "cancel", "delet", "exit", "clos", "remov"],
        Field::Symbol => &["symbol", "simbol", "ticker", "instr", "isin", "secur", "contract"],
        Field::Event => &["event", "executiontype", "exectype", "action", "msgtype", "operat"],
        Field::OrderId => &["ordernum", "orderno", "orderid", "ordid", "orderref", "ordin", "ref"],
        Field::Account => &["account", "member", "firm", "particip", "broker", "trader", "cont"],
        Field::Side => &["side", "direction", "buysell", "sens"],
        Field::Price => &["price", "pret", "preț", "preis", "px", "limit"],
        Field::Quantity => &["quant", "qty", "cantit", "size", "vol", "menge", "leaves", "amount"],
        _ => &[],
    }
}

fn is_number(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit() || b".,-".contains(&byte))
}

fn is_date(text: &str) -> bool {
    let date = text.strip_suffix(" 00:00:00").unwrap_or(text);
    let separators = date.matches(['-', '/', '.']).count();
    date.len() == 10 && separators == 2 && date.bytes().filter(u8::is_ascii_digit).count() == 8
}

/// Whether a value looks like a time of day, or like seconds after midnight with a fraction.
fn is_time(text: &str) -> bool {
    text.contains(':') && !is_date(text) || is_number(text) && text.find('.') == Some(5)
}

/// A time without its date, its fraction of a second and its offset.
fn to_the_second(time: &str) -> &str {
    let Some(colon) = time.find(':') else { return time.split('.').next().unwrap_or(time) };
    let start = time[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    time[start..].split(|c: char| !c.is_ascii_digit() && c != ':').next().unwrap_or(time)
}

/// Digits are not guessed: 1 is a buy in one export, and a sell in another.
fn guess_side(word: &str) -> Option<&'static str> {
    let word = folded(word);
    let begins = |stems: &[&str]| stems.iter().any(|stem| word.starts_with(stem));
    if word == "b" || begins(&["buy", "bid", "cump", "compra", "kauf", "achat"]) {
        Some("buy")
    } else if word == "s"
        || begins(&["sell", "ask", "offer", "vanz", "vânz", "vend", "vent", "verk"])
    {
        Some("sell")
    } else {
        None
    }
}

fn guess_event(word: &str) -> Option<&'static str> {
    if let Ok(kind) = words::kind(word) {
        return Some(kind.name());
    }
    let word = folded(word);
    let meanings: [(_, &[&str]); 4] = [
        ("cancel", &["cancel", "cxl", "delet", "remov", "expir", "anul"]),
        ("modify", &["modif", "amend", "replac", "updat", "chang"]),
        ("fill", &["fill", "trade", "exec", "match"]),
        ("add", &["new", "add", "enter", "insert", "place"]),
    ];
    let found = meanings.into_iter().find(|(_, stems)| stems.iter().any(|it| word.contains(it)));
    found.map(|(meaning, _)| meaning)
}

/// Text in TOML's quotes, with nothing in it that a terminal would act on.
fn toml_string(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        let mut buffer = [0; 4];
        let alone = &*c.encode_utf8(&mut buffer);
        if matches!(c, '"' | '\\') || printable(alone) != alone {
            let _ = write!(quoted, "\\U{:08X}", u32::from(c));
        } else {
            quoted.push(c);
        }
    }
    quoted + "\""
}
