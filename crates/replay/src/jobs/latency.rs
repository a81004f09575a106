//! Histograms of durations.

use firmquote_model::HOUR_NS;
use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

/// No session is longer than the day on which the clocks go back.
const LONGEST_NS: u64 = 26 * HOUR_NS as u64;
/// A histogram takes some 300 KB, and there is one for each symbol, so a few values are just
/// listed.
const MOST_LISTED: usize = 8_192;

/// Durations to three significant digits, with their exact maximum. It decides no verdict.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(into = "Packed", from = "Packed")]
pub struct Latency {
    listed: Vec<u64>,
    counted: Option<Box<Histogram<u64>>>,
    max_ns: u64,
}

fn empty() -> Histogram<u64> {
    Histogram::new_with_max(LONGEST_NS, 3).expect("the bounds are valid")
}

impl Latency {
    /// Counts one duration.
    pub fn record(&mut self, duration_ns: u64) {
        self.max_ns = self.max_ns.max(duration_ns);
        match &mut self.counted {
            Some(histogram) => histogram.saturating_record(duration_ns),
            None if self.listed.len() < MOST_LISTED => self.listed.push(duration_ns),
            None => self.counted().saturating_record(duration_ns),
        }
    }

    /// The histogram, after moving any listed durations into it.
    fn counted(&mut self) -> &mut Histogram<u64> {
        let histogram = self.counted.get_or_insert_with(|| Box::new(empty()));
        for duration_ns in std::mem::take(&mut self.listed) {
            histogram.saturating_record(duration_ns);
        }
        histogram
    }

    /// Counts all of another's durations.
    pub fn merge(&mut self, other: &Self) {
        for &duration_ns in &other.listed {
            self.record(duration_ns);
        }
        if let Some(histogram) = &other.counted {
            self.counted().add(&**histogram).expect("all have the same bounds");
        }
        self.max_ns = self.max_ns.max(other.max_ns);
    }

    /// How many durations there are.
    pub fn count(&self) -> u64 {
        self.counted.as_ref().map_or(self.listed.len() as u64, |histogram| histogram.len())
    }

    /// The histogram, in nanoseconds.
    pub fn histogram(&self) -> Histogram<u64> {
        let mut histogram = self.counted.as_deref().map_or_else(empty, Clone::clone);
        for &duration_ns in &self.listed {
            histogram.saturating_record(duration_ns);
        }
        histogram
    }

    /// The durations at p50, p90, p99 and p99.9, then the longest.
    pub fn percentiles_ns(&self) -> [u64; 5] {
        let histogram = self.histogram();
        [500, 900, 990, 999, 1_000].map(|thousandths| {
            // The nearest rank, as HdrHistogram for C and for Python take it. The Rust one rounds
            // up.
            let rank = ((self.count() * thousandths + 500) / 1_000).max(1);
            histogram
                .value_at_quantile((rank as f64 - 0.5) / self.count().max(1) as f64)
                .min(self.max_ns)
        })
    }
}

/// Each bucket's value and count, then the maximum.
#[derive(Serialize, Deserialize)]
struct Packed(Vec<(u64, u64)>, u64);

impl From<Latency> for Packed {
    fn from(latency: Latency) -> Self {
        let histogram = latency.histogram();
        Self(
            histogram
                .iter_recorded()
                .map(|it| (it.value_iterated_to(), it.count_at_value()))
                .collect(),
            latency.max_ns,
        )
    }
}

impl From<Packed> for Latency {
    fn from(Packed(buckets, max_ns): Packed) -> Self {
        let mut latency = Self { max_ns, ..Self::default() };
        for (duration_ns, count) in buckets {
            latency.counted().saturating_record_n(duration_ns, count);
        }
        latency
    }
}
