//! Opening what a job is given: a store, or raw files that pass through a temporary one.

use firmquote_model::Date;
use firmquote_rules::Accounts;
use firmquote_store::Disk;
use tempfile::TempDir;

use super::ingest::ingest;
use crate::front::control::Run;
use crate::front::error::{Error, Result};
use crate::front::rulebook::Rulebook;
use crate::front::sources::Sources;
use crate::front::store::Store;

/// What a temporary store must hold. Less is quicker.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Needs {
    /// What replay reads.
    Figures,
    /// Also the way back from a row to its line in the source.
    Places,
    /// Also a head that comes out the same again, since a result names it.
    Head,
}

/// The store that the sources are, or else a temporary one that they are read into. `date` serves a
/// file that gives none.
pub(super) fn open(
    sources: &Sources,
    rules: &Rulebook,
    date: Option<Date>,
    needs: Needs,
    run: &Run<'_>,
) -> Result<(Store, Option<TempDir>)> {
    sources.check_zone(rules)?;
    if let Some(store) = sources.as_store()? {
        if sources.has_reading_options() {
            run.warn(
                "options for reading files do nothing on a store; `from` and `to` choose dates",
            );
        }
        return Ok((store, None));
    }
    let folder = TempDir::with_prefix("firmquote-");
    let folder = folder.map_err(Error::io("cannot make a temporary store"))?;
    run.made_scratch_folder(folder.path());

    let mut request = sources.resolve()?;
    request.options.date = request.options.date.or(date);
    request.settings.zone = Some(rules.0.zone.clone());
    request.settings.disk = Disk::temporary();
    request.temporary = needs < Needs::Head;
    // Orders are carried over to a symbol's new name by replaying its events.
    request.settings.audit_only = needs == Needs::Figures && rules.0.renames.is_empty();
    request.settings.one_lane = rules.0.obligations.iter().all(|it| it.accounts == Accounts::Any);
    ingest(folder.path(), &request, &sources.extras, None, run)?;
    Ok((Store::open(folder.path())?, Some(folder)))
}
