//! Checking every stored byte.

use rayon::prelude::*;

use crate::roster::digest;
use crate::{DayEntry, Error, Result, Store};

/// What a check of the whole store found.
#[derive(Debug)]
pub struct Verification {
    /// Each piece of damage, by date and symbol. A sound store has none.
    pub damage: Vec<Error>,
    /// Files of other versions, which the next ingest removes.
    pub leftovers: usize,
}

impl Store {
    /// Checks the chain of commits and the hash of every file. `progress` is told of bytes read.
    pub fn verify(&self, progress: &(dyn Fn(u64) + Sync)) -> Result<Verification> {
        let catalog = self.catalog();
        let mut damage = Vec::new();
        if !catalog.chain_holds() {
            damage.push(Error::damaged(
                &self.folder.catalog(),
                None,
                "its chain of commits is broken",
            ));
        }
        if let Err(error) = self.folder.check_catalog_is_latest(Some(catalog)) {
            damage.push(error);
        }
        match self.source_index() {
            Ok(index) => {
                let attachments: Vec<_> = index.provenance.fix_log.attachments().collect();
                damage.par_extend(
                    attachments.par_iter().filter_map(|it| it.check(&self.folder).err()),
                );
                damage.dedup_by_key(|error| error.to_string());
            }
            Err(error) => damage.push(error),
        }
        damage.par_extend(catalog.days.par_iter().flat_map_iter(|entry| {
            let damage = self.verify_day(entry).unwrap_or_else(|error| vec![error]);
            progress(entry.digest.size);
            damage
        }));
        Ok(Verification { damage, leftovers: self.folder.leftovers(Some(catalog))?.len() })
    }

    fn verify_day(&self, entry: &DayEntry) -> Result<Vec<Error>> {
        let day = self.day(entry)?;
        if digest(&day.map) == entry.digest {
            return Ok(Vec::new());
        }
        // The hash says that something is wrong; the blocks' checksums say in which symbols.
        let check = |listing| {
            day.segment(listing)?.check().map_err(|error| day.damage(&listing.symbol, error))
        };
        let damage: Vec<_> = day.index.iter().map(check).filter_map(Result::err).collect();
        if damage.is_empty() {
            return Err(Error::damaged(
                &day.path,
                Some(day.date),
                "its hash is not the catalogue's",
            ));
        }
        Ok(damage)
    }
}
