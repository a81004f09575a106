use firmquote_model::{HOUR_NS, Kind, Side};

use firmquote_model::{Event, Flaw, OrderId};

use super::*;
use crate::backlog::KEPT;

fn rules(participants: &[&str]) -> Rulebook {
    let mut text = "timezone = \"UTC\"\n".to_owned();
    for name in participants {
        text += &format!(
            r#"
            [[obligation]]
            participant = "{name}"
            accounts = ["{name}"]
            symbol = "SNP"
            min_volume = 100
            max_spread = "1%"
            min_presence = "90%"
            "#
        );
    }
    Rulebook::parse("rules", &text).unwrap()
}

/// Gives the desk one order and one skipped row, so many days after 2023-03-01.
fn feed_day(desk: &mut Desk<'_>, day: usize) {
    let time = Timestamp(1_677_664_800_000_000_000) + day as i64 * 24 * HOUR_NS;
    let order = Event {
        account: "WOOD",
        side: Some(Side::Buy),
        price: Some("0.5".parse().unwrap()),
        quantity: Some(100),
        ..Event::on(time, Kind::Add, OrderId::Number(1))
    };
    let symbol = desk.symbol("SNP").unwrap();
    desk.event(symbol, &order, 0).unwrap();
    desk.flaw(Flaw::SkippedRow, day as u64, Some(time), "unreadable");
}

#[test]
fn a_desk_that_is_never_drained_stays_bounded() {
    let rules = rules(&["WOOD"]);
    let mut desk = Desk::new(&rules, None, Query::default()).unwrap();
    for day in 0..5 * KEPT {
        feed_day(&mut desk, day);
        desk.publish().unwrap();
        assert!(desk.published.len() <= 2 * KEPT + 1);
        assert!(desk.losses.len() <= 2 * KEPT);
        // Today's loss, and the latest earlier one, across which an order may have been carried.
        let today = desk.today.as_ref().unwrap().date;
        assert_eq!(desk.source.of_date(today).1.iter().count(), (day + 1).min(2));
    }
    assert!(desk.published.len() >= KEPT && desk.losses.len() >= KEPT);
    assert_eq!(desk.losses.len() as u64 + desk.losses_dropped(), 5 * KEPT as u64);
    assert_eq!(desk.published[0].sequence, desk.snapshots_dropped() + 1);
    assert!(desk.published.is_sorted_by(|a, b| a.sequence + 1 == b.sequence));
    assert_eq!(desk.published.last(), desk.board().snapshots().last());
}

#[test]
fn a_caller_that_drains_after_each_publish_loses_nothing() {
    let rules = rules(&["WOOD"]);
    let mut desk = Desk::new(&rules, None, Query::default()).unwrap();
    let mut snapshots = Vec::new();
    let mut losses = Vec::new();
    let days = 6 * KEPT;
    for day in 0..days {
        feed_day(&mut desk, day);
        // More dates turn between two publishes than a list would keep.
        if day % (3 * KEPT) == 0 {
            desk.publish().unwrap();
            snapshots.append(&mut desk.published);
            losses.append(&mut desk.losses);
        }
    }
    desk.finish().unwrap();
    snapshots.append(&mut desk.published);
    losses.append(&mut desk.losses);
    assert!(snapshots.iter().map(|it| it.sequence).eq(1..=snapshots.len() as u64));
    assert_eq!(snapshots.iter().filter(|it| it.is_final).count(), days);
    assert!(losses.iter().map(|(position, _)| *position).eq(0..days as u64));
}

#[test]
fn a_standing_finds_its_obligation_in_an_edited_rulebook() {
    let mut rules = rules(&["GONE", "WOOD"]);
    rules.obligations.remove(0);
    let mut added = rules.obligations[0].clone();
    added.participant = "ADDED".to_owned();
    rules.obligations.push(added);
    let mut desk = Desk::new(&rules, None, Query::default()).unwrap();
    feed_day(&mut desk, 0);
    desk.publish().unwrap();
    let sessions = desk.published[0].sessions(&rules);
    let names: Vec<_> = sessions.map(|(session, _)| &session.obligation.participant).collect();
    assert_eq!(names, ["ADDED", "WOOD"]);
}
