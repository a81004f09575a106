//! A rulebook that has been read and checked.

use std::path::Path;
use std::sync::Arc;

use firmquote_model::encoding;
use firmquote_rules::internal;

use super::error::{Error, Result};

/// The published terms, hours and holidays of the Bucharest Stock Exchange, as a rulebook's text.
pub const BVB_RULEBOOK: &str = include_str!("../../../../data/bvb.toml");

/// Who must quote what, on which days and at which hours. Clones share it.
///
/// Its rules and its text always say the same, so workers and evidence folders get what is audited.
#[derive(Clone, Debug, PartialEq)]
pub struct Rulebook(pub(crate) Arc<firmquote_rules::Rulebook>);

impl Rulebook {
    /// Reads a rulebook's TOML file. An error has a message for each fault in it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self(Arc::new(internal::load(path.as_ref()).map_err(Error::of_rules)?)))
    }

    /// Reads a rulebook's TOML text. Messages call it `name`.
    pub fn parse(name: &str, text: impl Into<Vec<u8>>) -> Result<Self> {
        Ok(Self(Arc::new(internal::from_bytes(name, text.into()).map_err(Error::of_rules)?)))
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
        Ok(Self(Arc::new(rules.as_written()?.into_owned())))
    }

    /// Its obligations, waivers and calendar.
    pub fn rules(&self) -> &firmquote_rules::Rulebook {
        &self.0
    }

    /// Its TOML text.
    pub fn text(&self) -> String {
        encoding::decode(&self.0.bytes)
    }
}
