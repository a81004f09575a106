//! What an execution report says of its order.

use firmquote_model::{Date, Price, TimeInForce, Timestamp, Zone};

use super::codes::{ExecType, OrderStatus, OrderType, Validity, no_rule, unless_among, unsettled};
use super::dialect::{Firmness, Outcome, Settings, Visibility};
use super::fields::{
    self, Numbers, Parsed, is_never, missing, parse_date, parse_time, text, time_in,
};
use super::message::Message;
use crate::reports::{Bar, Occasion, Report, State};

/// What tags 150 and 39 say, where they are understood.
#[derive(Clone, Copy)]
pub(super) struct Codes {
    pub(super) exec_type: Option<ExecType>,
    pub(super) status: Option<OrderStatus>,
}

impl Codes {
    pub(super) fn of(message: &Message<'_>, settings: &Settings) -> Parsed<Self> {
        let code = message
            .get(150)
            .or(message.get(39))
            .ok_or_else(|| missing("150", "the report's type"))?;
        let exec_type = settings.exec_types.get(code).or(ExecType::standard(code));
        let exec_type = match (message.get(20), exec_type) {
            (Some(b"1" | b"2"), _) => Some(ExecType::Correction),
            // A status report repeats the type of the order's last report.
            (Some(b"3"), Some(ExecType::New | ExecType::Trade)) => Some(ExecType::Change),
            _ => exec_type,
        };
        let status = match message.get(39) {
            Some(code) => settings.order_statuses.get(code).or(OrderStatus::standard(code)),
            None => Some(OrderStatus::Unchanged),
        };
        Ok(Self { exec_type, status })
    }

    /// Whether the report only says that a cancel or a replace awaits its answer.
    pub(super) fn is_pending(self) -> bool {
        let is_done = matches!(self.exec_type, Some(ExecType::Trade | ExecType::Correction));
        self.exec_type == Some(ExecType::Pending)
            || self.status == Some(OrderStatus::Pending) && !is_done
    }

    pub(super) fn is_rejection(self) -> bool {
        self.exec_type != Some(ExecType::Correction)
            && (self.exec_type == Some(ExecType::Rejected)
                || self.status == Some(OrderStatus::Rejected))
    }

    /// Whether the report is the first on its order, or may be.
    pub(super) fn is_first(self) -> bool {
        matches!(self.exec_type, Some(ExecType::New | ExecType::PendingNew))
    }
}

/// One execution report as it is read.
pub(super) struct Reader<'r, 'm> {
    pub(super) message: &'r Message<'m>,
    pub(super) codes: Codes,
    pub(super) settings: &'r Settings,
    pub(super) numbers: &'r Numbers,
    pub(super) zone: &'r Zone,
    pub(super) time: Timestamp,
    /// The first thing that was not understood, and may bear on the book.
    pub(super) unread: Option<String>,
}

impl Reader<'_, '_> {
    fn doubt(&mut self, detail: String) {
        self.unread.get_or_insert(detail);
    }

    /// The report, but for its account, its session and its instrument.
    pub(super) fn report(&mut self) -> Parsed<Report> {
        let message = self.message;
        let stated = self.numbers.quantity(message, 151)?;
        // This only checks the fills, so a bad value is no reason to refuse the report.
        let filled = self.numbers.quantity(message, 14).ok().flatten();
        let mut remaining = stated;
        if !message.has(151) && message.has(14) {
            let size = self.numbers.quantity(message, 38)?;
            remaining =
                size.zip(self.numbers.quantity(message, 14)?).map(|(a, b)| a.saturating_sub(b));
        }
        let mut report = Report {
            client_id: text(message, 11)?,
            former_client_id: text(message, 41)?,
            quote_id: text(message, 1166)?.or(text(message, 117)?),
            id_is_per_side: true,
            keeps_count: filled.is_some(),
            remaining_is_derived: stated.is_none(),
            is_restatement: message.get(150) == Some(b"D") && message.get(378) == Some(b"1"),
            state: State { remaining, filled, ..State::default() },
            ..Report::default()
        };
        let id = fields::order_id(message)?.or_else(|| report.client_id.clone());
        report.id = id.ok_or_else(|| missing("37", "the order's id"))?;
        self.occasion(&mut report, stated.is_some_and(|left| left > 0))?;
        let is_reduced =
            report.occasion == Occasion::Change && self.codes.exec_type == Some(ExecType::Expired);
        if self.codes.status == Some(OrderStatus::Ended) && !is_reduced {
            report.state.remaining = Some(0);
            report.remaining_is_derived = false;
        }
        if report.state.remaining.is_none() && report.occasion == Occasion::New {
            return Err(missing("151", "the quantity that remains"));
        }
        let of_the_occasion = self.unread.take();
        self.terms(&mut report)?;
        // What cannot rest any more bears on no book, whatever else it says.
        if report.ends_order() || report.state.never_rests() && !self.is_floating_peg() {
            self.unread = None;
        }
        if let Some(detail) = of_the_occasion.filter(|_| !report.state.never_rests()) {
            self.doubt(detail);
        }
        Ok(report)
    }

    /// Works out why the report was made. `leaves_some` is what its tag 151 says.
    fn occasion(&mut self, report: &mut Report, leaves_some: bool) -> Parsed<()> {
        use ExecType::*;
        let message = self.message;
        let Codes { exec_type, status } = self.codes;
        let traded = self.numbers.quantity(message, 32)?.unwrap_or(0);
        let is_working = status == Some(OrderStatus::Working) && leaves_some;
        report.is_expiry = exec_type == Some(Expired) || message.get(39) == Some(b"C");
        report.occasion = match (exec_type, status) {
            (Some(Correction), _) => Occasion::Correction,
            _ if self.codes.is_rejection() => Occasion::Rejection,
            (Some(Trade), _) => Occasion::Trade(traded, self.numbers.price(message, 31)?),
            (Some(Cancelled | Protection | Expired | DoneForDay), _) if is_working => {
                Occasion::Change
            }
            (Some(Expired), _) if leaves_some && traded > 0 => self.partial_expiry(),
            (Some(Cancelled | Protection | Expired), _) | (_, Some(OrderStatus::Ended)) => {
                Occasion::End
            }
            (Some(DoneForDay), _) | (_, Some(OrderStatus::DoneForDay)) => self.done_for_day(report),
            (Some(PendingNew), _) | (_, Some(OrderStatus::PendingNew)) => Occasion::Pending,
            (Some(New), _) => Occasion::New,
            (Some(Triggered), _) => Occasion::Switch,
            // Tags 39 and 151 say that it rests, so it does even if nothing has added it.
            (None, _) if is_working => Occasion::Switch,
            _ => Occasion::Change,
        };
        if report.occasion != Occasion::End {
            if exec_type.is_none() {
                self.doubt(no_rule(message, 150));
            } else if status.is_none() && report.occasion != Occasion::Correction {
                self.doubt(no_rule(message, 39));
            }
        }
        Ok(())
    }

    fn partial_expiry(&mut self) -> Occasion {
        if self.settings.partial_expiry.is_none() {
            let what = "150=C ends an order on most venues, and takes off only tag 32 on NYSE";
            self.doubt(unsettled(what, "partial_expiry"));
        }
        if self.settings.partial_expiry == Some(Outcome::Ends) {
            Occasion::End
        } else {
            Occasion::Change
        }
    }

    fn done_for_day(&mut self, report: &mut Report) -> Occasion {
        report.is_expiry = true;
        if self.settings.done_for_day.is_none() {
            let what = "is done for the day and not reported again, which ends it on some venues";
            report.may_end = Some(unsettled(what, "done_for_day"));
        }
        if self.settings.done_for_day == Some(Outcome::Ends) {
            Occasion::End
        } else {
            Occasion::DoneForDay
        }
    }

    fn terms(&mut self, report: &mut Report) -> Parsed<()> {
        let message = self.message;
        let is_trade = report.is_trade();
        let state = &mut report.state;
        state.parties = fields::parties(message);
        // Some venues give a fill the limit price 0, meaning none.
        state.price =
            self.numbers.price(message, 44)?.filter(|&price| !is_trade || price != Price(0));
        state.trade_date_end = self.end_of_date(75);
        state.triggered =
            message.get(636) == Some(b"Y") || self.codes.exec_type == Some(ExecType::Triggered);
        let is_suspended = self.codes.exec_type == Some(ExecType::Suspended)
            || self.codes.status == Some(OrderStatus::Suspended)
            || message.get(636) == Some(b"N");
        let hides_status =
            message.has(39) && matches!(self.codes.status, None | Some(OrderStatus::Unchanged));
        state.bars[Bar::Inactive as usize] =
            (is_suspended || !hides_status).then_some(is_suspended);
        self.order_type(state);
        self.side(state);
        self.validity(state);
        self.display(state)?;
        self.conditions(state);
        Ok(())
    }

    fn side(&mut self, state: &mut State) {
        state.side = fields::side(self.message);
        if state.side.is_some() || !self.message.has(54) {
            return;
        }
        // A cross trades with itself, and never rests.
        if matches!(self.message.get(54), Some(b"8" | b"9" | b"A")) {
            state.bars[Bar::Restricted as usize] = Some(true);
        } else {
            state.bars[Bar::NotFirm as usize] = Some(true);
            self.doubt(no_rule(self.message, 54));
        }
    }

    /// Whether the order is pegged to a price that moves with no report.
    fn is_floating_peg(&self) -> bool {
        let is_fixed = self.message.get(835) == Some(b"1") && self.message.has(44);
        self.message.get(40) == Some(b"P")
            && self.settings.order_types.get(b"P").is_none()
            && !is_fixed
    }

    fn order_type(&mut self, state: &mut State) {
        let Some(code) = self.message.get(40) else { return };
        let known = self.settings.order_types.get(code).or(OrderType::standard(code));
        let order_type = match known {
            Some(order_type) => order_type,
            None if code == b"P" && !self.is_floating_peg() => OrderType::Limit,
            None => {
                self.doubt(no_rule(self.message, 40));
                if code == b"P" { OrderType::Never } else { OrderType::Limit }
            }
        };
        state.bars[Bar::Type as usize] = Some(order_type == OrderType::Never);
        state.bars[Bar::Stop as usize] = Some(order_type == OrderType::StopLimit);
    }

    fn validity(&mut self, state: &mut State) {
        let message = self.message;
        state.expires = self.time_of(126).or_else(|| self.end_of_date(432));
        state.expiry_is_a_date = !message.has(126);
        let Some(code) = message.get(59) else { return };
        let validity = match self.settings.tif.get(code).or(Validity::standard(code)) {
            Some(validity) => validity,
            None => {
                self.doubt(no_rule(message, 59) + "; [fix.tif] in a `mapping` file gives it one");
                // The standard's other codes all end within the day.
                state.validity_is_unknown = !matches!(code, b"5" | b"8" | b"A" | b"C");
                if code == b"C" { Validity::Month } else { Validity::Day }
            }
        };
        if validity == Validity::Month {
            state.expires = state.expires.or_else(|| self.end_of_month());
        }
        state.bars[Bar::Validity as usize] = Some(validity == Validity::Never);
        let lasts = matches!(validity, Validity::Gtc | Validity::Month);
        state.time_in_force = Some(if lasts { TimeInForce::Gtc } else { TimeInForce::Day });
    }

    fn end_of_month(&self) -> Option<Timestamp> {
        let today = self.zone.local(self.time).0;
        let next_month = today.through(today.plus(31)).skip(1).find(|date| date.parts().2 == 1)?;
        Some(self.zone.day(next_month).start)
    }

    /// The time in a tag. One that cannot be read is not understood.
    fn time_of(&mut self, tag: u32) -> Option<Timestamp> {
        let time = parse_time(self.message.get(tag).filter(|value| !is_never(value))?);
        time.inspect_err(|_| self.doubt(no_rule(self.message, tag))).ok()
    }

    /// The end of the date in a tag, likewise.
    fn end_of_date(&mut self, tag: u32) -> Option<Timestamp> {
        let value = self.message.get(tag).filter(|value| !is_never(value))?;
        let date: Option<Date> = parse_date(value).ok().filter(|date| date.is_plausible());
        if date.is_none() {
            self.doubt(no_rule(self.message, tag));
        }
        Some(self.zone.day(date?).end)
    }

    fn display(&mut self, state: &mut State) -> Parsed<()> {
        let message = self.message;
        let stated = self.numbers.quantity(message, 1138)?;
        state.display = stated.or(self.numbers.quantity(message, 111)?);
        state.is_undisclosed = message.get(1084).map(|method| method == b"4");
        if state.is_undisclosed == Some(true) {
            state.display = None;
        } else if stated.is_none() && state.display == Some(0) {
            match self.settings.max_floor_zero {
                Some(Visibility::Visible) => state.shows_all = true,
                Some(Visibility::Hidden) => {}
                None => {
                    let what = "111=0 shows all of an order on some venues, and none on others";
                    self.doubt(unsettled(what, "max_floor_zero"));
                }
            }
            state.display = state.display.filter(|_| !state.shows_all);
        }
        if let Some(detail) = unless_among(message, 1084, "1 2 4") {
            self.doubt(detail);
        }
        Ok(())
    }

    fn conditions(&mut self, state: &mut State) {
        let message = self.message;
        if let Some(instructions) = message.get(18) {
            let is_all_or_none = instructions.split(|&byte| byte == b' ').any(|code| code == b"G");
            match self.settings.all_or_none {
                Some(Firmness::NotFirm) => {
                    *state.bars[Bar::NotFirm as usize].get_or_insert(false) |= is_all_or_none;
                }
                None if is_all_or_none => {
                    let what = "an all-or-none order (18=G) is firm under some schemes only";
                    self.doubt(unsettled(what, "all_or_none"));
                }
                _ => {}
            }
        }
        if !self.numbers.quantity(message, 110).is_ok_and(|least| least <= Some(1)) {
            self.doubt(no_rule(message, 110));
        }
        if message.has(168) && time_in(message, 168).is_none_or(|effective| effective > self.time) {
            self.doubt(no_rule(message, 168));
        }
    }
}
