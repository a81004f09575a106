//! Compressing a store, or making it plain again.

use std::path::{Path, PathBuf};

use firmquote_store::{Catalog, Settings, Writer};

use crate::front::control::Control;
use crate::front::error::Result;
use crate::front::store::Store;

/// Compresses a store, or makes it plain again. Results stay the same.
#[derive(Clone)]
pub struct Convert {
    store: PathBuf,
    compress: bool,
    control: Control,
}

row! {
    /// What converting a store did.
    Converted {
        /// How many dates were written again.
        dates: u64,
        /// The size of the log before.
        bytes_before: u64,
        /// The size of the log now.
        bytes_now: u64,
    }
}

impl Convert {
    /// Makes the store in a folder smaller, and slower to audit.
    pub fn to_compressed(store: impl AsRef<Path>) -> Self {
        Self { store: store.as_ref().to_owned(), compress: true, control: Control::new() }
    }

    /// Makes the store in a folder readable in place, which is fastest to audit.
    pub fn to_plain(store: impl AsRef<Path>) -> Self {
        Self { compress: false, ..Self::to_compressed(store) }
    }

    control_method!();

    /// Writes again each date that is of the other kind, in one commit.
    pub fn run(&self) -> Result<Converted> {
        // A writer would make a store where there is none.
        Store::open(&self.store)?;
        let size = |catalog: &Catalog| catalog.days.iter().map(|day| day.digest.size).sum();
        let mut settings = Settings { compress: Some(self.compress), ..Settings::default() };
        settings.disk = settings.disk.stopped_by(self.control.stop.clone());
        let mut writer = Writer::open(&self.store, settings)?;
        let bytes_before = size(writer.catalog());
        let events = writer.convert();
        let (committed, _) = self
            .control
            .run(|run| Ok(run.counting("converting", events, |count| writer.commit(count))?))?;
        let dates = committed.dates_written.len() as u64;
        Ok(Converted { dates, bytes_before, bytes_now: size(&committed.catalog) })
    }
}
