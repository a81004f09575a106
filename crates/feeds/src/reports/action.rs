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
    /// With none, all of the session's.
    pub(crate) trader_group: Option<Name>,
    /// Whom the action is for in any session. They take the place of the others.
    pub(crate) targets: TargetParties,
}

/// The parties that a mass cancel says it is for.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct TargetParties {
    pub(crate) trader_groups: Vec<Name>,
    pub(crate) firms: Vec<Name>,
    /// Some have a role that is not kept with an order or a quote, such as a trader.
    pub(crate) has_other_roles: bool,
}

impl TargetParties {
    /// Whether they reach beyond one session.
    pub(crate) fn are_wide(&self) -> bool {
        !self.trader_groups.is_empty() || !self.firms.is_empty()
    }
}

/// Whether an order or a quote is within an action's scope.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
        let coverage = match (&self.targets.trader_groups[..], &self.targets.firms[..]) {
            ([], []) => self.cover_own(session, account, parties),
            (groups, firms) => {
                let (wanted, theirs) = if groups.is_empty() {
                    (firms, &parties.firm)
                } else {
                    (groups, &parties.trader_group)
                };
                let is_wanted = |name: &str| wanted.iter().any(|it| it == name);
                match theirs {
                    Some(theirs) if is_wanted(theirs) => Coverage::Inside,
                    Some(_) => Coverage::Outside,
                    None if account.is_some_and(is_wanted) => Coverage::Inside,
                    None => self.cover_own(session, account, parties).max(Coverage::Unknown),
                }
            }
        };
        if self.targets.has_other_roles { coverage.min(Coverage::Unknown) } else { coverage }
    }

    /// The same, leaving the target parties aside.
    fn cover_own(&self, session: &str, account: Option<&str>, parties: &Parties) -> Coverage {
        let has_account = self.account.as_deref().zip(account).map(|(a, b)| a == b);
        let groups = self.trader_group.as_ref().zip(parties.trader_group.as_ref());
        match (has_account, groups.map(|(a, b)| a == b)) {
            _ if session != self.session => Coverage::Outside,
            (Some(false), _) | (None, Some(false)) => Coverage::Outside,
            (Some(true), Some(false)) => Coverage::Unknown,
            _ => Coverage::Inside,
        }
    }

    /// Whether an order is of the account or trader group that is named, and in another session.
    /// Some venues cancel such an order too.
    pub(super) fn has_elsewhere(
        &self,
        session: &str,
        account: Option<&str>,
        parties: &Parties,
    ) -> bool {
        let has_account = account.is_some() && account == self.account.as_deref();
        let has_group = self.trader_group.is_some() && self.trader_group == parties.trader_group;
        session != self.session
            && !self.targets.are_wide()
            && (has_account || has_group && self.account.is_none())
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
    /// All but the orders with these ids.
    AllBut { ids: Vec<Name>, client_ids: Vec<Name> },
    /// The quotes that were last set under this id.
    Quote(Name),
    /// The quotes of the account that last used this id, where the record gives no account.
    AccountOfQuote(Option<Name>),
    /// The quotes that were last set in one of these quote sets.
    QuoteSets(Vec<Name>),
    /// The quotes that were last set by one of these entries, each with its quote set if known.
    Entries(Vec<(Option<Name>, Name)>),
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
        let unknown = "a mass cancel names parties, and the log does not say whose they are";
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
