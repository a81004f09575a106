//! Warnings, notes and errors in words, which each front end can spell in its own way.

use std::fmt;

use firmquote_model::text::printable;

/// A warning, a note, or the words of an error. It holds no control character.
///
/// A message names an option or a job in backticks, as this library spells it:
/// "the file is cut short; `allow_truncated` keeps what is whole".
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message(String);

/// An option or a job that a [`Message`] names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mention<'a> {
    /// A job, such as `ingest`.
    Job(&'a str),
    /// An option that is on or off, such as `allow_truncated`.
    Switch(&'a str),
    /// An option that takes a value, such as `date_order`, with the value if one is named.
    Setting(&'a str, Option<&'a str>),
}

const JOBS: &[&str] =
    &["audit", "convert", "explain", "export", "info", "ingest", "rules import", "verify"];
const SWITCHES: &[&str] = &[
    "allow_repeats",
    "allow_truncated",
    "complete",
    "force",
    "market",
    "sizes",
    "skip_bad_rows",
    "wall_clock",
];
const SETTINGS: &[&str] = &[
    "account",
    "at",
    "by",
    "date",
    "date_order",
    "days",
    "decimal",
    "depth",
    "encoding",
    "events",
    "fee",
    "from",
    "holdout",
    "id",
    "input_format",
    "latency",
    "list",
    "mapping",
    "max_distance",
    "max_position",
    "max_spread",
    "min_presence",
    "min_volume",
    "orders",
    "out",
    "participant",
    "pass_rate",
    "refill",
    "replace",
    "requote",
    "rules",
    "seal",
    "shard",
    "shards",
    "sheet",
    "size",
    "skew",
    "speed",
    "spread",
    "start",
    "symbol",
    "threads",
    "tick",
    "timezone",
    "to",
    "widest_market",
];

impl<'a> Mention<'a> {
    /// Reads what stands between two backticks: a name, or `name = value`.
    fn parse(text: &'a str) -> Option<Self> {
        match text.split_once(" = ") {
            Some((name, value)) => {
                SETTINGS.contains(&name).then_some(Self::Setting(name, Some(value)))
            }
            None if JOBS.contains(&text) => Some(Self::Job(text)),
            None if SWITCHES.contains(&text) => Some(Self::Switch(text)),
            None => SETTINGS.contains(&text).then_some(Self::Setting(text, None)),
        }
    }
}

impl Message {
    pub(crate) fn new(text: impl fmt::Display) -> Self {
        Self(printable(&text.to_string()).into_owned())
    }

    /// The words.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The words, with each option and job as `spell` writes it. A value in double quotes is a
    /// user's text, and stays as it is.
    pub fn spelled(&self, spell: impl Fn(Mention<'_>) -> String) -> String {
        let mut spelled = String::new();
        let mut rest = self.as_str();
        while let Some(at) = rest.find(['`', '"']) {
            let (before, marked) = rest.split_at(at);
            let (mark, after_mark) = marked.split_at(1);
            spelled += before;
            let Some((inner, after)) = after_mark.split_once(mark) else {
                spelled += mark;
                rest = after_mark;
                continue;
            };
            match Mention::parse(inner).filter(|_| mark == "`") {
                Some(mention) => spelled += &spell(mention),
                None => spelled.extend([mark, inner, mark]),
            }
            rest = after;
        }
        spelled + rest
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_names_outside_quotes_are_spelled() {
        let message = Message::new("\"`force`\" is `x`: pass `force`, `date = 1` or `info`, 5\"");
        assert_eq!(
            message.spelled(|mention| format!("{mention:?}")),
            "\"`force`\" is `x`: pass Switch(\"force\"), Setting(\"date\", Some(\"1\")) or \
             Job(\"info\"), 5\""
        );
    }
}
