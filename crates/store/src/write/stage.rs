//! Taking one source's events and splitting them by date and symbol.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use compact_str::CompactString;
use firmquote_model::internal::{Declaration, Loss, LossKind};
use firmquote_model::{
    Alias, Date, Digest, Entry, Event, Fingerprint, Flaw, LooseEnd, Numbering, Refusal, Sink,
    SymbolId, Timestamp, Unit, Zone, limits,
};
use foldhash::HashMap;

use super::facts_writer::FactsWriter;
use super::run::{Run, RunWriter};
use super::sequence::Sequence;
use super::spool::{Extent, Spool};
use super::symbols::Symbols;
use crate::catalog::encode;
use crate::loss_log::LossLog;
use crate::provenance::{Names, SourceFacts};
use crate::{Catalog, Error, FlawTally, Result, Source};

/// What a run costs in memory beyond its events.
const RUN_BYTES: isize = 512;

/// What a reader knows of a source once it has read it.
#[derive(Clone, Debug)]
pub struct Label {
    /// The source's path, as it was given.
    pub name: String,
    /// The name of the source's format.
    pub format: String,
    /// The flags that the source was read with, where they matter to its events.
    pub flags: String,
    /// Whether firmquote generated the source.
    pub synthetic: bool,
    /// What positions in the source count: lines or bytes.
    pub unit: Unit,
    /// The digests that identify the source.
    pub fingerprint: Fingerprint,
}

impl Label {
    /// The catalogue's entry for the source, as if the source were in order and had no flaw.
    pub(super) fn source(
        &self,
        events: u64,
        (first, last): (Timestamp, Timestamp),
        dates: Vec<Date>,
    ) -> Source {
        Source {
            name: self.name.clone(),
            format: self.format.clone(),
            flags: self.flags.clone(),
            synthetic: self.synthetic,
            unit: self.unit,
            file: self.fingerprint.file,
            content: self.fingerprint.content,
            events,
            first,
            last,
            reversed: false,
            dates,
            cut_at: None,
            flaws: Vec::new(),
            numberings: Vec::new(),
            left_open: Vec::new(),
            loose_ends: Vec::new(),
            retired: None,
        }
    }
}

/// A source whose events wait in the spool.
#[derive(Debug)]
pub struct Staged {
    pub(super) source: Source,
    pub(super) facts: SourceFacts,
    /// The digests of the stored sources with which this source begins.
    pub(super) begins_with: Vec<Digest>,
    /// For each date, lists of symbols and their runs, in the order of the file.
    pub(super) lists: BTreeMap<Date, Vec<Extent>>,
}

impl Staged {
    /// How many events the source has.
    #[doc(hidden)]
    pub fn events(&self) -> u64 {
        self.source.events
    }
}

/// The digests of the live sources with which a file begins.
pub(super) fn beginnings(stored: &[Source], fingerprint: &Fingerprint) -> Vec<Digest> {
    let prefixes = &fingerprint.prefixes;
    let is_prefix = |stored: &Digest| {
        let at = prefixes.binary_search_by_key(&stored.size, |it| it.size);
        at.is_ok_and(|at| prefixes[at] == *stored)
    };
    let live = stored.iter().filter(|source| source.retired.is_none() && !prefixes.is_empty());
    live.map(|source| source.content).filter(is_prefix).collect()
}

/// Adds the runs of a list to each symbol's. Lists lie in the spool, so that years take no memory.
pub(super) fn read_list(
    spool: &Spool,
    list: Extent,
    source: u32,
    runs: &mut BTreeMap<CompactString, Vec<Run>>,
) -> Result<()> {
    let mut bytes = Vec::new();
    spool.get(list, &mut bytes)?;
    let lost = |_| Error::Refused("staged events were lost".to_owned());
    for (symbol, mut run) in
        postcard::from_bytes::<Vec<(CompactString, Run)>>(&bytes).map_err(lost)?
    {
        run.source = source;
        runs.entry(symbol).or_default().push(run);
    }
    Ok(())
}

/// The run that took a symbol's latest event.
#[derive(Clone, Copy)]
struct LatestRun {
    date: Date,
    /// The run's index in `Stage::writers`.
    writer: u32,
}

impl LatestRun {
    const NONE: Self = Self { date: Date::MIN, writer: 0 };
}

/// Names an open run. Keys sort by date, then by symbol.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct RunKey {
    date: Date,
    symbol: u32,
}

/// A tally whose counts by date are still being gathered.
struct OpenTally {
    tally: FlawTally,
    dates: BTreeMap<Date, u64>,
}

/// The [`Sink`] of one source.
pub struct Stage<'a> {
    spool: &'a Spool,
    zone: &'a Zone,
    catalog: &'a Catalog,
    symbols: Symbols,
    /// Indexed by symbol.
    latest: Vec<LatestRun>,
    /// The index in `writers` of each open run.
    open: HashMap<RunKey, u32>,
    writers: Vec<RunWriter>,
    /// How many more bytes the open runs may hold.
    room: isize,
    memory_bytes: isize,
    lists: BTreeMap<Date, Vec<Extent>>,
    today: Date,
    /// The instants of `today`. Empty while a flaw waits to learn the date of the next event.
    hours: Range<Timestamp>,
    sequence: Sequence,
    events_by_date: BTreeMap<Date, u64>,
    /// Each symbol's number, once it has had an event.
    with_events: BTreeSet<u32>,
    facts: FactsWriter,
    losses: LossLog,
    next_is_late: bool,
    /// The time of the last record before a cut, if the reader has given it.
    stated_cut: Option<Timestamp>,
    flaws: BTreeMap<Flaw, OpenTally>,
    undated: BTreeMap<Flaw, u64>,
    numberings: Vec<Numbering>,
    left_open: Vec<Alias>,
    loose_ends: Vec<LooseEnd>,
}

impl<'a> Stage<'a> {
    pub(super) fn new(
        spool: &'a Spool,
        zone: &'a Zone,
        catalog: &'a Catalog,
        memory_bytes: usize,
    ) -> Self {
        Self {
            spool,
            zone,
            catalog,
            symbols: Symbols::default(),
            latest: Vec::new(),
            open: HashMap::default(),
            writers: Vec::new(),
            room: memory_bytes as isize,
            memory_bytes: memory_bytes as isize,
            lists: BTreeMap::new(),
            today: Date::MIN,
            hours: Range::default(),
            sequence: Sequence::default(),
            events_by_date: BTreeMap::new(),
            with_events: BTreeSet::new(),
            facts: FactsWriter::default(),
            losses: LossLog::new(zone),
            next_is_late: false,
            stated_cut: None,
            flaws: BTreeMap::new(),
            undated: BTreeMap::new(),
            numberings: Vec::new(),
            left_open: Vec::new(),
            loose_ends: Vec::new(),
        }
    }

    /// Checks an event, and sees that its symbol has a run on its date.
    #[inline(always)]
    fn prepare(&mut self, symbol: SymbolId, event: &Event<'_>) -> std::result::Result<(), Refusal> {
        Symbols::check(symbol, event)?;
        if !self.hours.contains(&event.time) {
            self.turn_to(event.time)?;
        }
        if self.latest[symbol.0 as usize].date != self.today {
            self.open_run(symbol.0);
        }
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, symbol: SymbolId, entry: &Entry<'_>) -> std::result::Result<(), Refusal> {
        let fatal = |error: Error| Refusal::Fatal(error.to_string());
        self.facts.event(&entry.event, entry.position);
        let writer = &mut self.writers[self.latest[symbol.0 as usize].writer as usize];
        self.room -= writer.push(entry, self.spool).map_err(fatal)?;
        if self.room < 0 {
            self.flush().map_err(fatal)?;
        }
        Ok(())
    }

    #[cold]
    fn turn_to(&mut self, time: Timestamp) -> std::result::Result<(), Refusal> {
        Timestamp::plausible(time.0.into())
            .map_err(|expected| Refusal::Field("timestamp", expected))?;
        let date = self.zone.local(time).0;
        self.date_flaws(date);
        self.losses.end_at(time);
        self.today = date;
        self.hours = self.zone.day(date);
        Ok(())
    }

    /// Counts the flaws since the last event against its date and against the next event's.
    fn date_flaws(&mut self, next: Date) {
        let previous = (self.sequence.events > 0 && self.today != next).then_some(self.today);
        for (flaw, count) in std::mem::take(&mut self.undated) {
            let Some(OpenTally { dates, .. }) = self.flaws.get_mut(&flaw) else { continue };
            if let Some(previous) = previous {
                *dates.entry(previous).or_default() += count;
            }
            *dates.entry(next).or_default() += count;
        }
    }

    #[cold]
    fn open_run(&mut self, symbol: u32) {
        let writer = *self.open.entry(RunKey { date: self.today, symbol }).or_insert_with(|| {
            self.room -= RUN_BYTES;
            self.writers.push(RunWriter::default());
            self.writers.len() as u32 - 1
        });
        self.latest[symbol as usize] = LatestRun { date: self.today, writer };
    }

    /// Moves every open run to the spool, which frees their memory.
    #[doc(hidden)]
    #[cold]
    pub fn flush(&mut self) -> Result<()> {
        let mut open: Vec<_> = self.open.drain().collect();
        open.sort_unstable();
        for of_one_date in open.chunk_by(|(a, _), (b, _)| a.date == b.date) {
            let (RunKey { date, .. }, _) = of_one_date[0];
            let mut list = Vec::new();
            for &(RunKey { symbol, .. }, run) in of_one_date {
                let writer = std::mem::take(&mut self.writers[run as usize]);
                let run = writer.finish(0, self.spool)?;
                *self.events_by_date.entry(date).or_default() += run.events;
                self.facts.events_on(date, run.times());
                self.with_events.insert(symbol);
                list.push((&self.symbols.names[symbol as usize], run));
            }
            let list = self.spool.put(&encode(&list, Vec::new()))?;
            self.lists.entry(date).or_default().push(list);
        }
        self.writers.clear();
        self.latest.fill(LatestRun::NONE);
        self.room = self.memory_bytes;
        Ok(())
    }

    /// What is known of the whole source, once its last run is in the spool.
    fn take_facts(&mut self) -> SourceFacts {
        let sequence = std::mem::take(&mut self.sequence);
        let anywhere = sequence.is_shuffled().then_some(sequence.first..=sequence.last);
        for suspect in sequence.suspects(&self.events_by_date, self.zone) {
            for loss in suspect.losses(self.symbols.name(suspect.symbol())) {
                self.losses.add(&loss, None);
            }
        }
        let symbols =
            self.with_events.range(1..).map(|&at| self.symbols.names[at as usize].clone());
        SourceFacts {
            symbols: Names::of(symbols),
            reaches_every_symbol: self.with_events.contains(&0),
            losses: self.losses.listed(anywhere),
            ..std::mem::take(&mut self.facts).finish()
        }
    }

    /// Counts a flaw, against the dates of `times` or else those of the events around it.
    fn count_flaw(
        &mut self,
        flaw: Flaw,
        position: u64,
        times: Option<[Timestamp; 2]>,
        detail: &str,
    ) {
        let OpenTally { tally, dates } = self.flaws.entry(flaw).or_insert_with(|| OpenTally {
            tally: FlawTally { flaw, count: 0, dates: Vec::new(), examples: Vec::new() },
            dates: BTreeMap::new(),
        });
        tally.count += 1;
        if tally.examples.len() < limits::EXAMPLES {
            tally.examples.push((position, detail.to_owned()));
        }
        match times {
            _ if !flaw.loses_events() => {}
            Some(times) => {
                for date in BTreeSet::from(times.map(|time| self.zone.local(time).0)) {
                    *dates.entry(date).or_default() += 1;
                }
            }
            None => {
                *self.undated.entry(flaw).or_default() += 1;
                self.hours = Range::default();
            }
        }
    }

    /// Ends the source.
    pub fn finish(mut self, label: Label) -> Result<Staged> {
        self.flush()?;
        self.date_flaws(self.today);
        let Sequence { events, previous, first, last, longest_lag_ns, .. } = self.sequence;
        let reversed = self.sequence.is_reversed();
        let facts = self.take_facts();
        // In a file that is out of order, the rows after the cut may have been older than it.
        let cut_at = if reversed { Timestamp(0) } else { previous + -longest_lag_ns };
        // An event that is only implied may lie after the cut.
        let cut_at = match self.stated_cut {
            Some(stated) if events == 0 || stated < cut_at => stated,
            _ => cut_at,
        };
        let source = Source {
            reversed,
            numberings: self.numberings,
            left_open: self.left_open,
            loose_ends: self.loose_ends,
            cut_at: self.flaws.contains_key(&Flaw::Truncated).then_some(cut_at),
            flaws: self
                .flaws
                .into_values()
                .map(|OpenTally { tally, dates }| FlawTally {
                    dates: dates.into_iter().collect(),
                    ..tally
                })
                .collect(),
            ..label.source(events, (first, last), self.lists.keys().copied().collect())
        };
        let begins_with = beginnings(&self.catalog.sources, &label.fingerprint);
        Ok(Staged { source, facts, begins_with, lists: self.lists })
    }
}

impl Sink for Stage<'_> {
    fn symbol(&mut self, name: &str) -> std::result::Result<SymbolId, Refusal> {
        let id = self.symbols.number(name)?;
        self.latest.resize(self.symbols.names.len(), LatestRun::NONE);
        Ok(id)
    }

    #[inline(always)]
    fn event(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> std::result::Result<(), Refusal> {
        self.prepare(symbol, event)?;
        let late = self.sequence.step(symbol, event, position) | self.next_is_late;
        self.push(symbol, &Entry { event: *event, position, late })
    }

    fn backdated(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> std::result::Result<(), Refusal> {
        self.prepare(symbol, event)?;
        self.sequence.events += 1;
        self.push(symbol, &Entry { event: *event, position, late: false })
    }

    fn numbered(&mut self, numbering: Numbering) {
        self.numberings.push(numbering);
    }

    fn left_open(&mut self, alias: Alias) {
        self.left_open.push(alias);
    }

    fn loose_end(&mut self, end: LooseEnd) {
        self.loose_ends.push(end);
    }

    fn mark_late(&mut self, is_late: bool) {
        self.next_is_late = is_late;
    }

    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str) {
        match LossKind::of(flaw) {
            Some(kind) => self.loss(&Loss::new(kind, position, time, detail)),
            None => self.count_flaw(flaw, position, None, detail),
        }
    }

    fn loss(&mut self, loss: &Loss<'_>) {
        // The catalogue's flaws have no kind for these two.
        if !matches!(loss.kind, LossKind::Outage | LossKind::Conflict) {
            let times = loss.from.zip(loss.until).map(Into::into);
            self.count_flaw(loss.kind.flaw(), loss.position, times, loss.detail);
        }
        // Where a cut ends depends on the other sources, so only its start is recorded.
        if loss.kind == LossKind::Cut {
            self.stated_cut = loss.from.filter(|_| !self.sequence.is_reversed());
        } else {
            let previous = (self.sequence.events > 0).then_some(self.sequence.previous);
            self.losses.add(loss, previous);
        }
        if self.losses.is_waiting() {
            self.hours = Range::default();
        }
    }

    fn alive(&mut self, time: Timestamp) {
        self.facts.alive(time, self.zone);
    }

    fn states_day(&mut self) {
        self.facts.states_day();
    }

    fn declare(&mut self, declaration: Declaration) {
        self.facts.declare(declaration, self.zone);
    }

    fn mark_implied(&mut self) {
        self.facts.has_implied_events = true;
    }
}
