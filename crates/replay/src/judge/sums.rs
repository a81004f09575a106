//! Summing up one session under its terms.

use firmquote_model::Timestamp;
use firmquote_rules::{SpreadBasis, Terms};
use serde::{Deserialize, Serialize};

use crate::firm::quote::Limits;
use crate::judge::timeline::{Gaps, Gauge, Stretch};
use crate::{Cause, Detail, Market, Quality, RowRef};

/// How a session's eligible time was spent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// Time spent quoting.
    pub quoted_ns: u64,
    /// Time lost to each [`Cause`].
    pub unquoted_ns: [u64; 3],
    /// Unbroken stretches of eligible time spent not quoting.
    pub gaps: u64,
    /// The length of the longest.
    pub longest_gap_ns: u64,
    /// Stretches of eligible time in which the firm bid was at or above the firm ask.
    pub crossed: u64,
    /// The row that began the first of those, unless the orders were carried in.
    pub first_crossed: Option<RowRef>,
    /// How good the quote was. It is empty unless it was asked for.
    pub quality: Quality,
    /// The whole book, if that was asked for.
    pub market: Option<Market>,
}

impl Figures {
    /// The cause that cost most time.
    pub fn main_cause(&self) -> Option<Cause> {
        let lost = |cause: &Cause| self.unquoted_ns[*cause as usize];
        Cause::ALL.into_iter().rev().max_by_key(lost).filter(|cause| lost(cause) > 0)
    }
}

pub(crate) struct Meter {
    pub(crate) limits: Limits,
    /// The basis for the quality's spread, if quality is measured.
    quality: Option<SpreadBasis>,
    needs_volumes: bool,
    pub(crate) figures: Figures,
    gaps: Gaps,
    /// The lengths of all gaps but the latest.
    gap_lengths: Vec<u64>,
    crossed_until: Timestamp,
}

impl Meter {
    pub(crate) fn new(terms: &Terms, detail: Detail) -> Self {
        Self {
            limits: Limits::new(terms),
            quality: (detail >= Detail::Quality).then_some(terms.spread_basis),
            needs_volumes: detail >= Detail::Sizes || terms.max_size_difference.is_some(),
            figures: Figures::default(),
            gaps: Gaps::default(),
            gap_lengths: Vec::new(),
            crossed_until: Timestamp::default(),
        }
    }

    /// Counts a stretch. If it is unquoted, returns why, and whether it begins a gap.
    #[inline(always)]
    pub(crate) fn judge(&mut self, stretch: &Stretch<'_>) -> Option<(Cause, bool)> {
        if let (Some(basis), Ok(prices)) = (self.quality, stretch.quote.prices()) {
            self.figures.quality.add(prices, basis, stretch.quote.volumes, stretch.length_ns());
        }
        if stretch.quote.prices().is_ok_and(|(bid, ask)| bid >= ask) {
            self.crossed(stretch);
        }
        let Some(cause) = self.limits.judge(stretch.quote, stretch.spread_factor) else {
            self.figures.quoted_ns += stretch.length_ns();
            return None;
        };
        self.figures.unquoted_ns[cause as usize] += stretch.length_ns();
        let ended_ns = self.gaps.add(&stretch.span);
        if let Some(ended_ns) = ended_ns {
            self.gap_lengths.extend(Some(ended_ns).filter(|&ns| ns > 0));
            self.figures.gaps += 1;
        }
        self.figures.longest_gap_ns = self.gaps.longest_ns;
        Some((cause, ended_ns.is_some()))
    }

    #[cold]
    fn crossed(&mut self, stretch: &Stretch<'_>) {
        if std::mem::replace(&mut self.crossed_until, stretch.span.end) != stretch.span.start {
            self.figures.crossed += 1;
            self.figures.first_crossed = self.figures.first_crossed.or(stretch.row);
        }
    }

    /// A copy to go on with, which costs the same however many gaps there were.
    pub(crate) fn without_lengths(&self) -> Self {
        Self { gaps: self.gaps.clone(), gap_lengths: Vec::new(), ..*self }
    }

    pub(crate) fn gap_lengths(&self) -> impl Iterator<Item = u64> {
        self.gap_lengths.iter().copied().chain(Some(self.gaps.latest_ns()).filter(|&ns| ns > 0))
    }
}

impl Gauge for Meter {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    #[inline(always)]
    fn measure(&mut self, stretch: &Stretch<'_>) {
        self.judge(stretch);
    }
}
