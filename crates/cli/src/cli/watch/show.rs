//! Showing what the desk publishes: as a screen, or as a stream of changes.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use firmquote_live::{Board, Snapshot};
use firmquote_model::text::printable;
use firmquote_model::{Date, Stop, Timestamp};
use firmquote_replay::{Alert, Doubts, Latency, Query, Quote, State, Verdict};
use firmquote_report::human::duration;
use firmquote_report::{Format, Style, Table, rows, screen};
use firmquote_rules::Rulebook;

use super::feed::Message;
use super::{Messages, lost};
use crate::cli::{Host, console};

const FRAME: Duration = Duration::from_millis(100);
/// After Ctrl-C, the reading thread is given this long to end.
const GRACE: Duration = Duration::from_millis(500);
/// A log with no event for this long is pointed out, since its time is not counted.
const SILENCE: Duration = Duration::from_secs(60);
const MOST_WARNINGS: usize = 100;

/// What makes a change worth a line. A quote alone is worth one only to a program.
type Signature = (Date, State, Option<Alert>, Verdict, Doubts, Option<Quote>);

enum View {
    /// With the warnings, which would scroll it, and the last frame.
    Screen(Vec<String>, String),
    Lines,
    Rows(Box<Table<io::Stdout>>),
}

pub(super) struct Show<'a> {
    host: &'a Host,
    rules: &'a Rulebook,
    query: &'a Query,
    name: String,
    view: View,
    shown: BTreeMap<(Arc<str>, usize), Signature>,
    /// The latest event's time, when it was first seen, and whether silence has been pointed out.
    latest: (Timestamp, Instant, bool),
}

/// Takes messages until the last. With no `show`, it only prints warnings.
pub(super) fn until_the_end(
    host: &Host,
    mut show: Option<Show<'_>>,
    messages: &Messages,
    stop: &Stop,
) -> anyhow::Result<(Board, Latency)> {
    let (mut board, mut next_frame, mut stopped_at) = (None, Instant::now(), None);
    let (outcome, latency) = loop {
        match (messages.recv_deadline(next_frame), &mut show) {
            (Ok(Message::Began(new)), _) => board = Some(new),
            (Ok(Message::Ended(outcome, latency)), _) => break (outcome, latency),
            (Ok(Message::Warning(warning)), Some(show)) => show.warn(warning),
            (Ok(Message::Warning(warning)), None) => host.warn([warning]),
            (Ok(Message::Published(snapshots)), Some(show)) => {
                snapshots.iter().try_for_each(|it| show.stream(it))?
            }
            (Err(RecvTimeoutError::Disconnected), _) => return Err(lost()),
            _ => {}
        }
        if let Some(show) = show.as_mut().filter(|_| messages.is_empty()) {
            show.flush()?;
        }
        if Instant::now() >= next_frame {
            show.as_mut().zip(board.as_ref()).map_or(Ok(()), |(show, board)| show.frame(board))?;
            next_frame = Instant::now() + FRAME;
        }
        if stop.check().is_err() && stopped_at.get_or_insert_with(Instant::now).elapsed() > GRACE {
            break (Ok(()), Latency::default());
        }
    };
    show.zip(board.as_ref()).map_or(Ok(()), |(show, board)| show.end(board))?;
    outcome?;
    Ok((board.ok_or_else(lost)?, latency))
}

impl<'a> Show<'a> {
    pub(super) fn is_a_screen(style: &Style) -> bool {
        style.format == Format::Table
            && style.on_terminal
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
    }

    pub(super) fn new(
        host: &'a Host,
        rules: &'a Rulebook,
        query: &'a Query,
        style: Style,
        file: &Path,
    ) -> Self {
        let view = match style.format {
            _ if Self::is_a_screen(&style) => View::Screen(Vec::new(), String::new()),
            Format::Table => View::Lines,
            _ => {
                View::Rows(Box::new(Table::stream(io::stdout(), &rows::standing_columns(), style)))
            }
        };
        let (name, latest) =
            (file.display().to_string(), (Timestamp::default(), Instant::now(), false));
        Self { host, rules, query, name, view, shown: BTreeMap::new(), latest }
    }

    fn warn(&mut self, warning: String) {
        match &mut self.view {
            View::Screen(warnings, _) => {
                warnings.truncate(MOST_WARNINGS);
                warnings.push(printable(&warning).into_owned());
            }
            _ => self.host.warn([warning]),
        }
    }

    fn stream(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        for (session, outlook) in
            snapshot.sessions(self.rules).filter(|(it, _)| self.query.has_date(it.date))
        {
            let quote = matches!(self.view, View::Rows(_)).then_some(outlook.quote);
            let signature = (
                session.date,
                outlook.state,
                outlook.alert,
                session.verdict(),
                session.doubts,
                quote,
            );
            let is_same =
                self.shown.insert((snapshot.symbol.clone(), session.obligation.number), signature)
                    == Some(signature);
            match &mut self.view {
                // A date's last word has its last figures, whatever else has changed.
                View::Rows(table) if !is_same || snapshot.is_final => {
                    table.row(&rows::standing(snapshot.time, &session, &outlook))?
                }
                View::Lines if !is_same => {
                    let time = self.rules.zone.rfc3339(snapshot.time)[..23].replace('T', " ");
                    writeln!(
                        io::stdout(),
                        "{time}  {}",
                        screen::standing_line(&session, &outlook)
                    )?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        if let View::Rows(table) = &mut self.view { table.flush() } else { Ok(()) }
    }

    fn frame(&mut self, board: &Board) -> io::Result<()> {
        let snapshots = board.snapshots();
        let time = snapshots.iter().map(|snapshot| snapshot.time).max().unwrap_or_default();
        if time != self.latest.0 {
            self.latest = (time, Instant::now(), false);
        }
        if !matches!(self.view, View::Screen(..)) {
            if self.latest.1.elapsed() > SILENCE && !std::mem::replace(&mut self.latest.2, true) {
                self.warn(format!(
                    "{}: no event for a minute; figures stand at the last one",
                    self.name
                ));
            }
            return Ok(());
        }
        let frame = self.lines(&snapshots, true).join("\x1b[K\n");
        if let View::Screen(_, last) = &mut self.view
            && *last != frame
        {
            let mut out = io::stdout().lock();
            // The alternate screen, with no cursor.
            write!(
                out,
                "{}\x1b[H{frame}\x1b[J",
                if last.is_empty() { "\x1b[?1049h\x1b[?25l" } else { "" }
            )?;
            *last = frame;
            out.flush()?;
        }
        Ok(())
    }

    fn lines(&self, snapshots: &[Arc<Snapshot>], is_live: bool) -> Vec<String> {
        let size = terminal_size::terminal_size()
            .map_or((80, 24), |(width, height)| (width.0.into(), height.0.into()));
        let (width, height): (usize, usize) = (size.0.max(2) - 1, size.1);
        let mut sessions: Vec<_> =
            snapshots.iter().flat_map(|snapshot| snapshot.sessions(self.rules)).collect();
        let (all, room) = (sessions.len(), height.saturating_sub(6).max(1));
        if is_live && all > room {
            sessions.sort_by_key(|(_, outlook)| outlook.affordable_ns.unwrap_or(u64::MAX));
            sessions.truncate(room);
        }
        let silence =
            Some(self.latest.1.elapsed().as_secs()).filter(|&seconds| is_live && seconds >= 5);
        let silence = silence
            .map(|seconds| format!(", silent for {}", duration(seconds * 1_000_000_000)))
            .unwrap_or_default();
        let title = match snapshots.iter().map(|snapshot| snapshot.time).max() {
            Some(time) => format!(
                "{}{silence}  {}",
                self.rules.zone.rfc3339(time)[..19].replace('T', " "),
                self.name
            ),
            None => format!("Waiting for the first event in {}", self.name),
        };
        let mut lines = vec![screen::fitted(&printable(&title), width)];
        lines.extend(screen::standings(&sessions, width, console::in_colour()));
        if let (View::Screen(warnings, _), true) = (&self.view, is_live) {
            let hidden = (all > room).then(|| format!("The {room} of {all} with least time left."));
            let footer =
                ["left: unquoted time still affordable before the close. Ctrl-C ends.".to_owned()];
            lines.push(String::new());
            lines.extend(
                hidden
                    .iter()
                    .chain(warnings.last())
                    .chain(&footer)
                    .map(|line| screen::fitted(line, width)),
            );
            lines.truncate(height.max(1));
        }
        lines
    }

    /// Leaves the last state where it can be scrolled back to.
    fn end(mut self, board: &Board) -> io::Result<()> {
        self.flush()?;
        let lines =
            matches!(self.view, View::Screen(..)).then(|| self.lines(&board.snapshots(), false));
        drop(self);
        lines.iter().flatten().try_for_each(|line| writeln!(io::stdout(), "{line}"))
    }
}

impl Drop for Show<'_> {
    fn drop(&mut self) {
        if let View::Screen(warnings, last) = &self.view {
            let _ = write!(
                io::stdout(),
                "{}",
                if last.is_empty() { "" } else { "\x1b[?25h\x1b[?1049l" }
            )
            .and_then(|()| io::stdout().flush());
            self.host.warn(warnings);
        }
    }
}
