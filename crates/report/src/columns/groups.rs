//! The columns of `audit` by group.

use firmquote_replay::{GroupMonth, Span, share_pct};

columns! {
    /// A row of `audit` by group.
    GROUP_MONTH, fn group_month<'a>(month: &GroupMonth<'a>) {
        month: Text = Span::Month.name(month.date),
        group: Text = month.group.name.as_str(),
        participant: Text = month.group.participant.as_str(),
        verdict: Text = month.verdict().name(),
        symbols: Count = month.symbols,
        symbols_met: Count = month.symbols_met,
        presence_pct: Percent = share_pct(month.quoted_ns, month.eligible_ns),
        eligible_ns: Nanoseconds = month.eligible_ns,
        quoted_ns: Nanoseconds = month.quoted_ns,
        symbols_undecided: Count = month.symbols_undecided,
        in_doubt: Count = month.in_doubt,
    }
}
