//! The published sheets, as a browser prints them.

use std::path::Path;
use std::process::Command;

use super::{NAMES, PUBLISHED, imported, warnings};
use crate::support::{Dir, Run, shared, tool};

/// Marks `**bold**` words as such, so that the font changes within a line.
fn marked_up(text: &str) -> String {
    let bold = |(at, part): (usize, &str)| match at % 2 {
        0 => part.to_owned(),
        _ => format!("<b>{part}</b>"),
    };
    text.replace('&', "&amp;").split("**").enumerate().map(bold).collect()
}

fn preformatted(text: &str) -> String {
    format!("<pre>{}</pre>", text.replace('&', "&amp;").replace('<', "&lt;"))
}

/// The table's rows run on as one paragraph.
fn paragraphs(text: &str) -> String {
    text.split("\n\n").map(|block| format!("<p>{}</p>", marked_up(block))).collect()
}

fn table(text: &str) -> String {
    let row = |line: &str| {
        let cells = line.split('\t').map(|cell| format!("<td>{}</td>", marked_up(cell)));
        format!("<tr>{}</tr>", cells.collect::<String>())
    };
    let block = |block: &str| match block.contains('\t') {
        true => format!("<table>{}</table>", block.lines().map(row).collect::<String>()),
        false => format!("<p>{}</p>", marked_up(block).replace('\n', "<br>")),
    };
    text.split("\n\n").map(block).collect()
}

fn print(chromium: &Path, dir: &Dir, name: &str, with_header: bool) {
    let mut command = Command::new(chromium);
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]);
    command.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    command.args((!with_header).then_some("--no-pdf-header-footer"));
    // Chromium does not start as root with its sandbox. The scratch folder is this user's own.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&dir.path("").metadata().unwrap()) == 0 {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", dir.path("profile").display()));
    command.arg(format!("--print-to-pdf={}", dir.path(&format!("{name}.pdf")).display()));
    let run = Run::of(command.arg(dir.path(&format!("{name}.html"))));
    assert_eq!(run.code, Some(0), "{}", run.err);
}

#[track_caller]
fn check(layout: fn(&str) -> String, style: &str, with_header: bool) {
    let Some(folder) = shared("sheets") else { return };
    let named = std::env::var_os("CHROMIUM").map(Into::into);
    let Some(chromium) = named.or_else(|| tool(&["chromium", "chromium-browser", "google-chrome"]))
    else {
        return;
    };
    let dir = Dir::new();
    for name in NAMES {
        let text = std::fs::read_to_string(format!("{folder}/{name}.txt")).unwrap();
        let head = format!("<meta charset=utf-8><title>Sheet</title><style>{style}</style>");
        dir.write(&format!("{name}.html"), head + &layout(&text));
        print(&chromium, &dir, name, with_header);
    }
    let sheets = NAMES.map(|name| format!("{name}.pdf")).join(" ");
    assert_eq!(imported(&dir, &sheets), PUBLISHED);
    let warnings = warnings(&dir, &sheets);
    assert!(warnings.iter().all(|warning| warning.contains("in a margin")), "{warnings:#?}");
    assert_eq!(!warnings.is_empty(), with_header, "{warnings:#?}");
}

#[test]
fn as_preformatted_text() {
    check(preformatted, "pre { white-space: pre-wrap }", false);
}

#[test]
fn as_justified_paragraphs_under_a_print_date() {
    check(paragraphs, "body { font: 12pt sans-serif; text-align: justify }", true);
}

#[test]
fn as_a_table_with_wrapped_cells() {
    let style = "body { font: 11pt serif } table { border-collapse: collapse } \
        td { border: 1px solid; text-align: center } p:first-of-type { text-align: center }";
    check(table, style, false);
}

#[test]
fn as_a_table_that_runs_over_pages_under_a_print_date() {
    let style = "@page { size: A4 landscape; margin: 2cm } body { font: italic 17pt/1.8 sans-serif } \
        td { text-align: justify; vertical-align: top; padding: 4pt }";
    check(table, style, true);
}

#[test]
fn in_small_spaced_letters() {
    check(table, "body { font: 8pt monospace; letter-spacing: 0.05em }", false);
}
