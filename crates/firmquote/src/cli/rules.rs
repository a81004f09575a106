//! `firmquote rules`.

use std::io::{self, Write};
use std::path::PathBuf;

use firmquote_model::Zone;
use firmquote_model::text::counted;
use firmquote_report::{Format, Style, Table, cells};
use firmquote_sheets::Sheet;

use super::flags::{self, given};
use super::host::Host;
use crate::Result;

/// Work with rulebooks
#[derive(clap::Subcommand)]
pub(super) enum Command {
    Import(Import),
    Check(Check),
}

impl Command {
    pub(super) fn run(self, host: &Host) -> Result<()> {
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
    fn run(self, host: &Host) -> Result<()> {
        let mut import = crate::Import::new(&self.sheets).control(&host.control());
        import = self.account.into_iter().fold(import, crate::Import::account);
        import = given(import, self.participant, crate::Import::participant);
        let (sheets, _) = import.control.run(|run| import.read(run))?;
        show_figures(&sheets)?;
        Ok(write!(host.out(), "{}", import.rulebook(&sheets))?)
    }
}

/// Shows what was read on standard error, since standard output is the rulebook.
fn show_figures(sheets: &[Sheet]) -> io::Result<()> {
    let headings = [
        "symbol",
        "from",
        "min_volume",
        "max_spread_pct",
        "min_presence_pct",
        "participant",
        "sheet",
    ];
    let style = Style { format: Format::Table, zone: Zone::utc(), on_terminal: true };
    let mut table = Table::new(io::stderr(), &headings, style);
    for sheet in sheets {
        table.row(&cells![
            sheet.symbol.as_str(),
            sheet.from,
            sheet.min_volume,
            sheet.max_spread.value(),
            sheet.min_presence.value(),
            sheet.participant.as_str(),
            sheet.file.as_str()
        ])?;
    }
    table.finish()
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
    fn run(self, host: &Host) -> Result<()> {
        let rules = host.rulebook(&self.rules)?;
        _ = host.print(rules.check_under(&host.control()), self.output.format)?;
        let rules = rules.rules();
        let count = |count: usize, noun| counted(count as u64, noun);
        let contents = [
            count(rules.obligations.len(), "obligation"),
            count(rules.calendar.hours.len(), "timetable"),
            count(rules.calendar.holidays.len(), "holiday"),
            count(rules.waivers.len(), "waiver"),
        ];
        host.say(format_args!(
            "{} is valid: {}, in {}.",
            rules.name,
            contents.join(", "),
            rules.zone
        ));
        Ok(())
    }
}
