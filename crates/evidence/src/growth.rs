//! What a store's later dates change in the results of its earlier ones.

use std::collections::BTreeSet;
use std::path::Path;

use firmquote_model::Date;
use firmquote_replay::Query;
use firmquote_replay::internal::Bindings;
use firmquote_rules::Rulebook;
use firmquote_store::Store;

use crate::csv_pair::CsvPair;
use crate::error::Result;

/// Takes out of `query` the symbols in which nobody was bound while the store ended on `last`, and
/// gives their names. An obligation for `*` binds in a symbol from the store's first date, however
/// late its first order there comes.
pub(crate) fn leave_out_later_symbols(
    store: &Store,
    rules: &Rulebook,
    last: Date,
    query: &mut Query,
) -> Result<Vec<String>> {
    let for_any_symbol: Vec<_> =
        rules.obligations.iter().filter(|it| it.symbol.is_none()).collect();
    let is_bound = |account: &str| for_any_symbol.iter().any(|it| it.accounts.contains(account));
    let bindings = Bindings::new(rules);
    let mut earlier: BTreeSet<_> = bindings.named_symbols().map(str::to_owned).collect();
    let registered = bindings.registered_symbols(store.source_index()?.makers(), last);
    earlier.extend(registered.into_iter().map(str::to_owned));
    let mut later = Vec::new();
    for entry in store.roster()?.0 {
        let has_orders = entry.accounts.iter().any(|(account, _)| is_bound(account));
        if has_orders && query.has_symbol(&entry.symbol) && !earlier.contains(entry.symbol.as_str())
        {
            later.push(entry.symbol.to_string());
        }
    }
    for entry in store.catalog().days.iter().filter(|entry| entry.date <= last) {
        if later.is_empty() {
            break;
        }
        let day = store.day(entry)?;
        for symbol in std::mem::take(&mut later) {
            let segment = day.segment_of(&symbol)?;
            let mut accounts = segment.iter().flat_map(|segment| &segment.head.accounts);
            if accounts.any(|account| account.had_orders && is_bound(account.name)) {
                earlier.insert(symbol);
            } else {
                later.push(symbol);
            }
        }
    }
    if !later.is_empty() {
        earlier.retain(|symbol| query.has_symbol(symbol));
        // No symbol at all would mean every symbol.
        if earlier.is_empty() {
            query.to = Some(Date::MIN);
        }
        query.symbols = earlier;
    }
    Ok(later)
}

/// How the grounds of a second run may differ from the folder's.
#[derive(Clone, Copy)]
pub(crate) struct Leeway<'a> {
    /// A ground that reaches beyond this date may have got another end, since a loss lasts until
    /// the first thing that is known after it.
    pub(crate) last: Date,
    /// The store's names for some sources, and the folder's. Words that an ingest wrote keep the store's.
    pub(crate) names: &'a [[String; 2]],
}

/// Compares the grounds of the doubts.
pub(crate) fn compare_grounds(folders: [&Path; 2], name: &str, leeway: Leeway<'_>) -> Result<()> {
    let mut pair = CsvPair::open(folders, name, None)?;
    while let Some(row) = pair.next_row()? {
        let end = row.now("end").split('T').next().and_then(|date| date.parse::<Date>().ok());
        let is_renamed = |heading: &&str| {
            let renamed = |text: String, [own, theirs]: &[String; 2]| text.replace(own, theirs);
            let now = leeway.names.iter().fold(row.now(heading).to_owned(), renamed);
            now.trim_matches('"') == row.then(heading).trim_matches('"')
        };
        let mut excepted: Vec<_> = ["source", "detail"].into_iter().filter(is_renamed).collect();
        excepted.extend((end > Some(leeway.last)).then_some("end"));
        row.check_all_but(&excepted)?;
    }
    Ok(())
}
