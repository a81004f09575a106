//! Terms and results in words.

use firmquote_model::text::grouped;
use firmquote_replay::{Cause, Session};
use firmquote_rules::Terms;

use crate::human::duration;

/// What a cause means under some terms.
pub(crate) fn cause(cause: Cause, terms: &Terms) -> String {
    match cause {
        Cause::NoQuote => "no two-sided quote".to_owned(),
        Cause::Wide => format!("spread over {}", terms.max_spread),
        Cause::Undersized => {
            let tests = [
                (terms.min_volume > 0)
                    .then(|| format!("volume under {}", grouped(terms.min_volume))),
                terms.min_value.map(|value| format!("value under {value}")),
                terms.max_size_difference.map(|most| format!("sizes over {most} apart")),
            ];
            tests.into_iter().flatten().collect::<Vec<_>>().join(" or ")
        }
    }
}

/// The cause that cost most time, and a gap that was too long.
pub(crate) fn why(session: &Session<'_>) -> String {
    let (figures, terms) = (&session.result, &session.obligation.terms);
    let Some(main) = figures.main_cause() else { return String::new() };
    let mut why =
        format!("{} for {}", cause(main, terms), duration(figures.unquoted_ns[main as usize]));
    if let Some(most_ns) = terms.max_gap_ns.filter(|_| !terms.allows_gap(figures.longest_gap_ns)) {
        why += &format!(
            "; a gap of {}, over the limit of {}",
            duration(figures.longest_gap_ns),
            duration(most_ns)
        );
    }
    why + if session.doubts.is_empty() { "" } else { " (in doubt)" }
}
