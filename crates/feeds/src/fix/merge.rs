//! The order in which one date's messages are read, when several files have some.
//!
//! Files that follow each other form a *lane*, and are read one after the other, just as if they
//! had been joined. Lanes run side by side, as two gateways do, and are merged by time of sending.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;

use firmquote_model::{Date, Timestamp};
use foldhash::HashMap;

use super::fields::{MOST_DRIFT_NS, direction};
use super::skew::Exchanges;
use super::transcript::{Cursor, Run, Stamp, Transcript};
use crate::reports::Name;

/// A file that has messages on the date.
#[derive(Clone, Copy)]
pub(super) struct File<'f> {
    pub(super) source: u32,
    pub(super) transcript: &'f Transcript,
    run: &'f Run,
    /// When the date's first and last message in it were sent.
    times: [Timestamp; 2],
}

impl File<'_> {
    /// Whether sequence numbers show that the file goes before `other`.
    fn precedes(&self, other: &Self) -> bool {
        self.run.streams.0.iter().any(|(name, ours)| {
            other
                .run
                .streams
                .0
                .get(name)
                .is_some_and(|theirs| ours.next <= theirs.first && ours.times[1] <= theirs.times[0])
        })
    }

    /// Whether `next` may go on where the file stops. The clocks of a session's two directions
    /// differ, so the two may seem to overlap a little.
    fn is_followed_by(&self, next: &Self) -> bool {
        let overlap_ns = self.times[1] - next.times[0];
        overlap_ns <= 0 || overlap_ns <= MOST_DRIFT_NS && self.precedes(next)
    }
}

/// Puts files in order of their first message. Where clocks are too close to tell, numbers do.
fn in_order(mut files: Vec<File<'_>>) -> Vec<File<'_>> {
    files.sort_by_key(|file| (file.times, !file.run.has_only_requests));
    for at in 0..files.len() {
        let is_near = |file: &&File<'_>| file.times[0] - files[at].times[0] <= MOST_DRIFT_NS;
        let near = &files[at..at + 1 + files[at + 1..].iter().take_while(is_near).count()];
        let is_free = |file: &File<'_>| {
            !near.iter().any(|other| other.source != file.source && other.precedes(file))
        };
        let first = near.iter().position(is_free).unwrap_or(0);
        files[at..=at + first].rotate_right(1);
    }
    files
}

/// How far each firm's clock is ahead, by the direction of its messages.
fn leads(lanes: &[Vec<File<'_>>], date: Date) -> Result<HashMap<Name, i64>, Unreadable> {
    let mut exchanges = Exchanges::default();
    let files = || lanes.iter().flatten();
    if lanes.len() > 1 && files().any(|file| file.run.has_requests) {
        for file in files() {
            let mut read = || {
                let mut cursor = Cursor::new(file.transcript, date)?;
                while let Some(stamp) = cursor.stamp() {
                    exchanges.take(cursor.logged()?.body(), stamp.sent);
                    cursor.advance()?;
                }
                Ok(())
            };
            read().map_err(|error| Unreadable(file.source, error))?;
        }
    }
    Ok(exchanges.leads())
}

/// The files of a lane that are yet to be read, the next last, and the one that is being read.
struct Lane<'f> {
    waiting: Vec<File<'f>>,
    open: Option<(File<'f>, Cursor)>,
}

/// One date's messages from all its files.
pub(super) struct Merge<'f> {
    date: Date,
    lanes: Vec<Lane<'f>>,
    leads: HashMap<Name, i64>,
    /// Each lane's next message. Of two that are sent at once, a request goes first.
    heads: BinaryHeap<Reverse<(Timestamp, bool, usize)>>,
}

/// A file whose transcript cannot be read.
pub(super) struct Unreadable(pub(super) u32, pub(super) io::Error);

impl<'f> Merge<'f> {
    /// Files that nothing else tells apart go in the order in which they are given.
    pub(super) fn new(
        date: Date,
        midnight: Timestamp,
        sources: &[(u32, &'f Transcript)],
    ) -> Result<Self, Unreadable> {
        let file = |&(source, transcript): &(u32, &'f Transcript)| {
            let run = transcript.head.runs.get(&date)?;
            // A file with only resends about the date goes after all that was sent on it.
            Some(File { source, transcript, run, times: run.times.unwrap_or([midnight; 2]) })
        };
        let mut lanes: Vec<Vec<File<'f>>> = Vec::new();
        for file in in_order(sources.iter().filter_map(file).collect()) {
            let may_follow = |lane: &&mut Vec<File<'f>>| {
                lane.last().is_some_and(|last| last.is_followed_by(&file))
            };
            match lanes
                .iter_mut()
                .filter(may_follow)
                .max_by_key(|lane| lane.last().map(|last| last.times[1]))
            {
                Some(lane) => lane.push(file),
                None => lanes.push(vec![file]),
            }
        }
        let leads = leads(&lanes, date)?;
        let lanes = lanes
            .into_iter()
            .map(|files| Lane { waiting: files.into_iter().rev().collect(), open: None });
        let mut merge = Self { date, lanes: lanes.collect(), leads, heads: BinaryHeap::new() };
        for lane in 0..merge.lanes.len() {
            merge.queue(lane)?;
        }
        Ok(merge)
    }

    /// Finds a lane's next message, in its next file if need be.
    fn queue(&mut self, number: usize) -> Result<(), Unreadable> {
        let lane = &mut self.lanes[number];
        loop {
            if let Some((file, cursor)) = &lane.open
                && let Some(stamp) = cursor.stamp()
            {
                let mut lead_ns = 0;
                if !self.leads.is_empty() {
                    let logged = cursor.logged().map_err(|error| Unreadable(file.source, error))?;
                    lead_ns = self.leads.get(&direction(logged.body())).copied().unwrap_or(0);
                }
                self.heads.push(Reverse((stamp.sent + -lead_ns, !stamp.is_request, number)));
                return Ok(());
            }
            lane.open = None;
            let Some(file) = lane.waiting.pop() else { return Ok(()) };
            let cursor = Cursor::new(file.transcript, self.date)
                .map_err(|error| Unreadable(file.source, error))?;
            lane.open = Some((file, cursor));
        }
    }

    /// The next message's lane, file and stamp, and the cursor that stands on it.
    pub(super) fn peek(&self) -> Option<(usize, &File<'f>, Stamp, &Cursor)> {
        let &Reverse((.., lane)) = self.heads.peek()?;
        let (file, cursor) = self.lanes[lane].open.as_ref()?;
        Some((lane, file, cursor.stamp()?, cursor))
    }

    pub(super) fn advance(&mut self) -> Result<(), Unreadable> {
        let Some(Reverse((.., lane))) = self.heads.pop() else { return Ok(()) };
        if let Some((file, cursor)) = &mut self.lanes[lane].open {
            cursor.advance().map_err(|error| Unreadable(file.source, error))?;
        }
        self.queue(lane)
    }
}
