//! Numbering one source's symbols.

use compact_str::CompactString;
use firmquote_model::text::grouped;
use firmquote_model::{EVERY_SYMBOL, Event, Expected, Refusal, SymbolId, limits};
use foldhash::HashMap;

/// The symbols of one source, and the checks that any sink makes.
pub struct Symbols {
    numbers: HashMap<CompactString, SymbolId>,
    /// Indexed by symbol number. The first name is `*`.
    pub(super) names: Vec<CompactString>,
}

impl Default for Symbols {
    fn default() -> Self {
        let every = CompactString::const_new(EVERY_SYMBOL);
        Self { numbers: HashMap::from_iter([(every.clone(), SymbolId(0))]), names: vec![every] }
    }
}

impl Symbols {
    /// The name behind a number that [`number`](Self::number) gave.
    #[doc(hidden)]
    pub fn name(&self, symbol: SymbolId) -> &str {
        &self.names[symbol.0 as usize]
    }

    /// A symbol's number. Numbers count up from 0, which is `*`.
    pub fn number(&mut self, name: &str) -> Result<SymbolId, Refusal> {
        if let Some(&id) = self.numbers.get(name) {
            return Ok(id);
        }
        if name.is_empty() || name.len() > limits::NAME_BYTES {
            return Err(Refusal::Field("symbol", Expected("a name of 1 to 255 bytes (the limit)")));
        }
        if self.names.len() > limits::SYMBOLS {
            let limit = grouped(limits::SYMBOLS as u64);
            return Err(Refusal::Fatal(format!("the file is over the limit of {limit} symbols")));
        }
        let id = SymbolId(self.names.len() as u32);
        self.numbers.insert(name.into(), id);
        self.names.push(name.into());
        Ok(id)
    }

    /// Checks that an event has what its kind needs, and may be for this symbol.
    #[inline(always)]
    pub fn check(symbol: SymbolId, event: &Event<'_>) -> Result<(), Refusal> {
        event.check(symbol.0 == 0).map_err(|(field, expected)| Refusal::Field(field, expected))
    }
}
