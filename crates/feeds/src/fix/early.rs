//! Answers that are read before their requests. Such an answer lacked what only the request holds.

use firmquote_model::Timestamp;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::dispatch::{Dispatch, Scope};
use super::fields::MOST_DRIFT_NS;
use super::requests::Terms;
use crate::reports::short_digest;

/// The answers that had no request.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct EarlyAnswers {
    /// Those from just before midnight, sorted.
    carried: Vec<(u64, (Timestamp, Terms))>,
    /// When each was sent and which terms it gave, by a digest of its session and its id.
    #[serde(skip)]
    by_id: HashMap<u64, (Timestamp, Terms)>,
}

impl EarlyAnswers {
    /// Begins a date.
    pub(super) fn open(&mut self) {
        self.by_id.extend(self.carried.drain(..));
    }

    /// Ends the date that `midnight` ends.
    pub(super) fn close(&mut self, midnight: Timestamp) {
        let recent = self.by_id.iter().filter(|(_, (sent, _))| midnight - *sent <= MOST_DRIFT_NS);
        self.carried = recent.map(|(&key, &answer)| (key, answer)).collect();
        self.carried.sort_unstable_by_key(|&(key, _)| key);
    }

    pub(super) fn note(&mut self, id: &[u8], given: Terms, to: &Dispatch<'_>) {
        self.by_id.insert(short_digest((&to.session, id)), (to.sent, given));
    }

    /// Doubts a request that holds terms which its answer has had to do without.
    pub(super) fn check(&self, id: &[u8], held: Terms, to: &mut Dispatch<'_>) {
        let Some(&(sent, given)) = self.by_id.get(&short_digest((&to.session, id))) else { return };
        if (to.sent - sent).abs() <= MOST_DRIFT_NS && held.add_to(given) {
            to.unread(&Scope::default(), "a request comes after its own answer in the log");
        }
    }
}
