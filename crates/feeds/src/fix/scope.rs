//! Whom the loss of a message concerns.

use firmquote_model::internal::Loss;

use super::fields;
use super::message::Message;

/// The one symbol and the one account that a message concerns, where they are certain.
#[derive(Default)]
pub(super) struct Scope {
    symbol: Option<String>,
    account: Option<String>,
}

impl Scope {
    pub(super) fn of(message: &Message<'_>) -> Self {
        let kind = message.get(35).unwrap_or_default();
        // Other messages may list several instruments, or name a group of them in tag 55.
        let has_one_symbol = matches!(kind, b"8" | b"f" | b"S");
        let symbol = fields::symbol(message).ok().flatten().filter(|_| has_one_symbol);
        // A replace or a restatement may take an order away from another account.
        let keeps_account = kind == b"8"
            && matches!(message.get(150), Some(b"0" | b"1" | b"2" | b"4" | b"C" | b"F"));
        let account = fields::text(message, 1).ok().flatten().filter(|_| keeps_account);
        Self { symbol, account }
    }

    pub(super) fn on<'a>(&'a self, loss: Loss<'a>) -> Loss<'a> {
        Loss { symbol: self.symbol.as_deref(), account: self.account.as_deref(), ..loss }
    }
}
