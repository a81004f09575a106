//! How far a firm's clock runs ahead of its venue's.
//!
//! Files are merged by time of sending. With the firm's clock ahead, that would put an answer
//! before its request. So the firm's messages go earlier, by just enough to prevent that.

use firmquote_model::{SECOND_NS, Timestamp};
use foldhash::HashMap;

use super::codes;
use super::fields::{answering_direction, direction, is_set};
use super::message::Message;
use crate::reports::{Name, short_digest};

/// An answer that seems to be earlier than this is to some other request with the same id.
const MOST_LEAD_NS: i64 = 5 * SECOND_NS;

/// When the requests with one id were sent, and when the first answer with it was.
#[derive(Default)]
struct Exchange {
    /// The first and the last.
    asked: Option<[Timestamp; 2]>,
    answered: Option<Timestamp>,
}

/// One date's requests and answers, by the firm's direction and a digest of the id.
#[derive(Default)]
pub(super) struct Exchanges(HashMap<Name, HashMap<u64, Exchange>>);

impl Exchanges {
    pub(super) fn take(&mut self, message: &Message<'_>, sent: Timestamp) {
        let kind = message.kind();
        let is_request = codes::is_request(kind);
        let is_answer = matches!(kind, b"8" | b"9" | b"AI" | b"b" | b"j" | b"3" | b"r" | b"BZ");
        if !is_request && !is_answer || is_set(message, 43) {
            return;
        }
        // A cancel of one quote gives that quote's id, which the venue may have given it.
        let names_another = kind == b"Z" && message.get(298) == Some(b"5") && !message.has(1166);
        let id = [11, 1166, 117, 379].into_iter().find_map(|tag| message.get(tag));
        let id = id.filter(|_| !names_another).map(short_digest);
        // Only a request about quotes is ever looked for by its number.
        let number = match kind {
            b"S" | b"i" | b"Z" => message.number(34),
            b"j" | b"3" => message.number(45),
            _ => None,
        };
        let firm = if is_request { direction(message) } else { answering_direction(message) };
        let exchanges = self.0.entry(firm).or_default();
        for key in id.into_iter().chain(number.map(short_digest)) {
            let exchange = exchanges.entry(key).or_default();
            if is_request {
                let [first, last] = exchange.asked.unwrap_or([sent; 2]);
                exchange.asked = Some([first.min(sent), last.max(sent)]);
            } else {
                exchange.answered = Some(exchange.answered.map_or(sent, |first| first.min(sent)));
            }
        }
    }

    /// Each direction whose clock is ahead, and by how many nanoseconds at least.
    pub(super) fn leads(self) -> HashMap<Name, i64> {
        let lead = |exchange: &Exchange| {
            // An id that is used again does not say which answer is to which request.
            let [asked, _] = exchange.asked.filter(|[first, last]| first == last)?;
            Some(asked - exchange.answered?).filter(|lead| (1..=MOST_LEAD_NS).contains(lead))
        };
        let of_direction = |(firm, exchanges): (Name, HashMap<_, _>)| {
            Some((firm, exchanges.values().filter_map(lead).max()?))
        };
        self.0.into_iter().filter_map(of_direction).collect()
    }
}
