//! Every loss of a store, as a span of time with a scope.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use compact_str::CompactString;
use firmquote_model::internal::LossKind;
use firmquote_model::{Date, EVERY_SYMBOL, Timestamp, Zone};

use super::between::edge_losses;
use super::dues::unsettled_dues;
use super::{LiveSource, Names, Provenance};
use crate::Catalog;

/// The start of a loss that nothing bounds.
pub(super) const NEVER: Timestamp = Timestamp(i64::MIN);
/// The end of a loss that nothing bounds.
pub(super) const FOREVER: Timestamp = Timestamp(i64::MAX);

/// A span of time in which records are missing, or cannot be relied on.
#[derive(Clone, Debug)]
pub struct KnownLoss {
    /// How it came about.
    pub kind: LossKind,
    /// From the last thing known before it to the first thing known after it. An end that is not
    /// known is the least or the greatest timestamp.
    pub span: RangeInclusive<Timestamp>,
    /// The one symbol that it may concern.
    pub symbol: Option<CompactString>,
    /// The one account that it may concern.
    pub account: Option<CompactString>,
    /// How many such losses lie in the span.
    pub count: u64,
    /// The file, and the line or offset if there is one.
    pub place: String,
    /// What is wrong there.
    pub detail: String,
    /// The numbers of the sources that it lies in or between.
    pub sources: Vec<u32>,
}

/// The orders that a result rests on.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// Whether a symbol is theirs.
    pub is_symbol: &'a dyn Fn(&str) -> bool,
    /// Whether an account is theirs.
    pub is_account: &'a dyn Fn(&str) -> bool,
}

/// What a loss in a source may concern: all that the source and its streams are seen to hold.
#[derive(Debug)]
struct Reach {
    symbols: Names,
    accounts: Names,
    streams: BTreeSet<String>,
    /// From the source's first event to its last.
    span: RangeInclusive<Timestamp>,
}

/// A source that may show that some orders come from elsewhere than a source with a loss.
#[derive(Debug)]
struct OtherSource {
    number: u32,
    reach: Reach,
}

#[derive(Debug)]
struct Entry {
    loss: KnownLoss,
    /// `None` for a loss that may concern anything.
    reach: Option<Arc<Reach>>,
}

/// The losses of one version of a store, or of a log that is being followed.
#[derive(Debug, Default)]
pub struct Losses {
    /// The losses that have both ends, in order of end.
    bounded: Vec<Entry>,
    /// For each of those, the earliest start among it and all that follow.
    earliest_starts: Vec<Timestamp>,
    unbounded: Vec<Entry>,
    others: Vec<OtherSource>,
    /// The indices in `others` of each date's sources.
    others_by_date: BTreeMap<Date, Vec<usize>>,
}

impl Losses {
    /// Losses whose scope is only what each says.
    pub fn of(losses: impl IntoIterator<Item = KnownLoss>) -> Self {
        Self::sorted(losses.into_iter().map(|loss| Entry { loss, reach: None }).collect())
    }

    pub(crate) fn of_sources(catalog: &Catalog, provenance: &Provenance, zone: &Zone) -> Self {
        let live = &provenance.live(catalog)[..];
        let own = live.iter().flat_map(|it| it.facts.losses.iter().map(|loss| (it.number, loss)));
        // What begins after the store's last date bears on nothing yet.
        let last_date = live.iter().filter_map(|source| source.entry.dates.last()).max();
        let end = last_date.map_or(NEVER, |&date| zone.day(date).end);
        let open = provenance.fix_log.open_losses.iter().filter(|(_, it)| *it.span.start() < end);
        let mut all = Vec::new();
        for (number, loss) in own.chain(open.map(|(number, loss)| (*number, loss))) {
            let Some(entry) = catalog.sources.get(number as usize) else { continue };
            all.push(KnownLoss {
                kind: loss.kind,
                span: loss.span.clone(),
                symbol: loss.symbol.clone(),
                account: loss.account.clone(),
                count: loss.count,
                place: entry.unit.place(&entry.name, loss.position),
                detail: loss.detail.clone(),
                sources: vec![number],
            });
        }
        for edge in edge_losses(provenance.breaks(catalog), live, zone) {
            let source = &catalog.sources[edge.sources[0] as usize];
            let place = edge.position.map(|position| source.unit.place(&source.name, position));
            all.push(KnownLoss {
                kind: edge.kind,
                span: edge.span,
                symbol: None,
                account: None,
                count: 1,
                place: place.unwrap_or_else(|| source.name.clone()),
                detail: edge.detail,
                sources: edge.sources,
            });
        }
        all.extend(unsettled_dues(live, end));
        if all.is_empty() {
            return Self::default();
        }

        let mut by_stream = BTreeMap::<&str, Holdings>::new();
        for source in live {
            let streams = source.entry.numberings.iter().map(|numbering| &numbering.stream);
            for stream in streams.chain(source.connections) {
                by_stream.entry(stream).or_insert_with(Holdings::none).add(source);
            }
        }
        let mut reaches = BTreeMap::new();
        let entries = all.into_iter().map(|loss| {
            let reach = reaches.entry(loss.sources[0]).or_insert_with(|| {
                let at = live.binary_search_by_key(&loss.sources[0], |it| it.number).ok()?;
                Some(Arc::new(Reach::of_loss(&live[at], &by_stream)))
            });
            Entry { reach: reach.clone(), loss }
        });
        let mut losses = Self::sorted(entries.collect());
        for source in live {
            for &date in &source.entry.dates {
                losses.others_by_date.entry(date).or_default().push(losses.others.len());
            }
            losses.others.push(OtherSource { number: source.number, reach: Reach::of(source) });
        }
        losses
    }

    fn sorted(mut entries: Vec<Entry>) -> Self {
        entries.sort_by(|Entry { loss: a, .. }, Entry { loss: b, .. }| {
            (a.span.end(), a.span.start(), &a.place).cmp(&(b.span.end(), b.span.start(), &b.place))
        });
        let (unbounded, bounded): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|Entry { loss, .. }| {
                *loss.span.start() == NEVER || *loss.span.end() == FOREVER
            });
        let mut earliest_starts: Vec<_> = bounded.iter().map(|it| *it.loss.span.start()).collect();
        for at in (1..earliest_starts.len()).rev() {
            earliest_starts[at - 1] = earliest_starts[at - 1].min(earliest_starts[at]);
        }
        Self { bounded, earliest_starts, unbounded, ..Self::default() }
    }

    /// Whether nothing is known to be lost.
    pub fn is_empty(&self) -> bool {
        self.bounded.is_empty() && self.unbounded.is_empty()
    }

    /// Every loss.
    pub fn iter(&self) -> impl Iterator<Item = &KnownLoss> {
        self.bounded.iter().chain(&self.unbounded).map(|entry| &entry.loss)
    }

    /// The losses that overlap `span` and may concern `subject`. Where that rests on which source
    /// the subject's orders come from, the sources of `date` decide.
    pub fn touching<'s>(
        &'s self,
        span: RangeInclusive<Timestamp>,
        date: Date,
        subject: Subject<'s>,
    ) -> impl DoubleEndedIterator<Item = &'s KnownLoss> {
        let (start, end) = span.into_inner();
        let first = self.bounded.partition_point(|it| *it.loss.span.end() < start);
        let last = self.earliest_starts.partition_point(|&earliest| earliest <= end).max(first);
        let touches = move |entry: &&Entry| {
            let loss = &entry.loss;
            *loss.span.start() <= end
                && *loss.span.end() >= start
                && loss
                    .symbol
                    .as_deref()
                    .is_none_or(|it| it == EVERY_SYMBOL || (subject.is_symbol)(it))
                && loss.account.as_deref().is_none_or(subject.is_account)
                && !self.comes_from_elsewhere(entry, date, subject)
        };
        self.bounded[first..last].iter().chain(&self.unbounded).filter(touches).map(|it| &it.loss)
    }

    /// Whether a loss's source never holds the subject, and another that runs beside it does. It
    /// takes both: what is lost may be all that a source held of the subject.
    fn comes_from_elsewhere(&self, entry: &Entry, date: Date, subject: Subject<'_>) -> bool {
        let Entry { loss, reach: Some(reach) } = entry else { return false };
        let lacks_symbol = loss.symbol.is_none() && !reach.symbols.may_hold(subject.is_symbol);
        let lacks_account = loss.account.is_none() && !reach.accounts.may_hold(subject.is_account);
        if !lacks_symbol && !lacks_account {
            return false;
        }
        let start = *reach.span.start().min(loss.span.start());
        let end = *reach.span.end().max(loss.span.end());
        let runs_beside = |other: &Reach| {
            if !reach.streams.is_empty() && !other.streams.is_empty() {
                return reach.streams.is_disjoint(&other.streams);
            }
            let is_earlier = *other.span.end() <= start && *other.span.start() < start;
            let is_later = *other.span.start() >= end && *other.span.end() > start;
            !is_earlier && !is_later
        };
        let of_date = self.others_by_date.get(&date).into_iter().flatten();
        of_date.map(|&at| &self.others[at]).any(|OtherSource { number, reach: other }| {
            let holds_it = match lacks_symbol {
                true => other.symbols.lists(subject.is_symbol),
                false => {
                    other.symbols.may_hold(subject.is_symbol)
                        && other.accounts.lists(subject.is_account)
                }
            };
            holds_it && !loss.sources.contains(number) && runs_beside(other)
        })
    }
}

impl Reach {
    /// What one source is seen to hold.
    fn of(source: &LiveSource<'_>) -> Self {
        let numberings = source.entry.numberings.iter().filter(|it| it.carries_events);
        // What one direction of a session lacks may bear on what the other holds.
        let streams = numberings.map(|it| &it.stream).chain(source.connections);
        Self {
            symbols: source.facts.symbols.clone(),
            accounts: source.facts.accounts.clone(),
            streams: streams.cloned().collect(),
            span: source.entry.first..=source.entry.last,
        }
    }

    /// What a loss in a source may concern.
    fn of_loss(source: &LiveSource<'_>, by_stream: &BTreeMap<&str, Holdings>) -> Self {
        let reach = Self::of(source);
        let mut all = Holdings::none();
        all.add(source);
        for of_stream in reach.streams.iter().filter_map(|stream| by_stream.get(stream.as_str())) {
            all.symbols.add(&of_stream.symbols);
            all.accounts.add(&of_stream.accounts);
        }
        Self { symbols: all.symbols, accounts: all.accounts, ..reach }
    }
}

/// The symbols and accounts that a loss in any of some sources may concern.
struct Holdings {
    symbols: Names,
    accounts: Names,
}

impl Holdings {
    fn none() -> Self {
        Self { symbols: Names::of([]), accounts: Names::of([]) }
    }

    fn add(&mut self, LiveSource { facts, .. }: &LiveSource<'_>) {
        let unless = |reaches_all, names| if reaches_all { &Names::Unlisted } else { names };
        self.symbols.add(unless(facts.reaches_every_symbol, &facts.symbols));
        // A piece of a log that adds no order says nothing of whose orders the log has.
        let is_blank = facts.is_joined
            && facts.accounts.listed().next().is_none()
            && facts.symbols.listed().next().is_none();
        self.accounts.add(unless(facts.reaches_every_account && !is_blank, &facts.accounts));
    }
}
