//! The fields of an order record, and their names.

use crate::table::Fields;

#[derive(Clone, Copy)]
pub(super) enum Field {
    Time,
    OrderId,
    Event,
    LimitPrice,
    Side,
    Remaining,
    Member,
    Client,
    Liquidity,
    Validity,
    Restriction,
    Sequence,
    Book,
    Isin,
    Received,
    Class,
    TradePrice,
    Status,
    Displayed,
    Traded,
    Phase,
    Venue,
    ValidityTime,
    Notation,
    LeastExecution,
    StopPrice,
    Initial,
    QuantityNotation,
}

impl Field {
    /// Its key in a mapping.
    pub(super) fn key(self) -> &'static str {
        FIELDS.names[self as usize][0]
    }
}

/// In the order of [`Field`]: the mapping's key, the number in Table 2 of the regulation's annex,
/// and its names there.
pub(super) const FIELDS: Fields<28> = Fields {
    required: 6,
    names: [
        &["timestamp", "9", "date and time"],
        &["order_id", "20", "order identification code"],
        &[
            "event",
            "21",
            "new order, order modification, order cancellation, order rejections, partial or full execution",
            "event type",
            "order event",
        ],
        &["price", "24", "limit price"],
        &["side", "32", "buy-sell indicator"],
        &["remaining_quantity", "37", "remaining quantity including hidden"],
        &[
            "member",
            "1",
            "identification of the entity which submitted the order",
            "submitting entity",
        ],
        &["client", "3", "client identification code"],
        &["liquidity_provision", "8", "liquidity provision activity"],
        &["validity", "10", "validity period"],
        &["restriction", "11", "order restriction"],
        &["sequence_number", "15"],
        &["order_book", "17", "order book code"],
        &["isin", "18", "financial instrument identification code"],
        &["date_of_receipt", "19"],
        &["classification", "23", "order type classification"],
        &["trade_price", "28", "transaction price"],
        &["status", "33", "order status"],
        &["displayed_quantity", "38", "displayed qty", "display quantity", "display qty"],
        &["traded_quantity", "39", "traded qty"],
        &["phase", "49", "trading phases", "trading phase"],
        &["segment_mic", "16", "segment mic code"],
        &["validity_time", "12", "validity period date and time"],
        &["price_notation", "31"],
        &["minimum_executable_size", "41", "minimum executable size (mes)"],
        &["stop_price", "26"],
        &["initial_quantity", "36"],
        &["quantity_notation", "34"],
    ],
};
