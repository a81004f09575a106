//! Keeping two instruments or two venues from becoming one book.

use std::fmt;

use firmquote_model::internal::{Declaration, Identity};
use firmquote_model::text::quoted;
use serde::{Deserialize, Serialize};

use super::outlet::{Outlet, Scope};
use super::{Name, Notice, Place};
use crate::reading::Result;

/// A way in which a record tells what stands behind its symbol.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Scheme {
    /// The MIC of an order record.
    Venue,
    Isin,
    /// The order book code of an order record whose symbol is its ISIN.
    OrderBook,
    /// FIX tag 48, with the source that tag 22 gives.
    SecurityId(Option<Name>),
    Exchange,
    Destination,
    Suffix,
    MaturityMonth,
    MaturityDate,
    PutOrCall,
    Strike,
    /// FIX tag 55, where the symbol is not that.
    Ticker,
    /// FIX tag 107, where nothing else tells a product's contracts apart.
    Description,
}

impl Scheme {
    /// A template for FIX symbols that keeps the scheme's values apart.
    fn template(&self) -> Option<&'static str> {
        Some(match self {
            Self::Venue | Self::OrderBook => return None,
            Self::Isin | Self::SecurityId(_) => "{48}",
            Self::Exchange => "{55}.{207}",
            Self::Destination => "{55}.{100}",
            Self::Suffix => "{55}.{65}",
            Self::MaturityMonth => "{55} {200}",
            Self::MaturityDate | Self::PutOrCall | Self::Strike => "{55} {541} {201} {202}",
            Self::Ticker => "{55}",
            Self::Description => "{107}",
        })
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Venue => "MIC",
            Self::Isin => "ISIN",
            Self::OrderBook => "order book code",
            Self::SecurityId(None) => "security id (tag 48)",
            Self::SecurityId(Some(source)) => {
                return write!(f, "security id (tag 48, with 22={source})");
            }
            Self::Exchange => "exchange (tag 207)",
            Self::Destination => "destination (tag 100)",
            Self::Suffix => "suffix (tag 65)",
            Self::MaturityMonth => "maturity month (tag 200)",
            Self::MaturityDate => "maturity date (tag 541)",
            Self::PutOrCall => "put or call (tag 201)",
            Self::Strike => "strike (tag 202)",
            Self::Ticker => "symbol (tag 55)",
            Self::Description => "description (tag 107)",
        })
    }
}

/// The first value that a symbol was given in one scheme.
#[derive(Clone)]
struct Known {
    scheme: Scheme,
    value: Name,
    place: Place,
}

/// What stands behind a symbol in which an order has rested.
#[derive(Clone, Default)]
pub(super) struct Identities(Vec<Known>);

impl Identities {
    /// Whether a record is of another instrument or venue than an earlier one.
    pub(super) fn differ_from(&self, identity: &[(Scheme, Name)]) -> bool {
        identity.iter().any(|(scheme, value)| {
            self.0.iter().any(|known| known.scheme == *scheme && known.value != value)
        })
    }

    /// Declares what is new of the symbol, and refuses what differs from an earlier record.
    pub(super) fn check(
        &mut self,
        identity: &[(Scheme, Name)],
        out: &mut Outlet<'_>,
    ) -> Result<()> {
        for (scheme, value) in identity {
            match self.0.iter().find(|known| known.scheme == *scheme) {
                Some(known) if known.value == value => {}
                Some(known) => {
                    return Err(out.output.error_at(out.place, &two_books(known, value, out)));
                }
                None => {
                    declare(scheme, value, out);
                    self.0.push(Known {
                        scheme: scheme.clone(),
                        value: value.clone(),
                        place: out.place,
                    });
                }
            }
        }
        Ok(())
    }
}

fn declare(scheme: &Scheme, value: &str, out: &mut Outlet<'_>) {
    // A venue may change a book's code between dates, which is a reason to go by the ISIN.
    if *scheme == Scheme::OrderBook || *scheme == Scheme::Venue && out.today.has_one_venue {
        return;
    }
    out.tell(Notice::Declare(Declaration::Identity(Identity {
        symbol: Some(out.symbol.to_owned()),
        scheme: scheme.to_string(),
        value: value.to_owned(),
    })));
}

fn two_books(known: &Known, value: &str, out: &Outlet<'_>) -> String {
    let split = "split the file and use a separate store for each";
    let remedy = match (known.scheme.template(), out.today.scope, &known.scheme) {
        (Some(template), Scope::RestOfLog | Scope::WholeLog, _) => format!(
            "give each its own name with symbol = \"{template}\" or [symbols] in a `mapping` \
             file, or {split}"
        ),
        (_, _, Scheme::OrderBook) => {
            format!("{split}, or take `symbol_is_isin` out of the `mapping` file")
        }
        (_, _, Scheme::Isin) => format!("{split}, or set `symbol_is_isin` in a `mapping` file"),
        _ => split.to_owned(),
    };
    format!(
        "{} has the {} {} here and {} at {}, and they are not one book; {remedy}",
        quoted(out.symbol),
        known.scheme,
        quoted(value),
        quoted(&known.value),
        out.output.describe(known.place),
    )
}
