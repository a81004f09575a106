//! What results that are made for one firm leave out, since it may tell of another.

use firmquote_store::Store;
use firmquote_store::internal::Holder;

use crate::doubts::kinds::DoubtKind;
use crate::doubts::raised::Ground;

/// Puts a doubt's general reason in place of each detail that may quote another firm's records.
pub(super) fn from_grounds(store: &Store, grounds: &mut [Ground]) {
    let is_in_own_source = |place: &str| {
        let own = store.shown_sources().filter(|&(number, _)| store.holder(number) == Holder::Firm);
        let mut rests = own.filter_map(|(_, source)| place.strip_prefix(&source.name));
        rests.any(|rest| rest.is_empty() || rest.starts_with(':'))
    };
    for ground in grounds.iter_mut().filter(|_| store.firm().is_some()) {
        let has_fixed_words = matches!(
            ground.doubt,
            DoubtKind::SymbolSilent
                | DoubtKind::FeedStartsLate
                | DoubtKind::FeedStopsEarly
                | DoubtKind::CrossedBook
                | DoubtKind::NoMarket
        );
        if !has_fixed_words && !is_in_own_source(&ground.source) {
            ground.doubt.reason().clone_into(&mut ground.detail);
        }
    }
}

/// Takes out of each warning the names that are nearest to a mistaken one.
pub(super) fn from_warnings(store: &Store, warnings: &mut [String]) {
    for warning in warnings.iter_mut().filter(|_| store.firm().is_some()) {
        warning.truncate(warning.find("; nearest: ").unwrap_or(warning.len()));
    }
}
