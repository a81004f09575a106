//! `firmquote rules`.

use std::io::{self, Write};
use std::path::PathBuf;

use firmquote_model::text::counted;
use firmquote_report::{Cell, Format, Style, Table, columns};

use super::flags::{self, given};
use super::host::Host;
use crate::front::jobs::rules::Draft;
use crate::{Listing, Outcome, Result, Rulebook};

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

/// Turn BVB parameter sheets, or tables of obligations and waivers, into a rulebook on standard output
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  firmquote rules import snp.pdf el.docx --account MM1 > rules.toml\n  \
    firmquote rules import obligations.xlsx waivers.csv > rules.toml"
)]
pub(super) struct Import {
    /// Sheets in Romanian or English, as text, PDF or .docx; tables as CSV or xlsx
    #[arg(required = true, value_name = "SHEET")]
    sheets: Vec<PathBuf>,
    /// The market maker's account, where a file gives none; may be repeated, or a comma list
    #[arg(long, value_delimiter = ',')]
    account: Vec<String>,
    /// The name for results [default: the firm's name on the sheet]
    #[arg(long, value_name = "NAME")]
    participant: Option<String>,
    /// The venue's time zone [default: Europe/Bucharest, with BVB's hours and holidays]
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// The decimal mark of tables, for numbers such as 500.000: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// The order of dates such as 03/04/2023: dmy or mdy
    #[arg(long, value_name = "ORDER")]
    date_order: Option<String>,
}

impl Import {
    fn run(self, host: &Host) -> Result<()> {
        let mut import = crate::Import::new(&self.sheets).control(&host.control());
        import = self.account.into_iter().fold(import, crate::Import::account);
        import = given(import, self.participant, crate::Import::participant);
        import = given(import, self.timezone, crate::Import::timezone);
        import = given(import, self.decimal, crate::Import::decimal);
        import = given(import, self.date_order, crate::Import::date_order);
        let (draft, _) = import.control.run(|run| import.read(run))?;
        show_figures(&draft)?;
        Ok(write!(host.out(), "{}", draft.text)?)
    }
}

/// Shows what was read on standard error, since standard output is the rulebook.
fn show_figures(draft: &Draft) -> io::Result<()> {
    let show = |fields, rows: Vec<(Vec<Cell<'_>>, &String)>| {
        if rows.is_empty() {
            return Ok(());
        }
        let style = Style { format: Format::Table, zone: draft.zone.clone(), on_terminal: true };
        // The accounts are left out, since they may be placeholders.
        let headings = [columns::names(fields), vec!["sheet"]].concat();
        let is_shown = |at: &usize| headings[*at] != "accounts";
        let shown: Vec<_> = (0..headings.len()).filter(is_shown).collect();
        let shown_headings: Vec<_> = shown.iter().map(|&at| headings[at]).collect();
        let mut table = Table::new(io::stderr(), &shown_headings, style);
        for (mut cells, place) in rows {
            cells.push(place.clone().into());
            table.row(&shown.iter().map(|&at| cells[at].clone()).collect::<Vec<_>>())?;
        }
        table.finish()
    };
    let obligations = draft.imported.obligations.iter();
    show(
        &columns::OBLIGATIONS,
        obligations.map(|(place, it)| (columns::obligation(it).into(), place)).collect(),
    )?;
    let whole = draft.imported.waivers.iter().map(|(place, it)| (place, it, None));
    let one_sided = draft.imported.one_sided_waivers.iter();
    let waivers = whole.chain(one_sided.map(|(place, it, side)| (place, it, Some(*side))));
    show(
        &columns::WAIVERS,
        waivers.map(|(place, it, side)| (columns::waiver(it, side).into(), place)).collect(),
    )
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum List {
    Obligations,
    Hours,
    Holidays,
    Waivers,
    Renames,
    Ticks,
    Groups,
}

impl List {
    fn print(self, listing: &Listing, host: &Host, format: Format) -> Result<Outcome> {
        match self {
            Self::Obligations => host.print(listing.obligations(), format),
            Self::Hours => host.print(listing.hours(), format),
            Self::Holidays => host.print(listing.holidays(), format),
            Self::Waivers => host.print(listing.waivers(), format),
            Self::Renames => host.print(listing.renames(), format),
            Self::Ticks => host.print(listing.ticks(), format),
            Self::Groups => host.print(listing.groups(), format),
        }
    }
}

/// Prints each of the other lists that has a row, but for the holidays, under its name.
fn print_the_rest(rulebook: &Rulebook, host: &Host) -> Result<()> {
    let rules = rulebook.rules();
    for (list, title, count) in [
        (List::Hours, "Hours", rules.calendar.hours.len()),
        (List::Waivers, "Waivers", rules.all_waivers().count()),
        (List::Renames, "Renames", rules.renames.len()),
        (List::Ticks, "Ticks", rules.ticks.len()),
        (List::Groups, "Groups", rules.groups.len()),
    ] {
        if count > 0 {
            writeln!(host.out(), "\n{title}")?;
            // Nobody listens to this listing, since the warnings have been shown.
            _ = list.print(&Listing::new(rulebook), host, Format::Table)?;
        }
    }
    Ok(())
}

/// Find all of a rulebook's errors, or list its obligations, hours and waivers as they were read
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  firmquote rules check data/bvb.toml\n  \
    firmquote rules check rules.toml --list waivers --format csv")]
pub(super) struct Check {
    /// The rulebook
    rules: PathBuf,
    /// List only what concerns this participant
    #[arg(long, value_name = "NAME")]
    participant: Option<String>,
    /// One list [default: all but the holidays, or the obligations as CSV or JSON]
    #[arg(long)]
    list: Option<List>,
    #[command(flatten)]
    output: flags::Output,
}

impl Check {
    fn run(self, host: &Host) -> Result<()> {
        let rules =
            flags::of_participant(host.rulebook(&self.rules)?, self.participant.as_deref())?;
        let listing = Listing::new(&rules).control(&host.control());
        _ = self.list.unwrap_or(List::Obligations).print(&listing, host, self.output.format)?;
        if self.list.is_none() && self.output.format == Format::Table && host.is_process() {
            print_the_rest(&rules, host)?;
        }
        let rules = rules.rules();
        let count = |count: usize, noun| counted(count as u64, noun);
        let contents = [
            count(rules.obligations.len(), "obligation"),
            count(rules.calendar.hours.len(), "timetable"),
            count(rules.calendar.holidays.len(), "holiday"),
            count(rules.all_waivers().count(), "waiver"),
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
