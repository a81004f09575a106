//! Bounds on outside data. Each is far above real use, and `docs/store.md` lists them.

/// The largest quantity of an order or a trade.
pub const QUANTITY: u64 = 1_000_000_000_000_000;
/// Bytes in a symbol, an account or an order id.
pub const NAME_BYTES: usize = 255;
/// Bytes in a line of text or in one message.
pub const LINE_BYTES: usize = 1 << 20;
/// Symbols in one file, and on one date.
pub const SYMBOLS: usize = 250_000;
/// Accounts in one symbol on one date.
pub const ACCOUNTS: usize = 1_000_000;
/// Orders live at once in one symbol.
pub const LIVE_ORDERS: usize = 10_000_000;
/// Phase and halt events in one symbol on one date.
pub const STATUS_EVENTS: usize = 1_000_000;
/// Bytes that one block of the log may decompress to.
pub const BLOCK_BYTES: usize = 256 << 20;
/// How many places are kept for each kind of anomaly.
pub const EXAMPLES: usize = 5;
