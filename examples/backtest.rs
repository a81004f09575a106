//! Back-tests tighter spreads on synthetic data, and then streams an audit under changed terms.
//!
//! `cargo run --release --example backtest`

use firmquote::{Audit, Demo, Sweep, Verdict};

fn main() -> firmquote::Result<()> {
    let folder = tempfile::tempdir()?;
    let (store, rules) = Demo::new(&folder).run()?;

    let sweep = Sweep::new(&store, &rules).symbol("SNP").max_spread(["0.5%:1.5%:0.25%"]).run()?;
    for cell in sweep.rows() {
        let spread = cell.terms().max_spread_pct().unwrap_or_default();
        println!("At {spread}%, {} of {} sessions are met.", cell.met(), cell.sessions());
    }

    let doubled = rules.changed(|rules| {
        for obligation in &mut rules.obligations {
            obligation.terms.min_volume *= 2;
        }
    })?;
    let mut breached = 0;
    let audit = Audit::new(&store, &doubled).stream(|session| -> firmquote::Result<()> {
        breached += u64::from(session.verdict() == Verdict::Breached);
        Ok(())
    })?;
    println!("At twice the volumes, {breached} sessions are breached.");

    for warning in sweep.warnings().iter().chain(audit.warnings()) {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
