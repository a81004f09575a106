//! Which instruments a mass cancel of orders or of quotes is for.

use serde::{Deserialize, Serialize};

use super::fields::lossy;
use super::instruments::{InScope, Instruments};
use super::message::Message;
use crate::reports::{Identity, Name};

pub(super) const UNKNOWN_EXTENT: &str =
    "the log does not say which instruments a mass cancel is for, so all that may be are taken";

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Extent {
    All,
    Listed(Vec<InScope>),
    /// Those that have one of these values in one of these tags.
    Group(Vec<u32>, Vec<Name>),
    /// The message does not say.
    Unknown,
}

impl Extent {
    /// The instruments with a message's value in the first of `tags` that it has.
    pub(super) fn group(message: &Message<'_>, tags: &[u32]) -> Self {
        match tags.iter().find(|&&tag| message.has(tag)) {
            Some(&tag) => Self::Group(tags.to_vec(), message.all(tag).map(lossy).collect()),
            None => Self::Unknown,
        }
    }

    /// The symbols that are listed, or else those of `symbols` that may be within the extent.
    pub(super) fn targets<'s>(
        &self,
        symbols: impl Iterator<Item = &'s Name>,
        instruments: &Instruments,
    ) -> Vec<InScope> {
        let target = |symbol: &Name| {
            let is_within = match self {
                Self::Group(tags, values) => is_in_group(symbol, tags, values, instruments),
                Self::Unknown => None,
                Self::All | Self::Listed(_) => Some(true),
            };
            let is_guess = is_within.is_none();
            let target = InScope { symbol: symbol.clone(), identity: Identity::new(), is_guess };
            (is_within != Some(false)).then_some(target)
        };
        match self {
            Self::Listed(targets) => targets.clone(),
            _ => symbols.filter_map(target).collect(),
        }
    }
}

/// Whether a symbol has one of `values` in one of `tags`, or `None` if the log cannot say.
fn is_in_group(
    symbol: &Name,
    tags: &[u32],
    values: &[Name],
    instruments: &Instruments,
) -> Option<bool> {
    let instrument = instruments.get(symbol)?;
    let own = || tags.iter().filter_map(|&tag| Some((tag, instrument.get(tag)?)));
    if own().any(|(_, value)| values.contains(value)) {
        return Some(true);
    }
    // Tag 55 tells an instrument's group only where such a group is seen to be there.
    let is_product = values.iter().any(|value| instruments.any_has(55, value));
    own().any(|(tag, _)| tag != 55 || is_product).then_some(false)
}
