//! Verdicts that a waiver or a change of terms has moved.

use firmquote_replay::{Findings, Session};

use crate::words;

/// What moved a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MovedBy {
    /// A waiver, or a venue's excusal.
    Waiver,
    /// The change from the obligation's former terms.
    Terms,
}

impl MovedBy {
    /// The name in results.
    pub fn name(self) -> &'static str {
        ["waiver", "terms"][self as usize]
    }
}

/// How a session would have come out otherwise.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Moved<'a> {
    /// What made the difference.
    pub by: MovedBy,
    /// The session without it.
    pub otherwise: Session<'a>,
    /// The waivers' reasons, or the former terms.
    pub reason: String,
}

impl<'a> Moved<'a> {
    /// Each thing without which a session's verdict would have been another.
    pub fn all(session: &Session<'a, Findings<'a>>) -> Vec<Self> {
        let verdict = session.audited().verdict();
        let differs = |otherwise: &Session<'_>| otherwise.verdict() != verdict;
        let by_waiver = session.unwaived().filter(differs).map(|otherwise| {
            let found = &session.result;
            let mut reasons: Vec<_> =
                words::waivers(found).map(|(it, _)| it.reason.as_str()).collect();
            reasons.extend(found.excusals.first().map(|_| "excused by the venue"));
            reasons.retain(|reason| !reason.is_empty());
            reasons.dedup();
            Self { by: MovedBy::Waiver, otherwise, reason: reasons.join("; ") }
        });
        let by_terms = session.under_former_terms().filter(differs).map(|otherwise| Self {
            by: MovedBy::Terms,
            otherwise,
            reason: words::limits(&otherwise.obligation.terms),
        });
        by_waiver.into_iter().chain(by_terms).collect()
    }

    /// Such as "Without its waiver (Gateway outage), it would have been breached, at 72.0000%."
    pub fn sentence(&self) -> String {
        let condition = ["Without its waiver", "Under the former terms"][self.by as usize];
        let reason =
            if self.reason.is_empty() { String::new() } else { format!(" ({})", self.reason) };
        let presence =
            self.otherwise.presence_pct().map(|it| format!(", at {it}%")).unwrap_or_default();
        format!("{condition}{reason}, it would have been {}{presence}.", self.otherwise.verdict())
    }
}
