//! Which quotes a cancel is for.

use firmquote_model::Side;
use firmquote_model::text::quoted;
use serde::{Deserialize, Serialize};

use super::Context;
use super::terms::named_sides;
use crate::fix::dispatch::Taken;
use crate::fix::extent::{Extent, UNKNOWN_EXTENT};
use crate::fix::fields::{self, lossy};
use crate::fix::groups::Groups;
use crate::fix::instruments::{InScope, SECURITY_TYPE, UNDERLYING, names_an_instrument};
use crate::fix::message::Message;
use crate::reports::{Name, Owners, Selection};

/// The scope of a quote cancel, asked for or not.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Cancel {
    pub(super) owners: Owners,
    pub(super) extent: Extent,
    /// The symbols in which the venue has refused it.
    pub(super) spared: Vec<Name>,
    pub(super) side: Option<Side>,
    pub(super) selection: Selection,
    pub(super) doubt: Option<String>,
    pub(super) reason: Option<String>,
}

impl Cancel {
    /// Reads a message's scope. `kind` is a value of tag 298, and with none the scope is the
    /// instruments that the message names.
    pub(super) fn read(
        groups: &Groups<'_>,
        kind: Option<&[u8]>,
        with: &Context<'_, '_>,
    ) -> Taken<Self> {
        let entries = groups.entries.iter().flat_map(|entry| entry.fields().iter().copied());
        let whole = groups.common.backed_by(entries);
        let account = with.accounts.read(&whole, with.to)?.certain();
        // Each entry repeats the common fields, so the last has all the parties.
        let owners = fields::owners(
            groups.entries.last().unwrap_or(&groups.common),
            &with.to.session,
            account,
        );
        let mut cancel = Self {
            owners,
            extent: Extent::All,
            spared: Vec::new(),
            side: side(&whole),
            selection: Selection::All,
            doubt: None,
            reason: None,
        };
        let is_listed = names_an_instrument(&whole);
        match kind {
            Some(b"4") => {}
            Some(b"2") => cancel.extent = Extent::group(&whole, &[SECURITY_TYPE]),
            Some(b"3") if whole.has(9774) => {
                cancel.extent =
                    Extent::Group(UNDERLYING.to_vec(), whole.all(9774).map(lossy).collect());
            }
            Some(b"3") => cancel.extent = Extent::group(&whole, &UNDERLYING),
            Some(b"100") if !groups.sets.is_empty() => {
                cancel.selection = Selection::QuoteSets(groups.sets.clone());
                if is_listed {
                    cancel.extent = Extent::group(&whole, &UNDERLYING);
                }
            }
            Some(b"5") if whole.has(117) => {
                cancel.selection = Selection::Quote(lossy(whole.get(117).unwrap_or_default()));
                if is_listed {
                    cancel.list(groups, with)?;
                }
            }
            Some(b"1" | b"5") | None if is_listed => cancel.list(groups, with)?,
            Some(b"1") | None if with.to.options.symbol.is_some() => cancel.list(groups, with)?,
            _ if is_listed => {
                cancel.list(groups, with)?;
                cancel.doubt = Some(UNKNOWN_EXTENT.to_owned());
            }
            _ => cancel.extent = Extent::Unknown,
        }
        Ok(cancel)
    }

    /// Narrows the cancel to the instruments that a message lists.
    fn list(&mut self, groups: &Groups<'_>, with: &Context<'_, '_>) -> Taken {
        if groups.is_miscounted && !groups.entries.is_empty() {
            self.extent = Extent::Unknown;
            return Ok(());
        }
        let mut targets = Vec::new();
        let own = groups.entries.is_empty().then_some(&groups.common);
        for message in groups.entries.iter().chain(own) {
            targets.extend(with.instruments.targets(message, with.to.options)?);
        }
        // A symbol that is listed for certain is no guess.
        targets.sort_by(|a, b| (&a.symbol, a.is_guess).cmp(&(&b.symbol, b.is_guess)));
        targets.dedup_by(|later, first| later.symbol == first.symbol && later.is_guess);
        self.extent = Extent::Listed(targets);
        Ok(())
    }

    /// The symbols that are listed, if any are.
    pub(super) fn listed(&self) -> &[InScope] {
        if let Extent::Listed(targets) = &self.extent { targets } else { &[] }
    }
}

/// The one side that a message names, if it names only one.
pub(super) fn side(message: &Message<'_>) -> Option<Side> {
    match named_sides(message) {
        [true, false] => Some(Side::Buy),
        [false, true] => Some(Side::Sell),
        [true, true] => None,
        [false, false] => fields::side(message),
    }
}

/// Why the venue removes quotes that nobody asked it to.
pub(super) fn reason(message: &Message<'_>) -> Option<String> {
    let known = match (message.get(9775), message.get(297)) {
        (Some(b"F"), _) => "market-maker protection",
        (Some(b"A"), _) => "the session dropped",
        (Some(b"B"), _) => "too many messages",
        (Some(b"E"), _) => "the end of continuous trading",
        (_, Some(b"7")) => "expiry",
        (_, Some(b"14" | b"15")) => "it would lock or cross the market",
        // A drop copy has no requests, so it cannot tell who asked for these.
        (None, Some(b"1" | b"17") | None) if !message.has(58) => return None,
        _ => "cancelled by the venue",
    };
    Some(match message.get(58) {
        Some(text) => format!("{known}: {}", quoted(&lossy(text))),
        None => known.to_owned(),
    })
}
