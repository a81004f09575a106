//! Histograms of durations.

use firmquote_model::HOUR_NS;
use hdrhistogram::Histogram;

/// No session is longer than the day on which the clocks go back.
const LONGEST_NS: u64 = 26 * HOUR_NS as u64;

/// Durations to three significant digits, with their exact maximum. It decides no verdict.
#[derive(Clone, Debug, PartialEq)]
pub struct Latency {
    histogram: Histogram<u64>,
    max_ns: u64,
}

impl Default for Latency {
    fn default() -> Self {
        Self { histogram: Histogram::new_with_max(LONGEST_NS, 3).expect("valid bounds"), max_ns: 0 }
    }
}

impl Latency {
    /// Counts one duration.
    pub fn record(&mut self, duration_ns: u64) {
        self.histogram.saturating_record(duration_ns);
        self.max_ns = self.max_ns.max(duration_ns);
    }

    /// Counts all of another's durations.
    pub fn merge(&mut self, other: &Self) {
        self.histogram.add(&other.histogram).expect("all have the same bounds");
        self.max_ns = self.max_ns.max(other.max_ns);
    }

    /// How many durations there are.
    pub fn count(&self) -> u64 {
        self.histogram.len()
    }

    /// The duration that this share of them, from 0 to 1, does not exceed.
    pub fn quantile_ns(&self, share: f64) -> u64 {
        self.histogram.value_at_quantile(share).min(self.max_ns)
    }

    /// The longest.
    pub fn max_ns(&self) -> u64 {
        self.max_ns
    }
}
