//! A simulation's report: profit against presence, the cost of terms, and the best quoter's history.

use std::collections::BTreeSet;

use firmquote_model::text::{counted, grouped};
use firmquote_replay::{Coverage, Plan, Progress};
use firmquote_simulate::{Answer, CAVEAT, Choice, History, Money, Sample, Study, Sums};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::page::{MOST_ROWS, Page};
use super::plot::{Plot, Scale};
use super::timetable;
use crate::simulation::{MOST_ANSWERS, Narrator, money, no_answer};

/// The most dots in one chart.
const MOST_DOTS: usize = 5_000;

fn number(amount: Option<Decimal>) -> f64 {
    amount.and_then(|amount| amount.to_f64()).unwrap_or(0.0)
}

/// The page for a study. It runs the best quoters again, for their histories.
pub fn simulation_report(
    plan: &Plan<'_>,
    study: &Study,
    sums: &Sums,
    coverage: &Coverage,
) -> firmquote_store::Result<String> {
    let narrator = Narrator::new(study);
    let answers: Vec<_> = sums.answers(study).take(MOST_ANSWERS).collect();
    let chosen: Vec<_> = answers.iter().map(|answer| answer.best.cell).collect();
    let histories = study.histories(plan, &Progress::default(), &chosen)?;

    let mut page = Page::new("Simulation of a market maker", plan);
    let count = sums.answers(study).count();
    let passing = sums.answers(study).filter(|answer| answer.best.passes).count();
    let title = match &answers[..] {
        [] => no_answer(study),
        [only] => narrator.headline(only),
        _ => format!("Some quoter meets the terms of {passing} of {count} obligations."),
    };
    page.element("h1", &title);
    let tried = counted(study.combinations().len() as u64, "combination");
    let dates =
        plan.span().map(|(first, last)| format!(", from {first} to {last}")).unwrap_or_default();
    page.element("p class=\"lead\"", &format!("{tried} of a quoter and terms{dates}."));
    page.element("p class=\"caution\"", CAVEAT);
    let warnings =
        plan.warnings().iter().cloned().chain(coverage.warnings()).chain(sums.unsure.counts());
    for warning in warnings.take(50) {
        page.element("p class=\"caution\"", &warning);
    }
    for (answer, history) in answers.iter().zip(&histories) {
        let cell = &answer.best.cell;
        page.element("h2", &format!("{}, {}", cell.symbol, cell.participant));
        let headline = (answers.len() > 1).then(|| narrator.headline(answer));
        let sentences: Vec<_> = headline.into_iter().chain(narrator.details(answer)).collect();
        page.element("p", &sentences.join(" "));
        page.markup("<div class=\"charts\">");
        profit_against_presence(&mut page, &narrator, answer);
        over_time(&mut page, history);
        page.markup("</div>\n");
        costs(&mut page, &narrator, &answer.under_other_terms);
    }
    if count > answers.len() {
        let note =
            format!("These are {} of {count} obligations; simulation.csv has all.", answers.len());
        page.element("p class=\"note\"", &note);
    }
    page.markup(include_str!("simulation.html"));
    timetable::write(&mut page, plan.rules());
    Ok(page.finish(plan, ""))
}

fn profit_against_presence(page: &mut Page, narrator: &Narrator<'_>, answer: &Answer<'_>) {
    let every = answer.cells.len().div_ceil(MOST_DOTS);
    let cells = answer.cells.iter().step_by(every).chain([&answer.best.cell]);
    let point = |cell: &firmquote_simulate::Cell<'_>| {
        let tally = cell.chosen_on;
        (
            100.0 * tally.quoted_ns as f64 / tally.eligible_ns.max(1) as f64,
            number(narrator.pnl(tally)),
        )
    };
    let x = Scale::around(cells.clone().map(|cell| point(cell).0), "%");
    let y = Scale::around(cells.clone().map(|cell| point(cell).1).chain([0.0]), "");
    let which = if every > 1 {
        format!("one combination in {every}")
    } else {
        "every combination".to_owned()
    };
    let mut plot = Plot::new(page, &format!("Profit against presence, for {which}"), x, y);
    for cell in cells {
        let tally = cell.chosen_on;
        let class = match tally.met >= narrator.study.pass_rate().least_of(tally.sessions) {
            _ if std::ptr::eq(cell, &answer.best.cell) => "best",
            true => "passes",
            false => "fails",
        };
        let terms = cell.combination.terms;
        let terms = [
            terms.min_volume.map(|it| format!(", min volume {}", grouped(it))),
            terms.max_spread.map(|it| format!(", max spread {it}")),
            terms.min_presence.map(|it| format!(", min presence {it}")),
        ];
        let terms: String = terms.into_iter().flatten().collect();
        let quoter = narrator.quoter(&cell.combination.quoter);
        let title = format!(
            "{quoter}{terms}: {} of {} met, {}",
            tally.met,
            tally.sessions,
            money(narrator.pnl(tally))
        );
        plot.dot(class, point(cell), &title);
    }
    plot.finish(concat!(
        "<p class=\"legend\"><span><i class=\"key best\"></i>chosen</span>",
        "<span><i class=\"key passes\"></i>meets its terms</span><span><i class=\"key fails\"></i>does not</span></p>",
    ));
}

fn over_time(page: &mut Page, history: &History) {
    let samples = &history.samples;
    let Some(last) = samples.last() else { return };
    let when = |sample: &Sample| sample.session as f64 + f64::from(sample.progress) / 1e6;
    let sessions = last.session + 1;
    let x = || {
        let mut firsts: Vec<_> = samples.iter().collect();
        firsts.dedup_by_key(|sample| sample.session / sessions.div_ceil(4));
        let labels = firsts.iter().map(|it| (it.session as f64 + 0.5, it.date.to_string()));
        Scale::labelled(0.0..=sessions as f64, labels.collect())
    };
    type Part = fn(&Money) -> Option<Decimal>;
    let parts: [(_, Part); 3] =
        [("d2", |it| it.spread_pnl), ("d1", |it| it.inventory_pnl), ("d0", |it| it.pnl)];
    let amounts =
        parts.iter().flat_map(|(_, of)| samples.iter().map(|sample| number(of(&sample.money))));
    let mut plot =
        Plot::new(page, "The chosen quoter's profit so far", x(), Scale::around(amounts, ""));
    for (class, of) in parts {
        plot.line(class, samples.iter().map(|sample| (when(sample), number(of(&sample.money)))));
    }
    plot.finish(concat!(
        "<p class=\"legend\"><span><svg width=\"24\" height=\"8\"><path class=\"d0\" d=\"M0 4H24\"/></svg> after fees</span>",
        "<span><svg width=\"24\" height=\"8\"><path class=\"d2\" d=\"M0 4H24\"/></svg> from the spread</span>",
        "<span><svg width=\"24\" height=\"8\"><path class=\"d1\" d=\"M0 4H24\"/></svg> from inventory</span></p>",
    ));

    let y = Scale::around(samples.iter().map(|sample| sample.position as f64), "");
    let mut plot = Plot::new(page, "Its position, from zero in each session", x(), y);
    let step =
        |pair: &[Sample]| [&pair[0], &pair[1]].map(|it| (when(&pair[1]), it.position as f64));
    plot.line("line", [(0.0, 0.0)].into_iter().chain(samples.windows(2).flat_map(step)));
    plot.finish("");
}

/// A heat map for each presence, and then a table of the best quoters.
fn costs(page: &mut Page, narrator: &Narrator<'_>, all: &[Choice<'_>]) {
    if all.is_empty() {
        return;
    }
    page.element("h3", "The cost of other terms").element("p", Narrator::COST_NOTE);
    let choices = &all[..all.len().min(MOST_ROWS)];
    let terms = || choices.iter().map(|choice| choice.cell.combination.terms);
    let volumes: BTreeSet<_> = terms().map(|it| it.min_volume).collect();
    let spreads: BTreeSet<_> = terms().map(|it| it.max_spread).collect();
    let presences: BTreeSet<_> = terms().map(|it| it.min_presence).collect();
    let largest = choices.iter().map(|choice| number(choice.cost).abs()).fold(0.0, f64::max);
    let label = |text: Option<String>| text.unwrap_or("as in force".to_owned());
    page.markup("<div class=\"maps\">\n");
    for min_presence in presences {
        page.markup("<div class=\"scroll\"><table class=\"map\">");
        page.element(
            "caption",
            &format!("With min presence {}", label(min_presence.map(|it| it.to_string()))),
        );
        page.markup("<tr>").element("th", "min volume ↓ max spread →");
        for spread in &spreads {
            page.element("th scope=\"col\"", &label(spread.map(|it| it.to_string())));
        }
        for &min_volume in &volumes {
            page.markup("<tr>").element("th scope=\"row\"", &label(min_volume.map(grouped)));
            for &max_spread in &spreads {
                let wanted = firmquote_replay::Combination { min_volume, max_spread, min_presence };
                match choices.iter().find(|choice| choice.cell.combination.terms == wanted) {
                    Some(Choice { cost: Some(cost), .. }) => {
                        page.element(shade(number(Some(*cost)), largest), &money(Some(*cost)))
                    }
                    Some(Choice { passes: false, .. }) => {
                        page.element("td class=\"v4\"", "not met")
                    }
                    _ => page.element("td", "-"),
                };
            }
        }
        page.markup("</table></div>\n");
    }
    page.markup("</div>\n");
    let headings = [
        "Min volume",
        "Max spread %",
        "Min presence %",
        "Best quoter",
        "Met",
        "Profit",
        "Cost",
        "Profit in the holdout",
    ];
    page.table(
        &headings,
        &choices.iter().map(|choice| narrator.cost_row(choice).to_vec()).collect::<Vec<_>>(),
    );
    page.left_out(all.len(), "simulation.csv");
}

/// Warm for a cost and cool for a saving, and the deeper the nearer it is to the largest.
fn shade(cost: f64, largest: f64) -> &'static str {
    match cost / largest {
        0.5.. => "td class=\"s0\"",
        0.05.. => "td class=\"s1\"",
        ..-0.5 => "td class=\"s4\"",
        ..-0.05 => "td class=\"s3\"",
        _ => "td class=\"s2\"",
    }
}
