//! Evidence folders. `tests/python` opens them in a browser and in other programs.

mod version_1;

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

fn text(dir: &Dir, name: &str) -> String {
    String::from_utf8(dir.read(name)).unwrap()
}

fn hash(text: &str) -> String {
    blake3::hash(text.as_bytes()).to_string()
}

/// Changes some text of a folder's manifest, and seals it anew.
fn reseal(dir: &Dir, folder: &str, sound: &str, forged: &str) {
    let name = format!("{folder}/manifest.json");
    let manifest = text(dir, &name);
    let json: serde_json::Value = serde_json::from_str(&manifest).unwrap();
    assert!(manifest.contains(sound), "{sound:?} is not in {name}");
    let unsealed = manifest.replace(json["seal"].as_str().unwrap(), "").replace(sound, forged);
    let seal = format!("\"seal\": \"{}\"", hash(&unsealed));
    dir.write(&name, unsealed.replace("\"seal\": \"\"", &seal));
}

/// Changes some text of a folder's file, as a forger would who also makes new hashes.
pub fn forge(dir: &Dir, name: &str, sound: &str, forged: &str) {
    let before = text(dir, name);
    assert!(before.contains(sound), "{sound:?} is not in {name}");
    let after = before.replacen(sound, forged, 1);
    let entry = |text: &str| format!("{},\n      \"blake3\": \"{}", text.len(), hash(text));
    reseal(dir, name.split_once('/').unwrap().0, &entry(&before), &entry(&after));
    dir.write(name, after);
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

    let seal = dir.ok("verify ev").split_whitespace().last().unwrap().to_owned();
    forge(&dir, "ev/sessions.csv", "breached", "met");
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

#[test]
fn each_doubt_can_be_looked_up_in_an_audits_folder_and_in_a_sweeps() {
    let dir = Dir::new();
    let rows = format!("{QUOTE}2023-03-01T11:00:00,SNP,cancel,<b>x,MM1,,,,,,\n");
    dir.events("=1.csv", &rows).ingest("store", "=1.csv");
    dir.ok(AUDIT);
    let grid = dir.ok("sweep store --rules rules.toml --min-volume 1,2 --out sw");
    let doubts = text(&dir, "ev/doubts.csv");
    assert!(doubts.starts_with("date,symbol,participant,doubt,start,end,source,detail,remedy\n"));
    assert_eq!(column(&doubts, "doubt"), ["feed_stops_early", "unknown_orders"]);
    assert_eq!(column(&doubts, "source"), ["'=1.csv", "'=1.csv:4"]);
    assert_eq!(column(&doubts, "end")[0], "2023-03-01T17:45:00.000000000+02:00");
    for name in ["doubts.csv", "doubts.parquet"] {
        assert_eq!(dir.read(&format!("ev/{name}")), dir.read(&format!("sw/{name}")));
    }
    let page = text(&dir, "ev/report.html");
    assert!(page.contains("=1.csv:4") && !page.contains("<b>x"));
    for shown in [grid, text(&dir, "sw/report.html")] {
        assert!(shown.contains("In doubt: 1 session."), "{shown}");
    }
    forge(&dir, "ev/doubts.csv", "1.csv:4", "1.csv:3");
    dir.refused("verify ev store", &["doubts.csv", "second run"]);
    dir.events("2.csv", &QUOTE.replace("03-01", "03-02")).ingest("store", "2.csv");
    dir.refused("verify ev store", &["doubts.csv", "source"]);
    dir.ok("verify sw store");
}

#[test]
fn a_folder_records_which_sources_were_vouched_complete() {
    let dir = with_store();
    dir.events("2.csv", &QUOTE.replace("03-01", "03-02")).ingest("store", "2.csv --complete");
    dir.ok(AUDIT);
    let manifest: serde_json::Value =
        serde_json::from_str(&text(&dir, "ev/manifest.json")).unwrap();
    assert_eq!(manifest["manifest_version"], 2);
    assert_eq!([0, 1].map(|at| manifest["sources"][at]["complete"].clone()), [false, true]);
    assert!(text(&dir, "ev/report.html").contains("Vouched complete at ingest: 1 file."));
    reseal(&dir, "ev", "\"complete\": true", "\"complete\": false");
    dir.refused("verify ev store", &["manifest.json", "sources"]);
}

#[test]
fn the_report_gives_breaks_renames_and_another_max_silence() {
    let dir = with_store();
    let rules =
        RULES.replace("[[obligation]]", "breaks = [[\"12:00\", \"12:30\"]]\n[[obligation]]");
    let rename = "[[rename]]\nfrom = \"SNP\"\nto = \"OMV\"\non = 2023-04-03\n";
    dir.write("rules.toml", format!("max_silence = \"2h\"\n{rules}{rename}")).ok(AUDIT);
    let page = text(&dir, "ev/report.html");
    for words in ["<td>12:00 to 12:30", "<td>SNP<td>OMV<td>2023-04-03", "max_silence to 2h"] {
        assert!(page.contains(words), "{words}");
    }
}
