//! What one record says of its order.

use compact_str::format_compact;
use firmquote_model::text::quoted;
use firmquote_model::{Date, Expected, Kind, Price, Side, TimeInForce, Timestamp, Zone};

use super::cells::{Cells, Form};
use super::fields::Field;
use crate::canonical::{order_id, side};
use crate::mapping::Meaning;
use crate::reports::{Bar, Name, Occasion, Report, State};
use crate::table::{RowFault, ValueReader};

type Result<T> = std::result::Result<T, RowFault>;

/// What a record amounts to, its phase aside.
pub(super) enum Content {
    /// It changes no order.
    Nothing,
    /// A mapping says to ignore it, for this reason.
    Ignored(String),
    /// It lacks a field without which it cannot be applied.
    Lacking(RowFault),
    Order(Box<Report>),
}

impl Cells<'_> {
    pub(super) fn content(
        &self,
        time: Timestamp,
        values: &mut ValueReader<'_>,
        zone: &Zone,
    ) -> Result<Content> {
        let code = self.text(Field::Event);
        let has_terms = self.has(Field::LimitPrice) || self.has(Field::Remaining);
        // A column of integers often has 0 where there is no id.
        let has_id = !matches!(self.text(Field::OrderId), "" | "0");
        // Phases and an auction's indicative prices have records of their own.
        if code.is_empty() && !has_id && (self.has(Field::Phase) || !has_terms) {
            return Ok(Content::Nothing);
        }
        let upper = code.to_ascii_uppercase();
        let expected = "an RTS 24 event such as NEWO, or one that `mapping` names under [events]";
        let occasion = match (self.mapping.events.get(code), upper.as_str()) {
            (Some(Meaning::Ignore), _) => {
                return Ok(Content::Ignored(format!("event {}", quoted(code))));
            }
            (Some(Meaning::Event(Kind::Add)), _) | (None, "NEWO") => Occasion::New,
            (Some(Meaning::Event(Kind::Modify | Kind::Reduce)), _)
            | (None, "REME" | "REMA" | "REMH") => Occasion::Change,
            (Some(Meaning::Event(Kind::Fill)), _) | (None, "PARF" | "FILL") => {
                self.trade(values)?
            }
            (Some(Meaning::Event(Kind::Cancel)), _) | (None, "CAME" | "CAMO" | "EXPI") => {
                Occasion::End
            }
            (None, "TRIG" | "CHME" | "CHMO") => Occasion::Switch,
            (None, "REMO") if has_id => return self.rejection(values),
            // A rejection of no order, and requests for quotes.
            (None, "REMO" | "RFQS" | "RFQR") => return Ok(Content::Nothing),
            (_, "") => return Ok(Content::Lacking(self.fault(Field::Event, expected))),
            _ => self.unknown_code(Field::Event, expected).map(|()| Occasion::Change)?,
        };
        let mut state = self.state(values)?;
        self.apply_event(&upper, occasion, &mut state, values)?;
        if let Some(fault) = self.lack(&upper, occasion, &state) {
            return Ok(Content::Lacking(fault));
        }
        // A spreadsheet may have spoilt an id.
        if self.form == Form::Table {
            self.read(Field::OrderId, order_id)?;
        }
        let received = self.received(values)?;
        let mut report = Report {
            occasion,
            id: self.id(received)?,
            state,
            display_is_current: true,
            keeps_count: true,
            account_is_fallback: !self.has(Field::Liquidity),
            ..Report::default()
        };
        self.read_term(&mut report, time, received, values, zone);
        if report.is_expiry && is_after_its_day(&report, time, received, zone) {
            return Ok(Content::Nothing);
        }
        if !report.ends_order() && !report.state.never_rests() {
            self.check_conditions(&report, values);
        }
        Ok(Content::Order(Box::new(report)))
    }

    /// An id is unique only with the date on which the venue received the order.
    fn id(&self, received: Option<Date>) -> Result<Name> {
        let id = self.name(Field::OrderId)?;
        Ok(received.map_or_else(|| id.into(), |date| format_compact!("{date}/{id}")))
    }

    /// A `REMO`, which venues write for a rejected order and for a rejected change to one.
    fn rejection(&self, values: &ValueReader<'_>) -> Result<Content> {
        let may_end =
            "has a REMO, which may reject it or only a change to it, and is not reported again";
        // A price that cannot be read may be the very reason for the rejection.
        let price = self.price(Field::LimitPrice, values).ok().flatten();
        Ok(Content::Order(Box::new(Report {
            occasion: Occasion::Rejection,
            id: self.id(self.received(values)?)?,
            state: State { price, ..State::default() },
            may_end: Some(may_end.to_owned()),
            account_is_fallback: true,
            ..Report::default()
        })))
    }

    /// XML Schema lets a date have a zone, which changes nothing about it.
    fn received(&self, values: &ValueReader<'_>) -> Result<Option<Date>> {
        self.read(Field::Received, |text| match text.as_bytes() {
            [_, _, _, _, b'-', _, _, b'-', _, _, b'Z']
            | [_, _, _, _, b'-', _, _, b'-', _, _, b'+' | b'-', _, _, b':', _, _] => {
                values.whole_date(&text[..10])
            }
            _ => values.whole_date(text),
        })
    }

    /// Whether the record's prices are yields or spreads. A higher one is a lower price, and only
    /// the instrument's own terms could say how much lower.
    fn has_no_true_prices(&self) -> bool {
        self.has(Field::Notation) && !self.is_among(Field::Notation, &["MONE", "PERC"])
    }

    fn trade(&self, values: &ValueReader<'_>) -> Result<Occasion> {
        let price = self.price(Field::TradePrice, values)?.filter(|_| !self.has_no_true_prices());
        Ok(Occasion::Trade(self.quantity(Field::Traded, values)?.unwrap_or(0), price))
    }

    /// Adds to a state what the event's code implies.
    fn apply_event(
        &self,
        code: &str,
        occasion: Occasion,
        state: &mut State,
        values: &ValueReader<'_>,
    ) -> Result<()> {
        let has_stop_price =
            || self.price(Field::StopPrice, values).is_ok_and(|it| it > Some(Price(0)));
        let is_stop = || match self.text(Field::Class) {
            "" => has_stop_price(),
            class => class == "STOP",
        };
        let inactive = &mut state.bars[Bar::Inactive as usize];
        match code {
            "FILL" => state.remaining = Some(0),
            "NEWO" if is_stop() => *inactive = inactive.or(Some(true)),
            "TRIG" => {
                *inactive = inactive.or(Some(false));
                state.triggered = *inactive == Some(false);
            }
            _ => {}
        }
        if occasion == Occasion::New && state.remaining.is_none() {
            state.remaining = self.quantity(Field::Initial, values)?;
        }
        Ok(())
    }

    /// The fault of a record that lacks a field which its event needs.
    fn lack(&self, code: &str, occasion: Occasion, state: &State) -> Option<RowFault> {
        let is_new = occasion == Occasion::New;
        let (field, expected) = if matches!(code, "CHME" | "CHMO") && !self.has(Field::Status) {
            (Field::Status, "the status that the order changes to")
        } else if is_new && state.remaining.is_none() {
            (Field::Remaining, "the remaining quantity of a new order")
        } else if is_new && state.side.is_none() && !state.never_rests() {
            (Field::Side, "the side of a new order")
        } else if !self.has(Field::OrderId) {
            (Field::OrderId, "an order id")
        } else {
            return None;
        };
        Some(self.fault(field, expected))
    }

    fn state(&self, values: &ValueReader<'_>) -> Result<State> {
        let price = self.price(Field::LimitPrice, values)?;
        let mut state = State {
            account: self.account()?,
            side: self.read(Field::Side, |text| match text {
                "BUYI" => Ok(Side::Buy),
                _ => side(text, self.mapping),
            })?,
            // An order at zero is followed like any other, and is no quote.
            price: price.map(|price| if self.has_no_true_prices() { Price(0) } else { price }),
            remaining: self.quantity(Field::Remaining, values)?,
            display: self.quantity(Field::Displayed, values)?,
            ..State::default()
        };
        let codes = |field| self.codes(field).map(str::to_ascii_uppercase);
        let mut bar = |bar: Bar, is_set| *state.bars[bar as usize].get_or_insert(false) |= is_set;
        for code in codes(Field::Status) {
            match code.as_str() {
                "ACTI" | "INAC" | "SUSP" => bar(Bar::Inactive, code != "ACTI"),
                "FIRM" | "INDI" | "IMPL" | "ROUT" => bar(Bar::NotFirm, code != "FIRM"),
                _ => {
                    return Err(
                        self.fault(Field::Status, "ACTI, INAC, SUSP, FIRM, INDI, IMPL or ROUT")
                    );
                }
            }
        }
        for code in codes(Field::Restriction) {
            match code.as_str() {
                "VFCR" | "VFAR" | "SESR" => bar(Bar::Restricted, code != "VFCR"),
                _ => self.unknown_code(Field::Restriction, "VFCR, VFAR or SESR")?,
            }
        }
        for code in codes(Field::Validity) {
            bar(Bar::Validity, matches!(code.as_str(), "IOCV" | "FOKV"));
            state.time_in_force = Some(match (self.mapping.tif.get(&code), code.as_str()) {
                (Some(mapped), _) => mapped,
                (_, "DAVY" | "GTTV" | "GATV" | "IOCV" | "FOKV") => TimeInForce::Day,
                (_, "GTCV" | "GTDV" | "GTSV" | "GADV" | "GASV") => TimeInForce::Gtc,
                _ => {
                    let expected =
                        "a validity such as DAVY, or one that `mapping` names under [tif]";
                    self.unknown_code(Field::Validity, expected)?;
                    // The doubt then follows the order until a record ends it.
                    TimeInForce::Gtc
                }
            });
        }
        Ok(state)
    }

    pub(super) fn account(&self) -> Result<Option<Name>> {
        let provides =
            self.read(Field::Liquidity, |text| match text.to_ascii_lowercase().as_str() {
                "true" | "1" | "y" | "yes" => Ok(true),
                "false" | "0" | "n" | "no" => Ok(false),
                _ => Err(Expected("true or false").into()),
            })?;
        let member = self.name(Field::Member)?;
        let client = self.name(Field::Client)?;
        let template = self.account_template();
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

    pub(super) fn account_template(&self) -> &str {
        self.mapping.account.as_deref().unwrap_or("{member}{lp}")
    }

    /// Notes what else may bear on how a live order rests, and has no rule.
    fn check_conditions(&self, report: &Report, values: &ValueReader<'_>) {
        let is_any_size =
            || values.quantity(self.text(Field::LeastExecution)).is_ok_and(|it| it <= 1);
        let gives_no_remainder = report.occasion == Occasion::Change && !self.has(Field::Remaining);
        let conditions = [
            (Field::Class, !matches!(self.text(Field::Class), "LMTO" | "STOP")),
            (Field::Notation, self.has_no_true_prices()),
            (Field::QuantityNotation, !self.is_among(Field::QuantityNotation, &["UNIT", "NOML"])),
            (Field::LeastExecution, self.has(Field::LeastExecution) && !is_any_size()),
            (Field::Initial, gives_no_remainder),
        ];
        if let Some((field, _)) =
            conditions.into_iter().find(|&(field, is_odd)| is_odd && self.has(field))
        {
            self.has_no_rule(field);
        }
    }
}

/// Whether a report comes after the midnight that has ended its order.
fn is_after_its_day(report: &Report, time: Timestamp, received: Option<Date>, zone: &Zone) -> bool {
    let is_over = |date: Date| date.is_plausible() && zone.day(date).end <= time;
    report.states_term
        && report.state.time_in_force == Some(TimeInForce::Day)
        && received.is_some_and(is_over)
}
