//! What a logout, or a logon with no logout before it, does to a session's quotes.

use super::Quotes;
use crate::fix::dialect::Outcome;
use crate::fix::dispatch::{Dispatch, Taken};
use crate::fix::fields::{self, MOST_DRIFT_NS, is_set};
use crate::fix::message::Message;
use crate::reports::{Action, Body, Effect, Item, Name, Owners, Target};

impl Quotes {
    /// The session of a message that either side may have sent.
    fn session_of(&self, message: &Message<'_>, to: &Dispatch<'_>) -> Name {
        if self.has_any(&to.session) {
            to.session.clone()
        } else {
            fields::answering_direction(message)
        }
    }

    /// Notes that a session was up when it sent a message.
    pub(in crate::fix) fn note_message(&mut self, message: &Message<'_>, to: &Dispatch<'_>) {
        if !self.sessions.is_empty()
            && let Some(quoting) = self.sessions.get_mut(&self.session_of(message, to))
        {
            quoting.last_sent = quoting.last_sent.max(Some(to.sent));
        }
    }

    /// Whether a logon answers the other side's. The firm may have quoted in between.
    fn answers_logon(&mut self, message: &Message<'_>, to: &Dispatch<'_>) -> bool {
        let asked = self.logons.remove(&fields::answering_direction(message));
        let is_answer = asked.is_some_and(|asked| (to.sent - asked).abs() <= MOST_DRIFT_NS);
        if !is_answer {
            self.logons.insert(to.session.clone(), to.sent);
        }
        is_answer
    }

    pub(super) fn take_logon_or_logout(
        &mut self,
        message: &Message<'_>,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let is_logon = message.kind() == b"A";
        if is_set(message, 43) || is_logon && self.answers_logon(message, to) {
            return Ok(());
        }
        let session = self.session_of(message, to);
        let Some(quoting) = self.sessions.get_mut(&session) else { return Ok(()) };
        if is_logon && (is_set(message, 141) || message.number(34) == Some(1)) {
            quoting.pending.forget_numbers();
        }
        let effect = match to.settings().disconnect {
            Some(Outcome::Keeps) => return Ok(()),
            Some(Outcome::Ends) => Effect::End,
            None => Effect::PresumeEnd,
        };
        let dropped = if is_logon { quoting.last_sent.unwrap_or(to.sent) } else { to.sent };
        let owners = Owners { session, ..Owners::default() };
        for (symbol, timeline) in &quoting.symbols {
            let action = Action::new(Target::Quotes, effect, owners.clone());
            let item = to.item(symbol.clone(), Body::Action(Box::new(action)));
            let reason = Some("the session dropped".to_owned());
            to.push_aside(Item { time: dropped.max(timeline.latest()), reason, ..item })?;
        }
        Ok(())
    }
}
