//! An analysis of your own, on synthetic data: how long does a maker leave a quote as it is?
//!
//! `cargo run --release --example analysis`

use firmquote::{Analysis, Demo, SessionData};

/// The longest time for which the firm quote met the terms and did not change.
fn longest_rest_ns(session: &SessionData) -> firmquote::Result<i64> {
    let mut longest = 0;
    session.quotes(|quote| {
        if quote.failure().is_none() {
            longest = longest.max(quote.end().0 - quote.start().0);
        }
    })?;
    Ok(longest)
}

fn main() -> firmquote::Result<()> {
    let folder = tempfile::tempdir()?;
    let (store, rules) = Demo::new(&folder).run()?;
    let results = Analysis::new(&store, &rules).symbol("SNP").run(longest_rest_ns)?;
    for (session, rest_ns) in results.rows() {
        println!("{} {}: {} s", session.date(), session.verdict(), rest_ns / 1_000_000_000);
    }
    for warning in results.warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
