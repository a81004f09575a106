//! Three months of synthetic data under the published terms, to try things on.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use firmquote_ingest::Request;
use firmquote_model::Date;
use firmquote_store::Settings;
use firmquote_synth::Market;

use super::audit::Audit;
use super::generate::write_csv;
use super::ingest::ingest;
use super::simulate::Simulate;
use super::sweep::Sweep;
use crate::front::control::Control;
use crate::front::error::{Error, Result};
use crate::front::rulebook::{BVB_RULEBOOK, Rulebook};
use crate::front::store::Store;

/// Makes three months of synthetic data, a store of it, and three reports under the published terms
/// of the Bucharest Stock Exchange. It overwrites only an earlier demo.
#[derive(Clone)]
pub struct Demo {
    folder: PathBuf,
    control: Control,
}

impl Demo {
    /// A demo in this folder.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self { folder: folder.as_ref().to_owned(), control: Control::new() }
    }

    control_method!();

    /// Where the synthetic events go, as CSV.
    pub fn events_path(&self) -> PathBuf {
        self.folder.join("synthetic-events.csv")
    }

    /// Where the store goes.
    pub fn store_path(&self) -> PathBuf {
        self.folder.join("store")
    }

    /// Where the rulebook goes.
    pub fn rules_path(&self) -> PathBuf {
        self.folder.join("rules.toml")
    }

    /// Where the audit's evidence folder goes.
    pub fn evidence_path(&self) -> PathBuf {
        self.folder.join("evidence")
    }

    /// Where the evidence folder of a sweep of SNP goes.
    pub fn sweep_path(&self) -> PathBuf {
        self.folder.join("sweep")
    }

    /// Where the evidence folder of a simulation of SNP goes.
    pub fn simulation_path(&self) -> PathBuf {
        self.folder.join("simulation")
    }

    /// Makes it all, and returns the store and the rulebook.
    pub fn run(&self) -> Result<(Store, Rulebook)> {
        let (store, rules) = self.make_store()?;
        self.write_reports(&store, &rules, &mut io::sink())?;
        Ok((store, rules))
    }

    pub(crate) fn make_store(&self) -> Result<(Store, Rulebook)> {
        self.check_is_ours()?;
        fs::create_dir_all(&self.folder)
            .and_then(|()| fs::write(self.rules_path(), BVB_RULEBOOK))
            .map_err(Error::io(format_args!("cannot write in {}", self.folder.display())))?;
        let rules = Rulebook::load(self.rules_path())?;

        // SNP's terms changed on 2022-07-21.
        let summer = Date::new(2022, 6, 1)?.through(Date::new(2022, 8, 31)?);
        let trading_days = summer.filter(|&date| rules.0.calendar.trading_hours(date).is_some());
        let market = Market::demo(trading_days.collect());
        let request = Request {
            inputs: vec![self.events_path()],
            settings: Settings { zone: Some(rules.0.zone.clone()), ..Settings::default() },
            synthetic: true,
            ..Request::default()
        };
        _ = self.control.run(|run| {
            write_csv(&market, &self.events_path(), run)?;
            ingest(&self.store_path(), &request, &Default::default(), None, run)
        })?;
        Ok((Store::open(self.store_path())?, rules))
    }

    fn check_is_ours(&self) -> Result<()> {
        let is_synthetic = |store: Store| store.0.catalog().sources.iter().all(|it| it.synthetic);
        let is_our_rulebook = |text: Vec<u8>| text == BVB_RULEBOOK.as_bytes();
        if fs::read(self.rules_path()).map_or(true, is_our_rulebook)
            && Store::open(self.store_path()).map_or(true, is_synthetic)
        {
            return Ok(());
        }
        Err(Error::usage(format_args!(
            "{} holds a store or a rulebook that is not the demo's; name another folder",
            self.folder.display()
        )))
    }

    /// Writes the evidence folders, and the summaries of the audit and the simulation to `out`.
    pub(crate) fn write_reports(
        &self,
        store: &Store,
        rules: &Rulebook,
        out: &mut dyn Write,
    ) -> Result<()> {
        let audit = Audit::new(store, rules).market(true).evidence(self.evidence_path(), true);
        _ = audit.control(&self.control).summarise(out)?;
        let sweep = Sweep::new(store, rules)
            .symbol("SNP")
            .min_volume(["250000:1500000:250000"])
            .max_spread(["0.5%:1.5%:0.25%"])
            .min_presence(["80%", "90%", "95%"])
            .evidence(self.sweep_path(), true);
        _ = sweep.control(&self.control).run()?;
        let simulation = Simulate::new(store, rules)
            .symbol("SNP")
            .tick("0.0005")
            .fee("0.03%")
            .size(["250000", "500000", "1000000"])
            .spread(["0.5%:1.5%:0.25%"])
            .skew(["0.2%"])
            .max_position(["1500000"])
            .min_volume(["250000", "500000", "1000000"])
            .max_spread(["0.5%:1.5%:0.5%"])
            .pass_rate("90%")
            .holdout("2022-08-01")
            .evidence(self.simulation_path(), true);
        writeln!(out, "\nA simulated maker in SNP, under the terms in force and under others:\n")?;
        _ = simulation.control(&self.control).summarise(out)?;
        Ok(())
    }
}
