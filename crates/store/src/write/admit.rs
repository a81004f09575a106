//! Deciding what a staged source is to the store: new, a copy, a longer log or a correction.

use std::path::Path;

use firmquote_model::Digest;
use firmquote_model::text::{hex, printable};

use crate::provenance::SourceFacts;
use crate::{Catalog, Error, Result, Retirement, Source};

/// Which stored source a file corrects.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Replace {
    /// The file corrects no source.
    #[default]
    Nothing,
    /// The file corrects the source with the same name.
    Namesake,
    /// The file corrects the source with this name, or whose hash begins with these digits.
    Named(String),
}

/// What became of a source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Admission {
    /// The source is new, and gave this many events.
    Added(u64),
    /// The store already has the source, under this name.
    Known(String),
    /// The store had the source, under this name, and has a later version.
    Superseded(String),
    /// The source is the named log grown longer, by this many events.
    Grown(String, u64),
    /// The source takes the place of the named one, and gave this many events.
    Replaced(String, u64),
}

/// A source that has been read, and asks to be admitted.
pub(super) struct Candidate<'a> {
    pub(super) source: &'a Source,
    pub(super) facts: &'a SourceFacts,
    /// The digests of the stored sources with which it begins.
    pub(super) begins_with: &'a [Digest],
}

/// The admission of a file that the store has already seen, or `None` for a new file.
pub(super) fn recognise(catalog: &Catalog, digest: Digest) -> Option<Admission> {
    stored_copy(catalog, digest, |_| true).map(|number| admission_of_copy(&catalog.sources[number]))
}

/// A stored source with this digest whose number passes `is_alike`, and a live one if possible.
fn stored_copy(
    catalog: &Catalog,
    digest: Digest,
    is_alike: impl Fn(usize) -> bool,
) -> Option<usize> {
    let same = catalog
        .sources
        .iter()
        .enumerate()
        .filter(|(_, it)| it.file == digest || it.content == digest);
    let alike = same.filter(|&(number, _)| is_alike(number));
    alike.min_by_key(|(_, source)| source.retired.is_some()).map(|(number, _)| number)
}

fn admission_of_copy(stored: &Source) -> Admission {
    let admission = if stored.retired.is_some() { Admission::Superseded } else { Admission::Known };
    admission(stored.name.clone())
}

/// Enters a source in the catalogue, unless it is there, and retires any that it supersedes. Also
/// returns the number under which it is now live, if it is.
pub(super) fn admit(
    catalog: &mut Catalog,
    stored_facts: &mut Vec<SourceFacts>,
    candidate: &Candidate<'_>,
    replace: &Replace,
) -> Result<(Admission, Option<u32>)> {
    let new = candidate.source;
    let copy = stored_copy(catalog, new.content, |old| {
        !is_named_apart(&catalog.sources[old], &stored_facts[old], candidate)
    });
    let is_known = copy.is_some_and(|old| catalog.sources[old].retired.is_none());
    let (retiring, grown) = match (copy, corrected(catalog, new, replace)) {
        // Read in another way, the same bytes can correct themselves.
        (Some(_), Ok(Some(old)))
            if is_known && is_read_anew(&catalog.sources[old], &stored_facts[old], candidate) =>
        {
            (vec![old], false)
        }
        (Some(old), corrected) if is_known || matches!(corrected, Ok(None)) => {
            return Ok((admission_of_copy(&catalog.sources[old]), is_known.then_some(old as u32)));
        }
        (_, corrected) => match corrected? {
            Some(old) => (vec![old], false),
            None => (beginnings(catalog, stored_facts, candidate), true),
        },
    };
    let by = catalog.sources.len() as u32;
    let commit = catalog.commit() + 1;
    let mut admission = Admission::Added(new.events);
    for old in retiring {
        let old = &mut catalog.sources[old];
        old.retired = Some(Retirement { by, commit, grown });
        admission = if grown {
            Admission::Grown(old.name.clone(), new.events.saturating_sub(old.events))
        } else {
            Admission::Replaced(old.name.clone(), new.events)
        };
    }
    catalog.sources.push(new.clone());
    stored_facts.push(candidate.facts.clone());
    Ok((admission, Some(by)))
}

/// Whether two files with the same bytes are of different dates or symbols by their names.
fn is_named_apart(old: &Source, old_facts: &SourceFacts, new: &Candidate<'_>) -> bool {
    old.is_placed_by_name()
        && old.name != new.source.name
        && (old.first != new.source.first || !old_facts.symbols.may_meet(&new.facts.symbols))
}

fn is_read_anew(old: &Source, old_facts: &SourceFacts, candidate: &Candidate<'_>) -> bool {
    let new = candidate.source;
    // A file of a joined log has no events until it has been admitted.
    let has_other_events = if candidate.facts.is_joined {
        !old_facts.is_joined
    } else {
        old.first != new.first || old.events != new.events
    };
    old.content == new.content
        && (old.flags != new.flags
            || has_other_events
            || old_facts.levels() != candidate.facts.levels()
            || old_facts.is_of_version_1)
}

/// The live sources with which a staged one begins.
fn beginnings(catalog: &Catalog, stored_facts: &[SourceFacts], new: &Candidate<'_>) -> Vec<usize> {
    let begins = |&(number, old): &(u32, &Source)| {
        new.begins_with.contains(&old.content)
            && (new.facts.is_joined
                || old.dates.iter().all(|date| new.source.dates.binary_search(date).is_ok()))
            && !is_named_apart(old, &stored_facts[number as usize], new)
    };
    catalog.live_sources().filter(begins).map(|(number, _)| number as usize).collect()
}

/// The live source that `replace` means.
fn corrected(catalog: &Catalog, new: &Source, replace: &Replace) -> Result<Option<usize>> {
    let wanted = match replace {
        Replace::Nothing => return Ok(None),
        Replace::Namesake => &new.name,
        Replace::Named(name) => name,
    };
    let tests: [&dyn Fn(&Source) -> bool; 3] = [
        &|source| source.name == *wanted,
        &|source| Path::new(&source.name).file_name() == Path::new(wanted).file_name(),
        &|source| wanted.len() >= 8 && hex(&source.file.hash).starts_with(wanted.as_str()),
    ];
    let matching = |also: &dyn Fn(&Source) -> bool| {
        let found = |test: &&dyn Fn(&Source) -> bool| {
            catalog.live_sources().filter(|(_, it)| test(it) && also(it)).collect::<Vec<_>>()
        };
        tests.iter().map(found).find(|found| !found.is_empty()).unwrap_or_default()
    };
    // Daily files often share a name, and another day's is no earlier version.
    let is_related = |old: &Source| {
        old.content == new.content
            || old.dates.iter().any(|date| new.dates.binary_search(date).is_ok())
            || old.events == 0 && old.first <= new.last && new.first <= old.last
    };
    let namesakes = matching(&|_| true);
    let related = matching(&is_related);
    let chosen = if *replace == Replace::Namesake { &related } else { &namesakes };
    if let [(number, _)] = chosen[..] {
        return Ok(Some(number as usize));
    }
    let choice = |(_, it): &(u32, &Source)| {
        let from = it.dates.first().map(|date| format!(", from {date}")).unwrap_or_default();
        format!("`replace = {}` ({}{from})", &hex(&it.file.hash)[..12], it.name)
    };
    let latest =
        |sources: &[_]| sources.iter().rev().take(3).map(choice).collect::<Vec<_>>().join(" or ");
    let message = match (chosen.len(), namesakes.len()) {
        (_, 0) => format!(
            "no stored source is named {wanted}, so none can be replaced; `replace = NAME` or `replace = HASH` says which, and `info` lists both"
        ),
        (0, _) => format!(
            "no stored source named {wanted} shares a date with this one; to remove one all the same, give its hash, as in {}",
            latest(&namesakes)
        ),
        (many, _) => format!(
            "{many} stored sources are named {wanted}; give one's hash, as in {}",
            latest(chosen)
        ),
    };
    Err(Error::Refused(printable(&message).into_owned()))
}
