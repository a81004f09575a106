//! What one order record says.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::format_compact;
use firmquote_model::internal::{Declaration, Identity, Loss, LossKind};
use firmquote_model::text::quoted;
use firmquote_model::{Expected, Kind, Side, TimeInForce, Timestamp, Zone, digits};

use super::fields::{FIELDS, Field};
use crate::Mapping;
use crate::canonical::{side, suggests_a_term};
use crate::mapping::Meaning;
use crate::reading::{AnyReading, Result};
use crate::reports::{Bar, Body, Item, LoneSource, Name, Occasion, Place, Report, Scheme, State};
use crate::table::{Failure, Header, Row, RowFault, ValueReader, unless_null};

/// What parts the codes of a field that may hold several.
const CODE_SEPARATORS: [char; 5] = [',', ';', ' ', '|', '/'];

/// Gathers a source's records.
pub(super) struct OrderRecords {
    columns: [Option<usize>; FIELDS.names.len()],
    pub(super) items: LoneSource,
    /// Every phase's name, and the first line of each that has no meaning.
    phases: BTreeMap<String, Option<u64>>,
    /// The first two venues that records name, which is enough to tell one from several.
    venues: BTreeSet<String>,
    /// Columns that are not read, and whose headings suggest a term of the order.
    watched: Vec<usize>,
}

impl OrderRecords {
    pub(super) fn new(
        columns: [Option<usize>; FIELDS.names.len()],
        reading: &mut AnyReading<'_>,
    ) -> Self {
        Self {
            columns,
            items: LoneSource::new(reading),
            phases: BTreeMap::new(),
            venues: BTreeSet::new(),
            watched: Vec::new(),
        }
    }

    pub(super) fn watch_other_columns(&mut self, header: &Header) {
        for (column, heading) in header.names.iter().enumerate() {
            if !self.columns.contains(&Some(column)) && suggests_a_term(heading) {
                self.watched.push(column);
            }
        }
    }

    fn at(&self, field: Field) -> Option<usize> {
        self.columns[field as usize]
    }

    pub(super) fn surveyed(&self) -> Vec<Option<usize>> {
        use Field::*;
        [Time, Received, LimitPrice, TradePrice, Remaining, Displayed, Traded]
            .map(|field| self.at(field))
            .to_vec()
    }

    /// Takes a record. `content` is a digest of all that it holds.
    pub(super) fn take(
        &mut self,
        row: Row<'_>,
        content: u128,
        line: u64,
        values: &mut ValueReader<'_>,
        reading: &mut AnyReading<'_>,
    ) -> std::result::Result<(), Failure> {
        let options = reading.options;
        let time = row.required(self.at(Field::Time), |text| values.utc_time(text))?;
        let sequence = row.optional(self.at(Field::Sequence), |text| {
            Ok(digits(text.as_bytes()).ok_or(Expected("a whole number"))?)
        })?;
        let prefers_isin = options.mapping.symbol_is_isin;
        let names = [
            row.name(self.at(Field::Book))?,
            row.name(self.at(Field::Isin))?,
            options.symbol.as_deref().unwrap_or_default(),
        ];
        let names = if prefers_isin { &names[1..] } else { &names[..] };
        let symbol = names.iter().find(|name| !name.is_empty());
        let symbol = symbol.ok_or_else(|| {
            RowFault::new("the record has neither an order book code nor an ISIN")
        })?;
        let phase = row.name(self.at(Field::Phase))?;
        let is_only_a_phase = !phase.is_empty() && row.cell(self.at(Field::Event)).is_empty();
        let order =
            if is_only_a_phase { Ok(None) } else { self.order(row, values, &options.mapping) };
        let mut order = match order {
            Ok(order) => order,
            // The table tells whether a short row is a cut, and its last cell may be only a part.
            Err(fault) if fault.is_fatal || row.cells.len() < row.header.names.len() => {
                return Err(fault.into());
            }
            Err(fault) => {
                let account = self.sole_account(row, &options.mapping);
                reading.sink.alive(time);
                return Ok(reading.skip(Loss {
                    symbol: Some(symbol),
                    account: account.as_deref(),
                    ..Loss::new(LossKind::Skipped, line, Some(time), &fault.message)
                })?);
            }
        };
        reading.records += 1;
        let venue = row.cell(self.at(Field::Venue));
        if !venue.is_empty() && self.venues.len() < 2 && !self.venues.contains(venue) {
            self.venues.insert(venue.to_owned());
        }
        let mut unread = None;
        if let Some(Body::Order(report)) = &mut order {
            report.identity = self.identity(row, prefers_isin);
            unread = self.conditions(row, report, time, values, reading.zone);
        }
        let phase = self.phase(phase, line, &options.mapping);
        if phase.is_none() && order.is_none() {
            reading.counts.harmless += 1;
            reading.sink.alive(time);
        }
        let item = |body| Item {
            sequence,
            content: Some(content),
            ..Item::new(time, Place::alone(line), Name::new(symbol), body)
        };
        if let Some(phase) = phase {
            self.items.push(Item { is_counted: order.is_none(), ..item(phase) }, reading)?;
        }
        if let Some(order) = order {
            self.items.push(Item { unread, ..item(order) }, reading)?;
        }
        Ok(())
    }

    /// The one account that a record which cannot be read concerns, if that is certain.
    fn sole_account(&self, row: Row<'_>, mapping: &Mapping) -> Option<Name> {
        let cell = |field| row.cell(self.at(field));
        // A replace may take an order from another account, and a phase concerns them all.
        let is_certain =
            matches!(cell(Field::Event), "NEWO" | "PARF" | "FILL" | "CAME" | "CAMO" | "EXPI")
                && !cell(Field::Liquidity).is_empty()
                && cell(Field::Phase).is_empty();
        self.account(row, mapping).ok().flatten().filter(|_| is_certain)
    }

    /// What a record says of the instrument and venue behind its symbol.
    fn identity(&self, row: Row<'_>, prefers_isin: bool) -> Vec<(Scheme, Name)> {
        let book = prefers_isin.then_some((Scheme::OrderBook, Field::Book));
        let fields = [(Scheme::Venue, Field::Venue), (Scheme::Isin, Field::Isin)];
        let stated = |(scheme, field)| {
            let value = row.cell(self.at(field));
            (!value.is_empty()).then(|| (scheme, value.into()))
        };
        fields.into_iter().chain(book).filter_map(stated).collect()
    }

    /// Gives a report its expiry, and tells what else in the record may bear on how the order
    /// rests and is not understood.
    fn conditions(
        &self,
        row: Row<'_>,
        report: &mut Report,
        time: Timestamp,
        values: &mut ValueReader<'_>,
        zone: &Zone,
    ) -> Option<String> {
        if report.ends_order() || report.state.never_rests() {
            return None;
        }
        let cell = |field| row.cell(self.at(field));
        let is_among = |field, codes: &[&str]| {
            let mut given = cell(field).split(CODE_SEPARATORS);
            given.any(|given| codes.iter().any(|code| code.eq_ignore_ascii_case(given)))
        };
        let no_rule = |field| {
            let column = row.header.describe(self.at(field));
            Some(format!("{column} is {}, for which there is no rule", quoted(cell(field))))
        };
        let is_given = |field| !unless_null(cell(field)).is_empty();
        let stated_time = Some(cell(Field::ValidityTime)).filter(|_| is_given(Field::ValidityTime));
        let stated_date = stated_time.and_then(|text| values.whole_date(text.get(..10)?).ok());
        let stated_time = stated_time.and_then(|text| values.utc_time(text).ok());
        if is_among(Field::Validity, &["GATV", "GADV", "GASV"]) {
            // A venue that gives such an order as inactive also reports when it comes on.
            let has_begun = stated_time.is_some_and(|start| start <= time);
            if report.occasion == Occasion::New && report.state.may_rest() && !has_begun {
                return no_rule(Field::Validity);
            }
        } else if is_among(Field::Validity, &["GTDV", "GTTV", "GTSV"]) {
            let end_of_date = stated_date.filter(|it| it.is_plausible()).map(|it| zone.day(it).end);
            let is_by_date = is_among(Field::Validity, &["GTDV"]);
            report.state.expires = end_of_date.filter(|_| is_by_date).or(stated_time);
            if report.state.expires.is_none() && is_given(Field::ValidityTime) {
                return no_rule(Field::ValidityTime);
            }
        }
        if is_given(Field::Class) && !matches!(cell(Field::Class), "LMTO" | "STOP") {
            return no_rule(Field::Class);
        }
        // A higher yield is a lower price.
        if is_given(Field::Notation) && !is_among(Field::Notation, &["MONE", "PERC"]) {
            return no_rule(Field::Notation);
        }
        let is_any_size = || values.quantity(cell(Field::LeastExecution)).is_ok_and(|it| it <= 1);
        if is_given(Field::LeastExecution) && !is_any_size() {
            return no_rule(Field::LeastExecution);
        }
        let mut watched = self.watched.iter().map(|&column| Some(column));
        let column = watched.find(|&column| !unless_null(row.cell(column)).is_empty())?;
        let column = row.header.describe(column);
        Some(format!("{column} is not read; name it under [columns] in a `mapping` file"))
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

    fn order(
        &self,
        row: Row<'_>,
        values: &ValueReader<'_>,
        mapping: &Mapping,
    ) -> std::result::Result<Option<Body>, RowFault> {
        let code = row.cell(self.at(Field::Event));
        let quantity = |field| row.optional(self.at(field), |text| values.quantity(text));
        let trade = || {
            let price = row.optional(self.at(Field::TradePrice), |text| {
                if matches!(text, "NOAP" | "PNDG") {
                    Ok(None)
                } else {
                    values.price(text).map(Some)
                }
            })?;
            Ok::<_, RowFault>(Occasion::Trade(
                quantity(Field::Traded)?.unwrap_or(0),
                price.flatten(),
            ))
        };
        let upper = code.to_ascii_uppercase();
        let occasion = match (mapping.events.get(code), upper.as_str()) {
            (Some(Meaning::Ignore), _) => {
                return Ok(Some(Body::Ignored(format!("event {}", quoted(code)))));
            }
            (Some(Meaning::Event(Kind::Add)), _) | (None, "NEWO") => Occasion::New,
            (Some(Meaning::Event(Kind::Modify | Kind::Reduce)), _)
            | (None, "REME" | "REMA" | "REMH") => Occasion::Change,
            (Some(Meaning::Event(Kind::Fill)), _) | (None, "PARF" | "FILL") => trade()?,
            (Some(Meaning::Event(Kind::Cancel)), _) | (None, "CAME" | "CAMO" | "EXPI") => {
                Occasion::End
            }
            (None, "TRIG" | "CHME" | "CHMO") => Occasion::Switch,
            // A rejection, and requests for quotes.
            (None, "REMO" | "RFQS" | "RFQR") => return Ok(None),
            _ => {
                return Err(row.fault(
                    self.at(Field::Event),
                    Expected(
                        "an RTS 24 event such as NEWO, or one that `mapping` names under [events]",
                    ),
                ));
            }
        };
        let mut state = self.state(row, values, mapping)?;
        let inactive = &mut state.bars[Bar::Inactive as usize];
        match upper.as_str() {
            "FILL" => state.remaining = Some(0),
            "NEWO" if row.cell(self.at(Field::Class)) == "STOP" => {
                *inactive = inactive.or(Some(true))
            }
            "TRIG" => *inactive = inactive.or(Some(false)),
            "CHME" | "CHMO" if row.cell(self.at(Field::Status)).is_empty() => {
                return Err(row.fault(
                    self.at(Field::Status),
                    Expected("the status that the order changes to"),
                ));
            }
            _ => {}
        }
        if occasion == Occasion::New && state.remaining.is_none() {
            return Err(row.fault(
                self.at(Field::Remaining),
                Expected("the remaining quantity of a new order"),
            ));
        }
        row.required(self.at(Field::OrderId), |text| {
            if text.is_empty() {
                Err(Expected("an order id").into())
            } else {
                crate::canonical::order_id(text)
            }
        })?;
        let id = row.name(self.at(Field::OrderId))?;
        // An id is unique only with the date on which the venue received the order.
        let received = row.optional(self.at(Field::Received), |text| values.whole_date(text))?;
        Ok(Some(Body::Order(Box::new(Report {
            occasion,
            id: received.map_or_else(|| id.into(), |date| format_compact!("{date}/{id}")),
            state,
            display_is_current: true,
            keeps_count: true,
            account_is_fallback: row.cell(self.at(Field::Liquidity)).is_empty(),
            ..Report::default()
        }))))
    }

    fn state(
        &self,
        row: Row<'_>,
        values: &ValueReader<'_>,
        mapping: &Mapping,
    ) -> std::result::Result<State, RowFault> {
        let quantity = |field| row.optional(self.at(field), |text| values.quantity(text));
        let mut state = State {
            account: self.account(row, mapping)?,
            side: row.optional(self.at(Field::Side), |text| match text {
                "BUYI" => Ok(Side::Buy),
                _ => side(text, mapping),
            })?,
            price: row.optional(self.at(Field::LimitPrice), |text| values.price(text))?,
            remaining: quantity(Field::Remaining)?,
            display: quantity(Field::Displayed)?,
            ..State::default()
        };
        let codes = |field| {
            row.cell(self.at(field))
                .split(CODE_SEPARATORS)
                .filter(|code| !code.is_empty())
                .map(str::to_ascii_uppercase)
        };
        let mut bar = |bar: Bar, is_set| *state.bars[bar as usize].get_or_insert(false) |= is_set;
        for code in codes(Field::Status) {
            match code.as_str() {
                "ACTI" | "INAC" | "SUSP" => bar(Bar::Inactive, code != "ACTI"),
                "FIRM" | "INDI" | "IMPL" | "ROUT" => bar(Bar::NotFirm, code != "FIRM"),
                _ => {
                    return Err(row.fault(
                        self.at(Field::Status),
                        Expected("ACTI, INAC, SUSP, FIRM, INDI, IMPL or ROUT"),
                    ));
                }
            }
        }
        for code in codes(Field::Restriction) {
            match code.as_str() {
                "VFCR" | "VFAR" | "SESR" => bar(Bar::Restricted, code != "VFCR"),
                _ => {
                    return Err(
                        row.fault(self.at(Field::Restriction), Expected("VFCR, VFAR or SESR"))
                    );
                }
            }
        }
        for code in codes(Field::Validity) {
            bar(Bar::Validity, matches!(code.as_str(), "IOCV" | "FOKV"));
            state.time_in_force = Some(match (mapping.tif.get(&code), code.as_str()) {
                (Some(mapped), _) => mapped,
                (_, "DAVY" | "GTTV" | "GATV" | "IOCV" | "FOKV") => TimeInForce::Day,
                (_, "GTCV" | "GTDV" | "GTSV" | "GADV" | "GASV") => TimeInForce::Gtc,
                _ => {
                    return Err(row.fault(
                        self.at(Field::Validity),
                        Expected(
                            "a validity such as DAVY, or one that `mapping` names under [tif]",
                        ),
                    ));
                }
            });
        }
        Ok(state)
    }

    fn account(
        &self,
        row: Row<'_>,
        mapping: &Mapping,
    ) -> std::result::Result<Option<Name>, RowFault> {
        let provides = row.optional(self.at(Field::Liquidity), |text| {
            match text.to_ascii_lowercase().as_str() {
                "true" | "1" | "y" | "yes" => Ok(true),
                "false" | "0" | "n" | "no" => Ok(false),
                _ => Err(Expected("true or false").into()),
            }
        })?;
        let member = row.name(self.at(Field::Member))?;
        let client = row.name(self.at(Field::Client))?;
        let template = mapping.account.as_deref().unwrap_or("{member}{lp}");
        let is_known = !template.contains('{')
            || !member.is_empty()
            || !client.is_empty() && template.contains("{client}");
        let lp = if provides == Some(true) { "/LP" } else { "" };
        Ok(is_known.then(|| {
            template
                .replace("{lp}", lp)
                .replace("{member}", member)
                .replace("{client}", client)
                .into()
        }))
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
