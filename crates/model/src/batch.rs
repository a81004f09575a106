//! Events packed at some 20 bytes each, for their way between the stages of an ingest.
//!
//! The packing is private to one process and is never part of a store.

use crate::{Event, Kind, OrderId, Price, Side, TimeInForce, Timestamp};

/// An event with its place in its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    /// The event.
    pub event: Event<'a>,
    /// The event's line or byte offset.
    pub position: u64,
    /// Whether the event is older than the row before it.
    pub late: bool,
}

// An entry is two words, a third if it has a price or a quantity, then any rare fields:
//
//   flags: 17 | time step: 47    position step: 24 | id: 40    quantity: 24 | price: 40
//
// If any of the five numbers is too large for its field, all follow as whole words.
const SIDE: u32 = 1 << 4;
const SELL: u32 = 1 << 5;
const GTC: u32 = 1 << 6;
const LATE: u32 = 1 << 7;
const ID_NUMBER: u32 = 1 << 8;
const PRICE: u32 = 1 << 9;
const QUANTITY: u32 = 1 << 10;
const ID_TEXT: u32 = 1 << 11;
const NEW_ID_NUMBER: u32 = 1 << 12;
const NEW_ID_TEXT: u32 = 1 << 13;
const DISPLAY: u32 = 1 << 14;
const ACCOUNT: u32 = 1 << 15;
const WIDE: u32 = 1 << 16;
const FLAG_BITS: u32 = 17;
const RARE: u32 = WIDE | ID_TEXT | NEW_ID_NUMBER | NEW_ID_TEXT | DISPLAY | ACCOUNT;
/// Numbers are moved as whole words, so this much room follows the start of every entry.
const WINDOW: usize = 24;

#[inline(always)]
fn fixed_bytes(head: u32) -> usize {
    if head & (PRICE | QUANTITY) == 0 { 16 } else { 24 }
}

/// Asks for the memory at an address to be brought into the cache.
#[inline(always)]
pub fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code)]
    // SAFETY: a prefetch is a hint that cannot fault, and every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// A growing run of packed entries.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    bytes: Vec<u8>,
    len: usize,
    time: i64,
    position: u64,
}

impl Batch {
    /// Appends an event that passed [`Event::check`].
    #[inline(always)]
    pub fn push(&mut self, entry: &Entry<'_>) {
        let event = &entry.event;
        let flag = |set: bool, bit: u32| u32::from(set) * bit;
        let number = |id| if let Some(OrderId::Number(number)) = id { Some(number) } else { None };
        let is_text = |id| matches!(id, Some(OrderId::Text(_)));
        let mut head = event.kind as u32
            | flag(event.side.is_some(), SIDE)
            | flag(event.side == Some(Side::Sell), SELL)
            | flag(event.time_in_force == TimeInForce::Gtc, GTC)
            | flag(entry.late, LATE)
            | flag(number(event.order_id).is_some(), ID_NUMBER)
            | flag(event.price.is_some(), PRICE)
            | flag(event.quantity.is_some(), QUANTITY)
            | flag(is_text(event.order_id), ID_TEXT)
            | flag(number(event.new_order_id).is_some(), NEW_ID_NUMBER)
            | flag(is_text(event.new_order_id), NEW_ID_TEXT)
            | flag(event.display_quantity.is_some(), DISPLAY)
            | flag(!event.account.is_empty(), ACCOUNT);
        let time_step = event.time.0.wrapping_sub(self.time) as u64;
        let position_step = entry.position.wrapping_sub(self.position);
        let id = number(event.order_id).unwrap_or(0);
        let price = event.price.map_or(0, |price| price.0 as u64);
        let quantity = event.quantity.unwrap_or(0);
        // The bits that do not fit their fields are gathered, so that one test covers all five.
        let excess = time_step >> 47 | (position_step | quantity) >> 24 | (id | price) >> 40;
        head |= flag(excess != 0, WIDE);
        self.time = event.time.0;
        self.position = entry.position;
        let words = [
            u64::from(head) | time_step << FLAG_BITS,
            position_step | id << 24,
            quantity | price << 24,
        ];
        let room = self.room(WINDOW);
        room.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        // Events go to more batches in turn than the processor can watch.
        prefetch(room.as_ptr().wrapping_add(128));
        self.len += fixed_bytes(head);
        if head & RARE != 0 {
            if head & WIDE != 0 {
                self.put_words([time_step, position_step, id, price, quantity]);
            }
            if let Some(OrderId::Text(text)) = event.order_id {
                self.put_text(text);
            }
            match event.new_order_id {
                Some(OrderId::Number(number)) => self.put_words([number]),
                Some(OrderId::Text(text)) => self.put_text(text),
                None => {}
            }
            if let Some(quantity) = event.display_quantity {
                self.put_words([quantity]);
            }
            if !event.account.is_empty() {
                self.put_text(event.account);
            }
        }
    }

    #[inline(always)]
    fn put_words<const N: usize>(&mut self, words: [u64; N]) {
        self.room(8 * N).copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        self.len += 8 * N;
    }

    #[inline]
    fn put_text(&mut self, text: &str) {
        let room = self.room(1 + text.len());
        room[0] = u8::try_from(text.len()).expect("checked events have short names");
        room[1..].copy_from_slice(text.as_bytes());
        self.len += 1 + text.len();
    }

    #[inline(always)]
    fn room(&mut self, bytes: usize) -> &mut [u8] {
        let room = self.len..self.len + bytes;
        if self.bytes.len() < room.end { self.grow(bytes) } else { &mut self.bytes[room] }
    }

    #[cold]
    fn grow(&mut self, bytes: usize) -> &mut [u8] {
        self.bytes.resize((self.len + bytes).next_power_of_two().max(256), 0);
        &mut self.bytes[self.len..][..bytes]
    }

    /// Bytes used so far.
    #[inline]
    pub fn size(&self) -> usize {
        self.len
    }

    /// The bytes that a [`BatchCursor`] reads.
    pub fn finish(&mut self) -> &[u8] {
        self.room(WINDOW);
        &self.bytes[..self.len + WINDOW]
    }

    /// Empties the batch and keeps its memory.
    pub fn clear(&mut self) {
        self.len = 0;
        self.time = 0;
        self.position = 0;
    }
}

/// A place in the bytes of a finished [`Batch`].
#[derive(Clone, Copy, Debug, Default)]
pub struct BatchCursor {
    at: usize,
    time: i64,
    position: u64,
}

impl BatchCursor {
    /// Whether every entry has been read.
    #[inline]
    pub fn is_done(&self, bytes: &[u8]) -> bool {
        self.at + WINDOW >= bytes.len()
    }

    /// The next entry.
    #[inline(always)]
    pub fn next<'a>(&mut self, bytes: &'a [u8]) -> Option<Entry<'a>> {
        let (head, window) = self.head(bytes)?;
        self.entry(head, window, bytes)
    }

    /// Visits each entry that is left. `visit` is compiled apart for the four usual kinds of
    /// entry, so that its tests of absent fields fold away.
    #[inline(always)]
    pub fn try_for_each<'a, E>(
        &mut self,
        bytes: &'a [u8],
        mut visit: impl FnMut(&Entry<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        const FREE: u32 = SELL | GTC | ACCOUNT | WIDE;
        const ADD: u32 = Kind::Add as u32 | SIDE | ID_NUMBER | PRICE | QUANTITY;
        const CANCEL: u32 = Kind::Cancel as u32 | ID_NUMBER;
        const FILL: u32 = Kind::Fill as u32 | ID_NUMBER | QUANTITY;
        const REPLACE: u32 = Kind::Modify as u32 | ID_NUMBER | PRICE | QUANTITY | NEW_ID_NUMBER;
        while let Some((head, window)) = self.head(bytes) {
            macro_rules! visit {
                ($head:expr) => {
                    match self.entry($head, window, bytes) {
                        Some(entry) => visit(&entry)?,
                        None => break,
                    }
                };
            }
            match head & !FREE {
                ADD => visit!(ADD | head & FREE),
                CANCEL => visit!(CANCEL | head & FREE),
                FILL => visit!(FILL | head & FREE),
                REPLACE => visit!(REPLACE | head & FREE),
                _ => visit!(head),
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn head<'a>(&self, bytes: &'a [u8]) -> Option<(u32, &'a [u8; WINDOW])> {
        let window = bytes.get(self.at..)?.first_chunk().filter(|_| !self.is_done(bytes))?;
        Some((u32::from_le_bytes(*window.first_chunk()?) % (1 << FLAG_BITS), window))
    }

    #[inline(always)]
    fn entry<'a>(
        &mut self,
        head: u32,
        window: &[u8; WINDOW],
        bytes: &'a [u8],
    ) -> Option<Entry<'a>> {
        let has = |bit| head & bit != 0;
        let word = |at: usize| u64::from_le_bytes(window.as_chunks().0[at]);
        let [first, second, third] = [word(0), word(1), word(2)];
        self.at += fixed_bytes(head);
        let [time_step, position_step, id, price, quantity] = match has(WIDE) {
            true => [
                self.word(bytes),
                self.word(bytes),
                self.word(bytes),
                self.word(bytes),
                self.word(bytes),
            ],
            false => [
                first >> FLAG_BITS,
                second % (1 << 24),
                second >> 24,
                third >> 24,
                third % (1 << 24),
            ],
        };
        self.time = self.time.wrapping_add(time_step as i64);
        self.position = self.position.wrapping_add(position_step);
        let mut event = Event {
            order_id: has(ID_NUMBER).then_some(OrderId::Number(id)),
            side: has(SIDE).then_some(if has(SELL) { Side::Sell } else { Side::Buy }),
            price: has(PRICE).then_some(Price(price as i64)),
            quantity: has(QUANTITY).then_some(quantity),
            time_in_force: if has(GTC) { TimeInForce::Gtc } else { TimeInForce::Day },
            ..Event::bare(Timestamp(self.time), *Kind::ALL.get(head as usize & 15)?)
        };
        if has(RARE) {
            if has(ID_TEXT) {
                event.order_id = Some(OrderId::Text(self.text(bytes)));
            }
            if has(NEW_ID_NUMBER) {
                event.new_order_id = Some(OrderId::Number(self.word(bytes)));
            } else if has(NEW_ID_TEXT) {
                event.new_order_id = Some(OrderId::Text(self.text(bytes)));
            }
            if has(DISPLAY) {
                event.display_quantity = Some(self.word(bytes));
            }
            if has(ACCOUNT) {
                event.account = self.text(bytes);
            }
        }
        Some(Entry { event, position: self.position, late: has(LATE) })
    }

    #[inline(always)]
    fn word(&mut self, bytes: &[u8]) -> u64 {
        self.at += 8;
        u64::from_le_bytes(*bytes[self.at - 8..].first_chunk().expect("a whole batch"))
    }

    #[inline]
    fn text<'a>(&mut self, bytes: &'a [u8]) -> &'a str {
        let text = &bytes[self.at + 1..][..bytes[self.at].into()];
        self.at += 1 + text.len();
        str::from_utf8(text).expect("a batch is made from strings")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_come_back_as_they_went_in() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut entries = Vec::new();
        for _ in 0..5_000 {
            let mut number = || rng.bool().then(|| rng.u64(..) >> rng.u32(..64));
            let id = |n: u64| {
                if n.is_multiple_of(2) { OrderId::Number(n) } else { OrderId::Text("ă-1") }
            };
            let event = Event {
                time: Timestamp(number().unwrap_or(5) as i64),
                kind: Kind::ALL[number().unwrap_or(0) as usize % 11],
                order_id: number().map(id),
                account: number().map_or("", |_| "MM1"),
                side: number().map(|n| if n % 2 == 0 { Side::Buy } else { Side::Sell }),
                price: number().map(|n| Price(n as i64)),
                quantity: number(),
                time_in_force: number().map_or(TimeInForce::Day, |_| TimeInForce::Gtc),
                display_quantity: number(),
                new_order_id: number().map(id),
            };
            entries.push(Entry {
                event,
                position: number().unwrap_or(1),
                late: number().is_some(),
            });
        }
        let mut batch = Batch::default();
        for entry in &entries {
            batch.push(entry);
        }
        let bytes = batch.finish();
        let mut cursor = BatchCursor::default();
        assert_eq!(std::iter::from_fn(|| cursor.next(bytes)).collect::<Vec<_>>(), entries);
    }
}
