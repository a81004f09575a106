//! `firmquote rules`.

use std::io::{self, Write};
use std::path::PathBuf;

use firmquote_model::text::counted;
use firmquote_report::{Format, Table, cells, rows};
use firmquote_rules::Rulebook;
use firmquote_sheets::Sheet;

use super::{Host, flags};
use crate::BVB_RULEBOOK;

/// Work with rulebooks
#[derive(clap::Subcommand)]
pub(super) enum Command {
    Import(Import),
    Check(Check),
}

impl Command {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        match self {
            Self::Import(args) => args.run(host),
            Self::Check(args) => args.run(host),
        }
    }
}

/// Turn BVB parameter sheets into a rulebook, on standard output
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote rules import snp.pdf el.pdf --account MM1 > rules.toml"
)]
pub(super) struct Import {
    /// Sheets in Romanian or English, as text or PDF
    #[arg(required = true, value_name = "SHEET")]
    sheets: Vec<PathBuf>,
    /// The market maker's account, which no sheet gives; may be repeated, or a comma list
    #[arg(long, value_delimiter = ',')]
    account: Vec<String>,
    /// The name for results [default: the firm's name on the sheet]
    #[arg(long, value_name = "NAME")]
    participant: Option<String>,
}

impl Import {
    fn run(self, host: &Host) -> anyhow::Result<()> {
        let mut sheets =
            self.sheets.iter().map(|path| Sheet::load(path)).collect::<Result<Vec<_>, _>>()?;
        if let Some(name) = &self.participant {
            sheets.iter_mut().for_each(|sheet| sheet.participant.clone_from(name));
        }
        let mut notes = Vec::new();
        let sheets = firmquote_sheets::merge(sheets, &mut notes)?;
        notes.iter().for_each(|note| host.say("note: ", note));

        let columns = [
            "symbol",
            "from",
            "min_volume",
            "max_spread_pct",
            "min_presence_pct",
            "participant",
            "sheet",
        ];
        let zone = Rulebook::parse("bvb.toml", BVB_RULEBOOK)?.zone;
        let mut table = Table::new(io::stderr(), &columns, flags::style(Format::Table, &zone));
        for it in &sheets {
            let (spread, presence) = (it.max_spread.value(), it.min_presence.value());
            table.row(&cells![
                &*it.symbol,
                it.from,
                it.min_volume,
                spread,
                presence,
                &*it.participant,
                &*it.file
            ])?;
        }
        table.finish()?;
        host.warn(
            self.account
                .is_empty()
                .then_some("no --account was given, so the rulebook has placeholders to fill in"),
        );

        // The shipped rulebook's calendar: all of its paragraphs but the first and the obligations.
        let calendar = BVB_RULEBOOK
            .split("\n\n")
            .skip(1)
            .filter(|paragraph| !paragraph.contains("[[obligation]]"));
        let calendar = calendar.collect::<Vec<_>>().join("\n\n");
        let obligations = firmquote_sheets::obligations(&sheets, &self.account);
        Ok(write!(
            host.out(),
            "# Read from parameter sheets. Check each figure against its sheet.\n\n{calendar}\n{obligations}"
        )?)
    }
}

/// Validate a rulebook, and list its obligations as they were read
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote rules check data/bvb.toml")]
pub(super) struct Check {
    /// The rulebook
    rules: PathBuf,
    #[command(flatten)]
    output: flags::Output,
}

impl Check {
    fn run(self, host: &Host) -> anyhow::Result<()> {
        let rules = host.rulebook(&self.rules)?;
        host.warn(rules.warnings());
        let mut table = host.table(&rows::OBLIGATIONS, self.output.style(&rules.zone));
        rules
            .obligations
            .iter()
            .try_for_each(|obligation| table.row(&rows::obligation(obligation)))?;
        table.finish()?;
        let count = |count: usize, noun| counted(count as u64, noun);
        let contents = [
            count(rules.obligations.len(), "obligation"),
            count(rules.calendar.hours.len(), "timetable"),
            count(rules.calendar.holidays.len(), "holiday"),
            count(rules.waivers.len(), "waiver"),
        ];
        host.say(
            "",
            format_args!("{} is valid: {}, in {}.", rules.name, contents.join(", "), rules.zone),
        );
        Ok(())
    }
}
