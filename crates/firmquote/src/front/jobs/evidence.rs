//! The evidence folder that an audit, a sweep or a simulation may write.

use std::path::PathBuf;
use std::sync::Arc;

use firmquote_evidence::Draft;

use crate::front::control::Run;
use crate::front::error::Result;
use crate::front::rulebook::Rulebook;
use crate::front::store::Store;

#[derive(Clone, Default)]
pub(crate) struct Evidence {
    pub(crate) folder: Option<PathBuf>,
    /// An earlier evidence folder may be replaced.
    pub(crate) force: bool,
}

impl Evidence {
    /// Begins the folder, if one is wanted. Returns it with the rulebook to plan by, which is then
    /// the one that the folder will hold.
    pub(crate) fn begin(
        &self,
        rules: &Rulebook,
        run: &Run<'_>,
    ) -> Result<(Option<Draft>, Rulebook)> {
        let Some(folder) = &self.folder else { return Ok((None, rules.clone())) };
        let draft = Draft::new(folder, self.force)?;
        run.made_scratch_folder(draft.scratch());
        let Rulebook(rules, firm) = rules;
        let mut copy = Draft::rulebook(rules);
        if firm.is_some() {
            // Even a comment may name another firm, so the text is written anew.
            copy.bytes.clear();
            copy = copy.as_written()?.into_owned();
        }
        Ok((Some(draft), Rulebook(Arc::new(copy), firm.clone())))
    }

    /// The store to plan by: as the folder may show it, if one is wanted.
    pub(crate) fn shown(&self, store: &Store, rules: &Rulebook) -> Result<Store> {
        if self.folder.is_some() { store.shown_under(rules) } else { Ok(store.clone()) }
    }
}
