//! A seeded synthetic market: moving prices, a crowd, and a market maker who sometimes fails.
//!
//! It is made for demonstrations and benchmarks, and is no model of any real venue.
//! Orders trade by price and then by time. Some aggressors know where the price is going, so a tight
//! quote trades more than a wide one and earns less on each share.
//!
//! - [`Venue`], [`Shape`] and [`Size`] say what market to make.
//! - A [`Market`] gives the events, the same for the same seed, and a rulebook to audit them by.
//!
//! ```
//! use firmquote_synth::{Market, Shape, Size, Venue};
//!
//! let size = Size { days: 2, symbols: 3, events: 1_000 };
//! let market = Market::new(Venue::Bucharest, Shape::Even, size, "2023-03-01".parse()?, 1)?;
//!
//! let mut count = 0;
//! market.run(|_symbol, _event| {
//!     count += 1;
//!     Ok::<_, std::convert::Infallible>(())
//! })?;
//! assert_eq!(count, 1_000);
//! assert!(market.rulebook().contains("MM1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod crowd;
mod day;
mod maker;
mod market;
mod orders;
mod setting;
#[cfg(test)]
mod tests;

pub use market::{Market, Size, TooSmall};
pub use setting::{Shape, Venue};
