//! The file of a simulation's orders.

use std::fs::File;
use std::io::{self, BufWriter, Read};
use std::path::Path;

use firmquote_replay::Plan;
use firmquote_report::{Format, columns};
use firmquote_simulate::Study;
use tempfile::{Builder, NamedTempFile};

use crate::front::control::Run;
use crate::front::error::{Error, Result};
use crate::front::output::{TableSink, TextTable};
use crate::front::store::Store;

/// Orders that lie beside their file. They take its place once the simulation has succeeded.
pub(super) struct OrdersDraft<'a> {
    file: NamedTempFile,
    path: &'a Path,
}

/// Whether a path is free, or holds what may be an earlier file of orders: a table of events that
/// is not one of the store's sources.
fn may_replace(path: &Path, store: &Store) -> io::Result<bool> {
    let Ok(metadata) = path.metadata() else { return Ok(true) };
    if !metadata.is_file() || metadata.len() == 0 {
        return Ok(metadata.is_file());
    }
    let header = columns::names(&columns::EVENTS).join(",");
    let mut start = Vec::new();
    File::open(path)?.take(header.len() as u64).read_to_end(&mut start)?;
    if start != header.as_bytes() {
        return Ok(false);
    }
    let hash = blake3::Hasher::new().update_reader(File::open(path)?)?.finalize();
    Ok(store.0.catalog().sources.iter().all(|source| hash != source.file.hash))
}

fn cannot_write(path: &Path) -> impl FnOnce(io::Error) -> Error {
    Error::io(format!("cannot write {}", path.display()))
}

impl<'a> OrdersDraft<'a> {
    pub(super) fn write(
        path: &'a Path,
        store: &Store,
        study: &Study,
        plan: &Plan<'_>,
        run: &Run<'_>,
    ) -> Result<Self> {
        if !may_replace(path, store).map_err(cannot_write(path))? {
            return Err(Error::usage(format_args!(
                "{} exists, and is no earlier file of `orders`; name another",
                path.display()
            )));
        }
        store.warn_of_what_events_omit(plan.query(), "the file of orders", run)?;
        let folder =
            path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let file = Builder::new().prefix(".firmquote-").make_in(folder, |it| File::create_new(it));
        let file = file.map_err(cannot_write(path))?;
        let mut table = TextTable::new(BufWriter::new(file.as_file()), Format::Csv, false);
        table.begin(&columns::EVENTS, store.0.zone());
        run.replaying("writing orders", |progress| {
            study.orders::<Error>(plan, progress, |symbol, event| {
                Ok(table.row(&columns::event(symbol, event))?)
            })
        })?;
        table.finish()?;
        Ok(Self { file, path })
    }

    pub(super) fn keep(self) -> Result<()> {
        let kept = self.file.persist(self.path).map(drop).map_err(|error| error.error);
        kept.map_err(cannot_write(self.path))
    }
}
