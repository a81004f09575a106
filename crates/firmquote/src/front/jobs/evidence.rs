//! The evidence folder that an audit or a sweep may write.

use std::path::PathBuf;
use std::sync::Arc;

use firmquote_evidence::Draft;

use crate::front::control::Run;
use crate::front::error::Result;
use crate::front::rulebook::Rulebook;

#[derive(Clone, Default)]
pub(crate) struct Evidence {
    pub(crate) folder: Option<PathBuf>,
    /// An earlier evidence folder may be replaced.
    pub(crate) force: bool,
}

impl Evidence {
    /// Begins the folder, if one is wanted. Returns it with the rulebook to plan by, which then
    /// has the name that it will have in the folder.
    pub(crate) fn begin(
        &self,
        rules: &Rulebook,
        run: &Run<'_>,
    ) -> Result<(Option<Draft>, Rulebook)> {
        let Some(folder) = &self.folder else { return Ok((None, rules.clone())) };
        let draft = Draft::new(folder, self.force)?;
        run.made_scratch_folder(draft.scratch());
        Ok((Some(draft), Rulebook(Arc::new(Draft::rulebook(&rules.0)))))
    }
}
