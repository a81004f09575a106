//! Which request an answer is to, and which quotes it is about.

use super::wire::{assert_mapped, assert_sessions};

const TERMS: &str = "132=10 133=10.1 134=100 135=100";
const WIDE: &str = "132=9 133=11 134=100 135=100";

/// Checks a log that begins with quotes in ABC and XYZ, in the quote sets 1 and 2.
#[track_caller]
fn assert_after_both(then: &[&str], expected: [&str; 2]) {
    let request = format!(
        "07:00 > 35=i 117=M 1=MM1 296=2 302=1 295=1 299=a 55=ABC {TERMS} 302=2 295=1 299=b 55=XYZ {TERMS}"
    );
    assert_sessions(&[&[&request, "07:00 35=b 117=M 297=0"], then].concat(), &expected);
}

/// A mass quote that widens ABC and XYZ at 09:00.
fn widening(fields: &str) -> String {
    format!(
        "09:00 > 35=i 117=W 1=MM1 {fields} 296=1 302=1 295=2 299=a 55=ABC {WIDE} 299=b 55=XYZ {WIDE}"
    )
}

#[test]
fn a_request_for_several_instruments_may_have_an_answer_for_each() {
    let [acked, unacked] = ["", "301=1"].map(widening);
    let cancel = "09:00 > 35=Z 117=W 298=1 1=MM1 295=2 55=ABC 55=XYZ";
    for (request, abc, xyz, expected) in [
        (&acked[..], 0, 0, ["ABC 12.5", "XYZ 12.5"]),
        (&acked, 5, 0, ["ABC 100", "XYZ 12.5"]),
        (&unacked, 5, 10, ["ABC 100", "XYZ 12.5"]),
        (&acked, 0, 10, ["ABC 12.5", "XYZ 100 unread_messages"]),
        (cancel, 1, 5, ["ABC 12.5", "XYZ 100"]),
        (cancel, 5, 0, ["ABC 100", "XYZ 12.5"]),
        (cancel, 9, 1, ["ABC 100 conflicting_events", "XYZ 12.5"]),
    ] {
        let abc = format!("09:00 35=AI 117=W 55=ABC 297={abc}");
        let xyz = format!("09:00 35=AI 117=W 55=XYZ 297={xyz}");
        assert_after_both(&[request, &abc, &xyz], expected);
    }
}

#[test]
fn a_mass_quote_and_its_acknowledgement_may_come_in_parts() {
    let first = "09:00 35=b 117=W 297=0 296=1 302=1 893=N 295=1 299=a 1167=0";
    let last = "09:00 35=b 117=W 297=0 296=1 302=1 893=Y 295=1 299=b 368=8";
    assert_after_both(&[&widening(""), first, last], ["ABC 12.5", "XYZ 100"]);
    let part = |symbol, is_last| {
        format!("09:00 > 35=i 117=W 1=MM1 296=1 302=1 893={is_last} 295=1 299=a 55={symbol} {WIDE}")
    };
    let parts = [&part("ABC", "N"), &part("XYZ", "Y"), "09:00 35=b 117=W 297=0"];
    assert_after_both(&parts, ["ABC 12.5", "XYZ 12.5"]);
}

#[test]
fn an_acknowledgement_says_what_became_of_each_entry() {
    let again = format!("09:00 > 35=i 117=N 1=MM1 296=1 302=1 295=1 299=a 55=ABC {TERMS}");
    for (entry, abc) in [("1167=6", "ABC 12.5"), ("134=50", "ABC 12.5"), (TERMS, "ABC 100")] {
        let answer = format!("09:00 35=b 117=N 297=0 296=1 302=1 295=1 299=a {entry}");
        assert_after_both(&[&again, &answer], [abc, "XYZ 100"]);
    }
    for unasked in [
        "297=7 296=1 302=2",
        "297=5 9775=F 302=2",
        "297=6 296=1 302=2 295=1 299=b",
        "297=0 296=1 302=2 295=1 299=b 1167=7",
    ] {
        assert_after_both(&[&format!("09:00 35=b 1=MM1 {unasked}")], ["ABC 100", "XYZ 12.5"]);
    }
    let request = format!(
        "07:00 > 35=i 117=M 1=MM1 296=1 302=1 295=2 299=2 55=ABC {TERMS} 299=3 55=XYZ {TERMS}"
    );
    let by_position = [&request, "07:00 35=b 117=M 297=0 296=1 302=1 295=1 299=2 368=8"];
    assert_mapped("[fix]\nentry_positions = true", &by_position, &["ABC 100"]);
}

#[test]
fn a_cancel_finds_its_quote_by_any_id_that_it_has_had() {
    let request = format!("07:00 > 35=S 1166=A 1=MM1 55=ABC {TERMS}");
    let quoted = [&request, "07:00 35=AI 1166=A 117=V 297=0"];
    for (then, expected) in [
        (&["09:00 > 35=Z 1166=B 117=V 298=5", "09:00 35=AI 1166=B 297=17"][..], "ABC 12.5"),
        (&["09:00 35=AI 117=V 297=7"], "ABC 12.5"),
        (&["09:00 35=AI 1166=new 117=V 297=17"], "ABC 12.5"),
        (&["09:00 > 35=Z 117=own 298=5 295=1 55=ABC", "09:00 35=AI 117=own 297=17"], "ABC 12.5"),
        (&["09:00 35=AI 117=unknown 297=17"], "ABC 12.5 unread_messages"),
        (&["09:00 > 35=S 117=R 55=ABC 134=0 135=0", "09:00 35=AI 117=R 297=17"], "ABC 12.5"),
    ] {
        assert_sessions(&[&quoted, then].concat(), &[expected]);
    }
}

#[test]
fn a_rejection_withdraws_only_the_quote_that_it_names() {
    let sent = |time, symbol| format!("{time} > 35=S 117=1 301=1 1=MM1 55={symbol} {WIDE}");
    let [abc, xyz] = [sent("09:00", "ABC"), sent("09:00", "XYZ")];
    let rejection = "09:00:01 35=AI 117=1 55=ABC 297=5";
    assert_after_both(&[&abc, &xyz, rejection], ["ABC 100", "XYZ 12.5"]);
    assert_after_both(&[&abc, &format!("{rejection} 649=status")], ["ABC 12.5", "XYZ 100"]);
    assert_after_both(&[&abc, &abc, rejection], ["ABC 12.5 unread_messages", "XYZ 100"]);
    let request = format!("09:00 > 35=S 117=R 1=MM1 55=ABC {TERMS}");
    let by_side =
        [&request, "09:00 35=AI 117=R 55=ABC 54=1 297=0", "09:00 35=AI 117=R 55=ABC 54=2 297=5"];
    assert_after_both(&by_side, ["ABC 100 unread_messages", "XYZ 100"]);
}

#[test]
fn an_id_that_is_used_again_brings_nothing_of_the_quote_before() {
    let quote = |time, fields| format!("{time} > 35=S 117=1 301=1 1=MM1 {fields}");
    let firm = quote("07:00", format!("55=ABC {TERMS}"));
    let expiring = quote("06:00", format!("55=ABC {TERMS} 62=20230301-09:00:00"));
    assert_sessions(&[&expiring, &firm], &["ABC 100"]);
    let private = quote("08:30", format!("55=XYZ {TERMS} 131=RFQ"));
    assert_sessions(&[&firm, &private, "09:00 35=AI 117=1 55=ABC 297=17"], &["ABC 12.5"]);
    assert_sessions(&[&firm, &private, "09:00 35=AI 117=1 297=17"], &["ABC 100 unread_messages"]);
    let bid = "07:00 150=0 39=0 37=B 11=b 1=MM1 54=1 44=10 151=100";
    let ask = "07:00 150=0 39=0 37=A 11=a 1=MM1 54=2 44=10.1 151=100";
    let private = private.replace("XYZ", "ABC");
    assert_sessions(&[bid, ask, &private, "09:00 150=4 39=4 37=B 11=1 41=b"], &["ABC 12.5"]);
}

#[test]
fn a_report_on_a_quote_is_not_taken_for_something_else() {
    let quote = format!("07:00 > 35=S 117=Q 301=1 1=MM1 55=ABC {TERMS}");
    let wider = format!("09:00 > 35=S 117=R 301=1 1=MM1 55=ABC {WIDE}");
    let side = |ids, terms| format!("07:00 150=0 39=0 {ids} 1=MM1 {terms} 151=100");
    for (ids, expected) in [("117=Q", "ABC 12.5"), ("11=Q", "ABC 100 unread_messages")] {
        let [bid, ask] = [side(ids, "37=B 54=1 44=10"), side(ids, "37=A 54=2 44=10.1")];
        assert_sessions(&[&quote, &bid, &ask, &wider], &[expected]);
    }
    let fill = "09:00 150=F 39=2 37=X 117=other 1=MM1 54=1 32=100 151=0";
    assert_sessions(&[&quote, fill], &["ABC 12.5 conflicting_events"]);
    let indicative = format!("{wider} 537=0");
    let snapshot = format!("10:00 35=AI 117=R 297=8 55=ABC {TERMS}");
    assert_sessions(&[&quote, &indicative, &snapshot], &["ABC 12.5"]);
}

#[test]
fn a_tag_after_the_last_entry_that_may_be_the_messages_is_a_doubt() {
    let request = |end| {
        format!(
            "09:00 > 35=i 117=N 1=MM1 296=1 302=1 295=2 299=a 55=ABC {TERMS} 299=b 55=XYZ {TERMS} {end}"
        )
    };
    let answer = "09:00 35=b 117=N 297=0";
    assert_after_both(&[&request("301=2 537=0"), answer], ["ABC 12.5", "XYZ 12.5"]);
    assert_after_both(
        &[&request("537=0"), answer],
        ["ABC 100 unread_messages", "XYZ 12.5 unread_messages"],
    );
}

#[test]
fn a_quote_with_no_account_may_be_that_of_its_sessions_orders() {
    let order = "07:00 150=0 39=0 37=1 1=MM1 54=1 44=9 151=100";
    let quote = format!("07:00 > 35=S 117=Q 301=1 55=XYZ {TERMS}");
    let other = "07:00 150=0 39=0 37=2 1=MM1 55=XYZ 54=1 44=9 151=100";
    assert_sessions(&[order, other, &quote], &["ABC 0", "XYZ 0 unread_messages"]);
}
