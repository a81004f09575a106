//! A rulebook that has been read and checked.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use firmquote_model::encoding;
use firmquote_model::text::{printable, quoted};
use firmquote_replay::suggestion;
use firmquote_rules::internal;

use super::error::{Error, Result};

/// The published terms, hours and holidays of the Bucharest Stock Exchange, as a rulebook's text.
pub const BVB_RULEBOOK: &str = include_str!("../../../../data/bvb.toml");

/// Who must quote what, on which days and at which hours. Clones share it.
///
/// Its rules and its text always say the same, so workers and evidence folders get what is audited.
#[derive(Clone, Debug, PartialEq)]
pub struct Rulebook(
    pub(crate) Arc<firmquote_rules::Rulebook>,
    /// The participant that it has been cut down to, if it has.
    pub(crate) Option<Arc<str>>,
);

impl Rulebook {
    /// Reads a rulebook's TOML file. An error has a message for each fault in it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self(Arc::new(internal::load(path.as_ref()).map_err(Error::of_rules)?), None))
    }

    /// Reads a rulebook's TOML text. Messages call it `name`.
    pub fn parse(name: &str, text: impl Into<Vec<u8>>) -> Result<Self> {
        Ok(Self(Arc::new(internal::from_bytes(name, text.into()).map_err(Error::of_rules)?), None))
    }

    /// A copy with some rules changed. It is checked as a file would be.
    ///
    /// ```
    /// let published = firmquote::Rulebook::parse("bvb.toml", firmquote::BVB_RULEBOOK)?;
    /// let halved = published.changed(|rules| {
    ///     for obligation in &mut rules.obligations {
    ///         obligation.terms.min_volume /= 2;
    ///     }
    /// })?;
    /// assert!(halved.text().contains("min_volume = 250000"));
    /// # Ok::<(), firmquote::Error>(())
    /// ```
    pub fn changed(&self, change: impl FnOnce(&mut firmquote_rules::Rulebook)) -> Result<Self> {
        let mut rules = (*self.0).clone();
        change(&mut rules);
        let changed = Self(Arc::new(rules.as_written()?.into_owned()), None);
        Ok(self.1.as_ref().map_or(changed.clone(), |name| changed.cut_down_to(name)))
    }

    /// The part that concerns one participant: its obligations, its groups and its waivers.
    ///
    /// An evidence folder or a day's page that is made under it shows nothing of any other firm.
    pub fn of_participant(&self, name: &str) -> Result<Self> {
        self.check_binds(name)?;
        Ok(self.cut_down_to(name))
    }

    pub(crate) fn cut_down_to(&self, name: &str) -> Self {
        Self(Arc::new(internal::of_participant(&self.0, name)), Some(name.into()))
    }

    pub(crate) fn check_binds(&self, name: &str) -> Result<()> {
        let bound: BTreeSet<_> =
            self.0.obligations.iter().map(|it| it.participant.as_str()).collect();
        if bound.contains(name) {
            return Ok(());
        }
        let file = printable(&self.0.name);
        let nearest = suggestion(name, bound.into_iter());
        Err(Error::usage(format_args!(
            "`participant` is {}, who has no obligation in {file}{nearest}",
            quoted(name)
        )))
    }

    /// Its obligations, waivers and calendar.
    pub fn rules(&self) -> &firmquote_rules::Rulebook {
        &self.0
    }

    /// Its TOML text.
    pub fn text(&self) -> String {
        let written = self.1.as_ref().and_then(|_| self.0.as_written().ok());
        encoding::decode(&written.as_deref().unwrap_or(&self.0).bytes)
    }
}
