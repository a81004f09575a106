//! `firmquote demo`.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use firmquote_evidence::Draft;
use firmquote_ingest::Request;
use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_replay::{Delays, Detail, Progress, Query};
use firmquote_report::Format;
use firmquote_rules::{Grid, Rulebook};
use firmquote_store::{Settings, Store};
use firmquote_synth::Market;

use super::console::typed;
use super::verdicts::{Printer, Verdicts};
use super::{Host, flags, generate, ingest};
use crate::BVB_RULEBOOK;

/// Make three months of synthetic BVB data, and audit it under the published terms
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote demo")]
pub(super) struct Args {
    /// Where to put the events, the store and the rulebook
    #[arg(default_value = "firmquote-demo")]
    dir: PathBuf,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let [events, store_path, rules_path] =
            ["synthetic-events.csv", "store", "rules.toml"].map(|name| self.dir.join(name));
        let is_own_store =
            |store: Store| store.catalog().sources.iter().all(|source| source.synthetic);
        let is_ours = fs::read(&rules_path).map_or(true, |text| text == BVB_RULEBOOK.as_bytes())
            && Store::open(&store_path).map_or(true, is_own_store);
        ensure!(
            is_ours,
            "{} holds a store or a rulebook that is not the demo's; name another folder",
            typed(&self.dir)
        );
        fs::create_dir_all(&self.dir)
            .and_then(|()| fs::write(&rules_path, BVB_RULEBOOK))
            .with_context(|| format!("cannot write in {}", typed(&self.dir)))?;
        let rules = Rulebook::load(&rules_path)?;

        // SNP's terms changed on 2022-07-21.
        let summer = Date::new(2022, 6, 1)?.through(Date::new(2022, 8, 31)?);
        let market = Market::demo(
            summer.filter(|&date| rules.calendar.trading_hours(date).is_some()).collect(),
        );
        generate::write_csv(&market, &events)?;
        let settings = Settings { zone: Some(rules.zone.clone()), ..Settings::default() };
        ingest::ingest(
            host,
            &store_path,
            &Request {
                inputs: vec![events.clone()],
                settings,
                synthetic: true,
                ..Request::default()
            },
            None,
        )?;

        let (mut out, store) = (host.out(), Store::open(&store_path)?);
        writeln!(
            out,
            "Made {} in {}.\nThe terms are the exchange's own. The orders are made up, and say nothing of any firm.\n",
            counted(market.events(), "synthetic event"),
            typed(&events)
        )?;
        let [evidence, sweep] = ["evidence", "sweep"].map(|name| self.dir.join(name));
        let rules = Draft::rulebook(&rules);
        let plan = host.plan(&store, &rules, &Query::default())?;
        let mut printer = Printer::new(
            host,
            &Verdicts::default(),
            Some(Detail::Quality),
            flags::style(Format::Table, store.zone()),
        );
        let totals = host.following("auditing", |progress| {
            Draft::new(&evidence, true)?.audit(&plan, Detail::Market, false, progress, |session| {
                printer.add(&session.audited())
            })
        })?;
        printer.finish(&totals, &Delays::default(), true, Some(&store))?;

        let snp = host.plan(
            &store,
            &rules,
            &Query { symbols: ["SNP".to_owned()].into(), ..Query::default() },
        )?;
        let grid = Grid::parse(
            Some("250000:1500000:250000"),
            Some("0.5%:1.5%:0.25%"),
            Some("80%,90%,95%"),
        )
        .map_err(anyhow::Error::msg)?;
        let (sums, coverage) = snp.sweep(&grid, &Progress::default())?;
        Draft::new(&sweep, true)?.sweep(&snp, &grid, &sums, &coverage)?;
        let [audit, sweep] =
            [evidence, sweep].map(|folder| typed(&folder.join("report.html")).into_owned());
        writeln!(
            out,
            "\nOpen in a browser:\n  {audit}   the audit\n  {sweep}      SNP under other terms"
        )?;

        let (store, rules) = (typed(&store_path), typed(&rules_path));
        writeln!(
            out,
            "\nTry next (from a checkout, `cargo run --release --` stands for `firmquote`):"
        )?;
        for command in [
            format!("audit {store} --rules {rules} --symbol SNP --from 2022-07-18 --to 2022-07-22"),
            format!("explain {store} --rules {rules} --symbol SNP --date 2022-07-22"),
            format!("audit {store} --rules {rules} --by month"),
            format!(
                "sweep {store} --rules {rules} --symbol SNP --min-volume 250000:1000000:250000 --max-spread 0.5%:1.5%:0.25%"
            ),
            format!("book {store} --symbol SNP --at 2022-07-21T12:00 --depth 5"),
            format!("watch {store} --rules {rules} --date 2022-07-22 --speed 1000"),
        ] {
            writeln!(out, "  firmquote {command}")?;
        }
        Ok(())
    }
}
