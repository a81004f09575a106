//! Running the user's command for each new alert. Nothing waits for it.

use std::collections::{BTreeSet, VecDeque};
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use firmquote_live::{FEED_SILENT, Snapshot};
use firmquote_model::text::{counted, quoted};
use firmquote_model::{Date, Timestamp, Zone};
use firmquote_replay::{Outlook, Session};
use firmquote_report::{Cell, Column, Format, Style, Table, cells, columns};

const MOST_AT_ONCE: usize = 64;
/// The next command starts no sooner, so that quick ones run in the order of their alerts.
const HEAD_START: Duration = Duration::from_millis(100);
/// At its end, `watch` waits so long to hear of a failure. A command may go on after that.
const LAST_WAIT: Duration = Duration::from_secs(1);

struct Running {
    child: Child,
    began: Instant,
    /// What the command writes to its standard error.
    complaints: File,
}

pub(super) struct Alarm {
    command: String,
    zone: Zone,
    log: String,
    /// The alerts of the latest date that have been raised: symbol, participant and name.
    raised: (Date, BTreeSet<(String, String, &'static str)>),
    /// Each as a line of JSON.
    waiting: VecDeque<Vec<u8>>,
    running: Vec<Running>,
}

impl Alarm {
    pub(super) fn new(command: &str, zone: &Zone, log: &Path) -> Self {
        Self {
            command: command.to_owned(),
            zone: zone.clone(),
            log: log.display().to_string(),
            raised: (Date::MIN, BTreeSet::new()),
            waiting: VecDeque::new(),
            running: Vec::new(),
        }
    }

    /// Raises a session's alert, unless it has been raised before.
    pub(super) fn session(
        &mut self,
        snapshot: &Snapshot,
        session: &Session<'_>,
        outlook: &Outlook,
    ) -> io::Result<()> {
        let Some(alert) = outlook.alert else { return Ok(()) };
        let (date, symbol, participant) = session.key();
        if self.raised.0 != date {
            self.raised = (date, BTreeSet::new());
        }
        if !self.raised.1.insert((symbol.to_owned(), participant.to_owned(), alert.name())) {
            return Ok(());
        }
        let row = columns::standing(snapshot.time, session, outlook, Some(alert.name()));
        self.raise(&columns::names(&columns::standing_fields()), &row)
    }

    /// Raises one alert for the whole log. `time` is that of its clock.
    pub(super) fn silence(&mut self, time: Option<Timestamp>, length: Duration) -> io::Result<()> {
        let row = cells![time, FEED_SILENT, self.log.clone(), Cell::ns(length.as_nanos())];
        self.raise(&["time", "alert", "log", "silent_ns"], &row)
    }

    /// Raises the last alert, since no other can come once `watch` has failed.
    pub(super) fn failure(&mut self, error: &crate::Error) -> io::Result<()> {
        let row = cells!["watch_failed", self.log.clone(), error.to_string()];
        self.raise(&["alert", "log", "error"], &row)
    }

    fn raise(&mut self, names: &[Column], row: &[Cell<'_>]) -> io::Result<()> {
        let mut json = Vec::new();
        let style = Style { format: Format::Json, zone: self.zone.clone(), on_terminal: false };
        let mut table = Table::stream(&mut json, names, style);
        table.row(row)?;
        table.finish()?;
        self.waiting.push_back(json);
        Ok(())
    }

    /// Starts the commands that are due, and returns a warning for each that has failed.
    pub(super) fn tend(&mut self) -> Vec<String> {
        let mut failures = Vec::new();
        self.running.retain_mut(|running| match running.child.try_wait() {
            Ok(None) => true,
            Ok(Some(status)) if status.success() => false,
            Ok(Some(status)) => {
                failures.push(format!(
                    "the command of --on-alert failed ({status}){}",
                    running.complaint()
                ));
                false
            }
            Err(error) => {
                failures.push(format!("the command of --on-alert was lost: {error}"));
                false
            }
        });
        // Once one command has shown itself to be slow, the others do not wait in turn.
        let is_next_due = |running: &[Running]| {
            running.len() < MOST_AT_ONCE
                && running.first().is_none_or(|oldest| oldest.began.elapsed() > HEAD_START)
        };
        while is_next_due(&self.running)
            && let Some(json) = self.waiting.pop_front()
        {
            match self.start(&json) {
                Ok(running) => self.running.push(running),
                Err(error) => {
                    failures.push(format!("the command of --on-alert did not start: {error}"))
                }
            }
        }
        failures
    }

    /// Whether an alert waits for its command to start.
    pub(super) fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// The details reach the command only through a file on its input, which it may read at any time.
    fn start(&self, json: &[u8]) -> io::Result<Running> {
        let mut input = tempfile::tempfile()?;
        input.write_all(json)?;
        input.rewind()?;
        let complaints = tempfile::tempfile()?;
        // A program's path may hold spaces. Any other command is the user's own line for the shell.
        let path = Path::new(&self.command);
        let mut command = match path.is_file() && path.components().count() > 1 {
            true => Command::new(path),
            false => {
                let [shell, flag] = if cfg!(windows) { ["cmd", "/C"] } else { ["sh", "-c"] };
                let mut command = Command::new(shell);
                command.args([flag, &self.command]);
                command
            }
        };
        let child =
            command.stdin(input).stdout(Stdio::null()).stderr(complaints.try_clone()?).spawn()?;
        Ok(Running { child, began: Instant::now(), complaints })
    }

    /// Starts every command that still waits, unless `is_stopped`, and returns the last warnings.
    pub(super) fn finish(mut self, is_stopped: impl Fn() -> bool) -> Vec<String> {
        let mut warnings = self.tend();
        let is_recent = |it: &Running| it.began.elapsed() < LAST_WAIT;
        while (self.has_waiting() || self.running.last().is_some_and(is_recent)) && !is_stopped() {
            std::thread::sleep(Duration::from_millis(2));
            warnings.extend(self.tend());
        }
        if self.has_waiting() {
            let alerts = counted(self.waiting.len() as u64, "alert");
            warnings.push(format!("the command of --on-alert was not run for {alerts}"));
        }
        warnings
    }
}

impl Running {
    /// The start of what the command has complained of, as the end of a message.
    fn complaint(&mut self) -> String {
        let mut start = Vec::new();
        _ = self
            .complaints
            .rewind()
            .and_then(|()| (&self.complaints).take(500).read_to_end(&mut start));
        let text = String::from_utf8_lossy(&start);
        text.lines()
            .find(|line| !line.trim().is_empty())
            .map(|line| format!(": {}", quoted(line)))
            .unwrap_or_default()
    }
}
