//! What an obligation asks for.

use firmquote_model::Quantity;

use crate::Percent;

/// Which volume of an order counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VolumeBasis {
    /// What remains, capped by the display quantity.
    #[default]
    Displayed,
    /// What remains.
    Total,
}

/// The terms of one obligation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Terms {
    /// The least volume of each order of the firm quote.
    pub min_volume: Quantity,
    /// Which volume that is.
    pub volume_basis: VolumeBasis,
    /// The most that the firm ask may lie above the firm bid.
    pub max_spread: Percent,
    /// The least share of eligible time to spend quoting.
    pub min_presence: Percent,
}

impl Terms {
    /// The optional terms that are set, as `key=value`.
    pub fn others(&self) -> Vec<String> {
        let others =
            [(self.volume_basis == VolumeBasis::Total).then(|| "volume_basis=total".to_owned())];
        others.into_iter().flatten().collect()
    }
}
