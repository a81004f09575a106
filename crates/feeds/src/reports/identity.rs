//! Keeping two instruments or two venues from becoming one book.

use std::fmt;

use firmquote_model::internal::{self, Declaration, LossKind};
use firmquote_model::text::quoted;
use serde::{Deserialize, Serialize};

use super::outlet::{Outlet, Scope};
use super::{Name, Notice, Place};
use crate::reading::Result;

/// What a record says of the instrument and venue behind its symbol.
pub(crate) type Identity = Vec<(Scheme, Name)>;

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
    SecurityType,
    /// Whether it has a maturity or a strike at all.
    ContractTerms,
}

impl Scheme {
    /// Whether two different values, one in each scheme, are of two instruments.
    fn is_comparable(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::SecurityId(a), Self::SecurityId(b)) => a == b || a.is_none() || b.is_none(),
            _ => self == other,
        }
    }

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
            Self::SecurityType => "{55} {167}",
            Self::ContractTerms => "{55} {200|541|55}",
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
            Self::SecurityType => "security type (tag 167)",
            Self::ContractTerms => "maturity or strike (tags 200, 541, 201, 202)",
        })
    }
}

/// The first value that a symbol was given in one scheme.
#[derive(Clone, Serialize, Deserialize)]
struct Known {
    scheme: Scheme,
    value: Name,
    /// Where, if that was today.
    #[serde(skip)]
    place: Option<Place>,
}

impl Known {
    fn differs_from(&self, (scheme, value): &(Scheme, Name)) -> bool {
        self.scheme.is_comparable(scheme) && self.value != value
    }
}

/// What stands behind a symbol in which an order has rested.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Identities {
    known: Vec<Known>,
    /// What the symbol's statuses have named, before any order has told whether they are its own.
    of_statuses: Identity,
}

impl Identities {
    /// Whether a record is of another instrument or venue than an earlier one.
    pub(super) fn differ_from(&self, identity: &[(Scheme, Name)]) -> bool {
        identity.iter().any(|part| self.known.iter().any(|known| known.differs_from(part)))
    }

    /// Notes the instrument of a status that is applied.
    pub(super) fn note_status(&mut self, identity: &[(Scheme, Name)]) {
        for part in identity {
            // Two values are enough for one of them to differ from any order's.
            let mut earlier = self.of_statuses.iter().filter(|(scheme, _)| *scheme == part.0);
            if earlier.clone().count() < 2 && !earlier.any(|it| it == part) {
                self.of_statuses.push(part.clone());
            }
        }
    }

    /// Declares what is new of the symbol, and refuses what differs from an earlier record.
    pub(super) fn check(
        &mut self,
        identity: &[(Scheme, Name)],
        out: &mut Outlet<'_>,
    ) -> Result<()> {
        for part @ (scheme, value) in identity {
            if let Some(known) = self.known.iter().find(|known| known.differs_from(part)) {
                return Err(out.output.error_at(out.place, &two_books(known, value, out)));
            }
            if self.known.iter().any(|known| known.scheme == *scheme && known.place.is_some()) {
                continue;
            }
            declare(scheme, value, out);
            let known =
                Known { scheme: scheme.clone(), value: value.clone(), place: Some(out.place) };
            if self.of_statuses.iter().any(|part| known.differs_from(part)) {
                let detail = "a status was of another instrument with the same symbol; `symbol` in \
                              a `mapping` file keeps them apart";
                out.loss(LossKind::Unread, out.today.span.start, None, detail);
            }
            self.known.retain(|earlier| earlier.scheme != *scheme);
            self.known.push(known);
        }
        Ok(())
    }

    /// What the next date must know.
    pub(super) fn carried(&self, is_halted: bool) -> Self {
        let of_statuses = if is_halted { self.of_statuses.clone() } else { Identity::new() };
        Self { known: self.known.clone(), of_statuses }
    }
}

fn declare(scheme: &Scheme, value: &str, out: &mut Outlet<'_>) {
    // A venue may change a book's code between dates, which is a reason to go by the ISIN. And a
    // file need not give the terms of a contract if another does.
    let is_of_one_book = matches!(scheme, Scheme::OrderBook | Scheme::ContractTerms);
    if is_of_one_book || *scheme == Scheme::Venue && out.today.has_one_venue {
        return;
    }
    out.tell(Notice::Declare(Declaration::Identity(internal::Identity {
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
        "{} has the {} {} here and {} {}, and they are not one book; {remedy}",
        quoted(out.symbol),
        known.scheme,
        quoted(value),
        quoted(&known.value),
        known.place.map_or("on an earlier date".to_owned(), |it| format!(
            "at {}",
            out.output.describe(it)
        )),
    )
}
