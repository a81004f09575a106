//! End-to-end tests, in one binary so that they link once.

mod backtest;
mod bad_input;
mod cases;
mod catching_up;
mod commands;
mod deep_books;
mod doubts;
mod evidence;
mod explain;
mod faults;
mod formats;
mod history;
mod library;
mod manual;
mod properties;
mod sabotage;
mod schemes;
mod shards;
mod simulation;
mod supervision;
mod support;
mod watch;
