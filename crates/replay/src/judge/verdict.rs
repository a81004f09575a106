//! Verdicts, and what it takes to meet the terms.

use std::fmt;

use firmquote_rules::{Percent, Terms};

/// How a session came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The terms were met.
    Met,
    /// The terms were not met.
    Breached,
    /// There was no eligible time.
    Exempt,
    /// Part of the session is missing from the data.
    Incomplete,
    /// The whole session is missing from the data.
    NoData,
}

impl Verdict {
    /// Every verdict, indexed by `verdict as usize`.
    pub const ALL: [Self; 5] =
        [Self::Met, Self::Breached, Self::Exempt, Self::Incomplete, Self::NoData];

    /// The name in results.
    pub fn name(self) -> &'static str {
        ["met", "breached", "exempt", "incomplete", "no_data"][self as usize]
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What some terms require of a session with a given eligible time. Every job decides by this
/// whether a session is met.
///
/// It is [`Terms::is_met`] with the division done beforehand, since a sweep tests one session
/// hundreds of times.
#[derive(Clone, Copy)]
pub(crate) struct Requirement<'a> {
    terms: &'a Terms,
    /// The least time to spend quoting.
    pub(crate) required_ns: u64,
}

impl<'a> Requirement<'a> {
    pub(crate) fn new(terms: &'a Terms, eligible_ns: u64) -> Self {
        Self::with_presence(terms, None, eligible_ns)
    }

    /// The requirement with `presence`, if given, in place of the terms' minimum presence.
    pub(crate) fn with_presence(
        terms: &'a Terms,
        presence: Option<Percent>,
        eligible_ns: u64,
    ) -> Self {
        Self { terms, required_ns: presence.unwrap_or(terms.min_presence).least_of(eligible_ns) }
    }

    pub(crate) fn is_met(&self, quoted_ns: u64, longest_gap_ns: u64) -> bool {
        quoted_ns >= self.required_ns && self.terms.allows_gap(longest_gap_ns)
    }
}

#[cfg(test)]
mod tests {
    use firmquote_rules::Rulebook;

    use super::*;

    #[test]
    fn a_requirement_agrees_with_its_terms() {
        let text = r#"
            timezone = "UTC"
            [[obligation]]
            participant = "WOOD"
            accounts = ["MM1"]
            symbol = "SNP"
            min_volume = 100
            max_spread = "1%"
            min_presence = "90%"
            max_gap = "2ns"
        "#;
        let terms = Rulebook::parse("rules", text).unwrap().obligations[0].terms;
        for eligible_ns in 0..40 {
            let requirement = Requirement::new(&terms, eligible_ns);
            for quoted_ns in 0..=eligible_ns {
                for gap_ns in 0..4 {
                    let expected = terms.is_met(eligible_ns, quoted_ns, gap_ns);
                    assert_eq!(requirement.is_met(quoted_ns, gap_ns), expected);
                }
            }
        }
    }
}
