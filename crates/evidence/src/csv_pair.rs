//! Reading a folder's CSV file beside a second run's, a row at a time.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use firmquote_model::text::{printable, quoted};

use crate::error::{Error, Result, refused};

pub(crate) const ANOTHER_RESULT: &str = "a second run on the store gives another result";

/// A sound row is never this much longer than its partner, so no more of a line is read.
const SLACK_BYTES: u64 = 4_096;

/// The two files. Their control characters are spelled out, so each line is one row.
pub(crate) struct CsvPair {
    path: PathBuf,
    /// The folder's file and the second run's.
    readers: [BufReader<File>; 2],
    lines: [Vec<u8>; 2],
    line_number: u64,
    /// The second run's headings, of which the folder's file has the first `width`.
    headings: Vec<String>,
    width: usize,
}

/// One row of both files. Each cell is as it was written, with any quotes.
pub(crate) struct Row<'a> {
    pair: &'a CsvPair,
    then: Vec<&'a [u8]>,
    now: Vec<&'a [u8]>,
}

impl CsvPair {
    /// Opens the file `name` in both folders. The first must have all the columns that come before
    /// `first_added`, and no other.
    pub(crate) fn open(folders: [&Path; 2], name: &str, first_added: Option<&str>) -> Result<Self> {
        let [path, again] = folders.map(|folder| folder.join(name));
        let readers = [File::open(&path)?, File::open(again)?].map(BufReader::new);
        let mut pair = Self {
            path,
            readers,
            lines: Default::default(),
            line_number: 0,
            headings: Vec::new(),
            width: 0,
        };
        pair.read_lines()?;
        let [then, now] = pair.lines.each_ref().map(|line| cells(line));
        let is_released = |heading: &&&[u8]| Some(**heading) != first_added.map(str::as_bytes);
        pair.width = now.iter().take_while(is_released).count();
        if then != now[..pair.width] {
            return Err(pair.fault("the columns are not the same"));
        }
        pair.headings = now.iter().map(|heading| text(heading).to_owned()).collect();
        Ok(pair)
    }

    fn read_lines(&mut self) -> Result<()> {
        let [then, now] = &mut self.lines;
        then.clear();
        now.clear();
        let length = self.readers[1].read_until(b'\n', now)?;
        (&mut self.readers[0]).take(length as u64 + SLACK_BYTES).read_until(b'\n', then)?;
        self.line_number += 1;
        Ok(())
    }

    /// The next row, unless both files have ended.
    pub(crate) fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        self.read_lines()?;
        match self.lines.each_ref().map(Vec::is_empty) {
            [true, true] => return Ok(None),
            [true, false] => return Err(self.fault("a row is missing")),
            [false, true] => return Err(self.fault("there is a row too many")),
            [false, false] => {}
        }
        let [then, now] = self.lines.each_ref().map(|line| cells(line));
        if then.len() != self.width || !self.lines[0].ends_with(b"\n") {
            return Err(self.fault("the row does not have one cell for each column"));
        }
        Ok(Some(Row { pair: self, then, now }))
    }

    /// Fails at the first row that differs.
    pub(crate) fn check_every_row(mut self) -> Result<()> {
        while let Some(row) = self.next_row()? {
            row.check_all_but(&[])?;
        }
        Ok(())
    }

    /// The first three cells of the present line, which say what it is about.
    fn subject(&self) -> String {
        let line = self.lines.iter().rfind(|line| !line.is_empty()).map_or(&[][..], Vec::as_slice);
        let first_cells: Vec<_> = cells(line).into_iter().take(3).map(text).collect();
        printable(&first_cells.join(" ")).into_owned()
    }

    fn fault(&self, cause: &str) -> Error {
        let (line, subject) = (self.line_number, self.subject());
        refused(&self.path, format_args!("{ANOTHER_RESULT}: in line {line}, {cause} ({subject})"))
    }
}

impl Row<'_> {
    /// A cell of the folder's file.
    pub(crate) fn then(&self, heading: &str) -> &str {
        self.cell(&self.then, heading)
    }

    /// A cell of the second run's.
    pub(crate) fn now(&self, heading: &str) -> &str {
        self.cell(&self.now, heading)
    }

    fn cell<'c>(&self, cells: &[&'c [u8]], heading: &str) -> &'c str {
        let at = self.pair.headings.iter().position(|it| it == heading);
        at.and_then(|at| cells.get(at)).map_or("", |cell| text(cell))
    }

    /// Checks that each cell is the same in both files, but for those under the `excepted` headings.
    pub(crate) fn check_all_but(&self, excepted: &[&str]) -> Result<()> {
        for ((then, now), heading) in self.then.iter().zip(&self.now).zip(&self.pair.headings) {
            if then != now && !excepted.contains(&heading.as_str()) {
                return Err(self.fault(heading, text(now)));
            }
        }
        Ok(())
    }

    /// Checks one cell of the folder's file.
    pub(crate) fn check(&self, heading: &str, expected: &str) -> Result<()> {
        if self.then(heading) == expected { Ok(()) } else { Err(self.fault(heading, expected)) }
    }

    /// The fault that a cell of the folder's file is not `expected`.
    pub(crate) fn fault(&self, heading: &str, expected: &str) -> Error {
        let found = quoted(self.then(heading));
        self.pair.fault(&format!("{heading} is {found}, not {}", quoted(expected)))
    }

    /// The row's line and its first three cells, which say what it is about.
    pub(crate) fn name(&self) -> String {
        format!("line {} ({})", self.pair.line_number, self.pair.subject())
    }
}

fn cells(line: &[u8]) -> Vec<&[u8]> {
    let mut is_quoted = false;
    let ends_a_cell = |&byte: &u8| {
        is_quoted ^= byte == b'"';
        byte == b',' && !is_quoted
    };
    line.strip_suffix(b"\n").unwrap_or(line).split(ends_a_cell).collect()
}

fn text(cell: &[u8]) -> &str {
    str::from_utf8(cell).unwrap_or("\u{fffd}")
}
