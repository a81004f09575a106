//! Sessions under way, for people.

use firmquote_model::Zone;
use firmquote_model::text::printable;
use firmquote_replay::{Alert, Firm, Outlook, Session, State, Verdict};
use unicode_width::UnicodeWidthChar;

use crate::human::duration;
use crate::layout::Layout;
use crate::{Cell, cells, columns, words};

/// One way to make the lines narrower.
#[derive(Clone, Copy)]
enum Saving {
    /// Leaves out these of the [`COLUMNS`] together.
    Columns(&'static [usize]),
    /// Gives the state and the doubts by their shortest names.
    Words,
    /// Leaves out the participant, if all lines have the same.
    OnlyParticipant,
}

/// The savings in the order in which a narrow terminal needs them. A bid never shows without its ask.
const SAVINGS: [Saving; 7] = [
    Saving::Columns(&[6]),
    Saving::Columns(&[4]),
    Saving::Words,
    Saving::OnlyParticipant,
    Saving::Columns(&[5]),
    Saving::Columns(&[2, 3]),
    Saving::Columns(&[1]),
];
const COLUMNS: [&str; 10] = [
    "symbol",
    "participant",
    "bid",
    "ask",
    "spread_pct",
    "presence_pct",
    "required_pct",
    "left_ns",
    "state",
    "note",
];

fn state(session: &Session<'_>, outlook: &Outlook) -> String {
    match (outlook.state, session.verdict()) {
        (State::Away(cause), _) => words::cause(cause, &session.obligation.terms),
        (State::NotTrading, verdict @ (Verdict::Met | Verdict::Breached | Verdict::NoData)) => {
            verdict.name().to_owned()
        }
        (state, _) => state.name().replace('_', " "),
    }
}

fn note(session: &Session<'_>, outlook: &Outlook, names_doubts: bool) -> String {
    let alert = outlook
        .alert
        .filter(|_| !session.is_judged())
        .map(|alert| ["LOW", "BREACH"][alert as usize].to_owned());
    let doubts = (!session.doubts.is_empty()).then(|| match names_doubts {
        true => format!("doubt: {}", columns::doubts(session)),
        false => "doubt".to_owned(),
    });
    alert.into_iter().chain(doubts).collect::<Vec<_>>().join(", ")
}

/// One line on how a session stands, for a log.
pub fn standing_line(session: &Session<'_>, outlook: &Outlook) -> String {
    let presence = session.presence_pct().map(|presence| format!("presence {presence}%"));
    let left = outlook
        .affordable_ns
        .filter(|_| !session.is_judged())
        .map(|ns| format!("{} left", duration(ns)));
    let parts = [
        Some(state(session, outlook)),
        presence,
        left,
        Some(note(session, outlook, true)).filter(|it| !it.is_empty()),
    ];
    let (_, symbol, participant) = session.key();
    printable(&format!(
        "{symbol} {participant}: {}",
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    ))
    .into_owned()
}

/// Cuts a line to so many cells of a terminal.
pub fn fitted(line: &str, width: usize) -> String {
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used <= width
    };
    line.chars().take_while(fits).collect()
}

/// A heading and a line for each session, with as many columns as `width` has room for.
pub fn standings(
    sessions: &[(Session<'_>, Outlook)],
    width: usize,
    in_colour: bool,
) -> Vec<String> {
    let price = |firm: Firm<_>| firm.at().map_or("-".into(), Cell::Price);
    let row = |(session, outlook): &(Session<'_>, Outlook)| {
        let terms = &session.obligation.terms;
        cells![
            fitted(session.symbol, 16),
            fitted(&session.obligation.participant, 16),
            price(outlook.quote.bid),
            price(outlook.quote.ask),
            outlook.quote.spread_pct(terms.spread_basis),
            session.presence_pct(),
            terms.min_presence.value(),
            outlook.affordable_ns.map(Cell::ns),
            state(session, outlook),
            note(session, outlook, true)
        ]
    };
    let mut rows: Vec<[Cell<'static>; COLUMNS.len()]> = sessions.iter().map(row).collect();
    let mut text = String::new();
    let has_one_participant = rows.iter().all(|row| row[1] == rows[0][1]);
    for saving in [Saving::Columns(&[])].into_iter().chain(SAVINGS) {
        let mut layout = Layout::new(&COLUMNS, &Zone::utc());
        let mut bytes = Vec::new();
        for (row, (session, outlook)) in rows.iter_mut().zip(sessions) {
            match saving {
                Saving::Columns(lost) => {
                    for &at in lost {
                        row[at] = Cell::Empty;
                    }
                }
                Saving::Words => {
                    if let State::Away(cause) = outlook.state {
                        row[8] = cause.name().replace('_', " ").into();
                    }
                    row[9] = note(session, outlook, false).into();
                }
                Saving::OnlyParticipant if has_one_participant => row[1] = Cell::Empty,
                Saving::OnlyParticipant => {}
            }
            layout.row(row);
        }
        let _ = layout.write(&mut bytes);
        text = String::from_utf8_lossy(&bytes).into_owned();
        if text.lines().all(|line| fitted(line, width) == line) {
            break;
        }
    }
    let colours = sessions.iter().map(|(_, outlook)| match (outlook.alert, outlook.state) {
        (Some(Alert::BreachCertain), _) => "1;31",
        (Some(Alert::Low), _) | (_, State::Away(_)) => "33",
        _ => "0",
    });
    let paint = |(line, colour)| {
        if in_colour {
            format!("\x1b[{colour}m{}\x1b[0m", fitted(line, width))
        } else {
            fitted(line, width)
        }
    };
    text.lines().zip(["1"].into_iter().chain(colours)).map(paint).collect()
}
