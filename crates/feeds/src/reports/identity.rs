//! Keeping two instruments or two venues from becoming one book.

use std::fmt;

use firmquote_model::internal::{Declaration, Identity};
use firmquote_model::text::quoted;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::reading::{AnyReading, Result};

/// A way in which a record tells what stands behind its symbol.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Scheme {
    /// The MIC of an order record.
    Venue,
    Isin,
    /// The order book code of an order record whose symbol is its ISIN.
    OrderBook,
    /// FIX tag 48, with the source that tag 22 gives.
    SecurityId(Option<String>),
    Exchange,
    Destination,
    Suffix,
    MaturityMonth,
    MaturityDate,
    PutOrCall,
    Strike,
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
        })
    }
}

/// The first value that a symbol was given in one scheme.
#[derive(Clone)]
struct Known {
    scheme: Scheme,
    value: String,
    position: u64,
}

/// What stands behind each symbol in which an order has rested.
#[derive(Clone, Default)]
pub(super) struct Identities {
    by_symbol: HashMap<String, Vec<Known>>,
    /// The source has declared one venue for all its symbols.
    pub(super) has_one_venue: bool,
}

impl Identities {
    /// Declares what is new of a symbol, and refuses what differs from an earlier record.
    pub(super) fn check(
        &mut self,
        symbol: &str,
        identity: &[(Scheme, String)],
        position: u64,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        for (scheme, value) in identity {
            let mut known = self.by_symbol.get(symbol).into_iter().flatten();
            match known.find(|known| known.scheme == *scheme) {
                Some(known) if known.value == *value => {}
                Some(known) => {
                    let message = two_books(symbol, known, value, reading);
                    return Err(reading.error_at(position, message));
                }
                None => {
                    self.declare(symbol, scheme, value, reading);
                    let known = Known { scheme: scheme.clone(), value: value.clone(), position };
                    self.by_symbol.entry(symbol.to_owned()).or_default().push(known);
                }
            }
        }
        Ok(())
    }

    fn declare(&self, symbol: &str, scheme: &Scheme, value: &str, reading: &mut AnyReading<'_>) {
        // A venue may change a book's code between dates, which is a reason to go by the ISIN.
        if *scheme == Scheme::OrderBook || *scheme == Scheme::Venue && self.has_one_venue {
            return;
        }
        reading.sink.declare(Declaration::Identity(Identity {
            symbol: Some(symbol.to_owned()),
            scheme: scheme.to_string(),
            value: value.to_owned(),
        }));
    }
}

fn two_books(symbol: &str, known: &Known, value: &str, reading: &AnyReading<'_>) -> String {
    let setting = match known.scheme {
        Scheme::OrderBook => ", or take `symbol_is_isin` out of the `mapping` file",
        Scheme::Isin => ", or for order records set `symbol_is_isin` in a `mapping` file",
        _ => "",
    };
    format!(
        "{} has the {} {} here and {} at {}, and they are not one book; split the file and use a \
         separate store for each{setting}",
        quoted(symbol),
        known.scheme,
        quoted(value),
        quoted(&known.value),
        reading.unit.place(&reading.origin.name(), known.position),
    )
}
