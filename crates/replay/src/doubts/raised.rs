//! A session's doubts, and what each rests on.

use std::ops::RangeInclusive;

use firmquote_model::Timestamp;
use firmquote_model::text::grouped;
use firmquote_store::internal::KnownLoss;

use super::kinds::{DoubtKind, Doubts};

/// No more grounds are kept for one doubt of one session.
const MOST_GROUNDS: usize = 10;

/// One thing in the data that raises a doubt.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ground {
    /// The doubt.
    pub doubt: DoubtKind,
    /// When the time that it concerns begins, unless nothing bounds it.
    pub start: Option<Timestamp>,
    /// When that time ends, likewise.
    pub end: Option<Timestamp>,
    /// Where to look: a file, with a line or an offset if there is one. Empty if there is no file.
    pub source: String,
    /// What is wrong there.
    pub detail: String,
}

/// Where and when something is wrong, and what.
pub(crate) struct Finding {
    pub(crate) span: RangeInclusive<Timestamp>,
    pub(crate) source: String,
    pub(crate) detail: String,
}

impl Finding {
    pub(crate) fn of_loss(loss: &KnownLoss) -> Self {
        Self {
            span: loss.span.clone(),
            source: loss.place.clone(),
            detail: with_count(&loss.detail, loss.count),
        }
    }
}

/// The words for the first of `count` things that are alike.
pub(crate) fn with_count(first: &str, count: u64) -> String {
    match count {
        0 | 1 => first.to_owned(),
        _ => format!("{first} (the first of {})", grouped(count)),
    }
}

/// The doubts of one session so far.
#[derive(Default)]
pub(crate) struct Raised {
    pub(crate) doubts: Doubts,
    /// `None` unless they are wanted, since they cost more to find.
    grounds: Option<Vec<Ground>>,
}

impl Raised {
    pub(crate) fn new(wants_grounds: bool) -> Self {
        Self { doubts: Doubts::default(), grounds: wants_grounds.then(Vec::new) }
    }

    /// Whether one more finding of this kind would be of any use.
    pub(crate) fn wants(&self, doubt: DoubtKind) -> bool {
        match &self.grounds {
            Some(grounds) => grounds.iter().filter(|it| it.doubt == doubt).count() < MOST_GROUNDS,
            None => !self.doubts.contains(doubt),
        }
    }

    /// Raises a doubt. `finding` is called only if its result is wanted.
    pub(crate) fn raise(&mut self, doubt: DoubtKind, finding: impl FnOnce() -> Finding) {
        if self.wants(doubt)
            && let Some(grounds) = &mut self.grounds
        {
            let Finding { span, source, detail } = finding();
            let [start, end] =
                [*span.start(), *span.end()].map(|time| Timestamp::plausible(time.0.into()).ok());
            grounds.push(Ground { doubt, start, end, source, detail });
        }
        self.doubts.insert(doubt);
    }

    /// The grounds, in the order in which doubts print, and then by time.
    pub(crate) fn into_grounds(self) -> Vec<Ground> {
        let mut grounds = self.grounds.unwrap_or_default();
        grounds.sort_by_key(|ground| (ground.doubt, ground.start));
        grounds
    }
}
