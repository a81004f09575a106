//! What in a rulebook is valid, but unlikely to be meant.

use std::collections::BTreeMap;

use firmquote_model::text::quoted;
use firmquote_model::{Date, encoding};

use crate::rename::Histories;
use crate::{Obligation, Rulebook, idle};

/// Each warning, after its line.
pub fn with_lines(rules: &Rulebook) -> Vec<(usize, String)> {
    let histories = Histories::new(&rules.renames);
    let mut found = idle::warnings(rules, &histories);
    found.extend(rules.terms_that_do_not_come_back());
    found.extend(rules.names_given_up(&histories));
    found.extend(rules.two_spellings());
    found.extend(rules.values_that_look_grouped());
    found
}

impl Rulebook {
    /// What is valid but unlikely to be meant.
    pub fn warnings(&self) -> Vec<String> {
        let placed = |(line, warning)| format!("{}:{line}: {warning}", self.name);
        with_lines(self).into_iter().map(placed).collect()
    }

    /// In much of Europe, `50.000` is fifty thousand.
    fn values_that_look_grouped(&self) -> Vec<(usize, String)> {
        let warning = |(line, text): (usize, &str)| {
            let (key, value) = text.split('#').next()?.split_once('=')?;
            let value = value.trim().trim_matches(['"', '\'']);
            let (whole, decimals) = value.split_once('.')?;
            let looks_grouped = whole.len() <= 3 && whole != "0" && decimals.len() == 3;
            (key.trim() == "min_value" && looks_grouped).then(|| {
                let warning = format!(
                    "min_value is {}, whose point is decimal; for thousands, write {whole}_{decimals}",
                    quoted(value)
                );
                (line, warning)
            })
        };
        (1..).zip(encoding::decode(&self.bytes).lines()).filter_map(warning).collect()
    }

    fn terms_that_do_not_come_back(&self) -> Vec<(usize, String)> {
        let mut by_names = BTreeMap::<_, Vec<_>>::new();
        for obligation in &self.obligations {
            by_names
                .entry((&obligation.participant, &obligation.symbol))
                .or_default()
                .push(obligation);
        }
        let by_names: BTreeMap<_, _> =
            by_names.into_iter().map(|(names, own)| (names, Dated::new(own))).collect();
        let mut warnings = Vec::new();
        for ended in &self.obligations {
            let Some(after) = ended.period.until.map(|until| until.plus(1)) else { continue };
            let own =
                [&None, &ended.symbol].map(|symbol| by_names.get(&(&ended.participant, symbol)));
            let own = own.into_iter().flatten();
            let latest: Vec<_> = own.clone().filter_map(|it| it.latest_begun(after)).collect();
            if Obligation::in_force(&latest, after).is_none()
                && let Some(outranked) =
                    own.filter_map(|it| it.covering(after)).min_by_key(|it| it.line)
            {
                let warning = format!(
                    "when these terms end, {} has none from {after}: those of line {} do not come back",
                    quoted(&ended.participant),
                    outranked.line
                );
                warnings.push((ended.line, warning));
            }
        }
        warnings
    }

    fn names_given_up(&self, histories: &Histories<'_>) -> Vec<(usize, String)> {
        let warning = |obligation: &Obligation| {
            let symbol = obligation.symbol.as_deref()?;
            let renamed = histories.with_name(symbol).last()?;
            histories.meant_by(symbol, obligation.period.from).is_none().then(|| {
                let [old, new] = [symbol, renamed.newest()].map(quoted);
                let warning = format!(
                    "these terms begin after {old} became {new}, so they are not those of {new}"
                );
                (obligation.line, warning)
            })
        };
        self.obligations.iter().filter_map(warning).collect()
    }

    /// Terms under one spelling do not end those under the other, so the firm is judged twice.
    fn two_spellings(&self) -> Vec<(usize, String)> {
        let mut first_of_each = BTreeMap::new();
        for obligation in &self.obligations {
            first_of_each.entry(&obligation.participant).or_insert(obligation);
        }
        let mut firms: Vec<_> =
            first_of_each.into_values().map(|it| (it, words(&it.participant))).collect();
        firms.sort_by_key(|(obligation, _)| obligation.line);
        let mut warnings = Vec::new();
        // The earlier firms, by their letters and by their words.
        let mut by_letters = BTreeMap::new();
        let mut by_words = BTreeMap::<&[String], usize>::new();
        for (at, (later, later_words)) in firms.iter().enumerate() {
            let shorter =
                (0..later_words.len()).filter_map(|len| by_words.get(&later_words[..len]));
            let longer = by_words
                .range(&later_words[..]..)
                .take_while(|(words, _)| words.starts_with(later_words));
            let shares_an_account = |&earlier: &usize| {
                later
                    .accounts
                    .names()
                    .any(|name| firms[earlier].0.accounts.names().any(|it| it == name))
            };
            let shortened = shorter
                .chain(longer.map(|(_, earlier)| earlier))
                .copied()
                .filter(shares_an_account);
            let spelt_alike = *by_letters.entry(later_words.concat()).or_insert(at);
            let first = shortened.fold(spelt_alike, usize::min);
            by_words.entry(later_words).or_insert(at);
            if let Some((earlier, _)) = firms[..at].get(first) {
                let warning = format!(
                    "{} looks like {} of line {}, but they are judged as two firms; if they are one, spell them alike",
                    quoted(&later.participant),
                    quoted(&earlier.participant),
                    earlier.line
                );
                warnings.push((later.line, warning));
            }
        }
        warnings
    }
}

/// One participant's obligations for one symbol, or for any, in order of their first date.
struct Dated<'a> {
    /// Each, with the one that lasts longest of those so far.
    obligations: Vec<[&'a Obligation; 2]>,
}

impl<'a> Dated<'a> {
    fn new(mut own: Vec<&'a Obligation>) -> Self {
        own.sort_by_key(|it| it.period.from);
        let end = |it: &Obligation| it.period.until.unwrap_or(Date::MAX);
        let mut obligations: Vec<[&Obligation; 2]> = Vec::new();
        for obligation in own {
            let longest = obligations
                .last()
                .map(|&[_, longest]| longest)
                .filter(|it| end(it) >= end(obligation));
            obligations.push([obligation, longest.unwrap_or(obligation)]);
        }
        Self { obligations }
    }

    fn at(&self, date: Date) -> Option<[&'a Obligation; 2]> {
        let begun = self.obligations.partition_point(|[it, _]| it.period.has_begun(date));
        self.obligations[..begun].last().copied()
    }

    fn latest_begun(&self, date: Date) -> Option<&'a Obligation> {
        self.at(date).map(|[latest, _]| latest)
    }

    /// One whose own dates include `date`.
    fn covering(&self, date: Date) -> Option<&'a Obligation> {
        self.at(date).map(|[_, longest]| longest).filter(|it| it.period.contains(date))
    }
}

/// The words of a firm's name, in lower case and without punctuation or "and".
fn words(name: &str) -> Vec<String> {
    let words = name.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase);
    words.filter(|word| !word.is_empty() && word != "and").collect()
}
