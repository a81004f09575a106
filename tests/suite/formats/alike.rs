//! One random market, written in every format that can carry it, gives one audit.

use fastrand::Rng;

use super::tidy::{self, Step};
use super::{databento, fix, itch, lobster, mifid, typed};
use crate::support::market::{self, Obligation, Rules};
use crate::support::{Dir, column, leading, naive};

pub fn rules() -> Rules {
    let everyone = Obligation {
        participant: "ALL",
        accounts: vec!["*"],
        symbol: "*",
        min_volume: 100,
        max_spread: 100,
        min_presence: 5_000,
        ..Obligation::default()
    };
    let accounts = vec!["MM1", mifid::MAKER_ACCOUNT];
    let maker = Obligation { participant: "MAKER", accounts, ..everyone.clone() };
    Rules {
        hours: Some((0, 9)),
        holiday: 9,
        obligations: vec![everyone, maker],
        ..Rules::default()
    }
}

/// Writes the formats that carry everything, and returns their names.
fn write_full_formats(dir: &Dir, steps: &[Step]) -> [&'static str; 9] {
    let rows: Vec<_> = steps.iter().map(|step| step.row.clone()).collect();
    let csv = market::csv(&rows);
    let files = [
        ("canonical", csv.clone().into_bytes()),
        ("semicolons", csv.replace(',', ";").replace(";0.", ";0,").into_bytes()),
        ("xlsx", typed::workbook(&rows)),
        ("parquet", typed::parquet(&rows)),
        ("fix42", fix::log(steps, "FIX.4.2", "\x01").into_bytes()),
        ("fix44", fix::log(steps, "FIX.4.4", "|").into_bytes()),
        ("fix50", fix::log(steps, "FIXT.1.1", "^A").into_bytes()),
        ("rts24", mifid::table(steps).into_bytes()),
        ("auth113", mifid::report(steps).into_bytes()),
    ];
    files.iter().for_each(|(name, content)| _ = dir.write(name, content));
    files.map(|file| file.0)
}

#[test]
fn one_market_gives_the_same_audit_from_every_format() {
    let (mut quoted, mut lost) = (0, 0);
    for seed in 0..12 {
        let (dir, rich) = (Dir::new(), seed % 2 == 0);
        let steps =
            tidy::market(&mut Rng::with_seed(seed), rich, if seed < 6 { 1_000_000 } else { 1 });
        let rows: Vec<_> = steps.iter().map(|step| step.row.clone()).collect();
        let expected = naive::audit(&rows, &rules());
        dir.write("rules.toml", rules().toml());
        let mut inputs = write_full_formats(&dir, &steps).to_vec();
        if !rich {
            itch::write_days(&dir, &steps);
            lobster::write_days(&dir, &steps);
            inputs.extend(["itch", "lobster"]);
        }
        for input in inputs {
            let audit = dir.audit(input);
            assert_eq!(leading(&audit, 14), expected, "seed {seed}, {input}");
            assert!(
                column(&audit, "anomalies").iter().all(|&it| it == "0"),
                "seed {seed}, {input}"
            );
        }
        if !rich {
            // Databento has no accounts, so the maker has no symbol.
            let everyone = expected.lines().filter(|line| !line.contains("MAKER"));
            databento::write_both(&dir, &steps);
            for input in ["dbn", "vendor-csv"] {
                assert!(
                    leading(&dir.audit(input), 14).lines().eq(everyone.clone()),
                    "seed {seed}, {input}"
                );
            }
        }
        let some = |name| column(&expected, name).iter().filter(|&&ns| ns != "0").count();
        (quoted, lost) =
            (quoted + some("quoted_ns"), lost + some("wide_ns").min(some("undersized_ns")));
    }
    assert!(quoted > 50 && lost > 20, "the markets should both comply and fail: {quoted}, {lost}");
}
