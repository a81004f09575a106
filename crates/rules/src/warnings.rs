//! What in a rulebook is valid, but unlikely to be meant.

use std::collections::BTreeMap;

use firmquote_model::encoding;
use firmquote_model::text::quoted;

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
        let mut warnings = Vec::new();
        for ended in &self.obligations {
            let Some(after) = ended.period.until.map(|until| until.plus(1)) else { continue };
            let own = self.obligations.iter().filter(|other| {
                other.participant == ended.participant
                    && (other.symbol.is_none() || other.symbol == ended.symbol)
            });
            let own: Vec<_> = own.collect();
            if Obligation::in_force(&own, after).is_none()
                && let Some(outranked) = own.iter().find(|other| other.period.contains(after))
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
        for (at, (later, later_words)) in firms.iter().enumerate() {
            let is_the_same_firm = |(earlier, words): &&(&Obligation, Vec<String>)| {
                let share_an_account = || {
                    later.accounts.names().any(|name| earlier.accounts.names().any(|it| it == name))
                };
                let one_is_shortened =
                    words.starts_with(later_words) || later_words.starts_with(words);
                let letters = |words: &[String]| {
                    words.iter().flat_map(|word| word.chars()).collect::<String>()
                };
                one_is_shortened && share_an_account() || letters(words) == letters(later_words)
            };
            if let Some((earlier, _)) = firms[..at].iter().find(is_the_same_firm) {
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

/// The words of a firm's name, in lower case and without punctuation or "and".
fn words(name: &str) -> Vec<String> {
    let words = name.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase);
    words.filter(|word| !word.is_empty() && word != "and").collect()
}
