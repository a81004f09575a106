//! Gathering a source's records, each of which may name a phase and say something of an order.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::internal::{Declaration, Identity, Loss, LossKind};
use firmquote_model::text::quoted;
use firmquote_model::{Expected, Kind, digits};

use super::cells::{Cells, Form};
use super::columns::Columns;
use super::fields::Field;
use super::order::Content;
use crate::Mapping;
use crate::canonical::suggests_a_term;
use crate::reading::{AnyReading, Result};
use crate::reports::{Body, Item, LoneSource, Name, Place, Scheme};
use crate::table::{Failure, Header, Row, RowFault, ValueReader, unless_null};

/// Gathers a source's records.
pub(super) struct OrderRecords {
    columns: Columns,
    pub(super) items: LoneSource,
    /// Every phase's name, and the first line of each that has no meaning.
    phases: BTreeMap<String, Option<u64>>,
    /// The first two venues that records name, which is enough to tell one from several.
    venues: BTreeSet<String>,
    /// Columns that are not read, and whose headings suggest a term of the order.
    watched: Vec<usize>,
}

impl OrderRecords {
    pub(super) fn new(columns: Columns, reading: &mut AnyReading<'_>) -> Self {
        Self {
            columns,
            items: LoneSource::new(reading),
            phases: BTreeMap::new(),
            venues: BTreeSet::new(),
            watched: Vec::new(),
        }
    }

    /// Watches those of some columns that are not read whose headings call for it.
    pub(super) fn watch(&mut self, mut unread: Vec<usize>, header: &Header) {
        unread.retain(|&column| suggests_a_term(&header.names[column]));
        self.watched = unread;
    }

    pub(super) fn surveyed(&self) -> Vec<Option<usize>> {
        use Field::*;
        [Time, Received, LimitPrice, TradePrice, Remaining, Displayed, Traded]
            .map(|field| self.columns[field as usize])
            .to_vec()
    }

    /// Takes a record. `digest` is of all that it holds.
    pub(super) fn take(
        &mut self,
        row: Row<'_>,
        form: Form,
        digest: u128,
        line: u64,
        values: &mut ValueReader<'_>,
        reading: &mut AnyReading<'_>,
    ) -> std::result::Result<(), Failure> {
        let options = reading.options;
        let columns = self.columns;
        let mut cells = Cells::new(row, &columns, form, &options.mapping);
        let time = row.required(cells.at(Field::Time), |text| values.utc_time(text))?;
        let sequence = cells.read(Field::Sequence, |text| {
            Ok(digits(text.as_bytes()).ok_or(Expected("a whole number"))?)
        })?;
        let symbol = symbol(&cells, options.symbol.as_deref())?;
        let phase = cells.name(Field::Phase)?;
        let content = match cells.content(time, values, reading.zone) {
            Ok(Content::Lacking(fault)) if form == Form::Table => Err(fault),
            content => content,
        };
        let mut lose = |kind, fault: &RowFault| {
            let account = sole_account(&cells);
            let loss = Loss::new(kind, line, Some(time), &fault.message);
            let loss = Loss { symbol: Some(symbol), account: account.as_deref(), ..loss };
            reading.sink.alive(time);
            if kind == LossKind::Skipped {
                return reading.skip(loss);
            }
            reading.unread(loss);
            Ok(())
        };
        let mut is_counted = false;
        let order = match content {
            // The table tells whether a short row is a cut, and its last cell may be only a part.
            Err(fault) if fault.is_fatal || row.cells.len() < row.header.names.len() => {
                return Err(fault.into());
            }
            Err(fault) => return Ok(lose(LossKind::Skipped, &fault)?),
            Ok(Content::Lacking(fault)) => {
                lose(LossKind::Unread, &fault)?;
                is_counted = true;
                None
            }
            Ok(Content::Nothing) => None,
            Ok(Content::Ignored(reason)) => Some(Body::Ignored(reason)),
            Ok(Content::Order(mut report)) => {
                report.identity = identity(&cells);
                if !report.ends_order() && !report.state.never_rests() {
                    self.check_watched(&cells);
                }
                Some(Body::Order(report))
            }
        };
        reading.records += 1;
        reading.rounded_prices += cells.rounded_prices.get();
        self.note_venue_and_flag(&cells);
        let phase = self.phase(phase, line, &options.mapping);
        is_counted |= order.is_some();
        if phase.is_none() && !is_counted {
            reading.counts.harmless += 1;
            reading.sink.alive(time);
        }
        let item = |body| Item {
            sequence,
            content: Some(digest),
            ..Item::new(time, Place::alone(line), Name::new(symbol), body)
        };
        if let Some(phase) = phase {
            self.items.push(Item { is_counted: !is_counted, ..item(phase) }, reading)?;
        }
        if let Some(order) = order {
            self.items.push(Item { unread: cells.unread.take(), ..item(order) }, reading)?;
        }
        Ok(())
    }

    fn note_venue_and_flag(&mut self, cells: &Cells<'_>) {
        let venue = cells.text(Field::Venue);
        if !venue.is_empty() && self.venues.len() < 2 && !self.venues.contains(venue) {
            self.venues.insert(venue.to_owned());
        }
        let knows_flag = match cells.form {
            Form::Table => cells.at(Field::Liquidity).is_some(),
            Form::Report { .. } => cells.has(Field::Liquidity),
        };
        if knows_flag && cells.account_template().contains("{lp}") {
            self.items.doubt_fallback_accounts();
        }
    }

    fn check_watched(&self, cells: &Cells<'_>) {
        let mut watched = self.watched.iter().map(|&column| Some(column));
        if let Some(column) = watched.find(|&it| !unless_null(cells.row.cell(it)).is_empty()) {
            let column = cells.row.header.describe(column);
            cells.doubt(|| {
                format!(
                    "{column} is not read; a mapping can name it, or list it under ignore_columns"
                )
            });
        }
    }

    fn phase(&mut self, name: &str, line: u64, mapping: &Mapping) -> Option<Body> {
        let canonical = || {
            Kind::ALL
                .into_iter()
                .find(|kind| kind.is_status() && kind.name().eq_ignore_ascii_case(name))
        };
        let phase = mapping.phases.get(name).or_else(canonical);
        let is_new_with_room = self.phases.len() < 100 && !self.phases.contains_key(name);
        let is_first_unknown = || phase.is_none() && self.phases.values().all(Option::is_none);
        if !name.is_empty() && (is_new_with_room || is_first_unknown()) {
            self.phases.insert(name.to_owned(), phase.is_none().then_some(line));
        }
        // A venue that names a halt as one of its phases ends it by naming another.
        let ends_halt = mapping.phases.has(Kind::Halt) && !mapping.phases.has(Kind::Resume);
        phase.map(|phase| Body::InPhase { phase, ends_halt })
    }

    pub(super) fn finish(mut self, reading: &mut AnyReading<'_>) -> Result<()> {
        if let Some((line, unknown)) =
            self.phases.iter().filter_map(|(name, line)| Some((line.as_ref()?, name))).min()
        {
            let seen: Vec<_> = self.phases.keys().map(|name| quoted(name)).collect();
            return Err(reading.error_at(*line, format!(
                "the phase {} has no known meaning. The file's phases are {}: name each as open, \
                 auction, close or halt under [phases] in a `mapping` file",
                quoted(unknown),
                seen.join(", ")
            )));
        }
        reading.held = format!(
            "{}, none of which rests an order or sets a phase",
            firmquote_model::text::counted(reading.records, "order record")
        );
        let has_one_venue = self.venues.len() == 1;
        if let Some(value) = self.venues.pop_first().filter(|_| has_one_venue) {
            let scheme = Scheme::Venue.to_string();
            reading.sink.declare(Declaration::Identity(Identity { symbol: None, scheme, value }));
        }
        self.items.finish(has_one_venue, reading)
    }
}

/// A record's symbol, or else the one that the user has `given`.
fn symbol<'r>(cells: &Cells<'r>, given: Option<&'r str>) -> std::result::Result<&'r str, RowFault> {
    let names = [cells.name(Field::Book)?, cells.name(Field::Isin)?, given.unwrap_or_default()];
    let mut names = names.into_iter().skip(usize::from(cells.mapping.symbol_is_isin));
    let symbol = names.find(|name| !name.is_empty());
    symbol.ok_or_else(|| RowFault::new("the record has neither an order book code nor an ISIN"))
}

/// The one account that a record which cannot be applied concerns, if that is certain.
fn sole_account(cells: &Cells<'_>) -> Option<Name> {
    // A replace may take an order from another account, and a phase concerns them all.
    let is_certain =
        matches!(cells.text(Field::Event), "NEWO" | "PARF" | "FILL" | "CAME" | "CAMO" | "EXPI")
            && cells.has(Field::Liquidity)
            && !cells.has(Field::Phase);
    cells.account().ok().flatten().filter(|_| is_certain)
}

/// What a record says of the instrument and venue behind its symbol.
fn identity(cells: &Cells<'_>) -> Vec<(Scheme, Name)> {
    let book = cells.mapping.symbol_is_isin.then_some((Scheme::OrderBook, Field::Book));
    let fields = [(Scheme::Venue, Field::Venue), (Scheme::Isin, Field::Isin)];
    let stated = |(scheme, field)| cells.has(field).then(|| (scheme, cells.text(field).into()));
    fields.into_iter().chain(book).filter_map(stated).collect()
}
