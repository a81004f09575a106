//! What an ingest has stored, in words, so that a mistyped year or name is seen at once.

use std::collections::BTreeSet;

use firmquote_ingest::Report;
use firmquote_model::Date;
use firmquote_model::text::{counted, listed, quoted};
use firmquote_store::internal::{Names, Provenance, SourceFacts};

/// Dates further apart than this are named apart.
const LONGEST_PAUSE_DAYS: i32 = 10;

/// The dates, symbols and accounts of an ingest's new sources, each after its heading.
pub(crate) fn stored(report: &Report, provenance: &Provenance) -> Vec<(&'static str, String)> {
    let catalog = &report.committed.catalog;
    let is_new = |&(number, _): &(u32, _)| number as usize >= report.sources_before;
    let new: Vec<_> = catalog.live_sources().filter(is_new).collect();
    let facts = || new.iter().filter_map(|&(number, _)| provenance.sources.get(number as usize));
    let dates: BTreeSet<_> = new.iter().flat_map(|(_, source)| &source.dates).copied().collect();
    if dates.is_empty() {
        return Vec::new();
    }
    vec![
        ("Dates", runs(&dates)),
        ("Symbols", names(facts().map(|it: &SourceFacts| &it.symbols))),
        ("Accounts", names(facts().map(|it| &it.accounts))),
    ]
}

fn runs(dates: &BTreeSet<Date>) -> String {
    let dates: Vec<_> = dates.iter().copied().collect();
    let run = |run: &[Date]| match run {
        [first, .., last] => format!("{first} to {last} ({})", counted(run.len() as u64, "date")),
        _ => run[0].to_string(),
    };
    let runs = dates.chunk_by(|a, b| *b <= a.plus(LONGEST_PAUSE_DAYS)).map(run);
    runs.collect::<Vec<_>>().join(", ")
}

fn names<'a>(of_sources: impl Iterator<Item = &'a Names>) -> String {
    let mut all = BTreeSet::new();
    for names in of_sources {
        let Names::Listed(names) = names else { return "too many to list".to_owned() };
        all.extend(names.iter().map(|name| name.as_str()));
    }
    // Quotes show padding, and a comma within a name.
    let shown = |name: &str| {
        if name.contains(|c: char| c.is_whitespace() || c == ',') {
            quoted(name)
        } else {
            name.to_owned()
        }
    };
    let all: Vec<_> = all.into_iter().map(shown).collect();
    match all.len() {
        0 => "none".to_owned(),
        1..=64 => all.join(", "),
        _ => listed(&all),
    }
}
