//! A page that appears whole or not at all, and replaces only an earlier page.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use firmquote_report::PAGE_MARK;

use crate::front::error::{Error, Result};

#[derive(Clone)]
pub(super) struct PageFile {
    pub(super) path: PathBuf,
    /// Whatever is there may be replaced.
    pub(super) force: bool,
}

impl PageFile {
    pub(super) fn check(&self) -> Result<()> {
        let name = self.path.display();
        if self.path.is_dir() {
            return Err(Error::usage(format_args!(
                "{name} is a folder: expected a file, such as day.html"
            )));
        }
        let mut start = Vec::new();
        _ = File::open(&self.path)
            .and_then(|file| file.take(PAGE_MARK.len() as u64).read_to_end(&mut start));
        let is_in_evidence = self.path.ends_with("report.html")
            && self.path.with_file_name("manifest.json").exists();
        if self.force || start.is_empty() || start == PAGE_MARK.as_bytes() && !is_in_evidence {
            return Ok(());
        }
        Err(Error::usage(format_args!(
            "{name} exists, and is not an earlier day's page; `force` replaces it"
        )))
    }

    pub(super) fn write(&self, page: &str) -> Result<()> {
        let folder = self.path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        let write = || {
            fs::create_dir_all(folder)?;
            // A file in a temporary folder gets the usual permissions, which a temporary file does not.
            let scratch = tempfile::Builder::new().prefix(".firmquote-").tempdir_in(folder)?;
            let draft = scratch.path().join("page");
            File::create(&draft)?.write_all(page.as_bytes())?;
            fs::rename(draft, &self.path)
        };
        write().map_err(Error::io(format_args!("cannot write {}", self.path.display())))
    }
}
