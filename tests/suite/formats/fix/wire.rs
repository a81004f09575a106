//! Writing a FIX session, and reading what an audit makes of it.

use crate::support::{Dir, column};

/// A session from 08:00 to 16:00 UTC, so that 4.8 minutes are 1%. The log's own times are UTC.
pub const RULES: &str = r#"timezone = "Europe/Bucharest"
[[hours]]
open = "10:00"
close = "18:00"
[[obligation]]
participant = "MAKER"
accounts = ["MM1"]
symbol = "*"
min_volume = 100
max_spread = "1.2%"
min_presence = "90%"
"#;

/// A message with its length and checksum. `body` parts its fields with spaces.
pub fn framed(version: &str, body: &str) -> String {
    let body: String = body.split_whitespace().map(|it| format!("{it}\x01")).collect();
    let head = format!("8={version}\x019={}\x01{body}", body.len());
    format!("{head}10={:03}\x01", head.bytes().map(u32::from).sum::<u32>() % 256)
}

/// Both directions of one session.
pub struct Wire {
    pub lines: Vec<String>,
    pub separator: &'static str,
    pub firm: &'static str,
    pub venue: &'static str,
    /// The last number from the venue, and from the firm.
    pub numbers: [u32; 2],
    pub time: String,
}

impl Wire {
    pub fn new(venue: &'static str) -> Self {
        Self {
            lines: Vec::new(),
            separator: "|",
            firm: "FIRM",
            venue,
            numbers: [0; 2],
            time: String::new(),
        }
    }

    pub fn at(&mut self, time: &str) -> &mut Self {
        self.time = time.to_owned();
        self
    }

    /// The first value of a tag holds, so a message's own come before the header's.
    fn send(&mut self, direction: usize, fields: &str) {
        let parties = [self.venue, self.firm];
        let has = |tag: &str| fields.split(' ').any(|field| field.starts_with(tag));
        self.numbers[direction] += u32::from(!has("34=") && !has("56="));
        let header = [
            format!("49={}", parties[direction]),
            format!("56={}", parties[1 - direction]),
            format!("34={}", self.numbers[direction]),
            format!("52={}", self.time),
        ];
        let is_wanted =
            |field: &String| !(has(&field[..3]) || has("56=") && field.starts_with("34="));
        let header: Vec<_> = header.into_iter().filter(is_wanted).collect();
        let (kind, rest) = fields.split_once(' ').unwrap_or((fields, ""));
        let message = framed("FIXT.1.1", &format!("{kind} {} {rest}", header.join(" ")));
        self.lines.push(message.replace('\x01', self.separator) + "\n");
    }

    pub fn inbound(&mut self, fields: &str) {
        self.send(0, fields);
    }

    pub fn outbound(&mut self, fields: &str) {
        self.send(1, fields);
    }

    pub fn log_on(&mut self) {
        self.numbers = [0; 2];
        self.outbound("35=A 141=Y 554=hunter2");
        self.inbound("35=A 141=Y");
    }
}

/// A log of lines such as `09:00 > 35=S 117=1`, where `>` is from the firm. A time is UTC on
/// 1 March 2023, or on the day of March that comes first, as in `02-09:00`. A line with no type is
/// an execution report in ABC. Each date begins and ends with a heartbeat.
pub fn log(lines: &[&str]) -> Vec<String> {
    let mut wire = Wire::new("VENUE");
    let parsed = lines.iter().map(|line| {
        let (time, fields) = line.split_once(' ').unwrap();
        let (day, clock) = time.split_once('-').unwrap_or(("01", time));
        let seconds = if clock.len() == 5 { ":00" } else { "" };
        (day, format!("202303{day}-{clock}{seconds}"), fields)
    });
    let parsed: Vec<_> = parsed.collect();
    for of_date in parsed.chunk_by(|a, b| a.0 == b.0) {
        wire.at(&format!("202303{}-05:00:00", of_date[0].0)).inbound("35=0");
        for (_, time, fields) in of_date {
            let execution = format!("17=E{}", wire.lines.len());
            match fields.strip_prefix("> ") {
                Some(fields) => wire.at(time).outbound(fields),
                None if fields.starts_with("35=") => wire.at(time).inbound(fields),
                None if fields.contains(" 55=") || fields.contains(" 48=") => {
                    wire.at(time).inbound(&format!("35=8 {fields} {execution}"));
                }
                None => wire.at(time).inbound(&format!("35=8 {fields} 55=ABC {execution}")),
            }
        }
        wire.at(&format!("202303{}-21:59:59", of_date[0].0)).inbound("35=0");
    }
    wire.lines
}

/// A folder with [`RULES`], a mapping, and `lines` as the file `log`.
pub fn prepared(mapping: &str, lines: &[&str]) -> Dir {
    let dir = Dir::new();
    dir.write("rules.toml", RULES).write("mapping.toml", mapping).write("log", log(lines).concat());
    dir
}

/// Each session of an audit, as its symbol, presence and doubts: `ABC 12.5 unread_messages`.
pub fn sessions(audit: &str) -> Vec<String> {
    let [symbols, presences, doubts] =
        ["symbol", "presence_pct", "doubts"].map(|it| column(audit, it));
    let session = |at: usize| {
        let presence = presences[at].trim_end_matches('0').trim_end_matches('.');
        format!("{} {presence} {}", symbols[at], doubts[at]).trim_end().to_owned()
    };
    (0..symbols.len()).map(session).collect()
}

/// Checks the sessions of a log under a mapping. They must be the same if each message is a file
/// of its own, and `watch` must end on the last date's.
#[track_caller]
pub fn assert_mapped(mapping: &str, lines: &[&str], expected: &[&str]) {
    let dir = prepared(mapping, lines);
    let whole = dir.audit("log --mapping mapping.toml");
    assert_eq!(sessions(&whole), expected, "{lines:#?}");
    std::fs::create_dir(dir.path("pieces")).unwrap();
    for (number, line) in log(lines).iter().enumerate() {
        dir.write(&format!("pieces/{}", 99 - number), line);
    }
    assert_eq!(dir.audit("pieces --mapping mapping.toml"), whole, "in pieces: {lines:#?}");
    let watched = dir.ok("watch log --mapping mapping.toml --rules rules.toml --once --format csv");
    let last_date = column(&whole, "date").last().map(|it| it.to_string());
    let of_last_date =
        column(&whole, "date").iter().filter(|it| Some(**it) == last_date.as_deref()).count();
    assert_eq!(
        sessions(&watched),
        expected[expected.len() - of_last_date..],
        "watched: {lines:#?}"
    );
}

/// The same with no mapping.
#[track_caller]
pub fn assert_sessions(lines: &[&str], expected: &[&str]) {
    assert_mapped("", lines, expected);
}
