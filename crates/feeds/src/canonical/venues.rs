//! Keeping each symbol of a table to one venue.

use std::collections::BTreeMap;

use firmquote_model::EVERY_SYMBOL;
use firmquote_model::internal::{Declaration, Identity};
use firmquote_model::text::quoted;

use crate::reading::{AnyReading, Result};

/// The venue of each symbol so far, by scheme and symbol.
pub(crate) type Venues = BTreeMap<(&'static str, String), String>;

/// A row's word on the venue of its symbol.
pub(super) struct VenueMention {
    /// Counted from the start of its chunk.
    pub(super) line: u64,
    pub(super) scheme: &'static str,
    pub(super) symbol: String,
    pub(super) venue: String,
}

impl VenueMention {
    /// Declares the venue if it is the symbol's first, and refuses a second.
    pub(super) fn check(
        &self,
        venues: &mut Venues,
        first_line: u64,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let key = (self.scheme, self.symbol.clone());
        if venues.get(&key) == Some(&self.venue) {
            return Ok(());
        }
        if let Some(other) = self.rival(venues) {
            let message = format!(
                "{} would take events from two venues, {} and {}, whose books must not be mixed: \
                 give each venue a store or symbols of its own, or, if they are one book, list \
                 the column under ignore_columns in `mapping`",
                quoted(&self.symbol),
                quoted(other),
                quoted(&self.venue)
            );
            return Err(reading.error_at(first_line + self.line, message));
        }
        venues.insert(key, self.venue.clone());
        if self.symbol != EVERY_SYMBOL {
            reading.sink.declare(Declaration::Identity(Identity {
                symbol: Some(self.symbol.clone()),
                scheme: self.scheme.to_owned(),
                value: self.venue.clone(),
            }));
        }
        Ok(())
    }

    /// Another venue whose events reach the same book. A phase of `*` reaches every book.
    fn rival<'v>(&self, venues: &'v Venues) -> Option<&'v String> {
        if self.symbol == EVERY_SYMBOL {
            let in_scheme = venues.iter().filter(|((scheme, _), _)| *scheme == self.scheme);
            return in_scheme.map(|(_, venue)| venue).find(|&venue| *venue != self.venue);
        }
        let venue_of = |symbol: &str| venues.get(&(self.scheme, symbol.to_owned()));
        venue_of(&self.symbol).or(venue_of(EVERY_SYMBOL)).filter(|&venue| *venue != self.venue)
    }
}
