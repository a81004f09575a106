//! Stands in for the Parquet writer in a build without it, and refuses to begin.

use std::fs::File;
use std::io;

use firmquote_report::Cell;
use firmquote_report::columns::Field;

pub(crate) enum Parquet {}

impl Parquet {
    pub(crate) fn new(_: File, _: &[Field]) -> io::Result<Self> {
        Err(io::Error::other("this build cannot write Parquet: it lacks the Cargo feature parquet"))
    }

    pub(crate) fn row(&mut self, _: &[Cell<'_>]) -> io::Result<()> {
        match *self {}
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        match self {}
    }
}
