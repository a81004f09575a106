//! Verdicts for one participant's month in several symbols together.

use std::collections::BTreeSet;

use firmquote_model::Date;
use firmquote_rules::{Group, Percent};

use super::periods::{Period, Periods};
use crate::judge::verdict::Verdict;

/// One group in one month.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupMonth<'a> {
    /// A date in the month.
    pub date: Date,
    /// The group.
    pub group: &'a Group,
    /// How many of its symbols count: those in which the participant was bound, and whose month is
    /// not `exempt`.
    pub symbols: u64,
    /// In how many of them the month is `met`.
    pub symbols_met: u64,
    /// In how many it is `breached`.
    pub symbols_breached: u64,
    /// How many of them have days that are not judged.
    pub symbols_undecided: u64,
    /// The eligible time of the judged sessions.
    pub eligible_ns: u128,
    /// Their quoted time.
    pub quoted_ns: u128,
    /// How many sessions have a doubt.
    pub in_doubt: u64,
    /// The most eligible time that the days which are not judged can have had.
    undecided_ns: u128,
}

impl GroupMonth<'_> {
    /// How the month came out. It is `breached` only if no outcome of the days that are not judged
    /// could save it.
    pub fn verdict(&self) -> Verdict {
        let Group { min_presence, min_symbols_met, .. } = *self.group;
        let every_symbol = min_presence.is_none().then_some(Percent::HUNDRED);
        // At best those days were as long as they can be, and quoted throughout.
        let lacks_presence = min_presence.is_some_and(|least| {
            let [quoted_ns, eligible_ns] =
                [self.quoted_ns, self.eligible_ns].map(|ns| ns + self.undecided_ns);
            quoted_ns * Percent::WHOLE_UNITS < least.units() * eligible_ns
        });
        let lacks_symbols = min_symbols_met.or(every_symbol).is_some_and(|least| {
            self.symbols - self.symbols_breached < least.least_of(self.symbols)
        });
        if lacks_presence || lacks_symbols {
            Verdict::Breached
        } else if self.symbols_undecided > 0 {
            Verdict::Incomplete
        } else if self.symbols == 0 {
            Verdict::Exempt
        } else {
            Verdict::Met
        }
    }

    fn add(&mut self, month: &Period<'_>) {
        let verdict = month.verdict();
        self.symbols += u64::from(verdict != Verdict::Exempt);
        self.symbols_met += u64::from(verdict == Verdict::Met);
        self.symbols_breached += u64::from(verdict == Verdict::Breached);
        self.eligible_ns += month.tally.eligible_ns;
        self.quoted_ns += month.tally.quoted_ns;
        self.in_doubt += month.tally.in_doubt;
        self.symbols_undecided += u64::from(month.undecided().days > 0);
        self.undecided_ns += u128::from(month.undecided().most_ns);
    }
}

impl<'a> Periods<'a> {
    /// The groups that have a session among some months which have [ended](Self::add) together,
    /// by name and participant. There are none unless the span is a month.
    pub fn groups(&self, months: &[Period<'a>]) -> Vec<GroupMonth<'a>> {
        let Some((audited, first)) = self.audited_months().zip(months.first()) else {
            return Vec::new();
        };
        let histories = &audited.bindings.histories;
        let judge = |group: &'a Group| {
            let mut sums = GroupMonth {
                date: first.date,
                group,
                symbols: 0,
                symbols_met: 0,
                symbols_breached: 0,
                symbols_undecided: 0,
                eligible_ns: 0,
                quoted_ns: 0,
                in_doubt: 0,
                undecided_ns: 0,
            };
            let newest = |name: &'a String| {
                let history = histories.called_on(name, first.date);
                history.or(histories.with_name(name).last()).map_or(name.as_str(), |it| it.newest())
            };
            let mut has_sessions = false;
            for symbol in group.symbols.iter().map(newest).collect::<BTreeSet<_>>() {
                let key = (symbol, group.participant.as_str());
                if let Ok(at) = months.binary_search_by_key(&key, |it| (it.symbol, it.participant))
                {
                    has_sessions = true;
                    sums.add(&months[at]);
                    continue;
                }
                // A symbol that was left out of the audit must not drop out of the group.
                let unseen = audited.whole_month(first.date, symbol, &group.participant);
                sums.symbols += u64::from(unseen.days > 0);
                sums.symbols_undecided += u64::from(unseen.days > 0);
                sums.undecided_ns += u128::from(unseen.most_ns);
            }
            has_sessions.then_some(sums)
        };
        let mut judged: Vec<_> = audited.rules.groups.iter().filter_map(judge).collect();
        judged.sort_by_key(|it| (&it.group.name, &it.group.participant));
        judged
    }
}
