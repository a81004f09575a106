//! Which symbols are spelt almost alike, and when each last had an event.

use std::collections::BTreeMap;

use firmquote_model::{Date, EVERY_SYMBOL};
use firmquote_replay::internal::similarity_key;

struct Seen {
    name: String,
    latest_date: Option<Date>,
    /// The numbers of the symbols that are spelt almost as this one.
    similar: Vec<usize>,
}

/// Every symbol of a log, by its number.
pub(crate) struct SeenNames {
    seen: Vec<Seen>,
    by_similarity: BTreeMap<String, Vec<usize>>,
}

impl Default for SeenNames {
    fn default() -> Self {
        let mut names = Self { seen: Vec::new(), by_similarity: BTreeMap::new() };
        names.add(EVERY_SYMBOL);
        names
    }
}

impl SeenNames {
    /// Adds the symbol with the next number.
    pub(crate) fn add(&mut self, name: &str) {
        let number = self.seen.len();
        let alike = self.by_similarity.entry(similarity_key(name)).or_default();
        for &other in &*alike {
            self.seen[other].similar.push(number);
        }
        self.seen.push(Seen { name: name.to_owned(), latest_date: None, similar: alike.clone() });
        alike.push(number);
    }

    /// Notes an event, and says whether that puts another symbol in doubt which was not.
    pub(crate) fn note_event(&mut self, symbol: usize, date: Date) -> bool {
        let Some(seen) = self.seen.get_mut(symbol) else { return false };
        seen.latest_date.replace(date) != Some(date) && !seen.similar.is_empty()
    }

    /// The symbol of this name, if it has had an event on `date`.
    pub(crate) fn with_event(&self, name: &str, date: Date) -> Option<&str> {
        let alike = self.by_similarity.get(&similarity_key(name)).into_iter().flatten();
        let seen = alike.map(|&at| &self.seen[at]).find(|it| it.name == name)?;
        (seen.latest_date == Some(date)).then_some(&seen.name)
    }

    /// A symbol that is spelt almost as this one, and has had an event on `date`.
    pub(crate) fn similar_to(&self, symbol: usize, date: Date) -> Option<&str> {
        let mut similar = self.seen[symbol].similar.iter().map(|&other| &self.seen[other]);
        similar.find(|it| it.latest_date == Some(date)).map(|it| it.name.as_str())
    }
}
