//! One date of a log, message by message in the order of sending. Each message becomes items, is
//! known to be harmless, is dropped as a copy, or is a loss.

mod orders;

use std::ops::Range;

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::quoted;
use serde::{Deserialize, Serialize};

use super::accounts::Accounts;
use super::codes;
use super::dialect::is_listed;
use super::directions::Directions;
use super::dispatch::{Dispatch, Failure, Scope, Taken};
use super::early::EarlyAnswers;
use super::executions::{Executions, Novelty};
use super::fields::{self, MOST_DRIFT_NS, lossy, missing, time_in};
use super::framing::Logged;
use super::instruments::Instruments;
use super::known_orders::KnownOrders;
use super::mass_actions::{Fragments, MassActions};
use super::message::{self, Message};
use super::phases::Phases;
use super::quotes::{Context, Quotes};
use super::requests::Requests;
use super::session::Sessions;
use super::transcript::Role;
use crate::Options;
use crate::reading::Result;
use crate::reports::{Fate, Items, Notice, Output, Place, SavedTrackers};

/// A record that lies this far from its own sending has the wrong year.
const ANOTHER_YEAR_NS: i64 = 300 * firmquote_model::DAY_NS;

/// A message with its circumstances.
pub(super) struct Arrival<'a, 'm> {
    pub(super) logged: &'a Logged<'m>,
    pub(super) role: Role,
    pub(super) place: Place,
    /// When it was sent, or else when the message before it was.
    pub(super) sent: Timestamp,
    /// Files that follow each other share a lane. Files that run side by side do not.
    pub(super) lane: usize,
    pub(super) options: &'a Options,
}

/// What is known of a log's messages. What is not skipped here outlasts midnight.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Log {
    pub(super) sessions: Sessions,
    directions: Directions,
    accounts: Accounts,
    instruments: Instruments,
    requests: Requests,
    early: EarlyAnswers,
    quotes: Quotes,
    phases: Phases,
    #[serde(skip)]
    fragments: Fragments,
    #[serde(skip)]
    executions: Executions,
    #[serde(skip)]
    known: KnownOrders,
    #[serde(skip)]
    today: Range<Timestamp>,
    /// How many messages have come today.
    #[serde(skip)]
    turns: u64,
    /// The time of each lane's latest item.
    #[serde(skip)]
    previous: Vec<Option<Timestamp>>,
}

impl Log {
    /// Begins a date, in a log that has just been read from a checkpoint.
    pub(super) fn open(&mut self, today: Range<Timestamp>, carried: &SavedTrackers) {
        self.today = today;
        self.known = KnownOrders::carried(carried);
        self.sessions.open();
        self.instruments.open();
        self.early.open();
        self.quotes.open();
    }

    /// Reports what the end of the date makes a loss.
    pub(super) fn close(&mut self, output: &mut dyn Output) {
        self.sessions.close(output);
        self.requests.close();
        self.early.close(self.today.end);
        self.quotes.close(self.today.end, output);
        self.directions.report_lost_halves(&self.sessions, self.today.start, output);
        self.fragments.report(self.today.end, output);
        self.phases.report_strangers(output);
    }

    /// Reports what is a loss unless more messages come. A request that was sent at `patient_from`
    /// or later is still waiting for its answer.
    pub(super) fn report_open_losses(&self, patient_from: Timestamp, output: &mut dyn Output) {
        self.sessions.report_open_gaps(output);
        self.quotes.report_unanswered(patient_from, output);
        self.directions.report_lost_halves(&self.sessions, self.today.start, output);
        self.fragments.report(patient_from, output);
        self.phases.report_strangers(output);
    }

    /// Forgets the instruments in which nothing is carried.
    pub(super) fn keep_only(&mut self, carried: &SavedTrackers) {
        self.instruments.retain(|symbol| carried.has(symbol));
    }

    pub(super) fn take(
        &mut self,
        arrival: &Arrival<'_, '_>,
        items: &mut dyn Items,
        output: &mut dyn Output,
    ) -> Result<()> {
        let &Arrival { logged, role, place, sent, lane, options } = arrival;
        let body = logged.body();
        self.turns += 1;
        let standing =
            self.sessions.take(logged, role, place, self.turns, self.today.start, output);
        if role != Role::Body && logged.sent().is_some() {
            items.alive(place.source, sent, output);
        }
        if role == Role::Envelope {
            return Ok(());
        }
        if self.previous.len() <= lane {
            self.previous.resize(lane + 1, None);
        }
        // What was sent on a later date is late, whatever came before it on its own.
        let mut previous = if role == Role::Body { Some(sent) } else { self.previous[lane] };
        let kind = body.kind();
        let time = fields::effective_time(body);
        let is_request = codes::is_request(kind);
        let mut to = Dispatch {
            options,
            place,
            today: self.today.clone(),
            time: time.clone().ok().filter(|_| codes::is_report(kind)).unwrap_or(sent),
            sent,
            is_request,
            standing,
            lane,
            sequence: standing.goes_before.map_or(2 * self.turns + 1, |turn| 2 * turn),
            session: if is_request {
                fields::answering_direction(body)
            } else {
                fields::direction(body)
            },
            previous: &mut previous,
            fate: Some(Fate::Harmless),
            items,
            output,
        };
        if kind == b"8" {
            to.tell(Notice::ExecutionReport);
        }
        let taken = match standing.novelty {
            Novelty::Copy => {
                if codes::is_report(kind) {
                    to.tell(Notice::repeat(place.position));
                }
                to.fate = Some(Fate::Dropped);
                Ok(())
            }
            novelty => self.take_new(body, novelty, time.err(), &mut to),
        };
        match taken {
            Ok(()) => {}
            Err(Failure::Fatal(error)) => return Err(error),
            Err(Failure::Bad(cause)) if !options.skip_bad_rows => {
                return Err(to.output.error_at(place, &cause));
            }
            Err(Failure::Bad(cause)) => {
                let scope = if logged.envelope.checksum_holds {
                    self.scope(body, &to)
                } else {
                    Scope::default()
                };
                to.loss(LossKind::Skipped, to.time, &scope, &cause);
                to.fate = to.fate.map(|_| Fate::Skipped);
            }
        }
        self.quotes.note_message(body, &to);
        self.directions.take(body, &to);
        if let Some(fate) = to.fate {
            to.tell(Notice::Fate(fate));
        }
        if role != Role::Body {
            self.previous[lane] = previous;
        }
        Ok(())
    }

    /// Takes a message that is no copy. `bad_time` is why its time cannot be read, if it cannot.
    fn take_new(
        &mut self,
        message: &Message<'_>,
        novelty: Novelty,
        bad_time: Option<String>,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let kind = message.get(35).ok_or_else(|| missing("35", "the message's type"))?;
        if is_listed(kind, &to.settings().ignore_messages) {
            return Ok(());
        }
        if novelty == Novelty::Contradiction {
            let detail = "a message comes again under its number, and is not known to be the same";
            to.loss(LossKind::Conflict, to.time, &Scope::default(), detail);
        }
        if codes::is_report(kind) {
            if let Some(cause) = bad_time {
                return Err(cause.into());
            }
            self.check_clocks(message, to);
        }
        match kind {
            b"8" => self.take_report(message, to),
            b"9" => self.take_cancel_reject(message, to),
            b"S" | b"i" | b"Z" | b"AI" | b"b" | b"j" | b"3" | b"A" | b"5" => {
                let Self { quotes, accounts, instruments, phases, early, .. } = self;
                quotes.take(message, &mut Context { accounts, instruments, phases, early, to })
            }
            _ if to.is_request => {
                self.take_request(message, to);
                Ok(())
            }
            b"r" | b"BZ" | b"U75" => self.mass_actions().take(message, to),
            b"h" if message.number(1368).is_some_and(|event| event >= 100) => {
                self.mass_actions().take(message, to)
            }
            b"f" | b"h" => self.phases.take(message, &mut self.instruments, to),
            b"n" if message.get(213).and_then(message::find).is_some() => {
                Err("the message inside tag 213 is not whole".to_owned().into())
            }
            _ if codes::is_harmless(kind) => Ok(()),
            _ => {
                let detail = format!(
                    "a message of type {}; if it bears on no order, quote or phase, list it in \
                     `ignore_messages` under [fix] in a `mapping` file",
                    quoted(&lossy(kind))
                );
                to.leave_unread(&Scope::default(), &detail)
            }
        }
    }

    fn mass_actions(&mut self) -> MassActions<'_> {
        let Self { accounts, instruments, requests, known, fragments, .. } = self;
        MassActions { accounts, instruments, requests, known, fragments }
    }

    /// Doubts a transaction that cannot have been when its message says.
    fn check_clocks(&self, message: &Message<'_>, to: &mut Dispatch<'_>) {
        if (to.time - to.sent).abs() <= MOST_DRIFT_NS {
            return;
        }
        let Some(sent) = time_in(message, 52) else { return };
        if to.time - sent > MOST_DRIFT_NS {
            let detail = "tag 60 is later than the sending of its message, as when it is not UTC";
            to.loss(LossKind::Conflict, sent, &self.scope(message, to), detail);
        } else if sent - to.time > ANOTHER_YEAR_NS {
            let detail = "tag 60 is of another year than the sending of its message";
            let loss = Loss::new(LossKind::Conflict, to.place.position, Some(sent), detail);
            to.tell(Notice::Loss(self.scope(message, to).on(loss)));
        }
    }

    /// Whom the loss of a message concerns.
    fn scope(&self, message: &Message<'_>, to: &Dispatch<'_>) -> Scope {
        let kind = message.kind();
        // Other messages may list several instruments, or name a group of them in tag 55.
        let named = match kind {
            b"8" => self.symbol_of_order(message, false, to).ok().flatten(),
            b"f" | b"S" => self.instruments.name(message, to.options).ok().flatten(),
            _ => None,
        };
        // A replace or a restatement may take an order away from another account.
        let keeps_account = kind == b"8"
            && matches!(message.get(150), Some(b"0" | b"1" | b"2" | b"4" | b"C" | b"F"));
        let account = self.accounts.read(message, to).ok().filter(|_| keeps_account);
        Scope {
            symbol: named.filter(|named| !named.is_guess).map(|named| named.symbol),
            account: account.and_then(|account| account.certain()),
        }
    }
}
