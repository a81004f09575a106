//! What a file's name says, for formats whose content does not.

use firmquote_model::{Date, digits};

/// The one date in a name, as `YYYYMMDD`, `MMDDYYYY` or `YYYY-MM-DD`.
pub fn date_in(path: &str) -> Option<Date> {
    let name = path.rsplit(['/', '\\']).next()?;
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
    let name = path.rsplit(['/', '\\']).next()?;
    let before_date = |&(at, _): &(usize, &str)| {
        name.get(at + 1..at + 11).is_some_and(|date| date.parse::<Date>().is_ok())
    };
    name.match_indices('_')
        .find(before_date)
        .map(|(at, _)| &name[..at])
        .filter(|symbol| !symbol.is_empty())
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
