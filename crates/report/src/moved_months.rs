//! Months, each with the verdict that it would have had with no waiver, and under the former terms.

use firmquote_model::Date;
use firmquote_replay::{
    Findings, FirmMonth, GroupMonth, Period, Periods, Plan, Session, Span, Verdict,
};

use crate::MovedBy;

/// The month of an obligation, a firm or a group.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compared<T> {
    /// The month as it is.
    pub month: T,
    /// Its verdict.
    pub verdict: Verdict,
    /// Its verdict without each [`MovedBy`].
    pub otherwise: [Verdict; 2],
}

impl<T> Compared<T> {
    /// Each thing without which the verdict would have been another, and that verdict.
    pub fn moved(&self) -> impl Iterator<Item = (MovedBy, Verdict)> + use<T> {
        let verdict = self.verdict;
        let otherwise = [MovedBy::Waiver, MovedBy::Terms].into_iter().zip(self.otherwise);
        otherwise.filter(move |&(_, otherwise)| otherwise != verdict)
    }

    /// Such as "Without its waivers, it would have been breached." Empty if nothing moved it.
    pub fn sentences(&self) -> String {
        let sentence = |(by, verdict): (MovedBy, Verdict)| {
            let condition = ["Without its waivers", "Under the former terms"][by as usize];
            format!("{condition}, it would have been {verdict}.")
        };
        self.moved().map(sentence).collect::<Vec<_>>().join(" ")
    }
}

/// The three lists are of the same sessions, so they have the same months in the same order.
fn compared<T>(
    [actual, unwaived, former]: [Vec<T>; 3],
    verdict: fn(&T) -> Verdict,
) -> Vec<Compared<T>> {
    let others = unwaived.iter().zip(&former).map(|(a, b)| [verdict(a), verdict(b)]);
    let compare = |(month, otherwise)| Compared { verdict: verdict(&month), month, otherwise };
    actual.into_iter().zip(others).map(compare).collect()
}

/// One calendar month, once its last session is known.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EndedMonth<'a> {
    /// A date in it.
    pub date: Date,
    /// Each participant in each symbol.
    pub obligations: Vec<Compared<Period<'a>>>,
    /// Each participant.
    pub firms: Vec<Compared<FirmMonth<'a>>>,
    /// Each group.
    pub groups: Vec<Compared<GroupMonth<'a>>>,
}

/// Sums sessions into months three times: as they are, with no waiver, and under the former terms.
pub struct ComparedMonths<'a>([Periods<'a>; 3]);

impl<'a> ComparedMonths<'a> {
    /// Begins with no session.
    pub fn new(plan: &Plan<'a>) -> Self {
        Self([(); 3].map(|()| Periods::within(Span::Month, plan.rules(), plan.span())))
    }

    /// Counts a session, and returns the month that its date has ended.
    pub fn add(&mut self, session: &Session<'a, Findings<'a>>) -> Option<EndedMonth<'a>> {
        let audited = session.audited();
        let sessions = [None, session.unwaived(), session.under_former_terms()];
        let ended = [0, 1, 2].map(|at| self.0[at].add(&sessions[at].unwrap_or(audited)));
        self.compare(ended)
    }

    /// Ends the last month.
    pub fn finish(&mut self) -> Option<EndedMonth<'a>> {
        let ended = self.0.each_mut().map(Periods::finish);
        self.compare(ended)
    }

    fn compare(&self, ended: [Vec<Period<'a>>; 3]) -> Option<EndedMonth<'a>> {
        Some(EndedMonth {
            date: ended[0].first()?.date,
            firms: compared([0, 1, 2].map(|at| self.0[at].firms(&ended[at])), FirmMonth::verdict),
            groups: compared(
                [0, 1, 2].map(|at| self.0[at].groups(&ended[at])),
                GroupMonth::verdict,
            ),
            obligations: compared(ended, Period::verdict),
        })
    }
}

/// A month's verdict that a waiver or a change of terms has moved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MovedMonth<'a> {
    /// A date in the month.
    pub date: Date,
    /// The participant.
    pub participant: &'a str,
    /// The symbol, if the month is one obligation's.
    pub symbol: Option<&'a str>,
    /// The group, if the month is a group's. With neither, it is the firm's.
    pub group: Option<&'a str>,
    /// What made the difference.
    pub by: MovedBy,
    /// The verdict.
    pub verdict: Verdict,
    /// The verdict without it.
    pub otherwise: Verdict,
}

impl<'a> EndedMonth<'a> {
    /// The moved verdicts of its obligations, then of its groups, then of its firms.
    pub fn moved(&self) -> Vec<MovedMonth<'a>> {
        let mut all = Vec::new();
        let mut add = |participant, symbol, group, verdict, (by, otherwise)| {
            let date = self.date;
            all.push(MovedMonth { date, participant, symbol, group, by, verdict, otherwise });
        };
        for it in &self.obligations {
            let Period { participant, symbol, .. } = it.month;
            it.moved().for_each(|moved| add(participant, Some(symbol), None, it.verdict, moved));
        }
        for it in &self.groups {
            let (participant, name) = (&it.month.group.participant, it.month.group.name.as_str());
            it.moved().for_each(|moved| add(participant, None, Some(name), it.verdict, moved));
        }
        for it in &self.firms {
            it.moved().for_each(|moved| add(it.month.participant, None, None, it.verdict, moved));
        }
        all
    }
}
