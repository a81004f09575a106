//! Computing a folder again from its store, and comparing the two.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use firmquote_model::Date;
use firmquote_model::text::{counted, hex, listed, printable, quoted};
use firmquote_replay::{Plan, Progress, Query};
use firmquote_rules::{Grid, Rulebook};
use firmquote_store::Store;

use crate::csv_pair::{ANOTHER_RESULT, CsvPair};
use crate::error::{Error, Result, refused};
use crate::folder::{Draft, RULEBOOK};
use crate::growth::{self, Leeway};
use crate::manifest::{MANIFEST, Manifest, Request};
use crate::renamed::Renamed;
use crate::version_1::{self, Known};

/// What comparing a folder with a second run found.
#[derive(Default)]
pub(crate) struct Compared {
    pub(crate) faults: Vec<String>,
    pub(crate) notes: Vec<String>,
    /// How many files hold.
    pub(crate) files: u64,
    /// The files that the second run did not give again, where that is no proof of a fault.
    pub(crate) unconfirmed: Vec<String>,
}

impl Compared {
    /// Takes in one file's notes, or its fault.
    fn add(&mut self, outcome: Result<Vec<String>>) -> Result<()> {
        match outcome {
            Ok(notes) => {
                self.files += 1;
                self.notes.extend(notes);
            }
            Err(Error::Refused(fault)) => self.faults.push(fault),
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

/// `folder` holds just what its manifest, `first`, lists, but for the tables that have `changed`.
pub(crate) fn compare(
    folder: &Path,
    first: &Manifest,
    changed: &BTreeSet<&str>,
    store: &Store,
    progress: &Progress,
) -> Result<Compared> {
    let last_stored = last_date_of_sources(first, store)?;
    let mut compared = Compared::default();
    let mut query = query_of(folder, first)?;
    let written = Draft::rulebook(&Rulebook::load(&folder.join(RULEBOOK))?);
    let Renamed { store, names, is_alike } = &Renamed::like(first, &written, store)?;
    if let Some([own, theirs]) = names.first() {
        compared.notes.push(format!(
            "the store has {} under another name, such as {} for {}",
            counted(names.len() as u64, "source"),
            quoted(own),
            quoted(theirs)
        ));
    }
    let last = last_stored.max(query.to).unwrap_or(Date::MIN);
    if store.span().is_some_and(|(_, end)| end > last) {
        let later = growth::leave_out_later_symbols(store, &written, last, &mut query)?;
        if !later.is_empty() {
            let later: Vec<_> = later.iter().map(|symbol| quoted(symbol)).collect();
            compared.notes.push(format!(
                "only dates that were stored later bind anyone in {}, so the second run leaves that out",
                listed(&later)
            ));
        }
    }
    let is_version_1 = first.manifest_version == 1;
    let of_version_1 = is_version_1.then(|| version_1::with_its_hours(&written, store));
    let plan = Plan::new(store, of_version_1.as_ref().unwrap_or(&written), &query)?;

    let scratch = tempfile::tempdir()?;
    let again = scratch.path().join("again");
    let draft = Draft::new(&again, false)?;
    let mut known = Known::new(store);
    // The hours may have been rewritten, but the results must cite the lines of the folder's rulebook.
    match &first.request {
        Request::Audit { detail, only_unmet_gaps } => {
            draft.only_unmet_gaps(*only_unmet_gaps).write_audit(
                &plan,
                *detail,
                false,
                progress,
                &mut |session| {
                    if is_version_1 { known.add(session) } else { Ok(()) }
                },
            )?;
        }
        Request::Sweep { min_volume, max_spread, min_presence, max_distance } => {
            let grid =
                Grid::parse(min_volume.as_deref(), max_spread.as_deref(), min_presence.as_deref())
                    .and_then(|grid| grid.with_distances(max_distance.as_deref()))
                    .map_err(|error| refused(&folder.join(MANIFEST), error))?;
            let (sums, coverage) = plan.sweep(&grid, progress)?;
            let (in_force, _) = plan.sweep(&Grid::default(), progress)?;
            draft.write_sweep(&plan, &grid, [&sums, &in_force], &coverage)?;
        }
        Request::Simulate { options } => {
            let study = firmquote_simulate::Study::new(options);
            let study = study.map_err(|error| refused(&folder.join(MANIFEST), error))?;
            let (sums, coverage) = study.sums(&plan, progress)?;
            draft.write_simulation(&plan, &study, &sums, &coverage)?;
        }
    }
    let mut second = Manifest::read(&again)?;
    if !is_alike {
        second.store_head = hex(&store.catalog().head());
    }
    compared.notes.extend(other_circumstances(first, &second));
    if is_version_1 {
        compared.notes.extend(version_1::note_other_sessions(&plan, &written, progress)?);
        compare_version_1([folder, &again], first, known, &mut compared)?;
        let is_unconfirmed = |name: &&String| is_result(name) && !name.ends_with(".csv");
        compared.unconfirmed = first.outputs.keys().filter(is_unconfirmed).cloned().collect();
    } else {
        compare_hashes(
            [folder, &again],
            [first, &second],
            changed,
            Leeway { last, names },
            &mut compared,
        )?;
    }
    Ok(compared)
}

/// Whether a second run could give a file. The rulebook is its input, and no run repeats a profile.
fn is_result(name: &str) -> bool {
    name != RULEBOOK && !name.starts_with("profile/")
}

/// The last date of the sources that the folder was made from. The store must have them all.
fn last_date_of_sources(first: &Manifest, store: &Store) -> Result<Option<Date>> {
    let sources = store.catalog().sources.iter();
    let last_dates: BTreeMap<_, _> =
        sources.map(|it| (hex(&it.file.hash), it.dates.iter().max().copied())).collect();
    let mut last = None;
    for source in &first.sources {
        let Some(&date) = last_dates.get(&source.file.blake3) else {
            let name = quoted(&source.name);
            let cause = format!("the folder was made from another store: this one lacks {name}");
            return Err(refused(store.path(), cause));
        };
        last = last.max(date);
    }
    Ok(last)
}

fn query_of(folder: &Path, first: &Manifest) -> Result<Query> {
    let date = |at: usize, none| {
        let date = first.dates.as_ref().map_or(Ok(none), |dates| dates[at].parse());
        date.map_err(|error| refused(&folder.join(MANIFEST), error))
    };
    Ok(Query {
        from: Some(date(0, Date::MAX)?),
        to: Some(date(1, Date::MIN)?),
        symbols: first.symbols.clone(),
    })
}

/// A note for each thing that has changed since the folder was made.
fn other_circumstances(first: &Manifest, second: &Manifest) -> Vec<String> {
    let [version_then, version_now] = [first, second].map(|it| it.manifest_version.to_string());
    let all = [
        ("the store's head", &first.store_head, &second.store_head),
        ("the program", &first.program_version, &second.program_version),
        ("the time-zone data", &first.time_zone_data, &second.time_zone_data),
        ("the manifest's version", &version_then, &version_now),
    ];
    let note = |(what, then, now): (&str, &String, &String)| {
        format!(
            "{what} was {} and is {now}, so only the CSV files must be the same",
            printable(then)
        )
    };
    all.into_iter().filter(|(_, then, now)| then != now).map(note).collect()
}

fn compare_hashes(
    folders: [&Path; 2],
    [first, second]: [&Manifest; 2],
    changed: &BTreeSet<&str>,
    leeway: Leeway<'_>,
    compared: &mut Compared,
) -> Result<()> {
    const GROUNDS: &str = "doubts.csv";
    let is_same =
        |name: &str| first.outputs.get(name) == second.outputs.get(name) && !changed.contains(name);
    let has_grown = first.store_head != second.store_head;
    // The other files name the head and the versions, and repeat the grounds.
    let mut is_csv_only = !other_circumstances(first, second).is_empty();
    if !is_csv_only && !leeway.names.is_empty() && !is_same(GROUNDS) {
        compared.notes.push(
            "the grounds of doubts name files, so only the CSV files must be the same".to_owned(),
        );
        is_csv_only = true;
    }
    let is_compared = |name: &&String| !name.starts_with("profile/");
    let names: BTreeSet<_> =
        first.outputs.keys().chain(second.outputs.keys()).filter(is_compared).collect();
    // The tables come first, since their faults say where they differ.
    let (tables, others): (Vec<_>, Vec<_>) =
        names.into_iter().partition(|name| name.ends_with(".csv"));
    for name in tables.into_iter().chain(others) {
        if is_csv_only && !name.ends_with(".csv") && !is_same(name) {
            compared.unconfirmed.extend(first.outputs.contains_key(name).then(|| name.clone()));
            continue;
        }
        let differs = || Err(refused(&folders[0].join(name), ANOTHER_RESULT));
        let is_in_both = first.outputs.contains_key(name) && second.outputs.contains_key(name);
        let outcome = if is_same(name) {
            Ok(())
        } else if !is_in_both || !name.ends_with(".csv") {
            differs()
        } else if name == GROUNDS && (has_grown || !leeway.names.is_empty()) {
            growth::compare_grounds(folders, name, leeway)
        } else {
            CsvPair::open(folders, name, None)
                .and_then(CsvPair::check_every_row)
                .and_then(|()| differs())
        };
        compared.add(outcome.map(|()| Vec::new()))?;
    }
    // The head stands for the vouches too.
    if !has_grown && first.sources != second.sources {
        let cause = "its sources are not as the store has them";
        compared.faults.push(refused(&folders[0].join(MANIFEST), cause).to_string());
    }
    Ok(())
}

fn compare_version_1(
    folders: [&Path; 2],
    first: &Manifest,
    known: Known<'_>,
    compared: &mut Compared,
) -> Result<()> {
    let is_audit = matches!(first.request, Request::Audit { .. });
    let expected = if is_audit { &version_1::AUDIT_FILES[..] } else { &[version_1::SWEEP_FILE] };
    let expected: BTreeSet<_> = expected.iter().copied().collect();
    let names = first.outputs.keys().map(String::as_str);
    let present: BTreeSet<_> = names.filter(|name| name.ends_with(".csv")).collect();
    let outcomes = if present != expected {
        let fault = |name| Err(refused(&folders[0].join(name), ANOTHER_RESULT));
        present.symmetric_difference(&expected).map(fault).collect()
    } else if is_audit {
        version_1::compare_audit(folders, known)
    } else {
        vec![version_1::compare_sweep(folders)]
    };
    outcomes.into_iter().try_for_each(|outcome| compared.add(outcome))
}
