//! Puts a quoter of your own in the maker's place, on the synthetic demo.

use firmquote::simulate::{Look, Order, Quoter, Target};
use firmquote::{Demo, Side, Simulate};

/// Quotes as the built-in one does, but joins the best price on the side that reduces its position.
#[derive(Clone)]
struct Unwinding;

impl Quoter for Unwinding {
    fn target(&mut self, look: &Look<'_>) -> Target {
        let usual = look.usual_target();
        let at_best = |side| look.best(side).map(|price| Order { price, quantity: look.size() });
        match look.position() {
            1.. => Target { ask: at_best(Side::Sell).or(usual.ask), ..usual },
            0 => usual,
            _ => Target { bid: at_best(Side::Buy).or(usual.bid), ..usual },
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let (store, rules) = Demo::new(folder.path()).run()?;

    let built_in = Simulate::new(&store, &rules).symbol("SNP").tick("0.0005");
    let own = built_in.clone().quoter(Unwinding);
    for (name, simulation) in [("built in", built_in), ("unwinding", own)] {
        for cell in simulation.run()?.rows() {
            let tally = cell.tally();
            let pnl = cell.money().pnl.unwrap_or_default();
            println!("{name}: {} of {} sessions met, and {pnl} earned", tally.met, tally.sessions);
        }
    }
    Ok(())
}
