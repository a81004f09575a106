//! Symbols that change their names.

use firmquote_model::Date;

use crate::Period;

/// A symbol's change of name. Its obligations, waivers and `gtc` orders go on under the new one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rename {
    /// The old name.
    pub from: String,
    /// The new name.
    pub to: String,
    /// The first date of the new name.
    pub on: Date,
}

impl Rename {
    /// `from` is called `to` from the date `on`.
    pub fn new(from: impl Into<String>, to: impl Into<String>, on: Date) -> Self {
        Self { from: from.into(), to: to.into(), on }
    }
}

/// The names that one instrument has had, oldest first, each with its dates.
#[derive(Clone, Debug)]
pub struct History<'a>(pub Vec<(&'a str, Period)>);

impl<'a> History<'a> {
    /// The name that it has last.
    pub fn newest(&self) -> &'a str {
        self.0[self.0.len() - 1].0
    }

    /// The dates on which it has a name.
    pub fn dates_as(&self, symbol: &str) -> impl Iterator<Item = Period> {
        self.0.iter().filter(move |(name, _)| *name == symbol).map(|&(_, dates)| dates)
    }
}

/// The history of each instrument that a rulebook renames.
#[derive(Clone, Debug, Default)]
pub struct Histories<'a>(Vec<History<'a>>);

impl<'a> Histories<'a> {
    /// Joins renames into histories.
    pub fn new(renames: &'a [Rename]) -> Self {
        let mut in_order: Vec<_> = renames.iter().collect();
        in_order.sort_by_key(|rename| rename.on);
        let mut all = Self::default();
        // Two symbols may swap names, so all renames of a date are looked up before any is made.
        for of_one_date in in_order.chunk_by(|a, b| a.on == b.on) {
            let renamed: Vec<_> = of_one_date.iter().map(|it| all.now_called(&it.from)).collect();
            for (at, rename) in renamed.into_iter().zip(of_one_date) {
                let History(names) = &mut all.0[at];
                if let Some((_, dates)) = names.last_mut() {
                    dates.until = Some(rename.on.plus(-1));
                }
                names.push((&rename.to, Period { from: Some(rename.on), until: None }));
            }
        }
        all
    }

    /// The index of the history whose newest name this is. One is begun if there is none.
    fn now_called(&mut self, symbol: &'a str) -> usize {
        self.0.iter().position(|history| history.newest() == symbol).unwrap_or_else(|| {
            let earlier = self.0.iter().flat_map(|history| history.dates_as(symbol));
            let from = earlier.filter_map(|dates| dates.until).max().map(|last| last.plus(1));
            self.0.push(History(vec![(symbol, Period { from, until: None })]));
            self.0.len() - 1
        })
    }

    /// Every history.
    pub fn iter(&self) -> impl Iterator<Item = &History<'a>> {
        self.0.iter()
    }

    /// The histories in which a name occurs.
    pub fn with_name(&self, symbol: &str) -> impl Iterator<Item = &History<'a>> {
        self.iter().filter(move |history| history.dates_as(symbol).next().is_some())
    }

    /// Whether two names are the same, or are ever those of one instrument.
    pub fn may_be_one(&self, one: &str, other: &str) -> bool {
        one == other || self.with_name(one).any(|it| it.dates_as(other).next().is_some())
    }

    /// The instrument that a name stands for in a rule that begins on `from`: the one that has the
    /// name then, or else the next to get it.
    pub fn meant_by(&self, symbol: &str, from: Option<Date>) -> Option<&History<'a>> {
        let not_over = |dates: &Period| from.is_none_or(|from| !dates.has_ended(from));
        let begins =
            |history: &History<'_>| history.dates_as(symbol).find(not_over).map(|it| it.from);
        let candidates = self.iter().filter_map(|history| Some((begins(history)?, history)));
        candidates.min_by_key(|&(begins, _)| begins).map(|(_, history)| history)
    }

    /// The instrument that has a name on a date.
    pub fn called_on(&self, symbol: &str, date: Date) -> Option<&History<'a>> {
        self.iter().find(|history| history.dates_as(symbol).any(|dates| dates.contains(date)))
    }

    /// Two instruments that would have one name at once, by that name.
    pub(crate) fn shared_name(&self) -> Option<&'a str> {
        let names: Vec<_> = self.0.iter().flat_map(|history| &history.0).collect();
        let overlap = |a: &Period, b: &Period| {
            let start = a.from.max(b.from).unwrap_or(Date::MIN);
            a.contains(start) && b.contains(start)
        };
        let is_shared = |at: usize| {
            let (name, dates) = names[at];
            names[..at].iter().any(|(other, theirs)| other == name && overlap(dates, theirs))
        };
        (0..names.len()).find(|&at| is_shared(at)).map(|at| names[at].0)
    }
}
