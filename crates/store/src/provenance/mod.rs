//! What the sources say of themselves, and what they are known to lack.
//!
//! [`Provenance`] is what is stored. [`Losses`] and [`DateSources`] are worked out from it, across
//! all live sources, so that neither depends on the order of ingests.

mod account_hints;
mod between;
mod dates;
mod dues;
mod facts;
mod fix_log;
mod identity;
mod losses;
mod makers;
mod registrations;

use firmquote_model::internal::Declaration;
use firmquote_model::{Date, Zone};
use serde::{Deserialize, Serialize};

pub use self::account_hints::AccountHints;
pub use self::dates::DateSources;
pub(crate) use self::dates::sources_by_date;
pub use self::facts::{DayModifies, Names, SourceFacts, SourceLoss};
pub use self::fix_log::{FixDate, FixFile, FixLog};
pub(crate) use self::identity::check_identities;
pub use self::losses::{KnownLoss, Losses, Subject};
pub(crate) use self::makers::MakerIndex;
pub use self::makers::{Makers, StoredStanding};
pub use self::registrations::Registrations;
use crate::{Break, Catalog, Source};

/// What a version of a store records beside its catalogue. It follows the roster, in its file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Provenance {
    /// One for each source in the catalogue.
    pub sources: Vec<SourceFacts>,
    /// Each date that was damaged and then rebuilt from its sources, with the commit that did it.
    pub rebuilt: Vec<(Date, u64)>,
    /// What is kept of the FIX files.
    pub fix_log: FixLog,
    /// The registers of makers, which are taken out of their sources' declarations.
    pub registrations: Registrations,
}

impl Provenance {
    pub(crate) fn of_version_1(catalog: &Catalog, zone: &Zone) -> Self {
        let facts = |source| SourceFacts::of_version_1(source, zone);
        Self { sources: catalog.sources.iter().map(facts).collect(), ..Self::default() }
    }

    /// Moves the last source's register, if it still has one, among those of the others.
    pub(crate) fn take_last_register(&mut self) {
        let number = self.sources.len().saturating_sub(1) as u32;
        let Some(last) = self.sources.last_mut() else { return };
        last.declarations.retain(|declaration| {
            let Declaration::Register(register) = declaration else { return true };
            self.registrations.add(number, register);
            false
        });
    }

    /// The sources whose events are in the store.
    pub(crate) fn live<'a>(&'a self, catalog: &'a Catalog) -> Vec<LiveSource<'a>> {
        let with_facts = |(number, entry): (u32, &'a Source)| {
            let connections = self.fix_log.files.get(&number).map_or(&[][..], |it| &it.connections);
            Some(LiveSource {
                number,
                entry,
                facts: self.sources.get(number as usize)?,
                connections,
            })
        };
        catalog.live_sources().filter_map(with_facts).collect()
    }

    /// The dates on which a source has events, or FIX messages that gave none.
    pub fn dates_of<'a>(
        &'a self,
        number: u32,
        source: &'a Source,
    ) -> impl Iterator<Item = Date> + 'a {
        let of_messages = self.fix_log.files.get(&number).into_iter().flat_map(|it| &it.dates);
        source.dates.iter().chain(of_messages).copied()
    }

    /// The live FIX sources that were ingested in format version 1.
    pub fn early_fix_sources<'a>(
        &'a self,
        catalog: &'a Catalog,
    ) -> impl Iterator<Item = &'a Source> {
        let is_early = |&(number, source): &(u32, &Source)| {
            source.format == "fix" && !self.fix_log.files.contains_key(&number)
        };
        catalog.live_sources().filter(is_early).map(|(_, source)| source)
    }

    /// The breaks in numbers between two sources that are not read as one log. The reader of a
    /// joined log knows better, and has recorded what is missing as a loss.
    pub fn breaks(&self, catalog: &Catalog) -> Vec<Break> {
        let is_joined =
            |&source: &u32| self.sources.get(source as usize).is_some_and(|it| it.is_joined);
        let mut breaks = catalog.breaks();
        breaks.retain(|found| !found.sources.iter().all(is_joined));
        breaks
    }

    pub(crate) fn day_modifies(&self) -> DayModifies {
        let mut all = DayModifies::default();
        for (number, facts) in (0..).zip(&self.sources) {
            for positions in &facts.day_modifies {
                all.add(number, positions.clone());
            }
        }
        all
    }
}

/// All that is known of a source whose events are in the store.
#[derive(Clone, Copy)]
pub(crate) struct LiveSource<'a> {
    pub(crate) number: u32,
    pub(crate) entry: &'a Source,
    pub(crate) facts: &'a SourceFacts,
    /// The pairs of parties that talk in it, if it is a file of the FIX log.
    pub(crate) connections: &'a [String],
}
