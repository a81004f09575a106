//! The three markets that publish ITCH 5.0.

use firmquote_model::internal::{Declaration, Identity};

use crate::file_name::own_name;

/// A market, with its code in an operational halt.
#[derive(Clone, Copy)]
pub(super) struct Venue {
    pub(super) name: &'static str,
    pub(super) code: u8,
}

impl Venue {
    pub(super) const NASDAQ: Self = Self { name: "Nasdaq", code: b'Q' };
    const ALL: [Self; 3] =
        [Self::NASDAQ, Self { name: "BX", code: b'B' }, Self { name: "PSX", code: b'X' }];

    /// The venue in a name such as `20200130.BX_ITCH_50`. Alone, `BX` and `PSX` are also tickers.
    pub(super) fn in_name(path: &str) -> Option<Self> {
        let name = own_name(path).to_ascii_uppercase().replace('-', "_");
        let (before, _) = name.split_once("_ITCH")?;
        let word = before.rsplit(|c: char| !c.is_ascii_alphabetic()).next()?;
        Self::ALL.into_iter().find(|venue| venue.name.eq_ignore_ascii_case(word))
    }

    pub(super) fn with_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|venue| venue.code == code)
    }

    pub(super) fn declaration(self) -> Declaration {
        let scheme = "ITCH venue".to_owned();
        Declaration::Identity(Identity { symbol: None, scheme, value: self.name.to_owned() })
    }
}
