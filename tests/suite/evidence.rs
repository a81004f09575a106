//! Evidence folders. `tests/python` opens them in a browser and in other programs.

use crate::support::{Dir, QUOTE, RULES, column};

const AUDIT: &str = "audit store --rules rules.toml --out ev";

fn with_store() -> Dir {
    let dir = Dir::new();
    dir.events(
        "1.csv",
        &format!(
            "{QUOTE}2023-03-01T15:00:00,SNP,fill,A,,,,1,,,\n2023-03-01T17:45:00,*,close,,,,,,,,\n"
        ),
    );
    dir.ingest("store", "1.csv");
    dir
}

fn names(dir: &Dir) -> Vec<String> {
    dir.files(".")
        .into_iter()
        .map(|file| file.0)
        .filter(|name| !name.starts_with("./store"))
        .collect()
}

#[test]
fn a_folder_holds_the_printed_results_and_the_hashes_of_what_it_was_made_from() {
    let dir = with_store();
    dir.write("rules.toml", RULES.replace('\n', "\r\n"));
    let printed = dir.ok(&format!("{AUDIT} --format csv"));
    assert_eq!(
        (dir.read("ev/sessions.csv"), printed),
        (dir.audit("store").into_bytes(), dir.audit("store"))
    );
    assert_eq!(dir.read("ev/months.csv"), dir.audit("store --by month").into_bytes());
    assert_eq!(dir.read("ev/rules.toml"), dir.read("rules.toml"));
    let manifest: serde_json::Value =
        serde_json::from_slice(&dir.read("ev/manifest.json")).unwrap();
    let hash = |name| blake3::hash(&dir.read(name)).to_string();
    assert_eq!(manifest["sources"][0]["blake3"], hash("1.csv"));
    assert_eq!(manifest["rulebook_blake3"], hash("rules.toml"));
    assert_eq!(manifest["outputs"]["gaps.parquet"]["blake3"], hash("ev/gaps.parquet"));
    assert!(dir.ok("info store").contains(manifest["store_head"].as_str().unwrap()));
    assert!(manifest["time_zone_data"].as_str().unwrap().starts_with("20"));

    let first = dir.files("ev");
    dir.ok("audit 1.csv --rules rules.toml --out ev --force --threads 3");
    assert!(dir.files("ev") == first, "raw files and other threads give the same bytes");
}

#[test]
fn verify_finds_any_change_to_any_file() {
    let dir = with_store();
    dir.ok(&format!("{AUDIT} --profile"));
    assert!(dir.ok("verify ev store").contains("second run"));
    for (name, content) in dir.files("ev") {
        let places = if name.ends_with("manifest.json") {
            (0..content.len()).step_by(37).collect()
        } else {
            vec![content.len() / 2]
        };
        for at in places {
            let mut changed = content.clone();
            changed[at] ^= 1;
            dir.write(&name, changed).refused("verify ev", &[&name]);
        }
        std::fs::remove_file(dir.path(&name)).unwrap();
        dir.refused("verify ev", &[&name]);
        dir.write(&name, content);
    }
    dir.write("ev/histograms/extra", "").refused("verify ev", &["extra", "not in the manifest"]);
}

#[test]
fn a_second_run_exposes_a_forged_result_and_accepts_a_store_that_has_only_grown() {
    let dir = with_store();
    dir.ok(AUDIT);
    dir.ok("sweep store --rules rules.toml --min-volume 1:9:4 --out sw");
    dir.events("2.csv", &QUOTE.replace("03-01", "03-02")).ingest("other", "2.csv");
    dir.refused("verify ev other", &["another store", "1.csv"]);
    dir.ingest("store", "2.csv");
    for folder in ["ev", "sw"] {
        let run = dir.run(&format!("verify {folder} --store store"));
        assert!(run.code == Some(0) && run.err.contains("head was"), "{run:?}");
    }

    let text = |name| String::from_utf8(dir.read(name)).unwrap();
    let (hash, sound) =
        (|text: &str| blake3::hash(text.as_bytes()).to_string(), text("ev/sessions.csv"));
    let (forged, seal) = (
        sound.replace("breached", "met     "),
        dir.ok("verify ev").split_whitespace().last().unwrap().to_owned(),
    );
    let unsealed =
        text("ev/manifest.json").replace(&hash(&sound), &hash(&forged)).replace(&seal, "");
    dir.write("ev/sessions.csv", forged);
    dir.write(
        "ev/manifest.json",
        unsealed.replace("\"seal\": \"\"", &format!("\"seal\": \"{}\"", hash(&unsealed))),
    );
    assert!(!dir.ok("verify ev").contains(&seal));
    dir.refused("verify ev store", &["sessions.csv", "second run"]);
}

#[test]
fn nothing_is_overwritten_unasked_and_a_failure_leaves_no_half_folder() {
    let dir = with_store();
    dir.ok(AUDIT);
    let before = (names(&dir), dir.files("ev"));
    dir.refused(AUDIT, &["--force"]);
    dir.refused(
        "audit store --rules rules.toml --out store --force",
        &["no part of an evidence folder"],
    );
    dir.write("ev/notes.txt", "mine").refused(&format!("{AUDIT} --force"), &["notes.txt"]);
    std::fs::remove_file(dir.path("ev/notes.txt")).unwrap();
    let (log, mut content) = dir.files("store/log").remove(0);
    content[100..].fill(0);
    dir.write(&log, content).refused(&format!("{AUDIT} --force"), &["2023-03-01"]);
    dir.refused("audit store --rules rules.toml --out new", &["2023-03-01"]);
    assert!((names(&dir), dir.files("ev")) == before && !dir.path("new").exists());
}

#[test]
fn users_text_is_never_a_formula_a_tag_or_a_path() {
    let (dir, symbol) = (Dir::new(), "=../../<b>x</script>;@y\x1b");
    let rows = format!("{QUOTE}2023-03-01T15:00:00,SNP,cancel,A,,,,,,,\n")
        .replace("SNP", symbol)
        .replace(",A,", ",-1+1,");
    dir.events("e.csv", &rows)
        .write("rules.toml", RULES.replace("\"SNP\"", "\"*\"").replace("WOOD", "+W"));
    dir.ok("audit e.csv --rules rules.toml --out ev");
    let gaps = String::from_utf8(dir.read("ev/gaps.csv")).unwrap();
    let cells = ["symbol", "participant", "order_id"].map(|name| column(&gaps, name)[0]);
    assert_eq!(cells, ["'=../../<b>x</script>;'@y\\u{1b}", "'+W", "'-1+1"]);
    let page = String::from_utf8(dir.read("ev/report.html")).unwrap();
    assert!(page.contains("&lt;b&gt;x") && !page.contains("<b>x") && !page.contains('\x1b'));
    assert!(
        names(&dir)
            .contains(&"./ev/histograms/0001-________b_x__script___y_-_W.gap.hlog".to_owned()),
        "{:?}",
        names(&dir)
    );
}
