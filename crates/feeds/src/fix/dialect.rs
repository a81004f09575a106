//! What a mapping says about a venue's FIX. Where it says nothing, the standard holds.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::codes::{ExecType, OrderStatus, OrderType, QuoteStatus, Validity};
use super::fields::plain_number;
use super::message::Message;
use crate::reports::Name;

/// All that a mapping says about FIX.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialect {
    pub(crate) account: Option<Template>,
    pub(crate) symbol: Option<Template>,
    /// By an instrument's tag 48, or by the name that it would have otherwise.
    pub(crate) symbols: BTreeMap<String, Instrument>,
    pub(crate) settings: Settings,
}

/// An entry of `[symbols]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "a name, or a table with any of name, price_decimals (0 to 9) and segment"
)]
pub(crate) enum Instrument {
    Name(Name),
    Table { name: Option<Name>, price_decimals: Option<Decimals>, segment: Option<Name> },
}

impl Instrument {
    pub(super) fn name(&self) -> Option<&Name> {
        match self {
            Self::Name(name) => Some(name),
            Self::Table { name, .. } => name.as_ref(),
        }
    }

    pub(super) fn price_decimals(&self) -> Option<u32> {
        let Self::Table { price_decimals, .. } = self else { return None };
        price_decimals.map(|decimals| decimals.0)
    }

    pub(super) fn segment(&self) -> Option<&Name> {
        let Self::Table { segment, .. } = self else { return None };
        segment.as_ref()
    }
}

/// A number of decimals, from 0 to 9.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "u32")]
pub(crate) struct Decimals(pub(super) u32);

impl TryFrom<u32> for Decimals {
    type Error = &'static str;

    fn try_from(decimals: u32) -> Result<Self, Self::Error> {
        if decimals <= 9 { Ok(Self(decimals)) } else { Err("expected 0 to 9") }
    }
}

/// The table `[fix]`. A setting that is `None` raises a doubt wherever it would have mattered.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// What 111=0 shows of an order.
    pub(super) max_floor_zero: Option<Visibility>,
    /// What 39=3 does to a good-till order.
    pub(super) done_for_day: Option<Outcome>,
    /// What 150=C does to an order, when it has a last quantity and leaves some.
    pub(super) partial_expiry: Option<Outcome>,
    /// Whether an all-or-none order (18=G) counts.
    pub(super) all_or_none: Option<Firmness>,
    /// What a mass quote's side does to the quote, when it has a price and a size of 0.
    pub(super) zero_size: Option<Outcome>,
    /// What a rejected entry of a mass quote does to the quote before it.
    pub(super) rejected_entry: Option<AfterRejection>,
    /// An acknowledgement gives a rejected entry's position in tag 299, and not its id.
    pub(super) entry_positions: bool,
    /// What a logout or a lost connection does to the session's quotes.
    pub(super) disconnect: Option<Outcome>,
    /// What a mass action report does to the orders in its scope that it does not list.
    pub(super) unlisted_orders: Option<Outcome>,
    /// Prices are whole numbers, so each instrument needs its `price_decimals`.
    pub(super) integer_prices: bool,
    /// Quantities may have so many decimals, and are counted in the last of them.
    pub(super) quantity_decimals: Decimals,
    /// Message types (35) that bear on no order, quote or phase.
    pub(super) ignore_messages: Vec<Name>,
    /// Quote cancel types (298) that bear on no firm quote.
    pub(super) ignore_cancel_types: Vec<Name>,
    pub(super) exec_types: Codes<ExecType>,
    pub(super) order_statuses: Codes<OrderStatus>,
    pub(super) order_types: Codes<OrderType>,
    pub(super) tif: Codes<Validity>,
    pub(super) quote_statuses: Codes<QuoteStatus>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Visibility {
    Visible,
    Hidden,
}

/// Whether an order or a quote is still there after something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outcome {
    Keeps,
    Ends,
}

/// Whether a quote is still there after the entry that was to replace it is rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum AfterRejection {
    Keeps,
    Ends,
    /// Some rejections end it, and the log does not say which.
    MayEnd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Firmness {
    Firm,
    NotFirm,
}

/// A venue's own meanings for the values of one tag. Letter case matters.
#[derive(Clone, Debug, Deserialize)]
pub(super) struct Codes<T>(BTreeMap<Name, T>);

impl<T> Default for Codes<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Copy> Codes<T> {
    pub(super) fn get(&self, code: &[u8]) -> Option<T> {
        if self.0.is_empty() { None } else { self.0.get(str::from_utf8(code).ok()?).copied() }
    }
}

pub(super) fn is_listed(code: &[u8], codes: &[Name]) -> bool {
    codes.iter().any(|listed| listed.as_bytes() == code)
}

/// A field of a message that can name something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Tag(u32),
    /// The party with this role (452).
    Party(u32),
}

impl Field {
    pub(super) fn of<'m>(self, message: &Message<'m>) -> Option<&'m [u8]> {
        match self {
            // One strike price may be written as 150 and as 150.00.
            Self::Tag(202) => message.get(202).map(plain_number),
            Self::Tag(tag) => message.get(tag),
            Self::Party(role) => message.party(448, 452, role),
        }
    }
}

/// Text with fields in braces, such as `{party:76}/{6399}` or `{9771|1}`.
#[derive(Clone, Debug)]
pub(crate) struct Template(Vec<Piece>);

#[derive(Clone, Debug)]
enum Piece {
    Text(Name),
    /// The first of these that a message has.
    Fields(Vec<Field>),
}

/// A template, as one message fills it.
pub(super) struct Filled {
    /// A field that the message lacks is left out.
    pub(super) text: Vec<u8>,
    pub(super) present: usize,
    pub(super) absent: usize,
}

impl Template {
    pub(crate) fn parse(mut text: &str) -> Option<Self> {
        let mut pieces = Vec::new();
        while !text.is_empty() {
            let (before, rest) = text.split_at(text.find(['{', '}']).unwrap_or(text.len()));
            pieces.push(Piece::Text(before.into()));
            if rest.is_empty() {
                break;
            }
            let (field, after) = rest.strip_prefix('{')?.split_once('}')?;
            let parse = |field: &str| match field.strip_prefix("party:") {
                Some(role) => role.parse().ok().map(Field::Party),
                None => field.parse().ok().map(Field::Tag),
            };
            pieces.push(Piece::Fields(field.split('|').map(parse).collect::<Option<_>>()?));
            text = after;
        }
        Some(Self(pieces))
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.0.iter().all(|piece| matches!(piece, Piece::Text(_)))
    }

    pub(super) fn fill(&self, message: &Message<'_>) -> Filled {
        let mut filled = Filled { text: Vec::new(), present: 0, absent: 0 };
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => filled.text.extend_from_slice(text.as_bytes()),
                Piece::Fields(fields) => match fields.iter().find_map(|field| field.of(message)) {
                    Some(value) => {
                        filled.text.extend_from_slice(value);
                        filled.present += 1;
                    }
                    None => filled.absent += 1,
                },
            }
        }
        filled
    }
}
