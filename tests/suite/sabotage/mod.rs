//! A clean market is written in every format and then harmed. Each session must come out with its
//! true figures or say that it is unsure, unless a rule shows that nobody could have known.
//!
//! `FIRMQUOTE_SABOTAGE_SEEDS` sets the number of markets, and `--nocapture` shows the counts.

mod clean;
mod files;
mod harm;
mod undetectable;

use std::collections::BTreeMap;

use fastrand::Rng;
use firmquote::{Audit, ErrorKind, Rulebook, Sources};

use self::clean::{DAYS, Features};
use self::files::{FORMATS, File, Format};
use self::harm::{HARMS, Harm};
use self::undetectable::{Case, Rule};
use crate::formats::tidy::SYMBOLS;
use crate::support::market::date;
use crate::support::naive;

const SEEDS: u64 = 6;

/// What an audit says of one session.
#[derive(Debug, PartialEq)]
struct Finding {
    /// The verdict, and the figures up to the longest gap.
    figures: Vec<String>,
    doubts: String,
}

impl Finding {
    fn is_sure(&self) -> bool {
        self.doubts.is_empty() && !matches!(&*self.figures[0], "incomplete" | "no_data")
    }
}

/// By date and symbol.
type Findings = BTreeMap<(String, String), Finding>;

fn findings(csv: &str) -> Findings {
    let entry = |line: &str| {
        let cells: Vec<_> = line.split(',').map(str::to_owned).collect();
        let finding = Finding { figures: cells[3..13].to_vec(), doubts: cells[13].clone() };
        ((cells[0].clone(), cells[1].clone()), finding)
    };
    csv.lines().skip(1).map(entry).collect()
}

/// The audit of all the market's days. It passes over all that it can, since a refusal is safe.
fn audit(format: Format, files: &[File], rulebook: &Rulebook) -> firmquote::Result<Findings> {
    let mut sources = Sources::new().skip_bad_rows(true).allow_truncated(true);
    for file in files {
        sources = sources.bytes(&file.name, format.bytes(file));
    }
    let mut csv = Vec::new();
    _ = Audit::of_sources(sources, rulebook).job().write_csv(&mut csv)?;
    Ok(findings(str::from_utf8(&csv).unwrap()))
}

/// Sessions, by what became of them.
#[derive(Default)]
struct Counts {
    refused: usize,
    /// Those whose verdict or figures are not the true ones. The next three divide them up.
    changed: usize,
    flagged: usize,
    /// The first or last date has no file, so the audit has no row for it.
    absent: usize,
    undetectable: BTreeMap<Rule, usize>,
}

#[derive(Default)]
struct Trial {
    counts: BTreeMap<(Format, Harm), Counts>,
    silently_wrong: Vec<String>,
}

impl Trial {
    fn run(&mut self, seed: u64, format: Format) {
        let mut rng = Rng::with_seed(seed);
        let features = Features { phases: seed % 2 == 1, gtc: format.has_gtc() && seed % 6 < 4 };
        let market = clean::market(&mut rng, features);
        let rules = clean::rules(format.has_accounts());
        let rulebook = Rulebook::parse("rules.toml", rules.toml()).unwrap();
        let rows: Vec<_> = market.iter().map(|step| step.row.clone()).collect();
        let truth = findings(&naive::audit(&rows, &rules));
        assert!(truth.values().all(Finding::is_sure), "seed {seed} is not clean: {truth:?}");
        let whole = format.files(&market);
        assert_eq!(audit(format, &whole, &rulebook).unwrap(), truth, "seed {seed}, {format:?}");

        for harm in HARMS.into_iter().filter(|harm| harm.can_befall(format)) {
            let mut harmed = whole.clone();
            let mut rng = Rng::with_seed(seed << 16 | (format as u64) << 8 | harm as u64);
            let day = harm.apply(&mut rng, &mut harmed);
            let case = Case { format, harm, day, rules: &rules, whole: &whole, harmed: &harmed };
            match audit(format, &harmed, &rulebook) {
                Ok(found) => self.judge(seed, &case, &truth, &found),
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Input, "seed {seed}, {harm:?}: {error}");
                    println!("seed {seed}, {format:?}, {harm:?} is refused: {error}");
                    self.counts.entry((format, harm)).or_default().refused += truth.len();
                }
            }
        }
    }

    fn judge(&mut self, seed: u64, case: &Case<'_>, truth: &Findings, found: &Findings) {
        let Case { format, harm, .. } = *case;
        let counts = self.counts.entry((format, harm)).or_default();
        for (day, symbol) in DAYS.into_iter().flat_map(|day| SYMBOLS.map(|symbol| (day, symbol))) {
            let key = (date(day), symbol.to_owned());
            let finding = found.get(&key);
            if finding.is_some_and(|it| it.figures == truth[&key].figures) {
                continue;
            }
            counts.changed += 1;
            let is_beyond_the_files =
                day < case.harmed[0].day || day > case.harmed[case.harmed.len() - 1].day;
            if finding.is_some_and(|it| !it.is_sure()) {
                counts.flagged += 1;
            } else if finding.is_none() && is_beyond_the_files {
                counts.absent += 1;
            } else if let Some(rule) = finding.and_then(|_| case.rule(day, symbol)) {
                *counts.undetectable.entry(rule).or_default() += 1;
            } else {
                self.silently_wrong.push(format!(
                    "seed {seed}, {format:?}, {harm:?} on {}: {key:?} is {finding:?}, not {:?}",
                    date(case.day),
                    truth[&key].figures
                ));
            }
        }
    }

    fn print(&self) {
        println!("format,harm,refused,changed,flagged,absent,undetectable");
        for ((format, harm), counts) in &self.counts {
            let Counts { refused, changed, flagged, absent, undetectable } = counts;
            println!("{format:?},{harm:?},{refused},{changed},{flagged},{absent},{undetectable:?}");
        }
    }
}

#[test]
fn a_harmed_market_gives_the_true_figures_or_says_that_it_is_unsure() {
    let seeds = std::env::var("FIRMQUOTE_SABOTAGE_SEEDS").map_or(SEEDS, |it| it.parse().unwrap());
    let run = |format| {
        let mut trial = Trial::default();
        for seed in 0..seeds {
            trial.run(seed, format);
        }
        trial
    };
    let mut trial = Trial::default();
    std::thread::scope(|scope| {
        for thread in FORMATS.map(|format| scope.spawn(move || run(format))) {
            let part = thread.join().unwrap();
            trial.counts.extend(part.counts);
            trial.silently_wrong.extend(part.silently_wrong);
        }
    });
    trial.print();
    assert!(trial.silently_wrong.is_empty(), "{}", trial.silently_wrong.join("\n"));

    let flagged = |is_wanted: &dyn Fn(Format, Harm) -> bool| -> usize {
        let wanted = trial.counts.iter().filter(|&(&(format, harm), _)| is_wanted(format, harm));
        wanted.map(|(_, counts)| counts.flagged).sum()
    };
    for harm in HARMS {
        // One row among hundreds seldom decides a figure, and most disorder can be undone.
        let is_slight =
            matches!(harm, Harm::Spoil | Harm::Repeat | Harm::Reorder | Harm::MistypeYear);
        let least = if is_slight { 4 } else { 30 };
        assert!(flagged(&|_, it| it == harm) >= least, "{harm:?} changes too little");
    }
    for format in FORMATS {
        assert!(flagged(&|it, _| it == format) >= 20, "too little changes in {format:?}");
    }
    let undetectable: usize = trial.counts.values().flat_map(|it| it.undetectable.values()).sum();
    assert!(undetectable * 8 < flagged(&|_, _| true), "the rules excuse too much: {undetectable}");
}
