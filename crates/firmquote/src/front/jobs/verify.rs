//! Checking every byte of a store or an evidence folder.

use std::path::{Path, PathBuf};

use firmquote_model::Zone;
use firmquote_model::text::{counted, listed, quoted};
use firmquote_report::{columns, human};

use crate::front::control::{Control, Run};
use crate::front::error::{Error, ErrorKind, Result};
use crate::front::job::Job;
use crate::front::store::Store;

/// Checks every byte of a store or an evidence folder.
///
/// Anything that has changed is an error, with a message for each file.
#[derive(Clone)]
pub struct Verify {
    path: PathBuf,
    /// The store to check, or the one to compute an evidence folder from again.
    store: Option<Store>,
    is_evidence: bool,
    seal: Option<String>,
    control: Control,
}

row! {
    /// A store or an evidence folder that holds.
    Verified {
        /// `store` or `evidence`.
        kind: &'static str,
        /// How many files were checked. A store has one for each date.
        files: u64,
        /// How many files of an evidence folder a second run gave again, if there was one.
        reproduced: Option<u64>,
        /// The hash that stands for all of it: a store's head, or a folder's seal.
        hash: String => &str,
        /// What was checked, in words.
        summary: String => &str,
    }
}

impl Verify {
    /// Checks the store or the evidence folder that `folder` is.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        let path = folder.as_ref().to_owned();
        let is_evidence = firmquote_evidence::is_at(&path);
        Self { path, store: None, is_evidence, seal: None, control: Control::new() }
    }

    /// Checks the version of a store that is open.
    pub fn of_store(store: &Store) -> Self {
        Self { store: Some(store.clone()), is_evidence: false, ..Self::new(store.path()) }
    }

    /// Takes the folder for evidence, computes its results again from `store`, and compares.
    pub fn against(self, store: &Store) -> Self {
        Self { store: Some(store.clone()), is_evidence: true, ..self }
    }

    /// Also requires this hash: a folder's seal, or a store's head. Whoever changes a folder can make
    /// new hashes for it, so the seal must have come by another way.
    pub fn seal(self, hash: impl Into<String>) -> Self {
        Self { seal: Some(hash.into()), ..self }
    }

    fn check_hash(&self, what: &str, found: &str, kind: ErrorKind) -> Result<()> {
        let Some(expected) = self.seal.as_deref().map(str::trim) else { return Ok(()) };
        if expected.len() != found.len() || !expected.bytes().all(|it| it.is_ascii_hexdigit()) {
            let given = quoted(expected);
            return Err(Error::usage(format_args!(
                "`seal` is {given}: expected all 64 hexadecimal digits"
            )));
        }
        if !expected.eq_ignore_ascii_case(found) {
            let path = self.path.display();
            return Err(Error::new(
                kind,
                format_args!("{path}: its {what} is {found}, not the expected {expected}"),
            ));
        }
        Ok(())
    }

    run_methods!(Verified);

    /// The job, with one row.
    pub fn job(&self) -> Job<Verified> {
        Job::new(self, &self.control, |verify, run, out| {
            let found =
                if verify.is_evidence { verify.evidence(run)? } else { verify.store(run)? };
            out.begin(&columns::VERIFIED, &Zone::utc());
            let cells =
                || columns::verified(found.kind, found.files, found.reproduced, &found.hash);
            out.row(|| found.clone(), cells)
        })
    }

    fn store(&self, run: &Run<'_>) -> Result<Verified> {
        let store = self.store.clone().map_or_else(|| Store::open(&self.path), Ok)?;
        self.check_hash("head", &store.head(), ErrorKind::Store)?;
        let catalog = store.0.catalog();
        let size = catalog.days.iter().map(|day| day.digest.size).fold(0, u64::saturating_add);
        let found = run.counting("verifying", size, |count| store.0.verify(count))?;
        if !found.damage.is_empty() {
            let with_advice = |damage: &firmquote_store::Error| match damage {
                firmquote_store::Error::Damaged { date: Some(date), .. } => {
                    format!("{damage}; {}", catalog.how_to_rebuild(*date))
                }
                _ => damage.to_string(),
            };
            return Err(Error::of_several(
                ErrorKind::DamagedStore,
                found.damage.iter().map(with_advice),
            ));
        }
        for (date, commit) in &store.0.source_index()?.provenance.rebuilt {
            run.note(format_args!(
                "{date} was damaged, and commit {commit} rebuilt it from its sources"
            ));
        }
        if found.leftovers > 0 {
            let files = counted(found.leftovers as u64, "file");
            run.note(format_args!(
                "the next ingest removes {files} that this version does not use"
            ));
        }
        let files = catalog.days.len() as u64;
        let commits = counted(catalog.commit(), "commit");
        let summary = format!("{}, {}, {commits}", counted(files, "date"), human::bytes(size));
        Ok(Verified { kind: "store", files, reproduced: None, hash: store.head(), summary })
    }

    fn evidence(&self, run: &Run<'_>) -> Result<Verified> {
        self.check_hash("seal", &firmquote_evidence::seal(&self.path)?, ErrorKind::Evidence)?;
        let store = self.store.as_ref().map(|store| &*store.0);
        let found = run.replaying("verifying", |progress| {
            firmquote_evidence::verify(&self.path, store, progress)
        })?;
        for note in &found.notes {
            run.note(note);
        }
        if !found.faults.is_empty() {
            return Err(Error::of_several(ErrorKind::Evidence, found.faults));
        }
        let reproduced = store.map(|_| found.reproduced);
        let mut summary = format!("{} match the manifest", counted(found.files, "file"));
        if let Some(reproduced) = reproduced {
            summary += &format!(", and a second run gives {reproduced} of them again");
        }
        if !found.unconfirmed.is_empty() {
            // Those that people read come first, since a long list is cut.
            let mut names = found.unconfirmed;
            names.sort_by_key(|name| !matches!(name.as_str(), "report.html" | "audit.xlsx"));
            let names = listed(&names.iter().map(|name| quoted(name)).collect::<Vec<_>>());
            summary += &format!(", but not {names}");
            run.warn(format_args!(
                "the store does not vouch for {names}; rely on the CSV files, or make your own folder from the store and this folder's rules.toml"
            ));
        }
        if self.seal.is_some() {
            summary += "; the seal is the expected one";
        }
        Ok(Verified { kind: "evidence", files: found.files, reproduced, hash: found.seal, summary })
    }
}
