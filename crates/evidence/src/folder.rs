//! A folder that appears whole or not at all.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use firmquote_replay::Plan;
use firmquote_rules::{Accounts, Rulebook};
use firmquote_store::Store;
use tempfile::TempDir;

use crate::error::{Result, refused};
use crate::listing::{files, is_litter};
use crate::manifest::{MANIFEST, Manifest, Request};

pub(crate) const RULEBOOK: &str = "rules.toml";

/// An evidence folder that is being written beside its place. If dropped, it leaves nothing.
pub struct Draft {
    folder: TempDir,
    target: PathBuf,
    replaces: bool,
    pub(crate) only_unmet_gaps: bool,
}

/// Only files that firmquote wrote are ever removed.
fn check_target(target: &Path, replaces: bool) -> Result<()> {
    let mut present = match files(target) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        present => present.map_err(|error| refused(target, error))?,
    };
    present.retain(|name| !is_litter(name));
    if !present.is_empty() && !replaces {
        return Err(refused(
            target,
            "the folder is not empty; `force` replaces an earlier evidence folder",
        ));
    }
    let listed = Manifest::read(target).map(|manifest| manifest.outputs).unwrap_or_default();
    let is_ours =
        |name: &&String| listed.contains_key(*name) || *name == MANIFEST && !listed.is_empty();
    present.iter().find(|name| !is_ours(name)).map_or(Ok(()), |name| {
        Err(refused(
            &target.join(name),
            "this is no part of an evidence folder, so not even `force` removes it",
        ))
    })
}

fn beside(target: &Path) -> io::Result<TempDir> {
    let parent = target.parent().unwrap_or(target);
    fs::create_dir_all(parent)?;
    tempfile::Builder::new().prefix(".firmquote-").tempdir_in(parent)
}

impl Draft {
    /// Begins a folder for `target`, which may hold an earlier one only if it `replaces` that.
    pub fn new(target: &Path, replaces: bool) -> Result<Self> {
        check_target(target, replaces)?;
        let start = || {
            let whole = target.canonicalize().or_else(|_| std::path::absolute(target))?;
            let draft =
                Self { folder: beside(&whole)?, target: whole, replaces, only_unmet_gaps: false };
            fs::create_dir(draft.path("")).map(|()| draft)
        };
        start().map_err(|error| refused(target, format_args!("cannot write there: {error}")))
    }

    /// Leaves the gaps of the sessions that were met out of an audit's tables.
    pub fn only_unmet_gaps(self, only_unmet_gaps: bool) -> Self {
        Self { only_unmet_gaps, ..self }
    }

    /// The store as one participant's folder may show it. `rules` are that participant's alone.
    #[doc(hidden)]
    pub fn store_for(
        store: &Store,
        rules: &Rulebook,
        participant: &str,
    ) -> firmquote_store::Result<Store> {
        let accounts = rules.obligations.iter().map(|it| &it.accounts);
        let named: BTreeSet<_> = accounts.clone().flat_map(Accounts::names).collect();
        let counts_any_order = accounts.clone().any(|it| *it == Accounts::Any);
        store.for_firm(participant, (!counts_any_order).then_some(&named))
    }

    /// The rulebook under the name that it has in the folder, for the plan that is to be written.
    pub fn rulebook(rules: &Rulebook) -> Rulebook {
        let mut copy = rules.clone();
        RULEBOOK.clone_into(&mut copy.name);
        copy
    }

    /// The rules of `plan` as the folder's rulebook will give them, if a program has changed them.
    /// The results cite lines of that file, so they must be computed from what it says.
    pub(crate) fn rewritten_rules(plan: &Plan<'_>) -> Result<Option<Rulebook>> {
        Ok(match plan.rules().as_written()? {
            Cow::Borrowed(_) => None,
            Cow::Owned(rules) => Some(Self::rulebook(&rules)),
        })
    }

    /// What to remove if the program is interrupted.
    pub fn scratch(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join("new").join(name)
    }

    /// Adds the rulebook and the manifest, and moves the folder into place.
    pub(crate) fn publish(self, plan: &Plan<'_>, request: Request) -> Result<()> {
        let new = self.path("");
        fs::write(self.path(RULEBOOK), &plan.rules().bytes)?;
        fs::write(self.path(MANIFEST), Manifest::new(&new, plan, request)?.to_bytes())?;
        files(&new)?
            .iter()
            .try_for_each(|name| File::options().write(true).open(new.join(name))?.sync_all())?;
        check_target(&self.target, self.replaces)?;
        let old = self.folder.path().join("old");
        if self.target.exists() {
            fs::rename(&self.target, &old)?;
        }
        Ok(fs::rename(new, &self.target).inspect_err(|_| _ = fs::rename(&old, &self.target))?)
    }
}
