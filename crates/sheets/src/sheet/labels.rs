//! The labels of a sheet's terms, and the figure that each gives.

use firmquote_model::text::quoted;
use firmquote_rules::Percent;
use rust_decimal::Decimal;

use super::vocabulary::{self, unknown_word};
use crate::numbers;

const VOLUME: &str = concat!(
    r"min(?:im\w*|\.)? (?:order |quot\w+ )?(?:volum\w*|quantity|size)|(?-i:Volume?): \d",
    r"|(?:volum\w*|cantitatea?) minim"
);
const VALUE: &str = r"min(?:im\w*|\.)? (?:order |quot\w+ )?value|valoarea? minima";
const SPREAD: &str = concat!(
    r"max(?:im\w*|\.)? (?:bid.ask |allowed |permitted |quot\w+ |relative )?spre?a?d",
    r"|(?-i:Bid).ask spread|(?-i:Spread)(?::? \d| between| dintre)|spread(?:-?ul)? maxim"
);
const PRESENCE: &str = concat!(
    r"min(?:im\w*|\.)? (?:monthly |daily |market |quot\w+ )?(?:presence|period|time)",
    r"|(?:monthly|daily) presence|(?-i:Presence|Prezenta):? \d",
    r"|(?:perioada (?:de timp )?|prezenta (?:lunara |zilnica )?|timp(?:ul)? )minim"
);
const GAP: &str = concat!(
    r"(?:max(?:im\w*|\.)?|longest) (?:period|time|gap|interval|delay|absence)",
    r"|(?:perioada (?:de timp )?|timp(?:ul)? )maxim"
);
const SESSIONS: &str =
    r"max(?:im\w*|\.)? number of (?:trading )?sessions|numar(?:ul)? maxim de sedinte";

const FIGURE: &str = r"\b\d+(?:[.,]\d+)*(?: \d{3}\b)*";
pub(super) const MONTH: &str = r"\bmonth|\blun(?:a|ii?|ara?)\b";
pub(super) const SESSION: &str = r"\bsession|\bsedint|\bdaily|\bday\b|\bzilnic|\bzi\b";

/// Words that make a term another one, or put a condition on it.
pub(super) const QUALIFIER: &str = concat!(
    r"\b(?:auction|licitat|week|saptaman|quarter|trimestr|year|annual|anual|average|medi[aeu]\b",
    r"|sum\b|summed|cumul|aggregat|combined|together|iceberg|hidden|either|stress|volatil|except",
    r"|add(?:ing|ed)|insum|total volume|volum\w* total",
    r"|unless|lots?\b|loturi|thousand|million|mii\b|milio|ticks?\b|mid\b)"
);

/// What a label names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Term {
    Volume,
    Value,
    Spread,
    Presence,
    Gap,
    Sessions,
}

/// A term with its figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Figure {
    Volume(u64),
    Value(Decimal),
    Spread(Percent),
    SpreadInCurrency(Decimal),
    Presence(Percent),
    MonthlyPresence(Percent),
    /// A number of some unit, which is as a rulebook spells it.
    Gap(Decimal, &'static str),
    Sessions(u64),
}

/// What a sentence with a label says.
pub(super) enum Said {
    /// It has no figure.
    Nothing,
    /// Its figure is not used, for this reason.
    Unclear(String),
    Figure {
        figure: Figure,
        /// The figure and its unit, as the sheet has them.
        written: String,
        /// A word after the figure that is not understood.
        unknown: Option<String>,
    },
}

fn labels() -> &'static regex_lite::Regex {
    pattern!(r"\b(?:(", &[VOLUME, VALUE, SPREAD, PRESENCE, GAP, SESSIONS].join(")|("), "))")
}

/// The offsets at which labels begin.
pub(super) fn starts(text: &str) -> impl Iterator<Item = usize> {
    labels().find_iter(text).map(|label| label.start())
}

/// Whether there is a number in `text`, in digits or in words.
pub(super) fn holds_figure(text: &str) -> bool {
    let figure = pattern!(
        r"\b\d|\b(?:two|three|four|five|six|seven|eight|nine|ten|twelve|(?:twen|thir|for|fif|six|seven",
        r"|eigh|nine)(?:ty|teen)|hundred|half|double|twice|one (?:minute|hour|per ?cent)|doua|doi",
        r"|trei|patru|cinci|sase|sapte|opt|zece|\w+zeci|\w+sprezece|suta|jumatate|dublu)\b"
    );
    figure.is_match(text)
}

impl Term {
    /// The term of the first label in `text`.
    pub(super) fn named_in(text: &str) -> Option<Self> {
        let found = labels().captures(text)?;
        let terms =
            [Self::Volume, Self::Value, Self::Spread, Self::Presence, Self::Gap, Self::Sessions];
        (1..).zip(terms).find(|&(group, _)| found.get(group).is_some()).map(|(_, term)| term)
    }

    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Volume => "minimum volume",
            Self::Value => "minimum value",
            Self::Spread => "maximum spread",
            Self::Presence => "minimum presence",
            Self::Gap => "longest gap",
            Self::Sessions => "number of sessions without quotes",
        }
    }

    fn vocabulary(self) -> &'static [&'static str] {
        match self {
            Self::Volume | Self::Value => vocabulary::SIZE,
            Self::Spread => vocabulary::SPREAD,
            Self::Presence => vocabulary::TIME,
            Self::Gap | Self::Sessions => vocabulary::ABSENCE,
        }
    }

    /// Reads a sentence that has this term's label. An understood label with a bad figure is an error.
    pub(super) fn read(self, sentence: &str, symbol: &str) -> Result<Said, String> {
        let mut figures = pattern!(FIGURE).find_iter(sentence);
        let Some(number) = figures.next() else { return Ok(Said::Nothing) };
        let (label, after) = (&sentence[..number.start()], &sentence[number.end()..]);
        let unclear = |word: &str| Ok(Said::Unclear(format!("{} is not understood", quoted(word))));
        if starts(sentence).next().is_none_or(|start| start > number.start()) {
            return Ok(Said::Unclear("a figure stands before its label".to_owned()));
        }
        let odd = pattern!(QUALIFIER, r"\w*|±|\+/-|(?:^| )[-+.,]\d+").find(sentence);
        let odd = odd.map(|word| word.as_str().trim());
        if let Some(word) = odd.or_else(|| unknown_word(label, self.vocabulary(), symbol)) {
            return unclear(word);
        }
        if let Some(reason) = self.other_meaning(sentence, label) {
            return Ok(Said::Unclear(reason.to_owned()));
        }
        if figures.next().is_some() {
            let what = self.words();
            return Err(format!(
                "{} has more than one figure that could be the {what}",
                quoted(sentence)
            ));
        }
        let (unit, rest) = Unit::leading(after, label);
        let written = format!("{}{}", number.as_str(), &after[..after.len() - rest.len()]);
        let unknown = unknown_word(rest, self.vocabulary(), symbol);
        // A word right after a bare number is its unit.
        if let Some(word) =
            unknown.filter(|word| unit == Unit::None && rest.trim().starts_with(word))
        {
            return unclear(word);
        }
        let Some(figure) = self.figure(number.as_str(), unit, sentence)? else {
            return Ok(Said::Unclear(format!("{} is no {}", quoted(&written), self.words())));
        };
        Ok(Said::Figure { figure, written, unknown: unknown.map(str::to_owned) })
    }

    /// Why a label of known words still does not give this term.
    fn other_meaning(self, sentence: &str, label: &str) -> Option<&'static str> {
        let is_monthly = pattern!(MONTH).is_match(sentence);
        let is_denied = pattern!(r"\b(not|no|nu)\b").is_match(label)
            && !pattern!(r"\b(not exceed|(no|not|not be) (more|less) than)\b").is_match(label);
        let sides = [pattern!(r"\b(bid|buy|cumparare)"), pattern!(r"\b(ask|offer|sell|vanzare)")];
        let [buys, sells] = sides.map(|side| side.is_match(sentence));
        let sells_only = !buys && pattern!(r"\b(ask|sell|vanzare)").is_match(sentence);
        let is_absence = pattern!(r"updat|refresh|restor|renew|gap|absence|without|actualiz|fara");
        let is_unquoted = pattern!(r"\b(cannot|not|without|nu|fara)\b").is_match(sentence);
        let of_sessions = pattern!(r"\b(sessions|days|sedintele|sedintelor|zilele)\b");
        match self {
            Self::Sessions if is_monthly && is_unquoted => None,
            Self::Sessions => Some("it does not count a month's sessions without quotes"),
            _ if is_denied => Some("its label is in the negative"),
            Self::Spread if pattern!(r"\bmin").is_match(label) => Some("it is a lower limit"),
            Self::Volume | Self::Value | Self::Presence if pattern!(r"\bmax").is_match(label) => {
                Some("it is an upper limit")
            }
            Self::Volume | Self::Value if buys && !sells || sells_only => {
                Some("it is for one side")
            }
            Self::Volume | Self::Value
                if pattern!(r"\bper (trading )?session").is_match(sentence) =>
            {
                Some("it is for a session, and not for an order")
            }
            Self::Presence if of_sessions.is_match(sentence) => Some("it is a share of sessions"),
            Self::Presence if is_monthly && pattern!(SESSION).is_match(sentence) => {
                Some("it speaks of both a session and a month")
            }
            Self::Gap if is_monthly || !is_absence.is_match(sentence) => {
                Some("it is not one stretch without quotes")
            }
            _ => None,
        }
    }

    /// There is none if the unit does not fit the term.
    fn figure(self, number: &str, unit: Unit, sentence: &str) -> Result<Option<Figure>, String> {
        let wrong =
            |expected| format!("the {} is {}: expected {expected}", self.words(), quoted(number));
        let whole = || numbers::volume(number).ok_or_else(|| wrong("a whole number"));
        let percent =
            || numbers::percent(number).ok_or_else(|| wrong("a percentage from 0 to 100"));
        let exact =
            || numbers::unambiguous(number).ok_or_else(|| wrong("a number that reads one way"));
        Ok(Some(match (self, unit) {
            (Self::Volume, Unit::None) => Figure::Volume(whole()?),
            (Self::Volume | Self::Value, Unit::Lei) => {
                Figure::Value(whole().map(Decimal::from).or_else(|_| exact())?)
            }
            (Self::Spread, Unit::Percent) => Figure::Spread(percent()?),
            (Self::Spread, Unit::Lei) => Figure::SpreadInCurrency(exact()?),
            (Self::Presence, Unit::Percent) if pattern!(MONTH).is_match(sentence) => {
                Figure::MonthlyPresence(percent()?)
            }
            (Self::Presence, Unit::Percent) => Figure::Presence(percent()?),
            (Self::Gap, Unit::Time(unit)) => Figure::Gap(exact()?, unit),
            (Self::Sessions, Unit::None) => Figure::Sessions(whole()?),
            _ => return Ok(None),
        }))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    None,
    Percent,
    Lei,
    Time(&'static str),
}

impl Unit {
    /// The unit that `after` begins with or that `label` gives, and the rest of `after`.
    fn leading<'a>(after: &'a str, label: &str) -> (Self, &'a str) {
        let units = pattern!(
            r"^[¹²³⁴-⁹]? ?(?:de )?(?:(%|per ?cent\b|la suta\b)|(lei|ron)\b|(hours?|ore|h)\b",
            r"|(minutes?|min)\b|(seconds?|secunde|sec|s)\b)"
        );
        let Some(found) = units.captures(after) else {
            return (if label.contains("(%)") { Self::Percent } else { Self::None }, after);
        };
        let all = [Self::Percent, Self::Lei, Self::Time("h"), Self::Time("m"), Self::Time("s")];
        let unit = (1..).zip(all).find(|&(group, _)| found.get(group).is_some());
        (unit.map_or(Self::None, |(_, unit)| unit), &after[found[0].len()..])
    }
}
