//! A sweep's pass rates, laid out as grids.

use std::io::{self, Write};

use firmquote_model::text::{counted, grouped, printable};
use firmquote_replay::{SweepCell, SweepSums};
use firmquote_rules::Grid;

/// The grids of one participant in one symbol, or of everyone together.
#[derive(Default)]
pub(crate) struct Sheet {
    pub(crate) title: String,
    pub(crate) sessions: u64,
    /// Sessions met, for each combination in the sweep's order.
    pub(crate) met: Vec<u64>,
    /// How many of the sessions have a doubt.
    in_doubt: u64,
    /// How many more sessions are `incomplete` or `no_data`.
    undecided: u64,
}

impl Sheet {
    fn count_sessions(&mut self, cell: &SweepCell<'_>) {
        self.sessions += cell.sessions;
        self.in_doubt += cell.unsure.in_doubt();
        self.undecided += cell.unsure.undecided();
    }

    /// Says so if the rates rest on sessions that are in doubt or undecided.
    pub(crate) fn caution(&self) -> Option<String> {
        let kinds = [(self.in_doubt, "In doubt"), (self.undecided, "Undecided, and left out")];
        let present = kinds.into_iter().filter(|&(count, _)| count > 0);
        let sentences: Vec<_> = present
            .map(|(count, what)| format!("{what}: {}.", counted(count, "session")))
            .collect();
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }
}

/// One term of a sweep.
pub(crate) struct Axis {
    pub(crate) name: &'static str,
    pub(crate) labels: Vec<String>,
    /// For each label, how far on it lies among the combinations.
    offsets: Vec<usize>,
}

impl Axis {
    /// One axis for every pair of this one's values and the other's.
    fn times(self, other: &Self) -> Self {
        let mut both = Self { name: self.name, labels: Vec::new(), offsets: Vec::new() };
        for (label, offset) in self.labels.iter().zip(self.offsets) {
            let joined = |theirs| format!("{label} and {} {theirs}", other.name);
            both.labels.extend(other.labels.iter().map(joined));
            both.offsets.extend(other.offsets.iter().map(|theirs| offset + theirs));
        }
        both
    }
}

/// A sweep's sums as grids.
pub struct PassRates {
    /// The terms that vary by row, by column and from grid to grid.
    pub(crate) axes: [Axis; 3],
    pub(crate) each: Vec<Sheet>,
    pub(crate) together: Sheet,
}

impl PassRates {
    /// Lays out the sums of a sweep over `grid`.
    pub fn new(sums: &SweepSums, grid: &Grid) -> Self {
        fn axis<T: Copy>(
            name: &'static str,
            values: &[Option<T>],
            show: fn(T) -> String,
            stride: usize,
        ) -> Axis {
            let labels = values.iter().map(|value| value.map_or("as in force".to_owned(), show));
            Axis {
                name,
                labels: labels.collect(),
                offsets: (0..values.len()).map(|at| at * stride).collect(),
            }
        }
        let presences = grid.presences().len();
        let combinations = grid.combinations();
        let per_spread = grid.distances().len() * presences;
        let volume = axis("min volume", grid.volumes(), grouped, grid.spreads().len() * per_spread);
        let spread = axis("max spread", grid.spreads(), |it| it.to_string(), per_spread);
        let distance = axis("max distance", grid.distances(), |it| it.to_string(), presences);
        let presence = axis("min presence", grid.presences(), |it| it.to_string(), 1);
        let axes = if grid.distances() == [None] {
            let mut axes = [volume, spread, presence];
            if presences > 1 {
                axes.sort_by_key(|axis| axis.labels.len() == 1);
            }
            axes
        } else {
            let mut axes = [volume, spread, distance, presence];
            axes.sort_by_key(|axis| axis.labels.len() == 1);
            let [rows, columns, third, fourth] = axes;
            [rows, columns, third.times(&fourth)]
        };
        let mut together = Sheet {
            title: "All obligations".to_owned(),
            met: vec![0; combinations],
            ..Sheet::default()
        };
        let mut each: Vec<Sheet> = Vec::new();
        for (at, cell) in sums.cells(grid).enumerate() {
            if at % combinations == 0 {
                let title = format!("{}, {}", cell.symbol, cell.participant);
                let mut sheet = Sheet { title, ..Sheet::default() };
                sheet.count_sessions(&cell);
                each.push(sheet);
                together.count_sessions(&cell);
            }
            each[at / combinations].met.push(cell.met);
            together.met[at % combinations] += cell.met;
        }
        Self { axes, each, together }
    }

    /// The sessions met at a row, column and grid.
    pub(crate) fn met(&self, sheet: &Sheet, at: [usize; 3]) -> u64 {
        sheet.met[self.combination(at)]
    }

    /// The index of the combination at a row, column and grid.
    pub(crate) fn combination(&self, at: [usize; 3]) -> usize {
        self.axes.iter().zip(at).map(|(axis, at)| axis.offsets[at]).sum()
    }

    /// Draws the grids, shaded by pass rate if `in_colour`.
    pub fn draw(&self, out: &mut dyn Write, in_colour: bool) -> io::Result<()> {
        const MOST_GRIDS: usize = 12;
        let [rows, columns, pages] = &self.axes;
        let is_pooled = self.each.len() > 1 && self.each.len() * pages.labels.len() > MOST_GRIDS;
        let sheets = if is_pooled { std::slice::from_ref(&self.together) } else { &self.each };
        let widest =
            |axis: &Axis, least| axis.labels.iter().map(String::len).fold(least, usize::max);
        let margin = widest(rows, rows.name.len());
        let width = widest(columns, 6) + 1;
        for sheet in sheets {
            for (page, label) in pages.labels.iter().enumerate() {
                let title = printable(&sheet.title);
                let sessions = counted(sheet.sessions, "session");
                writeln!(out, "{title}: share of {sessions} met, with {} {label}", pages.name)?;
                write!(out, "{:margin$}  {}\n{:>margin$} ", "", columns.name, rows.name)?;
                columns.labels.iter().try_for_each(|label| write!(out, "{label:>width$} "))?;
                for (row, label) in rows.labels.iter().enumerate() {
                    write!(out, "\n{label:>margin$} ")?;
                    for column in 0..columns.labels.len() {
                        let met = self.met(sheet, [row, column, page]);
                        let text = format!("{:>width$} ", rate(met, sheet.sessions));
                        match shade(met, sheet.sessions).filter(|_| in_colour) {
                            Some(shade) => write!(
                                out,
                                "\x1b[38;5;16;48;5;{}m{text}\x1b[0m",
                                [209, 216, 230, 153, 111][shade]
                            )?,
                            None => write!(out, "{text}")?,
                        }
                    }
                }
                if let Some(caution) = sheet.caution() {
                    write!(out, "\n{caution}")?;
                }
                writeln!(out, "\n")?;
            }
        }
        if is_pooled {
            writeln!(
                out,
                "--symbol draws one symbol, and --format csv gives each obligation's figures."
            )?;
        }
        writeln!(out, "{}", Self::CAVEAT)
    }

    pub(crate) const CAVEAT: &str = "The recorded orders are held fixed: neither the maker nor the market reacts to other terms.";
}

/// A pass rate, cut so that only a clean record shows as 100%.
pub(crate) fn rate(met: u64, sessions: u64) -> String {
    match (met * 1_000).checked_div(sessions) {
        None => "-".to_owned(),
        Some(1_000) => "100%".to_owned(),
        Some(tenths) => format!("{}.{}%", tenths / 10, tenths % 10),
    }
}

/// From 0 to 4: under 50%, 75%, 90% and 100%, and then 100%.
pub(crate) fn shade(met: u64, sessions: u64) -> Option<usize> {
    let percent = (met * 100).checked_div(sessions)?;
    Some([50, 75, 90, 100].partition_point(|&least| percent >= least))
}
