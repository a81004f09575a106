//! The terms that a sweep tries.

use firmquote_model::text::{grouped, quoted};
use firmquote_model::{Expected, Quantity, parse_quantity};
use rust_decimal::Decimal;

use crate::Percent;

const MOST_VALUES: usize = 10_000;
const MOST_COMBINATIONS: usize = 1_000_000;

/// Values of four terms, each ascending. `None` stands alone, for the value in force on each date.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    volumes: Vec<Option<Quantity>>,
    spreads: Vec<Option<Percent>>,
    distances: Vec<Option<Percent>>,
    presences: Vec<Option<Percent>>,
}

/// The one combination of the terms in force.
impl Default for Grid {
    fn default() -> Self {
        Self {
            volumes: vec![None],
            spreads: vec![None],
            distances: vec![None],
            presences: vec![None],
        }
    }
}

impl Grid {
    /// Reads each axis that is given: a comma list of values, or of `start:stop:step` with both
    /// ends included. An error names the term.
    pub fn parse(
        volumes: Option<&str>,
        spreads: Option<&str>,
        presences: Option<&str>,
    ) -> Result<Self, String> {
        Self {
            volumes: axis("min_volume", volumes, parse_volume, |it| Ok(it.mantissa() as Quantity))?,
            spreads: axis("max_spread", spreads, percent, Percent::new)?,
            distances: vec![None],
            presences: axis("min_presence", presences, percent, |it| Percent::new(it)?.as_share())?,
        }
        .within_limit()
    }

    /// The same grid with a list of distances, if one is given.
    pub fn with_distances(self, distances: Option<&str>) -> Result<Self, String> {
        let distances = axis("max_distance", distances, percent, Percent::new)?;
        Self { distances, ..self }.within_limit()
    }

    fn within_limit(self) -> Result<Self, String> {
        if self.combinations() > MOST_COMBINATIONS {
            let [all, most] = [self.combinations(), MOST_COMBINATIONS].map(|it| grouped(it as u64));
            return Err(format!("the sweep has {all} combinations: expected at most {most}"));
        }
        Ok(self)
    }

    /// The volumes, spreads and presences, each as a list that [`parse`](Self::parse) reads.
    pub fn lists(&self) -> [Option<String>; 3] {
        [list(&self.volumes), list(&self.spreads), list(&self.presences)]
    }

    /// The distances, as a list that [`with_distances`](Self::with_distances) reads.
    pub fn distance_list(&self) -> Option<String> {
        list(&self.distances)
    }

    /// The minimum volumes.
    pub fn volumes(&self) -> &[Option<Quantity>] {
        &self.volumes
    }

    /// The maximum spreads.
    pub fn spreads(&self) -> &[Option<Percent>] {
        &self.spreads
    }

    /// The maximum distances.
    pub fn distances(&self) -> &[Option<Percent>] {
        &self.distances
    }

    /// The minimum presences.
    pub fn presences(&self) -> &[Option<Percent>] {
        &self.presences
    }

    /// How many sets of terms that makes.
    pub fn combinations(&self) -> usize {
        self.volumes.len() * self.spreads.len() * self.distances.len() * self.presences.len()
    }
}

fn list<T: ToString>(values: &[Option<T>]) -> Option<String> {
    let texts = values.iter().map(|value| value.as_ref().map(T::to_string));
    texts.collect::<Option<Vec<_>>>().map(|texts| texts.join(","))
}

/// Reads one volume of a list.
pub fn parse_volume(text: &str) -> Result<Decimal, Expected> {
    match text.as_bytes() {
        // What is left of 500,000 in a comma list.
        [b'0', _, ..] => Err(Expected("whole numbers with no separator but _, such as 500_000")),
        _ if text.contains('.') => Err(Expected("a whole number with no separator but _")),
        _ => parse_quantity(text.replace('_', "").as_bytes()).map(Decimal::from),
    }
}

fn percent(text: &str) -> Result<Decimal, Expected> {
    Ok(text.parse::<Percent>()?.value())
}

fn axis<T>(
    term: &str,
    text: Option<&str>,
    read: impl Fn(&str) -> Result<Decimal, Expected>,
    make: impl Fn(Decimal) -> Result<T, Expected>,
) -> Result<Vec<Option<T>>, String> {
    let Some(text) = text else { return Ok(vec![None]) };
    let made = |value| make(value).map(Some).map_err(|expected| wrong(term, text, expected));
    axis_values(term, text, read)?.into_iter().map(made).collect()
}

fn wrong(term: &str, text: &str, expected: Expected) -> String {
    format!("`{term}` is {}: {expected}", quoted(text))
}

/// Reads a comma list of values, or of `start:stop:step`, and gives each once in ascending order.
/// An error names the term.
pub fn axis_values(
    term: &str,
    text: &str,
    read: impl Fn(&str) -> Result<Decimal, Expected>,
) -> Result<Vec<Decimal>, String> {
    let wrong = |expected| wrong(term, text, expected);
    let mut values = Vec::new();
    for item in text.split(',') {
        let number = |text: &str| match text.trim() {
            "" => Err(Expected("values parted by commas, or start:stop:step")),
            text => read(text),
        };
        let numbers = item.split(':').map(number).collect::<Result<Vec<_>, _>>().map_err(wrong)?;
        match numbers[..] {
            [value] => values.push(value),
            [start, stop, _] if start > stop => {
                return Err(wrong(Expected("a start no greater than the stop")));
            }
            [_, _, step] if step.is_zero() => return Err(wrong(Expected("a step above zero"))),
            [start, stop, step] => {
                let steps = std::iter::successors(Some(start), |value| Some(value + step));
                values.extend(
                    steps.take_while(|&value| value < stop).take(MOST_VALUES).chain([stop]),
                );
            }
            _ => return Err(wrong(Expected("a range as start:stop:step"))),
        }
        if values.len() > MOST_VALUES {
            return Err(wrong(Expected("at most 10,000 values")));
        }
    }
    values.sort_unstable();
    values.dedup();
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_exact_and_includes_both_ends() {
        let grid = Grid::parse(Some("5, 1_000, 0:5:2"), Some("0.1%:0.3%:0.1%"), None).unwrap();
        assert_eq!(grid.volumes(), [0, 2, 4, 5, 1_000].map(Some));
        assert_eq!(grid.spreads(), ["0.1%", "0.2%", "0.3%"].map(|it| it.parse().ok()));
        assert_eq!(grid.presences(), [None]);
    }
}
