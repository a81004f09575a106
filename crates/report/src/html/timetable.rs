//! What a rulebook says beyond its obligations, and which bears on the results.

use firmquote_model::HOUR_NS;
use firmquote_rules::Rulebook;
use firmquote_rules::internal::TimeOfDay;

use super::page::{MOST_ROWS, Page};
use crate::human::duration;
use crate::{Cell, cells, columns};

/// Writes the breaks, renames, ticks and a `max_silence` other than the usual hour, if there are any.
pub(super) fn write(page: &mut Page, rules: &Rulebook) {
    let mut breaks = Vec::new();
    for hours in &rules.calendar.hours {
        for pause in rules.breaks_in(hours) {
            let from = hours.period.from.map_or("undated".into(), Cell::from);
            let trading = between(hours.open_ns, hours.close_ns);
            let pause = between(pause.start, pause.end);
            breaks.push(cells![from, hours.period.until, trading, pause].to_vec());
        }
    }
    list(
        page,
        "Breaks, which are not eligible time",
        &["From", "Until", "Hours", "Break"],
        &breaks,
    );

    let renames = rules.renames.iter();
    let renames: Vec<_> =
        renames.map(|it| cells![it.from.as_str(), it.to.as_str(), it.on].to_vec()).collect();
    list(page, "Renamed symbols", &["Old name", "New name", "From"], &renames);

    let ticks: Vec<_> = rules.ticks.iter().map(|table| columns::ticks(table).to_vec()).collect();
    list(page, "Tick sizes", &["Symbol", "From", "Until", "Size by price"], &ticks);

    if rules.max_silence_ns != HOUR_NS as u64 {
        let silence = duration(rules.max_silence_ns);
        let note = format!(
            "The rulebook sets max_silence to {silence}, in place of one hour. A feed that starts late or stops early by no more than that raises no doubt."
        );
        page.element("p class=\"caution\"", &note);
    }
}

fn list(page: &mut Page, title: &str, headings: &[&str], rows: &[Vec<Cell<'_>>]) {
    if !rows.is_empty() {
        page.element("h3", title);
        page.table(headings, &rows[..rows.len().min(MOST_ROWS)]);
        page.left_out(rows.len(), "rules.toml");
    }
}

/// From one reading of the local clock to another.
fn between(start_ns: i64, end_ns: i64) -> String {
    format!("{} to {}", TimeOfDay(start_ns), TimeOfDay(end_ns))
}
