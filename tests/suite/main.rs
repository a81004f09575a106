//! End-to-end tests, in one binary so that they link once.

mod bad_input;
mod cases;
mod commands;
mod faults;
mod history;
mod itch;
mod properties;
mod support;
