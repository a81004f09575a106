//! The right to write to a store, and the tidying that comes with it.

use std::fs::{self, File, TryLockError};

use crate::error::shown;
use crate::folder::Folder;
use crate::lock::Lock;
use crate::{Catalog, Disk, Error, Result};

/// Holds the right to write, and tidies the folder when it is given up.
pub(super) struct WriteLock {
    pub(super) folder: Folder,
    disk: Disk,
    made_folder: bool,
    _lock: Lock,
}

impl WriteLock {
    pub(super) fn acquire(folder: Folder, disk: Disk) -> Result<Self> {
        let made_folder = !folder.0.exists();
        if !made_folder
            && !folder.catalog().exists()
            && (!folder.0.is_dir() || folder.has_other_files()?)
        {
            let path = shown(&folder.0);
            return Err(Error::Refused(format!(
                "{path} is not a store, nor an empty folder to make one in"
            )));
        }
        disk.create_folder(&folder.0)?;
        let path = folder.writer_lock();
        let lock = File::create(&path).map_err(Error::io(&path, "create it"))?;
        match lock.try_lock() {
            Ok(()) if path.exists() => Ok(Self { folder, disk, made_folder, _lock: Lock(lock) }),
            Err(TryLockError::Error(error)) => Err(Error::io(&path, "lock it")(error)),
            _ => Err(Error::Refused(format!(
                "{} is locked: another ingest is writing to it; run this one when that has finished",
                shown(&folder.0)
            ))),
        }
    }

    /// Removes what the catalogue on disk does not need, and returns that catalogue.
    pub(super) fn tidy(&self) -> Result<Option<Catalog>> {
        let Self { folder, disk, .. } = self;
        let catalog = Catalog::read(folder)?;
        folder.check_catalog_is_latest(catalog.as_ref())?;
        // A worker that is still busy may keep the folder alive; the next writer tries again.
        let _ = fs::remove_dir_all(folder.remote_staging());
        let commit = catalog.as_ref().map_or(0, Catalog::commit);
        let (outdated, unfinished): (Vec<_>, Vec<_>) =
            folder.leftovers(catalog.as_ref())?.into_iter().partition(|file| file.commit <= commit);
        for file in &unfinished {
            disk.remove(&file.path)?;
        }
        if folder.next_catalog().exists() {
            if !unfinished.is_empty() {
                disk.sync_folder(&folder.log())?;
            }
            disk.remove(&folder.next_catalog())?;
        }
        // A reader that comes after this moment sees the present catalogue.
        let path = folder.readers_lock();
        if !outdated.is_empty()
            && File::create(&path).is_ok_and(|readers| Lock(readers).0.try_lock().is_ok())
        {
            // The catalogue that has let go of these files must outlive them.
            disk.sync_folder(&folder.0)?;
            for file in &outdated {
                disk.remove(&file.path)?;
            }
        }
        Ok(catalog)
    }
}

impl Drop for WriteLock {
    /// What cannot be removed now harms nothing, and the next writer tries again.
    fn drop(&mut self) {
        if let Ok(None) = self.tidy() {
            let _ = fs::remove_dir(self.folder.log());
            let _ = fs::remove_file(self.folder.readers_lock());
            let _ = fs::remove_file(self.folder.writer_lock());
            if self.made_folder {
                let _ = fs::remove_dir(&self.folder.0);
            }
        }
    }
}
