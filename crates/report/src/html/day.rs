//! The page for one disputed day.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::text::{counted, printable};
use firmquote_model::{Side, Stop};
use firmquote_replay::internal::{Lives, WhichOrders};
use firmquote_replay::{Cause, Findings, Gap, OrderStep, Plan, Session, Step, Trigger, Verdict};
use firmquote_store::Result;
use serde_json::{Value, json};

use super::chart::{self, Room};
use super::page::Page;
use crate::human::duration;
use crate::layout::shown;
use crate::{Cell, Moved, grounds, words};

const ROOM: Room = Room { points: 150_000, gaps: 5_000 };
/// The steps of all of a session's orders together. Beyond it, only those near a gap are kept.
const MOST_ORDER_STEPS: usize = 50_000;
const STEPS_AROUND_A_GAP: usize = 5;

/// One symbol on one date, with a part for each participant.
pub struct DayPage<'a> {
    plan: &'a Plan<'a>,
    page: Page,
    charts: Vec<Value>,
}

impl<'a> DayPage<'a> {
    /// Begins with no session.
    pub fn new(plan: &'a Plan<'a>) -> Self {
        Self { plan, page: Page::new("One day of a market maker", plan), charts: Vec::new() }
    }

    /// Adds a session with its steps.
    pub fn add(
        &mut self,
        session: &Session<'_, Findings<'_>>,
        steps: &[Step],
        stop: &Stop,
    ) -> Result<()> {
        self.page.markup("<section class=\"session\">");
        self.conclusion(session);
        self.doubts(session);
        self.page.markup("<div class=\"detail\"></div></section>\n");
        let mut chart = chart::chart(self.plan, session, steps, ROOM);
        chart["lives"] =
            self.lives(session, &chart::longest_gaps(&session.result, ROOM.gaps), stop)?;
        self.charts.push(chart);
        Ok(())
    }

    fn conclusion(&mut self, session: &Session<'_, Findings<'_>>) {
        let audited = session.audited();
        let (date, symbol, participant) = session.key();
        let verdict = match audited.verdict() {
            Verdict::NoData => "no data",
            verdict => verdict.name(),
        };
        let page = &mut self.page;
        page.element("h1", &format!("{participant} in {symbol} on {date}: {verdict}."));
        let unjudged = session.shortfall.map(|it| format!("Not judged: {}.", it.reason()));
        let lead: Vec<_> =
            unjudged.into_iter().chain(words::outcome(&audited).into_iter().rev()).collect();
        page.element("p class=\"lead\"", &lead.join(" "));
        for moved in Moved::all(session) {
            page.element("p class=\"moved\"", &moved.sentence());
        }
        let lost = Cause::ALL.into_iter().zip(audited.result.unquoted_ns).filter(|&(_, ns)| ns > 0);
        let lost = lost.map(|(cause, ns)| {
            format!("{} with {}", duration(ns), words::cause(cause, &session.obligation.terms))
        });
        let lost = lost.collect::<Vec<_>>().join("; ");
        page.markup("<dl>").element("dt", "Terms").element("dd", &words::terms(session.obligation));
        if !lost.is_empty() {
            let gaps = counted(session.result.gaps.len() as u64, "gap");
            page.element("dt", "Lost").element("dd", &format!("{lost}; in {gaps}"));
        }
        page.markup("</dl>\n");
    }

    fn doubts(&mut self, session: &Session<'_, Findings<'_>>) {
        let page = &mut self.page;
        for doubt in session.doubts.kinds() {
            page.markup("<div class=\"grounds\"><p>").element("b", &format!("In doubt ({doubt}):"));
            page.text(&format!("{}.", doubt.reason())).markup("</p><ul>");
            for ground in session.result.grounds.iter().filter(|it| it.doubt == doubt) {
                page.element(
                    "li",
                    &grounds::line(self.plan.store().zone(), Some(session.date), ground),
                );
            }
            page.markup("</ul>").element("p", &grounds::remedy(doubt)).markup("</div>\n");
        }
    }

    /// The steps of each order that began one of these gaps, and for each gap its order and step.
    fn lives(
        &self,
        session: &Session<'_, Findings<'_>>,
        gaps: &[&Gap],
        stop: &Stop,
    ) -> Result<Value> {
        let named = |gap: &Gap| match &gap.trigger {
            Trigger::Event(event) if !event.order_id.is_empty() => {
                Some((event.place, event.order_id.clone()))
            }
            _ => None,
        };
        let triggers: BTreeSet<_> = gaps.iter().filter_map(|gap| named(gap)).collect();
        let which = WhichOrders::At(triggers.clone());
        let store = self.plan.store();
        let mut lives = BTreeMap::<_, Vec<_>>::new();
        let search = Lives {
            store,
            symbol: session.symbol,
            rules: Some(self.plan.rules()),
            dates: session.date..=session.date,
            which: &which,
            stop,
        };
        search.each(|step| lives.entry(step.order).or_default().push(step))?;

        let is_trigger = |step: &OrderStep| {
            step.place.is_some_and(|it| triggers.contains(&(it, step.order_id.clone())))
        };
        let is_too_long = lives.values().map(Vec::len).sum::<usize>() > MOST_ORDER_STEPS;
        let mut found = BTreeMap::new();
        let mut orders = Vec::new();
        for (number, life) in lives.values().enumerate() {
            let is_near_a_gap = |at: usize| {
                life[at.saturating_sub(STEPS_AROUND_A_GAP)..life.len().min(at + STEPS_AROUND_A_GAP)]
                    .iter()
                    .any(is_trigger)
            };
            let kept = (0..life.len())
                .filter(|&at| !is_too_long || at == 0 || at + 1 == life.len() || is_near_a_gap(at));
            let kept: Vec<_> = kept.map(|at| &life[at]).collect();
            for (at, step) in kept.iter().enumerate() {
                found
                    .extend(step.place.map(|place| ((place, step.order_id.clone()), [number, at])));
            }
            let steps: Vec<_> = kept.iter().map(|step| self.order_step(session, step)).collect();
            orders.push(json!([life.len(), steps]));
        }
        let of_gaps: Vec<_> = gaps.iter().map(|gap| found.get(&named(gap)?)).collect();
        Ok(json!({ "orders": orders, "ofGaps": of_gaps }))
    }

    fn order_step(&self, session: &Session<'_, Findings<'_>>, step: &OrderStep) -> Value {
        let store = self.plan.store();
        let text = |cell: Cell<'_>| shown(&cell, store.zone());
        let (date, clock_ns) = store.zone().local(step.time);
        let id = match step.new_order_id.as_str() {
            "" => step.order_id.clone(),
            new => format!("{} → {new}", step.order_id),
        };
        json!([
            if date == session.date { String::new() } else { date.to_string() },
            clock_ns,
            step.event,
            printable(&id),
            printable(&step.account),
            step.side.map_or("", Side::name),
            text(step.price.into()),
            text(step.quantity.into()),
            text(step.left.map(|(remaining, _)| remaining).into()),
            text(
                step.left
                    .filter(|(remaining, shown)| shown != remaining)
                    .map(|(_, shown)| shown)
                    .into()
            ),
            text(step.place.map(|place| store.catalog().describe(place)).into()),
        ])
    }

    /// Whether no session has been added.
    pub fn is_empty(&self) -> bool {
        self.charts.is_empty()
    }

    /// The page.
    pub fn finish(self) -> String {
        let Self { plan, mut page, charts } = self;
        page.markup("<noscript><p class=\"caution\">The chart and the gaps need JavaScript.</p></noscript>\n");
        page.markup(include_str!("method.html"))
            .markup("<section id=\"sources\"><h2>Sources</h2>\n");
        page.origin(plan);
        let date = plan.span().map(|(date, _)| date);
        page.files(
            plan.store(),
            |source| date.is_some_and(|date| source.dates.contains(&date)),
            "`firmquote info` lists all",
        );
        page.markup("</section>\n").data(&json!(charts).to_string());
        page.end(concat!(
            include_str!("drawing.js"),
            include_str!("day_chart.js"),
            include_str!("gaps.js"),
            include_str!("day.js")
        ))
    }
}
