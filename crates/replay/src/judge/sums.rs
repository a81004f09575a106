//! Summing up one session under its terms.

use firmquote_model::Timestamp;
use firmquote_rules::{SpreadBasis, Terms};
use serde::{Deserialize, Serialize};

use super::limits::Limits;
use super::quality::{Market, Quality};
use super::timeline::{Accumulator, Gaps, Stretch};
use crate::firm::locate::RowRef;
use crate::firm::quote::Cause;

/// How much an audit measures. Each level includes the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Detail {
    /// What decides the verdict.
    Verdict,
    /// The quote's [`Quality`], without its volumes.
    #[default]
    Quality,
    /// Also the sizes of the firm bid and ask. This takes two to three times as long.
    Sizes,
    /// Also the [`Market`]. This takes a replay of every order.
    Market,
}

impl Detail {
    /// The lowest level that gives the quote's quality, with its `sizes` and the `market` if
    /// wanted.
    pub fn new(sizes: bool, market: bool) -> Self {
        if market {
            Self::Market
        } else if sizes {
            Self::Sizes
        } else {
            Self::Quality
        }
    }
}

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
    /// The length of the longest gap.
    pub longest_gap_ns: u64,
    /// Stretches of eligible time in which the firm bid was at or above the firm ask.
    pub crossed: u64,
    /// The row that began the first crossed stretch, unless the orders were carried in.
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

/// A stretch that was not quoted.
#[derive(Clone, Copy)]
pub(crate) struct Unquoted {
    pub(crate) cause: Cause,
    pub(crate) begins_gap: bool,
}

/// The accumulator of an audit, which turns stretches into [`Figures`].
pub(crate) struct PresenceSums {
    pub(crate) limits: Limits,
    /// The basis for the quality's spread, if quality is measured.
    quality: Option<SpreadBasis>,
    needs_volumes: bool,
    pub(crate) figures: Figures,
    gaps: Gaps,
    /// The lengths of all gaps but the latest.
    gap_lengths: Vec<u64>,
    /// The end of the latest stretch in which the quote was crossed.
    crossed_until: Timestamp,
}

impl PresenceSums {
    pub(crate) fn new(terms: &Terms, limits: Limits, detail: Detail) -> Self {
        Self {
            limits,
            quality: (detail >= Detail::Quality).then_some(terms.spread_basis),
            needs_volumes: detail >= Detail::Sizes || terms.max_size_difference.is_some(),
            figures: Figures::default(),
            gaps: Gaps::default(),
            gap_lengths: Vec::new(),
            crossed_until: Timestamp::default(),
        }
    }

    /// Counts a stretch, and describes it if it was not quoted.
    #[inline(always)]
    pub(crate) fn judge(&mut self, stretch: &Stretch<'_>) -> Option<Unquoted> {
        if let (Some(basis), Ok(prices)) = (self.quality, stretch.quote.prices()) {
            self.figures.quality.add(prices, basis, stretch.quote.volumes, stretch.length_ns());
        }
        if stretch.quote.prices().is_ok_and(|(bid, ask)| bid >= ask) {
            self.count_crossing(stretch);
        }
        let Some(cause) = self.limits.judge(stretch.quote, stretch.market, stretch.conditions)
        else {
            self.figures.quoted_ns += stretch.length_ns();
            return None;
        };
        self.figures.unquoted_ns[cause as usize] += stretch.length_ns();
        let ended_ns = self.gaps.add(&stretch.span);
        if let Some(ended_ns) = ended_ns {
            if ended_ns > 0 {
                self.gap_lengths.push(ended_ns);
            }
            self.figures.gaps += 1;
        }
        self.figures.longest_gap_ns = self.gaps.longest_ns;
        Some(Unquoted { cause, begins_gap: ended_ns.is_some() })
    }

    #[cold]
    fn count_crossing(&mut self, stretch: &Stretch<'_>) {
        let continues_last_crossing = self.crossed_until == stretch.span.start;
        self.crossed_until = stretch.span.end;
        if !continues_last_crossing {
            self.figures.crossed += 1;
            self.figures.first_crossed = self.figures.first_crossed.or(stretch.row);
        }
    }

    /// A copy without the list of gap lengths, so that its cost does not grow with the gaps.
    pub(crate) fn without_lengths(&self) -> Self {
        Self {
            limits: self.limits.clone(),
            gaps: self.gaps.clone(),
            gap_lengths: Vec::new(),
            ..*self
        }
    }

    pub(crate) fn gap_lengths(&self) -> impl Iterator<Item = u64> {
        self.gap_lengths.iter().copied().chain(Some(self.gaps.latest_ns()).filter(|&ns| ns > 0))
    }
}

impl Accumulator for PresenceSums {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    #[inline(always)]
    fn add(&mut self, stretch: &Stretch<'_>) {
        self.judge(stretch);
    }
}
