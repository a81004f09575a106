//! Checking a folder of manifest version 1 against a second run.
//!
//! That version knew six doubts, judged a month by its audited days alone, and read a rulebook's
//! hours in another way. Each difference that follows from this is a note, and any other a fault.

mod calendar;
mod compare;
mod known;

pub(crate) use calendar::{note_other_sessions, with_its_hours};
pub(crate) use compare::{AUDIT_FILES, SWEEP_FILE, compare_audit, compare_sweep};
pub(crate) use known::Known;
