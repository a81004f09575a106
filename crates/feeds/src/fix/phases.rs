//! Status messages: the phase of a symbol, of a market segment, or of the whole market.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{EVERY_SYMBOL, Kind};
use serde::{Deserialize, Serialize};

use super::codes::{is_among, no_rule, unless_among};
use super::dispatch::{Dispatch, Scope, Taken};
use super::fields::{lossy, missing};
use super::instruments::{Instruments, SEGMENT, identity, names_an_instrument};
use super::message::Message;
use crate::reports::{Body, Item, Name, Notice, Output};

/// A status of one market segment.
struct SegmentStatus {
    /// Its item, for the symbol `*`.
    item: Item,
    /// The number of that item, while it stands for every symbol.
    number: Option<u64>,
}

/// What is known of the market's segments.
///
/// While a log shows only one, its statuses are the whole market's. Once it shows a second, each
/// symbol takes those of its own segment.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Phases {
    first_segment: Option<Name>,
    has_several_segments: bool,
    /// Today's statuses, by segment.
    #[serde(skip)]
    statuses: BTreeMap<Name, Vec<SegmentStatus>>,
    /// The symbols that have had their segment's statuses so far, by segment.
    #[serde(skip)]
    members: BTreeMap<Name, BTreeSet<Name>>,
    /// The symbols whose segment is not known.
    #[serde(skip)]
    strangers: BTreeSet<Name>,
}

/// What a status message means.
enum Meaning {
    Status(Body, Option<String>),
    Harmless,
    Unread(String),
}

fn meaning(message: &Message<'_>, to: &Dispatch<'_>) -> Meaning {
    let is_of_a_security = message.kind() == b"f";
    let tag = if is_of_a_security { 326 } else { 340 };
    let mapped =
        |tag: u32| to.options.mapping.phases.get(&format!("{tag}={}", lossy(message.get(tag)?)));
    if let Some(kind) = mapped(tag) {
        return Meaning::Status(Body::Status(kind), None);
    }
    let sub_phase = mapped(625);
    let is_continuous = message.get(625).is_none_or(|phase| phase == b"3");
    let open = sub_phase.unwrap_or(if is_continuous { Kind::Open } else { Kind::Auction });
    // Only some statuses leave it to tag 625 whether trading is continuous.
    let by_sub_phase = |body| {
        let unread = unless_among(message, 625, "1 2 3 4 5 6 7").filter(|_| sub_phase.is_none());
        Meaning::Status(body, unread)
    };
    let status = |kind| Meaning::Status(Body::Status(kind), None);
    match (is_of_a_security, message.get(tag)) {
        (true, Some(b"2")) => status(Kind::Halt),
        (true, Some(b"3")) => status(Kind::Resume),
        (true, Some(b"17")) if open.is_phase() => by_sub_phase(Body::Ready(open)),
        (true, Some(b"17")) | (false, Some(b"2")) => by_sub_phase(Body::Status(open)),
        (true, Some(b"18")) | (false, Some(b"3")) => status(Kind::Close),
        (true, Some(b"21")) | (false, Some(b"1" | b"4" | b"5")) => status(Kind::Auction),
        (_, None) if message.has(625) => by_sub_phase(Body::Status(open)),
        (_, None) => Meaning::Unread(format!("a status message has neither tag {tag} nor tag 625")),
        // Price indications, imbalances and a fast market; and a rejected request for the status.
        (true, Some(code)) if is_among(code, "5 6 7 8 9 10 12 13 14 15 16 23") => Meaning::Harmless,
        (false, Some(b"6")) => Meaning::Harmless,
        _ => Meaning::Unread(no_rule(message, tag) + "; [phases] in a `mapping` file gives it one"),
    }
}

impl Phases {
    /// Takes a security status (35=f) or a trading session status (35=h).
    pub(super) fn take(
        &mut self,
        message: &Message<'_>,
        instruments: &mut Instruments,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let is_of_a_symbol = message.kind() == b"f" || names_an_instrument(message);
        let named = if is_of_a_symbol { instruments.name(message, to.options)? } else { None };
        let (body, unread) = match meaning(message, to) {
            Meaning::Status(body, unread) => (body, unread),
            Meaning::Harmless => return Ok(()),
            Meaning::Unread(detail) => {
                let symbol = named.filter(|named| !named.is_guess).map(|named| named.symbol);
                return to.leave_unread(&Scope { symbol, account: None }, &detail);
            }
        };
        let item = Item { unread, ..to.item(EVERY_SYMBOL.into(), body) };
        if !is_of_a_symbol {
            return self.take_of_market(message, item, instruments, to);
        }
        let named = named.ok_or_else(|| missing("55", "a symbol, or the option `symbol`"))?;
        if named.is_guess {
            let detail = "a status lacks a tag that tells its instrument from others";
            return to.leave_unread(&Scope::default(), detail);
        }
        if instruments.learn(&named.symbol, message, to.options) {
            self.take_in(&named.symbol, instruments, to)?;
        }
        let identity = identity(message, &named.symbol);
        to.push(Item { symbol: named.symbol, identity, ..item }).map(drop)
    }

    fn take_of_market(
        &mut self,
        message: &Message<'_>,
        item: Item,
        instruments: &Instruments,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        if matches!(item.body, Body::Status(Kind::Halt | Kind::Resume)) {
            return Err("a halt or a resume is of one symbol, and the message names none"
                .to_owned()
                .into());
        }
        let Some(segment) = message.get(SEGMENT).map(lossy) else { return to.push(item).map(drop) };
        let is_first = self.statuses.is_empty();
        self.see(&segment, instruments, to)?;
        let mut number = None;
        if self.has_several_segments {
            for symbol in self.members.get(&segment).into_iter().flatten() {
                to.push(Item { symbol: symbol.clone(), ..item.clone() })?;
            }
        } else {
            number = Some(to.push(item.clone())?);
        }
        self.statuses.entry(segment).or_default().push(SegmentStatus { item, number });
        if is_first && self.has_several_segments {
            self.take_in_all(instruments, to)?;
        }
        Ok(())
    }

    /// Notes a segment. If it is the log's second, each status so far goes to its own symbols only.
    fn see(&mut self, segment: &Name, instruments: &Instruments, to: &mut Dispatch<'_>) -> Taken {
        if self.has_several_segments
            || self.first_segment.get_or_insert_with(|| segment.clone()) == segment
        {
            return Ok(());
        }
        self.has_several_segments = true;
        for status in self.statuses.values_mut().flatten() {
            if let Some(number) = status.number.take() {
                to.items.withdraw(EVERY_SYMBOL, number, to.output)?;
            }
        }
        self.take_in_all(instruments, to)
    }

    fn take_in_all(&mut self, instruments: &Instruments, to: &mut Dispatch<'_>) -> Taken {
        instruments.iter().try_for_each(|(symbol, _)| self.take_in(symbol, instruments, to))
    }

    /// Gives a symbol the statuses that its segment has had today, unless it has had them.
    pub(super) fn take_in(
        &mut self,
        symbol: &Name,
        instruments: &Instruments,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let segment = instruments.get(symbol).and_then(|instrument| instrument.get(SEGMENT));
        if let Some(segment) = segment {
            self.see(segment, instruments, to)?;
        }
        if !self.has_several_segments || self.statuses.is_empty() {
            return Ok(());
        }
        let Some(segment) = segment else {
            self.strangers.insert(symbol.clone());
            return Ok(());
        };
        self.strangers.remove(symbol);
        if self.members.entry(segment.clone()).or_default().insert(symbol.clone()) {
            for status in self.statuses.get(segment).into_iter().flatten() {
                to.push_uncounted(Item {
                    symbol: symbol.clone(),
                    is_counted: false,
                    ..status.item.clone()
                })?;
            }
        }
        Ok(())
    }

    /// Reports each symbol that some of today's statuses may have been for.
    pub(super) fn report_strangers(&self, output: &mut dyn Output) {
        let Some(SegmentStatus { item, .. }) = self.statuses.values().flatten().next() else {
            return;
        };
        let detail = "statuses are by market segment (tag 1300), and this symbol's is not known; \
                      `segment` under [symbols] in a `mapping` file gives it";
        for symbol in &self.strangers {
            let loss = Loss::new(LossKind::Unread, item.place.position, Some(item.time), detail);
            output.tell(item.place.source, Notice::Loss(Loss { symbol: Some(symbol), ..loss }));
        }
    }
}
