//! A synthetic market as ITCH files, with rulebooks for it.

use std::fs;

use anyhow::Result;

use crate::firmquote::Firmquote;

#[derive(Clone, Copy)]
pub struct Workload {
    pub shape: &'static str,
    pub days: u32,
    pub symbols: u32,
    pub events: u64,
}

impl Workload {
    pub fn busy(events: u64) -> Self {
        Self { shape: "even", days: 1, symbols: 50, events }
    }

    /// The folder of its ITCH files.
    pub fn itch(&self) -> String {
        format!("{}-{}d-{}s-{}", self.shape, self.days, self.symbols, self.events)
    }

    /// Makes the files, unless an earlier run has. They are input, and hold no result.
    pub fn generate(&self, firmquote: &Firmquote) -> Result<()> {
        let Self { shape, days, symbols, events } = *self;
        if !firmquote.dir.join(self.itch()).exists() {
            eprintln!("generating {}", self.itch());
            firmquote.remove("new");
            let name = if days == 1 { "20230301" } else { "day" };
            firmquote.output(&format!(
                "generate new/{name}.itch --shape {shape} --days {days} --symbols {symbols} --events {events} --seed 1"
            ))?;
            fs::rename(
                firmquote.dir.join(format!("new/{name}.rules.toml")),
                firmquote.dir.join(self.itch() + ".toml"),
            )?;
            fs::rename(firmquote.dir.join("new"), firmquote.dir.join(self.itch()))?;
        }
        let rules = fs::read_to_string(firmquote.dir.join(self.itch() + ".toml"))?;
        let first =
            rules.split("[[obligation]]").take(2).collect::<Vec<_>>().join("[[obligation]]");
        let everyone = first.replace("[\"MM1\"]", "[\"*\"]");
        // MM2 owns one order in ten; in the crowded market, each participant is audited.
        let maker = if shape == "crowded" { rules } else { first.replace("MM1", "MM2") };
        fs::write(firmquote.dir.join("all.toml"), everyone)?;
        let distance = maker.replace("min_presence", "max_distance = \"0.5%\"\nmin_presence");
        let summed = distance.replace("min_presence", "summed = true\nmin_presence");
        fs::write(firmquote.dir.join("distance.toml"), distance)?;
        fs::write(firmquote.dir.join("summed.toml"), summed)?;
        Ok(fs::write(firmquote.dir.join("maker.toml"), maker)?)
    }

    /// The command that ingests it into a new store.
    pub fn ingest(&self, firmquote: &Firmquote, store: &str) -> String {
        firmquote.remove(store);
        format!("ingest {store} {}", self.itch())
    }
}

/// The command that audits `input` under one of the rulebooks that `generate` writes.
pub fn audit(input: &str, rules: &str, threads: u32) -> String {
    format!("audit {input} --rules {rules}.toml --format csv --threads {threads}")
}
