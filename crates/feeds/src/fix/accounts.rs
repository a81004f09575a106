//! Whose an order or a quote is.

use std::collections::BTreeMap;

use firmquote_model::internal::{AccountHint, AccountHintKind, Declaration};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::dialect::Field;
use super::dispatch::Dispatch;
use super::fields::{Parsed, as_text, lossy};
use super::message::Message;
use crate::reading::wrong;
use crate::reports::{Name, Notice};

/// Where an account may stand, the best first, each with its name for a person.
const CANDIDATES: [(Field, &str); 8] = [
    (Field::Tag(1), "tag 1"),
    (Field::Tag(9771), "tag 9771"),
    (Field::Party(24), "the party with role 24 (customer account)"),
    (Field::Party(38), "the party with role 38 (position account)"),
    (Field::Party(76), "the party with role 76 (trader group)"),
    (Field::Party(83), "the party with role 83 (clearing account)"),
    (Field::Party(1), "the party with role 1 (executing firm)"),
    (Field::Tag(109), "tag 109"),
];
/// The candidates from this one on name a whole firm.
const FIRST_OF_A_FIRM: usize = 6;
/// Beyond so many hints on one date, one more stands for all the rest.
const MOST_HINTS: usize = 200;

/// What a message says of its account.
#[derive(Clone, Default)]
pub(super) struct Account {
    pub(super) name: Option<Name>,
    /// The message lacks some field of the template.
    pub(super) is_partial: bool,
}

impl Account {
    /// The name, if it is whole.
    pub(super) fn certain(self) -> Option<Name> {
        self.name.filter(|_| !self.is_partial)
    }
}

/// Which field each session's accounts are in.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Accounts {
    /// An index in [`CANDIDATES`]. It is chosen once, or a maker would split in two when tag 1
    /// comes and goes.
    chosen: BTreeMap<Name, usize>,
    #[serde(skip)]
    today: Today,
}

#[derive(Default)]
struct Today {
    /// The sessions whose choice has been told, each with its source.
    told: HashSet<(Name, u32)>,
    hints: HashSet<AccountHintKind>,
    /// The accounts that have been seen beside each other name. `None` is an order with none.
    beside: HashMap<Name, HashSet<Option<Name>>>,
    /// Each session's only account, or `None` if it has several.
    only: HashMap<Name, Option<Option<Name>>>,
}

impl Accounts {
    /// The account that a message gives.
    pub(super) fn read(&self, message: &Message<'_>, to: &Dispatch<'_>) -> Parsed<Account> {
        let text = |value: &[u8], what: &str| {
            as_text(value).map_err(|expected| wrong(what, &lossy(value), expected))
        };
        if let Some(template) = &to.dialect().account {
            let filled = template.fill(message);
            let is_given = !filled.text.is_empty() && (filled.present > 0 || filled.absent == 0);
            let name = is_given.then(|| text(&filled.text, "the account")).transpose()?;
            return Ok(Account { name, is_partial: filled.absent > 0 });
        }
        let (field, what) = CANDIDATES[self.chosen.get(&to.session).copied().unwrap_or(0)];
        let name = field.of(message).map(|value| text(value, what)).transpose()?;
        Ok(Account { name, is_partial: false })
    }

    /// The account of a message that begins an order or sets a quote. The session's first such
    /// message with any account decides where they stand.
    pub(super) fn read_first(
        &mut self,
        message: &Message<'_>,
        to: &mut Dispatch<'_>,
    ) -> Parsed<Account> {
        let has_template = to.dialect().account.is_some();
        let values = CANDIDATES.map(|(field, _)| field.of(message).filter(|_| !has_template));
        let chosen = match (self.chosen.get(&to.session), values.iter().position(Option::is_some)) {
            (Some(&chosen), _) => Some(chosen),
            (None, Some(first)) => Some(*self.chosen.entry(to.session.clone()).or_insert(first)),
            (None, None) => None,
        };
        let account = self.read(message, to)?;
        match self.today.only.get_mut(&to.session) {
            Some(only) => _ = only.take_if(|only| *only != account.name),
            None => _ = self.today.only.insert(to.session.clone(), Some(account.name.clone())),
        }
        // Only a maker quotes, so a quote with no account may belong to any of its session's.
        if account.name.is_some() || to.is_request {
            self.note_beside(to.session.clone(), &account.name, to);
        }
        let has_others = (0..).zip(values).any(|(at, value)| value.is_some() && Some(at) != chosen);
        if let Some(chosen) = chosen.filter(|&it| !has_template && (it > 0 || has_others)) {
            self.tell_choice(chosen, to);
        }
        for (at, value) in (0..).zip(values).filter(|&(at, _)| Some(at) != chosen) {
            if let Some(other) = value.map(lossy).filter(|it| Some(it) != account.name.as_ref()) {
                self.note_other_name(other, at >= FIRST_OF_A_FIRM, &account.name, to);
            }
        }
        Ok(account)
    }

    /// Whether a session's orders and quotes have been of more than one account today.
    pub(super) fn are_several(&self, session: &str) -> bool {
        self.today.only.get(session).is_some_and(Option::is_none)
    }

    fn tell_choice(&mut self, chosen: usize, to: &mut Dispatch<'_>) {
        if !self.today.told.insert((to.session.clone(), to.place.source)) {
            return;
        }
        let advice = if chosen >= FIRST_OF_A_FIRM {
            "That mixes clients' orders with the maker's, and can give a false `met`. To tell them \
             apart, add tag 6399, 528 or 581 in a `mapping` file: account = \"{party:1}/{528}\""
        } else {
            "To choose another, give an account template in a `mapping` file"
        };
        let note = format!(
            "the accounts of {} are read from {}. {advice}",
            to.session, CANDIDATES[chosen].1
        );
        to.tell(Notice::Note(&note));
    }

    /// Notes a name that an order has besides its account.
    fn note_other_name(
        &mut self,
        other: Name,
        is_of_a_firm: bool,
        account: &Option<Name>,
        to: &mut Dispatch<'_>,
    ) {
        let kind =
            if account.is_some() { AccountHintKind::OtherName } else { AccountHintKind::Split };
        self.hint(kind(other.to_string()), to);
        // An order with no account may belong to any account that shares its trader group or the like.
        if !is_of_a_firm {
            self.note_beside(other, account, to);
        }
    }

    /// Notes that an account shares something with others, and which of them also appear as none.
    fn note_beside(&mut self, other: Name, account: &Option<Name>, to: &mut Dispatch<'_>) {
        if self.today.hints.len() > MOST_HINTS {
            return;
        }
        let beside = self.today.beside.entry(other).or_default();
        if beside.len() > MOST_HINTS || !beside.insert(account.clone()) || !beside.contains(&None) {
            return;
        }
        let mut split: Vec<_> = beside.iter().flatten().map(Name::to_string).collect();
        split.sort_unstable();
        for name in split {
            self.hint(AccountHintKind::Split(name), to);
        }
    }

    fn hint(&mut self, kind: AccountHintKind, to: &mut Dispatch<'_>) {
        let hints = &mut self.today.hints;
        let is_full = hints.len() >= MOST_HINTS && !hints.contains(&kind);
        let kind = if is_full { AccountHintKind::More } else { kind };
        if hints.insert(kind.clone()) {
            let hint = AccountHint { position: to.place.position, kind };
            to.tell(Notice::Declare(Declaration::AccountHint(hint)));
        }
    }
}
