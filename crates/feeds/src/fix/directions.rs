//! Noticing that a log has lost the firm's half of a session, and goes on with the venue's.
//!
//! A quote that needs no answer leaves no trace in the venue's half. Sequence numbers show a loss
//! only once the firm's half comes back, so until then the session's own messages must.

use std::collections::BTreeMap;

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};
use serde::{Deserialize, Serialize};

use super::codes;
use super::dispatch::Dispatch;
use super::fields::{self, MOST_DRIFT_NS};
use super::message::Message;
use super::session::Sessions;
use crate::reports::{Name, Notice, Output, Place};

/// A side that sends heartbeats does not let so many of the other's pass in silence.
const HEARTBEATS: usize = 3;

/// What one side of a session has been seen to send.
#[derive(Default, Serialize, Deserialize)]
struct Direction {
    /// The opposite direction, if this one has sent a quote that needs no answer.
    answered_by: Option<Name>,
    has_logons: bool,
    has_heartbeats: bool,
    /// Today's latest logon, and its latest heartbeats, the oldest first.
    #[serde(skip)]
    logon: Option<Timestamp>,
    #[serde(skip)]
    heartbeats: [Option<Timestamp>; HEARTBEATS],
    #[serde(skip)]
    place: Place,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Directions(BTreeMap<Name, Direction>);

impl Directions {
    pub(super) fn take(&mut self, message: &Message<'_>, to: &Dispatch<'_>) {
        let needs_no_answer = codes::takes_effect_at_once(message);
        if !needs_no_answer && !matches!(message.kind(), b"0" | b"A") {
            return;
        }
        let direction = self.0.entry(fields::direction(message)).or_default();
        direction.place = to.place;
        if needs_no_answer {
            direction.answered_by.get_or_insert_with(|| to.session.clone());
        } else if message.kind() == b"A" {
            direction.has_logons = true;
            direction.logon = Some(to.sent);
        } else {
            direction.has_heartbeats = true;
            direction.heartbeats.rotate_left(1);
            direction.heartbeats[HEARTBEATS - 1] = Some(to.sent);
        }
    }

    /// Reports each firm that has fallen silent in a way that a whole log would not show.
    pub(super) fn report_lost_halves(
        &self,
        sessions: &Sessions,
        midnight: Timestamp,
        output: &mut dyn Output,
    ) {
        for (name, firm) in &self.0 {
            let Some(venue_name) = &firm.answered_by else { continue };
            let Some((venue, last)) = self.0.get(venue_name).zip(sessions.last_sent(name)) else {
                continue;
            };
            let is_unanswered =
                |sent: Option<Timestamp>| sent.is_some_and(|it| it - last > MOST_DRIFT_NS);
            if firm.has_logons && is_unanswered(venue.logon)
                || firm.has_heartbeats && is_unanswered(venue.heartbeats[0])
            {
                let detail =
                    format!("{name} stops, and the other direction of its session goes on");
                let until = sessions.last_sent(venue_name);
                let loss = Loss::new(LossKind::Gap, venue.place.position, until, &detail);
                let loss = Loss { from: Some(last.max(midnight)), ..loss };
                output.tell(venue.place.source, Notice::Loss(loss));
            }
        }
    }
}
