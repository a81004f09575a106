//! A sweep's report: heat maps of pass rates.

use firmquote_model::text::{counted, grouped};
use firmquote_replay::{Coverage, Plan, Progress, SweepSums};
use firmquote_rules::Grid;

use super::page::Page;
use super::timetable;
use super::today::Today;
use crate::PassRates;
use crate::pass_rates::{Sheet, rate, shade};

/// Cells of all maps together.
const MOST_CELLS: usize = 60_000;

/// The page for a sweep over `grid`. It audits the sessions once more, under the terms in force.
pub fn sweep_report(plan: &Plan<'_>, grid: &Grid, sums: &SweepSums, coverage: &Coverage) -> String {
    // Without that audit the page has no comparison to lead with, and is otherwise the same.
    let in_force = plan.sweep(&Grid::default(), &Progress::default()).ok();
    sweep_report_against(plan, grid, sums, in_force.as_ref().map(|(sums, _)| sums), coverage)
}

/// The same, given the sums of a sweep that changes no term.
pub fn sweep_report_against(
    plan: &Plan<'_>,
    grid: &Grid,
    sums: &SweepSums,
    in_force: Option<&SweepSums>,
    coverage: &Coverage,
) -> String {
    let mut page = Page::new("Back-test of market maker terms", plan);
    let rates = PassRates::new(sums, grid);
    let today = Today::new(plan, grid, sums);
    let all = &rates.together;
    let met_in_force =
        in_force.map(|sums| sums.cells(&Grid::default()).map(|cell| cell.met).sum::<u64>());
    let sessions = counted(all.sessions, "session");
    page.element(
        "h1",
        &match (all.sessions, met_in_force) {
            (0, _) => "No session could be judged.".to_owned(),
            (_, Some(met)) => format!(
                "Under the terms in force, {} of {sessions} {} met.",
                grouped(met),
                if met == 1 { "was" } else { "were" }
            ),
            (_, None) => format!("{sessions}, under other terms."),
        },
    );
    if all.sessions > 0 {
        today.write_changes(&mut page, &rates, met_in_force);
    }
    let tried = counted(grid.combinations() as u64, "combination");
    let obligations = counted(rates.each.len() as u64, "obligation");
    let dates =
        plan.span().map(|(first, last)| format!(", from {first} to {last}")).unwrap_or_default();
    page.element("h2", "Every combination");
    page.element("p", &format!("{tried} of terms, tried on {obligations}{dates}. Each cell is the share of sessions met."));
    page.element("p class=\"caution\"", PassRates::CAVEAT);
    for warning in plan
        .warnings()
        .iter()
        .cloned()
        .chain(plan.sweep_warning(grid))
        .chain(coverage.warnings())
        .chain(sums.unsure.warnings())
        .take(50)
    {
        page.element("p class=\"caution\"", &warning);
    }
    page.markup(concat!(
        "<p class=\"legend\"><span class=\"s0\">under 50%</span><span class=\"s1\">50% or more</span>",
        "<span class=\"s2\">75% or more</span><span class=\"s3\">90% or more</span><span class=\"s4\">all</span>",
"<span class=\"today\">the latest terms in force</span></p>\n",
    ));
    let sheets = (rates.each.len() > 1)
        .then_some((all, today.shared()))
        .into_iter()
        .chain(rates.each.iter().zip(today.each()));
    let mut room = MOST_CELLS;
    for (sheet, in_force) in sheets {
        if !maps(&mut page, &rates, sheet, in_force, &mut room) {
            page.element(
                "p class=\"note\"",
                &format!(
                    "The maps stop here, at {} cells; sweep.csv has all.",
                    grouped(MOST_CELLS as u64)
                ),
            );
            break;
        }
    }
    page.markup(concat!(
        "<h2>Method</h2>\n<p>Each cell equals an audit in which these terms take the place of the rulebook's. Every other term, ",
        "and every waiver, stays as it is in rules.toml. Only sessions that are met or breached count.</p>\n",
    ));
    if sums.unsure.in_doubt() > 0 {
        page.element(
            "p",
            "doubts.csv gives the time and the place of each doubt, and what would settle it.",
        );
    }
    timetable::write(&mut page, plan.rules());
    page.finish(plan, "")
}

/// Writes one map for each presence, and says whether there was room for all. `in_force` is the
/// combination to mark.
fn maps(
    page: &mut Page,
    rates: &PassRates,
    sheet: &Sheet,
    in_force: Option<usize>,
    room: &mut usize,
) -> bool {
    let [rows, columns, pages] = &rates.axes;
    let cells = (rows.labels.len() + 1) * (columns.labels.len() + 1);
    let fitting = pages.labels.len().min(*room / cells);
    *room -= fitting * cells;
    page.element("h3", &format!("{}: {}", sheet.title, counted(sheet.sessions, "session")));
    if let Some(caution) = sheet.caution() {
        page.element("p class=\"caution\"", &caution);
    }
    page.markup("<div class=\"maps\">\n");
    for (at, label) in pages.labels[..fitting].iter().enumerate() {
        page.markup("<div class=\"scroll\"><table class=\"map\">")
            .element("caption", &format!("With {} {label}", pages.name));
        page.markup("<tr>").element("th", &format!("{} ↓ {} →", rows.name, columns.name));
        for label in &columns.labels {
            page.element("th scope=\"col\"", label);
        }
        for (row, label) in rows.labels.iter().enumerate() {
            page.markup("<tr>").element("th scope=\"row\"", label);
            for column in 0..columns.labels.len() {
                let combination = rates.combination([row, column, at]);
                let met = sheet.met[combination];
                let shade = shade(met, sheet.sessions)
                    .map_or("", |shade| ["s0", "s1", "s2", "s3", "s4"][shade]);
                page.markup("<td class=\"").markup(shade);
                page.markup(if in_force == Some(combination) {
                    " today\" title=\"The latest terms in force\">"
                } else {
                    "\">"
                });
                page.text(&rate(met, sheet.sessions));
            }
        }
        page.markup("</table></div>\n");
    }
    page.markup("</div>\n");
    fitting == pages.labels.len()
}
