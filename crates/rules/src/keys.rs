//! The keys of obligations and waivers. A table of terms has them as its headings.

/// What a key holds, which says how to read it from a table's cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    /// A name, or other text of the user's.
    Text,
    /// A list of names.
    Names,
    /// One of a few words in lower case.
    Word,
    /// `true` or `false`.
    Flag,
    /// A date.
    Date,
    /// A time, or a date for its whole day.
    Time,
    /// A length of time.
    Duration,
    /// A whole number.
    Count,
    /// An exact decimal.
    Amount,
    /// A percentage.
    Percent,
}

/// A key's name, and what it holds.
pub type Key = (&'static str, Holds);

/// The keys of `[[obligation]]` that hold a single value.
pub const OBLIGATION_KEYS: &[Key] = &[
    ("participant", Holds::Text),
    ("accounts", Holds::Names),
    ("symbol", Holds::Text),
    ("from", Holds::Date),
    ("until", Holds::Date),
    ("min_volume", Holds::Count),
    ("volume_basis", Holds::Word),
    ("min_value", Holds::Amount),
    ("summed", Holds::Flag),
    ("max_size_difference", Holds::Percent),
    ("max_spread", Holds::Percent),
    ("max_spread_abs", Holds::Amount),
    ("spread_basis", Holds::Word),
    ("max_distance", Holds::Percent),
    ("distance_from", Holds::Word),
    ("sides", Holds::Word),
    ("auctions", Holds::Flag),
    ("min_presence", Holds::Percent),
    ("max_gap", Holds::Duration),
    ("max_breaches_per_month", Holds::Count),
    ("min_monthly_presence", Holds::Percent),
    ("min_days_met", Holds::Percent),
];

/// The keys of `[[waiver]]`.
pub const WAIVER_KEYS: &[Key] = &[
    ("participant", Holds::Text),
    ("symbol", Holds::Text),
    ("from", Holds::Time),
    ("until", Holds::Time),
    ("side", Holds::Word),
    ("spread_factor", Holds::Amount),
    ("reason", Holds::Text),
];

pub(crate) fn names(keys: &[Key]) -> Vec<&'static str> {
    keys.iter().map(|&(name, _)| name).collect()
}
