//! `firmquote demo`.

use std::io::Write;
use std::path::PathBuf;

use firmquote_model::text::counted;

use super::console::typed;
use super::host::Host;
use crate::{Demo, Result};

/// Make three months of synthetic BVB data, and audit it under the published terms
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote demo")]
pub(super) struct Args {
    /// Where to put the events, the store and the rulebook
    #[arg(default_value = "firmquote-demo")]
    dir: PathBuf,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let demo = Demo::new(&self.dir).control(&host.control());
        let (store, rules) = demo.make_store()?;
        let events = store.0.catalog().days.iter().map(|day| day.events).sum();
        let mut out = host.out();
        writeln!(
            out,
            "Made {} in {}.",
            counted(events, "synthetic event"),
            typed(&demo.events_path())
        )?;
        writeln!(
            out,
            "The terms are the exchange's own. The orders are made up, and say nothing of any firm.\n"
        )?;
        demo.write_reports(&store, &rules, &mut out)?;

        let report = |folder: PathBuf| typed(&folder.join("report.html")).into_owned();
        writeln!(out, "\nOpen in a browser:")?;
        writeln!(out, "  {}     the audit", report(demo.evidence_path()))?;
        writeln!(out, "  {}        SNP under other terms", report(demo.sweep_path()))?;
        writeln!(
            out,
            "  {}   what those terms cost a simulated maker",
            report(demo.simulation_path())
        )?;

        let store = typed(store.path());
        let both = format!("{store} --rules {}", typed(&demo.rules_path()));
        writeln!(
            out,
            "\nTry next (from a checkout, `cargo run --release --` stands for `firmquote`):"
        )?;
        for command in [
            format!("audit {both} --symbol SNP --from 2022-07-18 --to 2022-07-22"),
            format!("explain {both} --symbol SNP --date 2022-07-22"),
            format!("audit {both} --by month"),
            format!(
                "sweep {both} --symbol SNP --min-volume 250000:1000000:250000 --max-spread 0.5%:1.5%:0.25%"
            ),
            format!(
                "simulate {both} --symbol SNP --tick 0.0005 --spread 0.6x:1x:0.2x --size 1x,2x"
            ),
            format!("book {store} --symbol SNP --at 2022-07-21T12:00 --depth 5"),
            format!("watch {both} --date 2022-07-22 --speed 1000"),
        ] {
            writeln!(out, "  firmquote {command}")?;
        }
        Ok(())
    }
}
