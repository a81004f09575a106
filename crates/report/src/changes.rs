//! The totals of a `diff`.

use std::collections::BTreeMap;
use std::fmt;

use firmquote_model::text::{counted, grouped};
use firmquote_replay::{Session, Verdict};

/// How many sessions have each pair of verdicts under two rulebooks.
#[derive(Clone, Debug, Default)]
pub struct Changes(BTreeMap<[Option<Verdict>; 2], u64>);

impl Changes {
    /// Counts a session.
    pub fn add(&mut self, pair: &[Option<Session<'_>>; 2]) {
        *self.0.entry(pair.each_ref().map(|it| it.as_ref().map(Session::verdict))).or_default() +=
            1;
    }

    fn count(&self, wanted: impl Fn(&[Option<Verdict>; 2]) -> bool) -> u64 {
        self.0.iter().filter(|(pair, _)| wanted(pair)).map(|(_, count)| count).sum()
    }
}

impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let changed = self.count(|[a, b]| a != b);
        let all = self.count(|_| true);
        write!(f, "The verdict changes in {} of {}", grouped(changed), counted(all, "session"))?;
        for (at, (pair, &count)) in self.0.iter().filter(|([a, b], _)| a != b).enumerate() {
            let [from, to] = pair.map(|verdict| verdict.map_or("not bound", Verdict::name));
            write!(
                f,
                "{} {} from {from} to {to}",
                if at == 0 { ":" } else { "," },
                grouped(count)
            )?;
        }
        let [ours, theirs] =
            [0, 1].map(|side| grouped(self.count(|pair| pair[side] == Some(Verdict::Breached))));
        write!(f, ". Breached sessions go from {ours} to {theirs}.")
    }
}
