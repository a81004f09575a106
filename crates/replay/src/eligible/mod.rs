//! Eligible time: when a participant had to quote, and whether the data can say.

pub(crate) mod duty;
pub(crate) mod intervals;
pub(crate) mod schedule;
pub(crate) mod statuses;
pub(crate) mod waivers;
