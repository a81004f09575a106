//! Market participant positions: who is a registered maker in which stock, and how it stands.

use firmquote_model::internal::{Declaration, Register, Standing, StandingChange};
use firmquote_model::{Sink, Timestamp};
use foldhash::HashMap;

use super::fields::{Participant, Stock, alpha};

/// The standing that a state's code stands for.
pub(super) fn standing(code: u8) -> Standing {
    match code {
        b'A' => Standing::Active,
        b'E' => Standing::Excused,
        b'W' => Standing::Withdrawn,
        b'S' => Standing::Suspended,
        b'D' => Standing::Deleted,
        _ => Standing::Unknown,
    }
}

/// One maker in one stock.
struct Position {
    standing: Standing,
    /// The offset of the message that gave the standing.
    offset: u64,
    /// It was registered at some time of the day.
    is_registered: bool,
}

#[derive(Default)]
pub(super) struct Makers {
    positions: HashMap<(Stock, Participant), Position>,
    /// How many messages have been applied.
    pub(super) messages: u64,
}

impl Makers {
    /// Takes a position. `may_be_first` says that no earlier file of the day can have given one.
    pub(super) fn take(
        &mut self,
        key: (Stock, Participant),
        standing: Standing,
        (time, offset): (Timestamp, u64),
        may_be_first: bool,
        sink: &mut impl Sink,
    ) {
        // A morning's makers are taken to be active, so that only the exceptions are stored.
        let usual = if may_be_first { Standing::Active } else { Standing::Unknown };
        let new = Position { standing: usual, offset, is_registered: !may_be_first };
        let position = self.positions.entry(key).or_insert(new);
        position.is_registered |= !matches!(standing, Standing::Withdrawn | Standing::Deleted);
        if position.standing != standing || standing == Standing::Unknown {
            position.standing = standing;
            position.offset = offset;
            sink.declare(position.declaration(key, time));
        }
    }

    /// Declares the register. No standing outlasts the `midnight` that ends the day.
    pub(super) fn finish(&mut self, midnight: Timestamp, sink: &mut impl Sink) {
        let mut positions: Vec<_> = self.positions.drain().collect();
        positions.sort_unstable_by_key(|&((stock, participant), _)| {
            (u64::from_be_bytes(stock), u32::from_be_bytes(participant))
        });
        let mut symbols = Vec::new();
        let mut by_participant = HashMap::<Participant, Vec<u32>>::default();
        for of_stock in positions.chunk_by_mut(|((a, _), _), ((b, _), _)| a == b) {
            let ((stock, _), _) = of_stock[0];
            for (key, position) in of_stock {
                if position.is_registered {
                    by_participant.entry(key.1).or_default().push(symbols.len() as u32);
                }
                if position.standing != Standing::Active {
                    position.standing = Standing::Active;
                    sink.declare(position.declaration(*key, midnight));
                }
            }
            symbols.push(name(&stock));
        }
        let mut makers: Vec<_> =
            by_participant.into_iter().map(|(id, at)| (name(&id), at)).collect();
        makers.sort_unstable();
        if !symbols.is_empty() {
            sink.declare(Declaration::Register(Register { symbols, makers }));
        }
    }
}

impl Position {
    fn declaration(
        &self,
        (stock, participant): (Stock, Participant),
        time: Timestamp,
    ) -> Declaration {
        Declaration::Standing(StandingChange {
            symbol: name(&stock),
            account: name(&participant),
            time,
            position: self.offset,
            standing: self.standing,
        })
    }
}

fn name(field: &[u8]) -> String {
    alpha(field).unwrap_or_default().to_owned()
}
