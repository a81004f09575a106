//! From events to messages, for synthetic data.

use std::io::{self, Write};

use firmquote_model::{Event, Kind, OrderId, Side, TimeInForce, Timestamp};
use foldhash::HashMap;

use super::PRICE_UNIT;

/// Writes one day of ITCH 5.0, and refuses any event that ITCH cannot carry.
pub struct Writer<W> {
    out: W,
    midnight: Timestamp,
    locates: HashMap<String, u16>,
    matches: u64,
    message: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// A writer for the day that begins at `midnight` in New York.
    pub fn new(out: W, midnight: Timestamp) -> Self {
        Self { out, midnight, locates: HashMap::default(), matches: 0, message: Vec::new() }
    }

    /// Writes an event, after a directory entry if its symbol is new.
    pub fn write(&mut self, symbol: &str, event: &Event<'_>) -> io::Result<()> {
        self.message.clear();
        self.encode(symbol, event).ok_or_else(|| {
            io::Error::other(format!("ITCH cannot carry this {} in {symbol}", event.kind.name()))
        })?;
        self.out.write_all(&self.message)
    }

    /// The writer's output.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn encode(&mut self, symbol: &str, event: &Event<'_>) -> Option<()> {
        let time = event.time;
        if event.kind.is_phase() {
            let code = match event.kind {
                Kind::Open => b"Q",
                Kind::Close => b"M",
                _ => return None,
            };
            return (symbol == "*").then(|| self.put(b'S', 0, time, &[code]));
        }
        let stock = padded::<8>(symbol)?;
        let locate = self.locate(symbol, &stock, time)?;
        let number =
            |id| if let Some(OrderId::Number(id)) = id { Some(u64::to_be_bytes(id)) } else { None };
        let id = number(event.order_id);
        let shares =
            event.quantity.and_then(|quantity| u32::try_from(quantity).ok()).map(u32::to_be_bytes);
        let price = event.price.filter(|price| price.0 % PRICE_UNIT == 0);
        let price =
            price.and_then(|price| u32::try_from(price.0 / PRICE_UNIT).ok()).map(u32::to_be_bytes);
        if event.display_quantity.is_some() || event.time_in_force == TimeInForce::Gtc {
            return None;
        }
        match event.kind {
            Kind::Add => {
                let side = if event.side? == Side::Buy { b"B" } else { b"S" };
                let account = padded::<4>(event.account)?;
                let (kind, account) =
                    if event.account.is_empty() { (b'A', &[][..]) } else { (b'F', &account[..]) };
                self.put(kind, locate, time, &[&id?, side, &shares?, &stock, &price?, account]);
            }
            Kind::Fill => {
                self.matches += 1;
                let trade = self.matches.to_be_bytes();
                match event.price {
                    None => self.put(b'E', locate, time, &[&id?, &shares?, &trade]),
                    Some(_) => {
                        self.put(b'C', locate, time, &[&id?, &shares?, &trade, b"Y", &price?])
                    }
                }
            }
            Kind::Modify => {
                self.put(
                    b'U',
                    locate,
                    time,
                    &[&id?, &number(event.new_order_id)?, &shares?, &price?],
                );
            }
            Kind::Reduce => self.put(b'X', locate, time, &[&id?, &shares?]),
            Kind::Cancel => self.put(b'D', locate, time, &[&id?]),
            Kind::Halt => self.put(b'H', locate, time, &[&stock, b"H T1  "]),
            Kind::Resume => self.put(b'H', locate, time, &[&stock, b"T     "]),
            _ => return None,
        }
        Some(())
    }

    fn locate(&mut self, symbol: &str, stock: &[u8; 8], time: Timestamp) -> Option<u16> {
        if let Some(&locate) = self.locates.get(symbol) {
            return Some(locate);
        }
        let locate = u16::try_from(self.locates.len() + 1).ok()?;
        self.locates.insert(symbol.to_owned(), locate);
        // Common stock in round lots of 100, flagged as test data.
        self.put(b'R', locate, time, &[stock, b"QN\0\0\0\x64NCZ TNN1N\0\0\0\0N"]);
        Some(locate)
    }

    fn put(&mut self, kind: u8, locate: u16, time: Timestamp, fields: &[&[u8]]) {
        let length = 11 + fields.iter().map(|field| field.len() as u8).sum::<u8>();
        self.message.extend([0, length, kind]);
        self.message.extend(locate.to_be_bytes());
        // The two leading bytes are zero, and serve as the tracking number.
        self.message.extend((time - self.midnight).to_be_bytes());
        for field in fields {
            self.message.extend_from_slice(field);
        }
    }
}

fn padded<const N: usize>(text: &str) -> Option<[u8; N]> {
    let mut field = [b' '; N];
    field.get_mut(..text.len())?.copy_from_slice(text.as_bytes());
    Some(field)
}
