//! Which instrument a message is about, and what the symbol of that instrument is.

use std::collections::BTreeMap;

use compact_str::format_compact;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::fields::{Numbers, Parsed, as_text, lossy, plain_number, text};
use super::message::Message;
use super::{codes, dialect};
use crate::Options;
use crate::reading::wrong;
use crate::reports::{Identity, Name, Scheme};

/// The tags that tell one instrument from another.
pub(super) const IDENTIFYING: [u32; 10] = [48, 107, 55, 22, 65, 200, 541, 201, 202, 207];
/// Those of them by which an instrument is looked up.
const NAMING: [u32; 3] = [48, 107, 55];
/// The tags that say which groups an instrument is in.
const GROUPING: [u32; 4] = [SECURITY_TYPE, 311, 1151, SEGMENT];
pub(super) const SECURITY_TYPE: u32 = 167;
pub(super) const SEGMENT: u32 = 1300;
/// The tags that may name an underlying or a product group. CME gives the group in tag 55.
pub(super) const UNDERLYING: [u32; 3] = [311, 1151, 55];

fn part<'m>(message: &Message<'m>, tag: u32) -> Option<&'m [u8]> {
    let value = message.get(tag).filter(|value| *value != b"[N/A]")?;
    Some(if tag == 202 { plain_number(value) } else { value })
}

pub(super) fn names_an_instrument(message: &Message<'_>) -> bool {
    NAMING.iter().any(|&tag| part(message, tag).is_some())
}

/// What messages have said of one instrument, by tag.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Instrument {
    parts: BTreeMap<u32, Name>,
    /// The ids (48) of other instruments with its symbol. Orders may rest in only one of them.
    other_ids: Vec<Name>,
    /// From the mapping's `[symbols]`, for a message that does not repeat the instrument's id.
    price_decimals: Option<u32>,
}

impl Instrument {
    pub(super) fn get(&self, tag: u32) -> Option<&Name> {
        self.parts.get(&tag)
    }

    /// Whether a message may be about the instrument, though it leaves some of its tags out.
    fn fits(&self, message: &Message<'_>) -> bool {
        let agrees = |tag: u32| Some(self.get(tag)?.as_bytes() == part(message, tag)?);
        if let Some(has_its_id) = agrees(48) {
            let is_other = self.other_ids.iter().any(|id| Some(id.as_bytes()) == part(message, 48));
            return (has_its_id || is_other) && agrees(207) != Some(false);
        }
        let shares_a_name = NAMING.iter().any(|&tag| agrees(tag).is_some());
        IDENTIFYING.iter().all(|&tag| agrees(tag) != Some(false))
            && (shares_a_name || !names_an_instrument(message))
    }

    /// Whether the instrument and a message are named by the same tag, so that they can be compared.
    fn is_comparable(&self, message: &Message<'_>) -> bool {
        NAMING.iter().any(|&tag| part(message, tag).is_some() && self.get(tag).is_some())
    }

    /// Whether a message is about a share class (65), and the instrument is none.
    fn lacks_class_of(&self, message: &Message<'_>) -> bool {
        let has_ids = message.has(48) && self.get(48).is_some();
        message.has(65) && self.get(65).is_none() && !has_ids
    }

    /// Each tag and value by which the instrument is looked up.
    fn keys(&self) -> impl Iterator<Item = (u32, Name)> {
        let own = NAMING.iter().filter_map(|&tag| Some((tag, self.get(tag)?.clone())));
        own.chain(self.other_ids.iter().map(|id| (48, id.clone())))
    }
}

/// The symbol of a message.
pub(super) struct Named {
    pub(super) symbol: Name,
    /// The message lacks a tag of the mapping's template, so its symbol may be another.
    pub(super) is_guess: bool,
}

/// A symbol that is in a cancel's scope, or may be.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct InScope {
    pub(super) symbol: Name,
    /// What the cancel says of its instrument, which may be another with the same symbol.
    pub(super) identity: Identity,
    /// The log cannot say whether the cancel means it.
    pub(super) is_guess: bool,
}

/// The instruments of today's messages, and of the orders that are carried, by symbol.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Instruments {
    by_symbol: BTreeMap<Name, Instrument>,
    /// The symbols with each value of the tags in [`NAMING`].
    #[serde(skip)]
    by_part: HashMap<(u32, Name), Vec<Name>>,
}

impl Instruments {
    /// Begins a date.
    pub(super) fn open(&mut self) {
        for (symbol, instrument) in &self.by_symbol {
            for key in instrument.keys() {
                self.by_part.entry(key).or_default().push(symbol.clone());
            }
        }
    }

    /// Forgets each symbol that fails `test`.
    pub(super) fn retain(&mut self, test: impl Fn(&str) -> bool) {
        self.by_symbol.retain(|symbol, _| test(symbol));
    }

    pub(super) fn get(&self, symbol: &str) -> Option<&Instrument> {
        self.by_symbol.get(symbol)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&Name, &Instrument)> {
        self.by_symbol.iter()
    }

    pub(super) fn fits(&self, symbol: &str, message: &Message<'_>) -> bool {
        self.get(symbol).is_some_and(|instrument| instrument.fits(message))
    }

    /// Whether any instrument has this value in one of the tags that name it.
    pub(super) fn any_has(&self, tag: u32, value: &Name) -> bool {
        self.by_part.contains_key(&(tag, value.clone()))
    }

    /// The known symbols that a message may be about.
    fn matching(&self, message: &Message<'_>) -> Vec<&Name> {
        let with = |&tag: &u32| self.by_part.get(&(tag, lossy(part(message, tag)?)));
        let candidates = NAMING.iter().find_map(with).into_iter().flatten();
        let is_match = |it: &Instrument| it.fits(message) && !it.lacks_class_of(message);
        candidates.filter(|symbol| self.get(symbol).is_some_and(is_match)).collect()
    }

    /// The symbols that a cancel may be for, where it names an instrument.
    pub(super) fn targets(&self, message: &Message<'_>, options: &Options) -> Parsed<Vec<InScope>> {
        let target = |symbol: &Name, is_guess| InScope {
            symbol: symbol.clone(),
            identity: identity(message, symbol),
            is_guess,
        };
        let own = self.name(message, options)?.filter(|it| !it.is_guess).map(|it| it.symbol);
        if let Some(own) = own.as_ref().filter(|own| self.get(own).is_some()) {
            return Ok(vec![target(own, false)]);
        }
        let matching = self.matching(message);
        if !matching.is_empty() {
            return Ok(matching.iter().map(|symbol| target(symbol, matching.len() > 1)).collect());
        }
        // What was entered under one tag cannot be found by another.
        let unlike = self.iter().filter(|(_, instrument)| !instrument.is_comparable(message));
        let guesses = unlike.map(|(symbol, _)| target(symbol, true));
        Ok(own.iter().map(|own| target(own, false)).chain(guesses).collect())
    }

    /// The symbol that a message's own tags give, or else the option `symbol`.
    pub(super) fn name(&self, message: &Message<'_>, options: &Options) -> Parsed<Option<Named>> {
        let dialect = &options.mapping.fix;
        let certain = |symbol| Ok(Some(Named { symbol, is_guess: false }));
        let listed = |key: &Name| dialect.symbols.get(key.as_str())?.name().cloned();
        if let Some(filled) = dialect.symbol.as_ref().map(|template| template.fill(message))
            && filled.absent == 0
        {
            let symbol = as_text(&filled.text)
                .map_err(|it| wrong("the symbol", &lossy(&filled.text), it))?;
            return certain(listed(&symbol).unwrap_or(symbol));
        }
        let id = text(message, 48)?;
        let ticker = ticker(message)?;
        if let Some(symbol) = id.iter().chain(&ticker).find_map(listed) {
            return certain(symbol);
        }
        let is_renamed = dialect.symbol.is_some() || !dialect.symbols.is_empty();
        if (ticker.is_none() || is_renamed)
            && let [only] = self.matching(message)[..]
        {
            return certain(only.clone());
        }
        let symbol = ticker.or(id).or_else(|| options.symbol.as_deref().map(Name::from));
        Ok(symbol.map(|symbol| Named { symbol, is_guess: dialect.symbol.is_some() }))
    }

    /// Remembers what is new of a symbol's instrument, and says whether anything was.
    pub(super) fn learn(
        &mut self,
        symbol: &Name,
        message: &Message<'_>,
        options: &Options,
    ) -> bool {
        let mut is_news = false;
        let instrument = match self.by_symbol.get_mut(symbol) {
            Some(instrument) => instrument,
            None => {
                is_news = true;
                self.by_symbol.entry(symbol.clone()).or_default()
            }
        };
        if let Some(entry) = entry_of(symbol, message, options) {
            instrument.price_decimals = entry.price_decimals();
            if let Some(segment) = entry.segment() {
                is_news |= instrument.parts.insert(SEGMENT, segment.clone()).is_none();
            }
        }
        if let Some(id) = part(message, 48).map(lossy)
            && instrument.get(48).is_some_and(|own| *own != id)
            && !instrument.other_ids.contains(&id)
        {
            self.by_part.entry((48, id.clone())).or_default().push(symbol.clone());
            instrument.other_ids.push(id);
        }
        // A request's spelling of its venue need not be the venue's own.
        let is_request = codes::is_request(message.kind());
        for tag in IDENTIFYING.into_iter().chain(GROUPING).filter(|&tag| tag != 207 || !is_request)
        {
            let Some(value) = part(message, tag).filter(|_| instrument.get(tag).is_none()) else {
                continue;
            };
            is_news = true;
            instrument.parts.insert(tag, lossy(value));
            if NAMING.contains(&tag) {
                self.by_part.entry((tag, lossy(value))).or_default().push(symbol.clone());
            }
        }
        is_news
    }

    /// How a symbol's numbers are written, and what is not understood of that.
    pub(super) fn numbers(&self, symbol: &str, options: &Options) -> (Numbers, Option<String>) {
        let mapping = &options.mapping;
        let own = if mapping.fix.symbols.is_empty() { None } else { self.get(symbol) };
        let own = own.and_then(|instrument| instrument.price_decimals);
        let is_unscaled =
            mapping.fix.settings.integer_prices && own.is_none() && mapping.price_decimals == 0;
        let unread = "its prices are whole numbers, and the mapping has no `price_decimals` for it";
        let numbers = Numbers {
            price_decimals: own.unwrap_or(mapping.price_decimals),
            quantity_decimals: mapping.fix.settings.quantity_decimals.0,
            ..Numbers::default()
        };
        (numbers, is_unscaled.then(|| unread.to_owned()))
    }
}

/// Tag 55, with the share class of tag 65.
fn ticker(message: &Message<'_>) -> Parsed<Option<Name>> {
    let Some(root) = text(message, 55)?.filter(|root| root != "[N/A]") else { return Ok(None) };
    Ok(Some(match text(message, 65)? {
        Some(suffix) => format_compact!("{root}.{suffix}"),
        None => root,
    }))
}

/// The entry of the mapping's `[symbols]` for a message.
fn entry_of<'o>(
    symbol: &Name,
    message: &Message<'_>,
    options: &'o Options,
) -> Option<&'o dialect::Instrument> {
    let dialect = &options.mapping.fix;
    if dialect.symbols.is_empty() {
        return None;
    }
    let filled = dialect.symbol.as_ref().map(|template| lossy(&template.fill(message).text));
    let keys = [filled, message.get(48).map(lossy), ticker(message).ok()?, Some(symbol.clone())];
    keys.iter().flatten().find_map(|key| dialect.symbols.get(key.as_str()))
}

/// What a message says of the instrument and venue behind `symbol`.
pub(super) fn identity(message: &Message<'_>, symbol: &str) -> Identity {
    let mut identity = Vec::new();
    let mut add = |scheme, tag| identity.extend(part(message, tag).map(|it| (scheme, lossy(it))));
    if message.has(48) {
        match message.get(22) {
            Some(b"4") => add(Scheme::Isin, 48),
            source => add(Scheme::SecurityId(source.map(lossy)), 48),
        }
    } else {
        add(Scheme::Suffix, 65);
        add(Scheme::SecurityType, SECURITY_TYPE);
        add(Scheme::MaturityMonth, 200);
        add(Scheme::MaturityDate, 541);
        add(Scheme::PutOrCall, 201);
        add(Scheme::Strike, 202);
        if part(message, 55).is_some_and(|root| !symbol.as_bytes().starts_with(root)) {
            add(Scheme::Ticker, 55);
        }
        // An entry of CME's mass quote has only its product and its description.
        if message.kind() == b"i" {
            add(Scheme::Description, 107);
        }
    }
    // A request's spelling of its venue need not be the venue's own.
    if !codes::is_request(message.kind()) {
        if message.has(207) { add(Scheme::Exchange, 207) } else { add(Scheme::Destination, 100) }
    }
    identity
}

/// Whether a new order or quote is in a contract, unless an id or a description tells that. A share
/// and a future on it may differ in nothing else.
pub(super) fn contract_terms(message: &Message<'_>) -> Option<(Scheme, Name)> {
    let has = |tag| part(message, tag).is_some();
    let value = if [200, 541, 201, 202].into_iter().any(has) { "given" } else { "none" };
    (has(55) && !has(48) && !has(107)).then(|| (Scheme::ContractTerms, value.into()))
}
