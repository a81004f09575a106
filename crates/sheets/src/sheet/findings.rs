//! What a sheet's sentences say, taken one by one. Each is used, or is shown if it may matter.

use std::mem::discriminant;

use firmquote_model::Date;
use firmquote_model::text::{printable, quoted};
use firmquote_rules::SpreadBasis;

use super::labels::{Figure, MONTH, QUALIFIER, SESSION, Said, Term, holds_figure};
use super::sentences::Sentence;
use super::{basis, period, title};
use crate::dates::DateOrder;

#[derive(Default)]
pub(super) struct Findings {
    symbol: String,
    date_order: Option<DateOrder>,
    /// Whether the sentences are items of a list of terms that do not apply.
    are_excluded: bool,
    /// Whether the presence's own label names a session.
    has_daily_label: bool,
    /// A note that has the presence measured over a month.
    monthly_note: Option<String>,
    /// A year in the title that was not read.
    title_year: Option<String>,
    pub(super) from: Option<Date>,
    pub(super) until: Option<Date>,
    pub(super) basis: Option<SpreadBasis>,
    pub(super) figures: Vec<Figure>,
    pub(super) as_written: Vec<String>,
    /// Each sentence with a label whose figure was not used, and why.
    pub(super) unclear: Vec<(Term, String)>,
    pub(super) warnings: Vec<String>,
}

impl Findings {
    pub(super) fn of(
        sentences: &[Sentence],
        symbol: &str,
        date_order: Option<DateOrder>,
    ) -> Result<Self, String> {
        let mut findings = Self { symbol: symbol.to_owned(), date_order, ..Self::default() };
        for sentence in sentences {
            findings.are_excluded &= sentence.is_item;
            findings.take(&sentence.text)?;
            let exclusion = pattern!(r"\b(not appl\w+|nu se aplica|nu sunt aplicabili) ?:$");
            findings.are_excluded |= exclusion.is_match(&sentence.text);
        }
        match (&findings.title_year, findings.from) {
            (None, _) => findings.apply_monthly_note()?,
            (Some(year), None) => {
                return Err(format!(
                    "the title holds the year {year}, but no start date that can be read"
                ));
            }
            (Some(year), Some(_)) => {
                return Err(format!(
                    "the title has a second date, in {year}: expected only a start and an end"
                ));
            }
        }
        Ok(findings)
    }

    pub(super) fn show(&mut self, verdict: &str, sentence: &str) {
        let warning = format!("{verdict}: \"{}\"", printable(sentence.trim()).replace('"', "'"));
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn take(&mut self, sentence: &str) -> Result<(), String> {
        if let Some(symbol) = title::symbol_pattern().find(sentence) {
            return self.take_title(
                sentence,
                &sentence[..symbol.start()],
                &sentence[symbol.end()..],
            );
        }
        let (basis, rest) = basis::take(sentence)?;
        settle(&mut self.basis, basis, "basis of the spread")?;
        let term = Term::named_in(&rest);
        let said = match term {
            Some(_) if self.are_excluded && holds_figure(&rest) => {
                Said::Unclear("it is listed as not applied".to_owned())
            }
            Some(term) => term.read(&rest, &self.symbol)?,
            None => Said::Nothing,
        };
        match said {
            Said::Nothing => self.take_note(sentence, &rest, term)?,
            Said::Unclear(reason) => {
                self.show(&format!("not used, since {reason}"), sentence);
                let shown = format!("in {}, {reason}", quoted(sentence));
                self.unclear.extend(term.map(|term| (term, shown)));
            }
            Said::Figure { figure, written, unknown } => {
                if let Some(word) = unknown {
                    let verdict =
                        format!("{written} is used, but {} is not understood", quoted(&word));
                    self.show(&verdict, sentence);
                }
                self.has_daily_label |=
                    matches!(figure, Figure::Presence(_)) && pattern!(SESSION).is_match(sentence);
                self.take_figure(figure, written, term.map_or("term", Term::words))?;
            }
        }
        Ok(())
    }

    fn take_figure(&mut self, figure: Figure, written: String, what: &str) -> Result<(), String> {
        match self.figures.iter().find(|other| discriminant(*other) == discriminant(&figure)) {
            Some(other) if *other == figure => {}
            Some(_) => {
                return Err(format!(
                    "the sheet has more than one {what}: {} is the second",
                    quoted(&written)
                ));
            }
            None => {
                self.figures.push(figure);
                self.as_written.push(written);
            }
        }
        Ok(())
    }

    /// Takes the sentence that holds the symbol, which is given as the parts before and after that.
    fn take_title(&mut self, sentence: &str, before: &str, after: &str) -> Result<(), String> {
        let before = self.take_dates(before, true)?;
        let after = self.take_dates(after, true)?;
        if holds_figure(&before) || holds_figure(&after) {
            self.show("a figure in the title is not used", sentence);
        }
        // What stands before the firm may be a page's header.
        let named = pattern!(r"(?:carried out by|performed by|efectuata de|desfasurata de).*");
        let title = format!("{} {after}", named.find(&before).map_or("", |found| found.as_str()));
        let year = pattern!(
            r"(?:[./-]|\d,? |\d \w+ |\b(?:in|from|din) (?:\w+ )?)((?:19|20)\d\d)\b|\b((?:19|20)\d\d)[./-]"
        );
        let year = year.captures(&title).and_then(|found| found.get(1).or(found.get(2)));
        self.title_year = year.map(|year| year.as_str().to_owned());
        Ok(())
    }

    /// Returns the text without the dates that were used.
    fn take_dates(&mut self, text: &str, is_title: bool) -> Result<String, String> {
        let Some(dated) = period::read(text, is_title, &self.symbol, self.date_order)? else {
            return Ok(text.to_owned());
        };
        settle(&mut self.from, dated.from, "start date")?;
        settle(&mut self.until, dated.until, "end date")?;
        self.as_written.push(dated.written.trim().to_owned());
        Ok(dated.rest)
    }

    /// Takes a sentence that gives no term's figure. `rest` is what is left of it to read.
    fn take_note(&mut self, sentence: &str, rest: &str, term: Option<Term>) -> Result<(), String> {
        let rest = self.take_dates(rest, false)?;
        let is_monthly = pattern!(MONTH).is_match(&rest) && term != Some(Term::Sessions);
        let measures_presence = pattern!(
            r"(presence|prezenta|period for maintaining|pentru mentinerea).*",
            r"\b(measured|calculated|computed|determined|assessed|se (masoara|calculeaza|determina))"
        );
        let is_plain = !pattern!(SESSION, r"|\b(not|nu|also)\b").is_match(&rest);
        if holds_figure(&rest) || pattern!(QUALIFIER).is_match(&rest) {
            self.show("not used", sentence);
        } else if is_monthly && is_plain && measures_presence.is_match(&rest) {
            self.monthly_note = Some(sentence.to_owned());
        } else if is_monthly && !self.are_excluded {
            self.show("not used", sentence);
        }
        Ok(())
    }

    fn apply_monthly_note(&mut self) -> Result<(), String> {
        let Some(note) = self.monthly_note.take() else { return Ok(()) };
        if self.figures.iter().any(|figure| matches!(figure, Figure::MonthlyPresence(_))) {
            return Ok(());
        }
        if self.has_daily_label {
            return Err(format!(
                "the table gives the presence for a session, but a note says {}",
                quoted(&note)
            ));
        }
        for figure in &mut self.figures {
            if let Figure::Presence(share) = *figure {
                *figure = Figure::MonthlyPresence(share);
            }
        }
        Ok(())
    }
}

/// Keeps what a sentence says, unless an earlier one said otherwise.
fn settle<T: Copy + PartialEq>(
    known: &mut Option<T>,
    said: Option<T>,
    what: &str,
) -> Result<(), String> {
    if said.is_some_and(|said| *known.get_or_insert(said) != said) {
        return Err(format!("the sheet has more than one {what}: write such terms by hand"));
    }
    Ok(())
}
