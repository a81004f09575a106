//! Showing a store as the one that a folder was made from showed itself.

use std::collections::BTreeMap;

use firmquote_model::text::hex;
use firmquote_rules::Rulebook;
use firmquote_store::Store;

use crate::error::Result;
use crate::folder::Draft;
use crate::manifest::{Manifest, Source};

/// A store under the names that a folder gives its sources.
pub(crate) struct Renamed {
    pub(crate) store: Store,
    /// Each name that differs: the store's own, and the folder's.
    pub(crate) names: Vec<[String; 2]>,
    /// The two stores differ in nothing but those names.
    pub(crate) is_alike: bool,
}

impl Renamed {
    pub(crate) fn like(first: &Manifest, rules: &Rulebook, store: &Store) -> Result<Self> {
        let for_firm = first.participant.as_ref().map(|name| Draft::store_for(store, rules, name));
        let for_firm = for_firm.transpose()?;
        let store = for_firm.as_ref().unwrap_or(store);
        let by_hash: BTreeMap<_, _> =
            first.sources.iter().map(|it| (&it.file.blake3, &it.name)).collect();
        let mut own = Source::all_of(store)?;
        let mut names = Vec::new();
        for source in &mut own {
            if let Some(&name) =
                by_hash.get(&source.file.blake3).filter(|&&name| *name != source.name)
            {
                names.push([std::mem::replace(&mut source.name, name.clone()), name.clone()]);
            }
        }
        // The report and the workbook name the head, so they can only be made again under the folder's.
        let has_same_sources =
            own == first.sources && first.synthetic == store.catalog().is_synthetic();
        let head = blake3::Hash::from_hex(&first.store_head).ok().filter(|_| has_same_sources);
        // A firm's folder does not list the sources of others, which may differ.
        let is_alike = has_same_sources && !names.is_empty() && first.participant.is_none();
        let name_of = |it: &firmquote_store::Source| {
            by_hash.get(&hex(&it.file.hash)).map(|&name| name.clone())
        };
        Ok(Self { store: store.under_names(name_of, head.map(Into::into))?, names, is_alike })
    }
}
