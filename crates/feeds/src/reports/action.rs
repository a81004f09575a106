//! What is done to many orders or quotes at once, and whose they are.

use firmquote_model::Side;
use serde::{Deserialize, Serialize};

use super::Name;

/// The trader group and the firm behind an order or a quote, where its records name them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Parties {
    pub(crate) trader_group: Option<Name>,
    pub(crate) firm: Option<Name>,
}

impl Parties {
    pub(super) fn update(&mut self, new: &Self) {
        if new.trader_group.is_some() {
            self.trader_group.clone_from(&new.trader_group);
        }
        if new.firm.is_some() {
            self.firm.clone_from(&new.firm);
        }
    }
}

/// Whose an order or a quote is.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Holder {
    /// Who reports to whom.
    pub(crate) session: Name,
    pub(crate) account: Option<Name>,
    pub(crate) parties: Parties,
}

/// Whose orders or quotes an action is for.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Owners {
    pub(crate) session: Name,
    /// With none, all of the session's.
    pub(crate) account: Option<Name>,
    /// A trader group or a firm, in any session. It takes the place of the other two.
    pub(crate) target: Parties,
}

/// Whether an order or a quote is within an action's scope.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coverage {
    Outside,
    /// The log does not say.
    Unknown,
    Inside,
}

impl Owners {
    pub(super) fn cover(
        &self,
        session: &str,
        account: Option<&str>,
        parties: &Parties,
    ) -> Coverage {
        let is_own = session == self.session
            && self.account.as_deref().zip(account).is_none_or(|(ours, theirs)| ours == theirs);
        let (wanted, theirs) = match (&self.target.trader_group, &self.target.firm) {
            (Some(group), _) => (group, &parties.trader_group),
            (None, Some(firm)) => (firm, &parties.firm),
            (None, None) => return if is_own { Coverage::Inside } else { Coverage::Outside },
        };
        match theirs {
            Some(theirs) if theirs == wanted => Coverage::Inside,
            Some(_) => Coverage::Outside,
            None if is_own || account == Some(wanted) => Coverage::Inside,
            None => Coverage::Unknown,
        }
    }
}

/// What an action is done to. Orders and quotes have mass cancels of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Target {
    Orders,
    Quotes,
    /// Every order and quote in the symbol, whoever's it is.
    Book,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Effect {
    End,
    /// Takes them off the book, and keeps their terms.
    Suspend,
    /// Ends a suspension.
    Release,
    /// Changes nothing, but each order is due a report of its end.
    AwaitReports,
    /// Ends them, though the venue may have kept them.
    PresumeEnd,
    /// Changes nothing, but the venue says that it has none of them.
    Deny,
}

/// Which of its owners' orders or quotes an action is for.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum Selection {
    #[default]
    All,
    /// All but the orders with these ids, the venue's or the client's.
    AllBut(Vec<Name>),
    /// The quotes that were last set under this id.
    Quote(Name),
    /// The quotes of the account that last used this id, where the record gives no account.
    AccountOfQuote(Option<Name>),
    /// The quotes that were last set in this quote set.
    QuoteSet(Name),
}

/// Something that is done at once to all of a symbol's orders or quotes in some scope.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Action {
    pub(crate) target: Target,
    pub(crate) effect: Effect,
    pub(crate) owners: Owners,
    pub(crate) side: Option<Side>,
    pub(crate) selection: Selection,
    /// Why the scope may be too wide. It is a loss for each account that the action touches.
    pub(crate) doubt: Option<String>,
}

impl Action {
    pub(crate) fn new(target: Target, effect: Effect, owners: Owners) -> Self {
        Self { target, effect, owners, side: None, selection: Selection::All, doubt: None }
    }

    /// What to say of an order or a quote that the action touches, if that may be wrong.
    pub(super) fn doubt_of(&self, coverage: Coverage) -> Option<&str> {
        let unknown =
            "a mass cancel is for a trader group or firm, and the log does not say who is in it";
        self.doubt.as_deref().or((coverage == Coverage::Unknown).then_some(unknown))
    }
}

/// An order that a mass action lists. It has at least one of the two ids.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Listed {
    pub(crate) effect: Effect,
    pub(crate) id: Option<Name>,
    pub(crate) client_id: Option<Name>,
    pub(crate) session: Name,
    pub(crate) account: Option<Name>,
    pub(crate) side: Option<Side>,
}
