//! Reading the files of a log as one, a date at a time.

mod router;

use std::collections::BTreeMap;

use firmquote_model::internal::{Declaration, Loss};
use firmquote_model::text::counted;
use firmquote_model::{Alias, Date, Fingerprint, Sink, Stop, Timestamp, Unit, Zone};

use self::router::Router;
use super::checkpoint::Checkpoint;
use super::log::Arrival;
use super::merge::{Merge, Unreadable};
use super::transcript::{OwnedLoss, Transcript};
use crate::reading::{Reading, Result};
use crate::reports::{Backlog, Notice, Output, Place, Scope};
use crate::{Error, Origin, Summary};

/// For each source, a digest of all that one date gave it. Digests add up, with wrapping, in any
/// order. If a source's sum over all dates is as it was, then so are its events and losses.
pub type Digests = BTreeMap<u32, u64>;

/// A source whose events are wanted. Of any other, only the digests are worked out.
pub struct Wanted<'w, S> {
    /// Its number in the log.
    pub source: u32,
    /// Its name.
    pub origin: &'w Origin,
    /// Its messages.
    pub transcript: &'w Transcript,
    /// What takes its events. It is complete once each date with a digest for it has been read.
    pub sink: S,
}

/// A FIX log of many files.
pub struct JoinedLog<'j, S> {
    router: Router<'j, S>,
    transcripts: BTreeMap<u32, &'j Transcript>,
    scope: Scope,
    /// Ends the reading with an error.
    pub stop: Stop,
    /// The orders that are live after the latest date, if they are wanted.
    aliases: Option<Vec<Alias>>,
}

impl<'j, S: Sink> JoinedLog<'j, S> {
    /// A log whose sources have the names and units that `describe` gives. `is_whole` says that
    /// no source outside it can have added its orders.
    pub fn new(
        zone: &'j Zone,
        wanted: Vec<Wanted<'j, S>>,
        describe: &'j dyn Fn(u32) -> (String, Unit),
        is_whole: bool,
    ) -> Self {
        let transcripts = wanted.iter().map(|it| (it.source, it.transcript)).collect();
        let reading = |Wanted { source, origin, transcript, sink }: Wanted<'j, S>| {
            (source, Reading::new(origin, &transcript.options, zone, transcript.head.unit, sink))
        };
        Self {
            router: Router::new(zone, wanted.into_iter().map(reading).collect(), describe),
            transcripts,
            scope: if is_whole { Scope::WholeLog } else { Scope::RestOfLog },
            stop: Stop::default(),
            aliases: None,
        }
    }

    /// The sink of a source that is wanted.
    pub fn sink(&mut self, source: u32) -> Option<&mut S> {
        self.router.readings.get_mut(&source).map(|reading| &mut reading.sink)
    }

    /// Reads a date from the state `before`. `sources` are all that have messages on it, in an
    /// order that rests only on their content.
    pub fn read_date(
        &mut self,
        date: Date,
        before: &Checkpoint,
        sources: &[(u32, &Transcript)],
    ) -> Result<(Checkpoint, Digests)> {
        let router = &mut self.router;
        let day = router.zone().day(date);
        router.has_several_sources = sources.len() > 1;
        let mut merge = Merge::new(date, day.end, sources).map_err(|it| router.unreadable(it))?;
        let first = merge
            .peek()
            .map(|(_, file, stamp, _)| Place { source: file.source, position: stamp.position });
        let (mut log, mut trackers) =
            before.open(date, first.unwrap_or_default(), self.scope, router)?;
        let mut backlog = Backlog::new(None);
        while let Some((lane, file, stamp, cursor)) = merge.peek() {
            let logged = cursor
                .logged()
                .map_err(|error| router.unreadable(Unreadable(file.source, error)))?;
            let arrival = Arrival {
                logged: &logged,
                role: stamp.role,
                place: Place { source: file.source, position: stamp.position },
                sent: stamp.sent,
                lane,
                options: &file.transcript.options,
            };
            self.stop
                .check()
                .map_err(|error| router.error_at(arrival.place, &error.to_string()))?;
            log.take(&arrival, &mut backlog, router)?;
            merge.advance().map_err(|it| router.unreadable(it))?;
        }
        let checksums: Vec<_> =
            sources.iter().map(|(_, transcript)| &transcript.head.checksums).collect();
        for (&(source, _), own) in sources.iter().zip(&checksums) {
            for suspect in own.spoiled(&checksums).into_iter().filter(|it| day.contains(&it.sent)) {
                router.tell(source, Notice::Loss(suspect.loss()));
            }
        }
        log.close(router);
        backlog.replay(false, router, |item, output| trackers.take(item, output))?;
        if let Some(aliases) = &mut self.aliases {
            *aliases = trackers.aliases();
        }
        let carried = trackers.close(router)?;
        Ok((Checkpoint::of(&mut log, &carried), router.take_digests()))
    }

    /// Ends the log, whose last date has left `last`. `open` is shown each loss that the next
    /// file may well undo, with its source. One that has no end lasts for ever.
    pub fn end(
        &mut self,
        last: &Checkpoint,
        open: &mut dyn FnMut(u32, Loss<'_>),
    ) -> Result<Digests> {
        let (log, carried) = last.state().ok_or_else(|| Error {
            place: "the store".to_owned(),
            message: "its state of the FIX log cannot be read".to_owned(),
        })?;
        log.report_open_losses(Timestamp(i64::MAX), &mut self.router);
        carried.each_open_loss(open);
        Ok(self.router.take_digests())
    }

    /// Gives a wanted source what its own file shows, and returns its sink. Its summary has no
    /// fingerprint.
    pub fn finish(&mut self, source: u32) -> Option<(S, Summary)> {
        let mut reading = self.router.readings.remove(&source)?;
        let head = &self.transcripts.get(&source)?.head;
        for loss in &head.losses {
            reading.sink.loss(&loss.loss());
        }
        for (numbering, extent) in head.streams.numberings().zip(head.streams.0.values()) {
            if extent.is_logged_out {
                reading.sink.declare(Declaration::EndsLoggedOut(numbering.stream.clone()));
            }
            reading.sink.numbered(numbering);
        }
        if head.checksums.failures() > 0 {
            let messages = counted(head.checksums.failures(), "message");
            reading.notes.push(format!(
                "tag 10 does not match in {messages}, as when a log has been edited; they were read"
            ));
        }
        reading.counts.records = head.messages + head.broken;
        reading.counts.skipped += head.broken;
        Some(reading.summarise("fix", Fingerprint::default()))
    }
}

/// Gives `sink` the events of a file that is read with no knowledge of any other.
pub(crate) fn read_alone<S: Sink>(
    origin: &Origin,
    transcript: &Transcript,
    zone: &Zone,
    sink: S,
) -> Result<(S, Summary)> {
    let describe = |_| (origin.name(), transcript.head.unit);
    let wanted = vec![Wanted { source: 0, origin, transcript, sink }];
    let mut log = JoinedLog::new(zone, wanted, &describe, false);
    log.aliases = Some(Vec::new());
    let mut checkpoint = Checkpoint::default();
    for date in transcript.dates() {
        (checkpoint, _) = log.read_date(date, &checkpoint, &[(0, transcript)])?;
    }
    let mut open = Vec::new();
    log.end(&checkpoint, &mut |_, loss| open.push(OwnedLoss::of(&loss)))?;
    let has_events = log.router.readings.values().any(|reading| reading.events > 0);
    let no_events = || Error { place: origin.name(), message: transcript.no_events() };
    let (mut sink, summary) = log.finish(0).filter(|_| has_events).ok_or_else(no_events)?;
    // An order that expires after the file is no loss in it.
    for loss in open.iter().map(OwnedLoss::loss).filter(|loss| loss.until.is_some()) {
        sink.loss(&loss);
    }
    for alias in log.aliases.unwrap_or_default() {
        sink.left_open(alias);
    }
    Ok((sink, summary))
}
