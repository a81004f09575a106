//! Showing what the desk publishes: as a screen, or as a stream of changes.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use firmquote_live::{Board, FEED_SILENT, Snapshot};
use firmquote_model::text::printable;
use firmquote_model::{Date, Timestamp};
use firmquote_replay::{Doubts, Latency, Query, Quote, State, Verdict};
use firmquote_report::human::duration;
use firmquote_report::{Format, Style, Table, columns, screen};
use firmquote_rules::Rulebook;

use super::alarm::Alarm;
use crate::cli::console;
use crate::cli::host::Host;
use crate::front::jobs::watch::feed::{GRACE, Update};
use crate::front::jobs::watch::reader_failed;
use crate::{Control, Message, Result};

const FRAME: Duration = Duration::from_millis(100);
/// While an alert waits for its command, this thread looks up so often.
const GLANCE: Duration = Duration::from_millis(2);
const MOST_WARNINGS: usize = 100;

/// What makes a change worth a line.
#[derive(Clone, Copy, PartialEq)]
struct Shown {
    date: Date,
    state: State,
    alert: Option<&'static str>,
    verdict: Verdict,
    doubts: Doubts,
    /// A change of the quote alone is worth a line only to a program.
    quote: Option<Quote>,
}

enum View {
    Screen {
        /// Kept until the end, since they would scroll the screen.
        warnings: Vec<String>,
        last_frame: String,
    },
    Lines,
    Rows(Box<Table<io::Stdout>>),
}

/// How long the log has had no new event.
struct Silence {
    latest_event: Timestamp,
    since: Instant,
}

impl Silence {
    fn after(latest_event: Timestamp) -> Self {
        Self { latest_event, since: Instant::now() }
    }
}

pub(super) struct Show<'a> {
    host: &'a Host,
    rules: &'a Rulebook,
    query: &'a Query,
    name: String,
    view: View,
    /// By symbol and the obligation's number.
    shown: BTreeMap<(Arc<str>, usize), Shown>,
    silence: Silence,
    alarm: Option<Alarm>,
    board: Option<Board>,
}

impl<'a> Show<'a> {
    /// Takes updates until the last, and returns the delays from reading to publishing.
    pub(super) fn until_the_end(
        mut self,
        updates: &Receiver<Update>,
        control: &Control,
    ) -> Result<Latency> {
        let outcome = self.take_all(updates, control);
        let host = self.host;
        let mut alarm = self.alarm.take();
        if let (Some(alarm), Err(error)) = (&mut alarm, &outcome) {
            // The first error is the one to report.
            _ = alarm.failure(error);
        }
        let shown = self.end();
        for warning in alarm.into_iter().flat_map(|alarm| alarm.finish(|| control.is_stopped())) {
            host.warn(warning);
        }
        outcome.and_then(|latency| Ok(shown.map(|()| latency)?))
    }

    fn take_all(&mut self, updates: &Receiver<Update>, control: &Control) -> Result<Latency> {
        let mut next_frame = Instant::now();
        let mut stopped_at = None;
        loop {
            let has_waiting = self.alarm.as_ref().is_some_and(Alarm::has_waiting);
            match updates.recv_deadline(if has_waiting {
                Instant::now() + GLANCE
            } else {
                next_frame
            }) {
                Ok(Update::Began(new)) => self.board = Some(new),
                Ok(Update::Ended(outcome, latency)) => return outcome.map(|()| latency),
                Ok(Update::Silent(length)) => {
                    let time = self
                        .snapshots()
                        .iter()
                        .map(|it| it.time)
                        .max()
                        .filter(|&it| it != Timestamp::default());
                    self.alarm.iter_mut().try_for_each(|alarm| alarm.silence(time, length))?
                }
                Ok(Update::Warning(warning)) => self.warn(warning),
                Ok(Update::Published(snapshots)) => {
                    snapshots.iter().try_for_each(|snapshot| self.stream(snapshot))?
                }
                Err(RecvTimeoutError::Disconnected) => return Err(reader_failed()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if updates.is_empty() {
                self.flush()?;
            }
            for warning in self.alarm.as_mut().map(Alarm::tend).unwrap_or_default() {
                self.warn(warning);
            }
            if Instant::now() >= next_frame {
                self.frame()?;
                next_frame = Instant::now() + FRAME;
            }
            if control.is_stopped() && stopped_at.get_or_insert_with(Instant::now).elapsed() > GRACE
            {
                return Ok(Latency::default());
            }
        }
    }

    fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        self.board.as_ref().map(Board::snapshots).unwrap_or_default()
    }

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
        alarm: Option<Alarm>,
    ) -> Self {
        let view = match style.format {
            _ if Self::is_a_screen(&style) => {
                View::Screen { warnings: Vec::new(), last_frame: String::new() }
            }
            Format::Table => View::Lines,
            _ => {
                let headings = columns::names(&columns::standing_fields());
                View::Rows(Box::new(Table::stream(io::stdout(), &headings, style)))
            }
        };
        let name = file.display().to_string();
        let silence = Silence::after(Timestamp::default());
        Self { host, rules, query, name, view, shown: BTreeMap::new(), silence, alarm, board: None }
    }

    fn warn(&mut self, warning: String) {
        match &mut self.view {
            View::Screen { warnings, .. } => {
                warnings.truncate(MOST_WARNINGS);
                warnings.push(console::spelled(&Message::new(warning)));
            }
            _ => self.host.warn(warning),
        }
    }

    fn stream(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        for (session, outlook) in
            snapshot.sessions(self.rules).filter(|(it, _)| self.query.has_date(it.date))
        {
            self.alarm
                .iter_mut()
                .try_for_each(|alarm| alarm.session(snapshot, &session, &outlook))?;
            let alert = snapshot.alert(&session, &outlook);
            let quote = matches!(self.view, View::Rows(_)).then_some(outlook.quote);
            let shown = Shown {
                date: session.date,
                state: outlook.state,
                alert,
                verdict: session.verdict(),
                doubts: session.doubts,
                quote,
            };
            let before =
                self.shown.insert((snapshot.symbol.clone(), session.obligation.number), shown);
            let is_same = before == Some(shown);
            match &mut self.view {
                // A date's last word has its last figures, whatever else has changed.
                View::Rows(table) if !is_same || snapshot.is_final || snapshot.is_last => {
                    table.row(&columns::standing(snapshot.time, &session, &outlook, alert))?
                }
                View::Lines if !is_same => {
                    let time = self.rules.zone.rfc3339(snapshot.time)[..23].replace('T', " ");
                    let silent = if alert == Some(FEED_SILENT) { ", FEED SILENT" } else { "" };
                    writeln!(
                        io::stdout(),
                        "{time}  {}{silent}",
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

    fn frame(&mut self) -> io::Result<()> {
        if !matches!(self.view, View::Screen { .. }) {
            return Ok(());
        }
        let snapshots = self.snapshots();
        let time = snapshots.iter().map(|snapshot| snapshot.time).max().unwrap_or_default();
        if time != self.silence.latest_event {
            self.silence = Silence::after(time);
        }
        let frame = self.lines(&snapshots, true).join("\x1b[K\n");
        if let View::Screen { last_frame: last, .. } = &mut self.view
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
        let (columns, height): (usize, usize) = terminal_size::terminal_size()
            .map_or((80, 24), |(width, height)| (width.0.into(), height.0.into()));
        // Writing in the last column would wrap the line on some terminals.
        let width = columns.max(2) - 1;
        let mut sessions: Vec<_> =
            snapshots.iter().flat_map(|snapshot| snapshot.sessions(self.rules)).collect();
        let all = sessions.len();
        let room = height.saturating_sub(6).max(1);
        if is_live && all > room {
            sessions.sort_by_key(|(_, outlook)| outlook.affordable_ns.unwrap_or(u64::MAX));
            sessions.truncate(room);
        }
        let silence =
            Some(self.silence.since.elapsed().as_secs()).filter(|&seconds| is_live && seconds >= 5);
        let mut silence = silence
            .map(|seconds| format!(", silent for {}", duration(seconds * 1_000_000_000)))
            .unwrap_or_default();
        let is_silent = snapshots.iter().any(|snapshot| snapshot.is_silent);
        if is_silent {
            silence += ", FEED SILENT";
        }
        let title = match snapshots.iter().filter(|it| it.sequence > 0).map(|it| it.time).max() {
            Some(time) => format!(
                "{}{silence}  {}",
                self.rules.zone.rfc3339(time)[..19].replace('T', " "),
                self.name
            ),
            None => format!("Waiting for the first event in {}", self.name),
        };
        let title = screen::fitted(&printable(&title), width);
        let mut lines = vec![if is_silent && console::in_colour() {
            format!("\x1b[1;31m{title}\x1b[0m")
        } else {
            title
        }];
        lines.extend(screen::standings(&sessions, width, console::in_colour()));
        if let (View::Screen { warnings, .. }, true) = (&self.view, is_live) {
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
    fn end(mut self) -> io::Result<()> {
        if self.board.is_none() {
            return Ok(());
        }
        self.flush()?;
        let lines =
            matches!(self.view, View::Screen { .. }).then(|| self.lines(&self.snapshots(), false));
        drop(self);
        lines.iter().flatten().try_for_each(|line| writeln!(io::stdout(), "{line}"))
    }
}

impl Drop for Show<'_> {
    fn drop(&mut self) {
        if let View::Screen { warnings, last_frame: last } = &self.view {
            let _ = write!(
                io::stdout(),
                "{}",
                if last.is_empty() { "" } else { "\x1b[?25h\x1b[?1049l" }
            )
            .and_then(|()| io::stdout().flush());
            for warning in warnings {
                self.host.warn(warning);
            }
        }
    }
}
