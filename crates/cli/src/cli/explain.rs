//! `firmquote explain`.

use std::io::{BufWriter, Write};

use anyhow::ensure;
use firmquote_model::Date;
use firmquote_replay::{Detail, Progress, Unsure, suggestion};
use firmquote_report::{Format, explain, rows};

use super::{Host, flags};

/// Show how one session's verdict came about, gap by gap
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote explain store --rules rules.toml --symbol SNP --date 2022-07-22"
)]
#[command(mut_arg("symbol", |symbol| symbol.required(true).action(clap::ArgAction::Set).help("The symbol")))]
pub(super) struct Args {
    #[command(flatten)]
    sessions: flags::Sessions,
    /// The date
    #[arg(long)]
    date: Date,
    /// Only this participant
    #[arg(long, value_name = "NAME")]
    participant: Option<String>,
    #[command(flatten)]
    output: flags::Output,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let (store, rules, mut query) = self.sessions.open(host)?;
        ensure!(query.has_date(self.date), "--date {} lies outside --from and --to", self.date);
        (query.from, query.to) = (Some(self.date), Some(self.date));
        let (plan, mut out) = (host.plan(&store, &rules, &query)?, BufWriter::new(host.out()));
        let mut table = (self.output.format != Format::Table)
            .then(|| host.table(&rows::GAPS, self.output.style(store.zone())));
        let (mut unsure, mut sessions) = (Unsure::default(), 0);
        let totals =
            plan.explain(Detail::Verdict, &Progress::stopped_by(host.stop.clone()), |session| {
                if self
                    .participant
                    .as_ref()
                    .is_some_and(|name| *name != session.obligation.participant)
                {
                    return Ok(());
                }
                sessions += 1;
                let Some(table) = &mut table else { return Ok(explain(&mut out, &plan, session)?) };
                unsure.add(session);
                anyhow::Ok(
                    session
                        .result
                        .gaps
                        .iter()
                        .try_for_each(|gap| table.row(&rows::gap(&plan, session, gap)))?,
                )
            })?;
        let warnings = [totals.coverage.warnings(), unsure.warnings()].concat();
        host.warn(self.participant.iter().filter(|_| sessions == 0 && warnings.is_empty()).map(
            |name| {
                let nearest = suggestion(name, rules.obligations.iter().map(|it| &*it.participant));
                format!("that participant has no session in this symbol on this date{nearest}")
            },
        ));
        host.warn(warnings);
        table.map(|table| table.finish()).transpose()?;
        Ok(out.flush()?)
    }
}
