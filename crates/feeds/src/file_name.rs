//! What a file's name says, for formats whose content does not.

use std::ops::Range;

use firmquote_model::{DAY_NS, Date, Sink, digits};

use crate::reading::Reading;

/// A file's name without its folders, which may be named for anything.
pub(crate) fn own_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The date that a file's name gives, or else the one in the options.
pub(crate) fn date_of<S: Sink + ?Sized>(reading: &mut Reading<'_, S>) -> Option<Date> {
    let given = reading.options.date;
    let Some(named) = date_in(&reading.origin.name()) else { return given };
    if let Some(given) = given.filter(|&given| given != named) {
        reading.notes.push(format!("read as {named}, as its name says, though `date` is {given}"));
    }
    Some(named)
}

/// The one date in a name, as `YYYYMMDD`, `MMDDYYYY` or `YYYY-MM-DD`.
pub fn date_in(path: &str) -> Option<Date> {
    let name = own_name(path);
    let runs: Vec<_> = name.split(|c: char| !c.is_ascii_digit()).collect();
    let date = |year: &str, month: &str, day: &str| {
        let year = digits(year.as_bytes()).filter(|year| (1990..=2100).contains(year))?;
        Date::new(year, digits(month.as_bytes())?, digits(day.as_bytes())?).ok()
    };
    let joined = runs.iter().filter(|run| run.len() == 8).filter_map(|run| {
        date(&run[..4], &run[4..6], &run[6..]).or_else(|| date(&run[4..], &run[..2], &run[2..4]))
    });
    let parted = runs.windows(3).filter(|runs| runs.iter().map(|run| run.len()).eq([4, 2, 2]));
    let mut dates = joined.chain(parted.filter_map(|runs| date(runs[0], runs[1], runs[2])));
    let first = dates.next()?;
    dates.all(|other| other == first).then_some(first)
}

/// What stands before the date in a name such as `AAPL_2012-06-21_...`.
pub(crate) fn symbol_in(path: &str) -> Option<&str> {
    let name = own_name(path);
    let before_date = |&(at, _): &(usize, &str)| {
        name.get(at + 1..at + 11).is_some_and(|date| date.parse::<Date>().is_ok())
    };
    name.match_indices('_')
        .find(before_date)
        .map(|(at, _)| &name[..at])
        .filter(|symbol| !symbol.is_empty())
}

/// The nanoseconds after midnight in a name such as `AAPL_2012-06-21_34200000_57600000_...`, which
/// gives them in milliseconds.
pub(crate) fn window_in(path: &str) -> Option<Range<i64>> {
    let parts = own_name(path).split(['_', '.']);
    let mut after_date = parts.skip_while(|part| part.parse::<Date>().is_err()).skip(1);
    let mut clock_ns = || {
        let milliseconds: u32 = after_date.next()?.parse().ok()?;
        Some(i64::from(milliseconds) * 1_000_000).filter(|&ns| ns <= DAY_NS)
    };
    Some(clock_ns()?..clock_ns()?).filter(|window| !window.is_empty())
}

/// The number of levels in a name such as `AAPL_2012-06-21_34200000_57600000_message_10.csv`.
pub(crate) fn levels_in(path: &str) -> Option<usize> {
    let (_, rest) = own_name(path).rsplit_once("_message_")?;
    rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|&levels| levels > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_one_clear_date_is_taken() {
        let date = "2020-01-30".parse().ok();
        for name in [
            "AAPL_20200130_first10k.itch",
            "20190101/01302020.NASDAQ_ITCH50.gz",
            "a_2020-01-30_34200000",
        ] {
            assert_eq!(date_in(name), date, "{name}");
        }
        for name in ["day.itch", "20200130-20200131.itch", "120200130.itch", "20201301"] {
            assert_eq!(date_in(name), None, "{name}");
        }
    }
}
