//! The columns of a table of phases that are not read, and may change what its rows mean.

use super::watched::Subject;
use crate::table::{Header, folded};

/// Refuses a column that seems to say when each phase ends. A phase lasts until the next row.
pub(crate) fn check_no_end(header: &Header, unread: &[usize]) -> Result<(), String> {
    let says_end = |&&column: &&usize| {
        let heading = folded(&header.names[column]);
        let stems = ["end", "until", "till", "duration", "resum", "finish", "stop", "lifted"];
        stems.iter().any(|stem| heading.starts_with(stem))
            || ["to", "totime", "timeto", "validto", "timeend"].contains(&heading.as_str())
    };
    match unread.iter().find(says_end) {
        Some(&column) => Err(format!(
            "{} seems to say when a phase or a halt ends, which only a row can: give each end a \
             row, such as a resume, or list the column under ignore_columns in `mapping`",
            header.describe(Some(column))
        )),
        None => Ok(()),
    }
}

/// Refuses a column that may hold the symbols, in a table that has no column for them.
pub(super) fn check_no_symbol(header: &Header, unread: &[usize]) -> Result<(), String> {
    let may_be_symbols =
        |&&column: &&usize| !matches!(Subject::of(&header.names[column]), Some(Subject::Venue(_)));
    match unread.iter().find(may_be_symbols) {
        Some(&column) => Err(format!(
            "the table of phases has no symbol column, and {} is not read: head it symbol if it \
             holds the symbols, or list it under ignore_columns in `mapping` if every row is for \
             all of them",
            header.describe(Some(column)).trim_start()
        )),
        None => Ok(()),
    }
}

/// What a column with this heading is watched for.
pub(super) fn subject(heading: &str) -> Subject {
    match Subject::of(heading) {
        Some(venue @ Subject::Venue(_)) => venue,
        _ => Subject::AnyTime,
    }
}
