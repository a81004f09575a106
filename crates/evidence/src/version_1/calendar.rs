//! A rulebook's hours as version 1 read them.
//!
//! There, each `[[hours]]` entry ended all earlier ones for good, even if it had an `until`, and no
//! entry made a weekend or a holiday a trading day.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_replay::{Detail, Plan, Progress};
use firmquote_rules::{Hours, Rulebook};
use firmquote_store::Store;

use crate::error::{Error, Result};

/// Rules that mean today what `rules` meant in version 1, for the dates of this store.
pub(crate) fn with_its_hours(rules: &Rulebook, store: &Store) -> Rulebook {
    let mut written = rules.calendar.hours.clone();
    written.sort_by_key(|hours| hours.period.from);
    let mut rewritten = rules.clone();
    let mut kept: Vec<Hours> = Vec::new();
    for (at, mut hours) in written.iter().copied().enumerate() {
        let next_from = written.get(at + 1).and_then(|next| next.period.from);
        let before_next = next_from.map(|from| from.plus(-1));
        hours.period.until = hours.period.until.into_iter().chain(before_next).min();
        let alone = hours.period.from.filter(|&date| hours.period.until == Some(date));
        let Some(date) = alone.filter(|&date| !rules.calendar.is_working_day(date)) else {
            kept.push(hours);
            continue;
        };
        // Hours must stay in force on this date, or its events would give `no_data` sessions. An
        // entry for two dates does that without making it a trading day.
        let day_after = date.plus(1);
        if let Some(previous) = kept.last_mut().filter(|it| it.period.contains(date.plus(-1))) {
            previous.period.until = Some(date);
            continue;
        }
        let is_followed = next_from == Some(day_after);
        if !is_followed {
            if store.catalog().day(date).is_none() {
                continue;
            }
            rewritten.calendar.holidays.insert(day_after);
        }
        hours.period.until = Some(day_after);
        kept.push(hours);
    }
    rewritten.calendar.hours = kept;
    rewritten
}

/// A note, if the rules as they are meant `today` give other sessions than those of `plan`.
pub(crate) fn note_other_sessions(
    plan: &Plan<'_>,
    today: &Rulebook,
    progress: &Progress,
) -> Result<Option<String>> {
    let hours_on = |rules: &Rulebook, date| {
        let trading = rules.calendar.trading_hours(date).map(|it| it.open_ns..it.close_ns);
        (trading, rules.calendar.hours_in_force(date).is_some())
    };
    let mut dates = plan.span().into_iter().flat_map(|(first, last)| first.through(last));
    if dates.all(|date| hours_on(plan.rules(), date) == hours_on(today, date)) {
        return Ok(None);
    }
    // Phase events outrank the timetable, so other hours need not give other sessions.
    let then = sessions_by_date(plan, progress)?;
    let now = sessions_by_date(&Plan::new(plan.store(), today, plan.query())?, progress)?;
    let differs = |date: &&Date| then.get(date) != now.get(date);
    let changed: BTreeSet<_> = then.keys().chain(now.keys()).filter(differs).collect();
    Ok(changed.first().map(|first| {
        format!(
            "the rulebook's hours were read as the folder's version read them; today's meaning gives other sessions on {}, of which the first is {first}",
            counted(changed.len() as u64, "date")
        )
    }))
}

/// A hash of each date's sessions.
fn sessions_by_date(plan: &Plan<'_>, progress: &Progress) -> Result<BTreeMap<Date, blake3::Hash>> {
    let mut hashes = BTreeMap::new();
    plan.audit::<Error>(Detail::Verdict, progress, |session| {
        let outcome =
            (session.key(), session.verdict(), session.eligible_ns, session.result.quoted_ns);
        let so_far = hashes.get(&session.date);
        let hash = blake3::hash(format!("{so_far:?}{outcome:?}").as_bytes());
        hashes.insert(session.date, hash);
        Ok(())
    })?;
    Ok(hashes)
}
