//! A seeded synthetic market: moving prices, a crowd, and a market maker who sometimes fails.
//!
//! It is made for demonstrations and benchmarks, and is no model of any real venue.

mod crowd;
mod day;
mod maker;
mod market;
mod orders;

pub use market::{Market, Shape, Size, TooSmall, Venue};
