//! Who is a registered maker in which symbol, by source.
//!
//! Each day's file repeats some hundred thousand registrations. One that lasts is therefore kept
//! once, with the run of registers that have it.

use std::collections::BTreeMap;
use std::ops::Range;

use compact_str::CompactString;
use firmquote_model::internal::Register;
use serde::{Deserialize, Serialize};

/// The registers of all sources that have one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Registrations {
    /// The number of each register's source.
    pub(super) sources: Vec<u32>,
    /// Each account's runs, in order of symbol and then of register.
    by_account: BTreeMap<CompactString, Vec<Run>>,
}

/// Consecutive registers that have an account in a symbol.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Run {
    symbol: CompactString,
    registers: Range<u32>,
}

impl Registrations {
    pub(super) fn add(&mut self, source: u32, register: &Register) {
        let number = self.sources.len() as u32;
        self.sources.push(source);
        for (account, indices) in &register.makers {
            let runs = self.by_account.entry(account.into()).or_default();
            let mut new_runs = Vec::new();
            for symbol in indices.iter().filter_map(|&at| register.symbols.get(at as usize)) {
                let end = runs.partition_point(|run| run.symbol.as_str() <= symbol.as_str());
                match runs[..end].last_mut() {
                    Some(run) if run.symbol == symbol && run.registers.end == number => {
                        run.registers.end += 1;
                    }
                    _ => {
                        new_runs.push(Run { symbol: symbol.into(), registers: number..number + 1 })
                    }
                }
            }
            runs.append(&mut new_runs);
            runs.sort_by(|a, b| a.symbol.cmp(&b.symbol));
        }
    }

    /// The runs of registers that have an account in a symbol.
    pub(super) fn of(&self, account: &str, symbol: &str) -> impl Iterator<Item = Range<usize>> {
        let runs = self.by_account.get(account).map_or(&[][..], Vec::as_slice);
        let first = runs.partition_point(|run| run.symbol.as_str() < symbol);
        runs[first..].iter().take_while(move |run| run.symbol == symbol).map(Run::indices)
    }

    /// Each symbol in which an account is registered, once for each of its runs.
    pub(super) fn symbols_of(&self, account: &str) -> impl Iterator<Item = (&str, Range<usize>)> {
        let runs = self.by_account.get(account).into_iter().flatten();
        runs.map(|run| (run.symbol.as_str(), run.indices()))
    }
}

impl Run {
    fn indices(&self) -> Range<usize> {
        self.registers.start as usize..self.registers.end as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_registration_that_lasts_is_kept_once() {
        let mut all = Registrations::default();
        for (source, indices) in (0..).zip([vec![1], vec![0, 1], vec![0], vec![0, 1]]) {
            let symbols = vec!["A".to_owned(), "B".to_owned()];
            all.add(source, &Register { symbols, makers: vec![("MM".to_owned(), indices)] });
        }
        let runs: Vec<_> = all.symbols_of("MM").collect();
        assert_eq!(runs, [("A", 1..4), ("B", 0..2), ("B", 3..4)]);
    }
}
