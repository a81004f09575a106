//! Audits a raw order log, and prints the sessions as CSV.
//!
//! `cargo run --example audit -- AAPL_20200130.itch rules.toml`

use firmquote::{Audit, Rulebook, Sources};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<_> = std::env::args_os().skip(1).collect();
    let [log, rules] = &args[..] else { return Err("usage: audit LOG RULES".into()) };
    let audit = Audit::of_sources(Sources::new().file(log), &Rulebook::load(rules)?);
    let outcome = audit.job().write_csv(std::io::stdout())?;
    for warning in outcome.warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
