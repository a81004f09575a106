//! A request that is ready to run, and the ways to take its rows.

use std::io::Write;

use firmquote_report::Format;

use super::control::{Check, Control, Outcome, Run};
use super::error::{Error, ErrorKind, Result};
use super::message::Message;
use super::output::{Output, TableSink, TextTable};

type Produce<Row> = dyn Fn(&Run<'_>, &mut Output<'_, Row>) -> Result<()> + Send + Sync;

/// A request that is ready to give rows of one kind: as values, as CSV or JSON, or as Arrow.
///
/// Nothing is computed until one of its methods is called, and each call runs the job anew.
#[must_use = "a job does nothing until it is run"]
pub struct Job<Row> {
    control: Control,
    produce: Box<Produce<Row>>,
}

impl<Row> Job<Row> {
    /// The job in which `produce` gives the rows of a copy of `request`.
    pub(crate) fn new<Request: Clone + Send + Sync + 'static>(
        request: &Request,
        control: &Control,
        produce: impl Fn(&Request, &Run<'_>, &mut Output<'_, Row>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let request = request.clone();
        let produce =
            Box::new(move |run: &Run<'_>, out: &mut Output<'_, Row>| produce(&request, run, out));
        Self { control: control.clone(), produce }
    }

    /// Returns all rows with the job's warnings.
    pub fn run(&self) -> Result<Results<Row>> {
        Results::gather(|take| self.stream(take))
    }

    /// Gives `take` each row in order, so that memory does not grow with history. An error from
    /// `take` ends the job.
    pub fn stream<E: From<Error>>(
        &self,
        take: impl FnMut(Row) -> std::result::Result<(), E>,
    ) -> std::result::Result<Outcome, E> {
        stream(&self.control, take, |run, take| (self.produce)(run, &mut Output::Values(take)))
    }

    /// Writes the rows as CSV, in the command line's columns.
    pub fn write_csv(&self, out: impl Write) -> Result<Outcome> {
        self.write(TextTable::new(out, Format::Csv, false))
    }

    /// Writes the rows as one JSON array of objects, with decimals as strings.
    pub fn write_json(&self, out: impl Write) -> Result<Outcome> {
        self.write(TextTable::new(out, Format::Json, false))
    }

    pub(crate) fn write(&self, mut table: TextTable<impl Write>) -> Result<Outcome> {
        let outcome = self.fill(&mut table)?;
        table.finish()?;
        Ok(outcome)
    }

    pub(crate) fn fill(&self, table: &mut dyn TableSink) -> Result<Outcome> {
        let ((), outcome) =
            self.control.run(|run| (self.produce)(run, &mut Output::Cells(table)))?;
        Ok(outcome)
    }
}

/// Runs `produce`, whose rows go to `take`. An error of `take` comes back as itself.
pub(crate) fn stream<Row, E: From<Error>>(
    control: &Control,
    mut take: impl FnMut(Row) -> std::result::Result<(), E>,
    produce: impl FnOnce(&Run<'_>, &mut dyn FnMut(Row) -> Result<()>) -> Result<()>,
) -> std::result::Result<Outcome, E> {
    let mut callers_error = None;
    let mut take = |row| {
        take(row).map_err(|error| {
            callers_error = Some(error);
            Error::new(ErrorKind::Stopped, "the caller ended the job")
        })
    };
    let ran = control.run(|run| produce(run, &mut take));
    match callers_error {
        Some(error) => Err(error),
        None => Ok(ran?.1),
    }
}

/// All the rows of a job, with its warnings.
#[derive(Clone, Debug)]
#[must_use = "a warning may say that a verdict is wrong"]
pub struct Results<Row> {
    rows: Vec<Row>,
    outcome: Outcome,
}

impl<Row> Results<Row> {
    pub(crate) fn new(rows: Vec<Row>, outcome: Outcome) -> Self {
        Self { rows, outcome }
    }

    /// Keeps all the rows that `stream` gives.
    pub(crate) fn gather(
        stream: impl FnOnce(&mut dyn FnMut(Row) -> Result<()>) -> Result<Outcome>,
    ) -> Result<Self> {
        let mut rows = Vec::new();
        let outcome = stream(&mut |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(Self::new(rows, outcome))
    }

    /// The rows, in order.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Takes the rows, and leaves the warnings behind.
    pub fn into_rows(self) -> Vec<Row> {
        self.rows
    }

    /// What in the data or the rulebook may make a result wrong.
    pub fn warnings(&self) -> &[Message] {
        self.outcome.warnings()
    }

    /// Remarks that change no result.
    pub fn notes(&self) -> &[Message] {
        self.outcome.notes()
    }

    /// What an audit's results amount to. Other jobs have no check.
    pub fn check(&self) -> Option<Check> {
        self.outcome.check()
    }
}
