//! The manual: its commands run, print what it shows, and its links lead somewhere.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Dir, Run, repository};

fn pages() -> Vec<(PathBuf, String)> {
    let docs =
        std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs
        .chain(["README.md", "CONTRIBUTING.md", "CHANGELOG.md"].map(|it| repository().join(it)))
        .filter(|path| path.extension().is_some_and(|it| it == "md"));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[cfg(unix)]
#[test]
fn each_console_block_runs_and_prints_the_lines_that_it_shows() {
    let binaries = Path::new(env!("CARGO_BIN_EXE_firmquote")).parent().unwrap();
    let (path, mut commands) =
        (format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()), 0);
    for (page, text) in pages() {
        let (dir, mut printed) = (Dir::new(), String::new());
        std::fs::remove_file(dir.path("rules.toml")).unwrap();
        let mut lines = text
            .split("```console\n")
            .skip(1)
            .flat_map(|block| block.split("```").next().unwrap().lines());
        while let Some(line) = lines.next() {
            let Some(command) = line.strip_prefix("$ ") else {
                assert!(
                    printed.lines().any(|it| it.trim_end() == line),
                    "{page:?}: {line:?} is not in\n{printed}"
                );
                continue;
            };
            let mut command = command.to_owned();
            if command.ends_with("<<'END'") {
                let document: Vec<_> = lines.by_ref().take_while(|&line| line != "END").collect();
                command = format!("{command}\n{}\nEND", document.join("\n"));
            }
            let run = Run::of(
                Command::new("sh")
                    .args(["-ec", &command])
                    .env("PATH", &path)
                    .current_dir(dir.path("")),
            );
            assert_eq!(run.code, Some(0), "{page:?}: {command}: {}", run.err);
            (printed, commands) = (run.out, commands + 1);
        }
    }
    assert!(commands > 10);
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    for (page, text) in pages() {
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|it| !it.starts_with("https:"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = std::fs::read(if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            });
            let target =
                String::from_utf8_lossy(&target.unwrap_or_else(|_| panic!("{page:?}: {link}")))
                    .to_lowercase();
            let is_it = |line: &str| {
                line.starts_with('#')
                    && line
                        .trim_start_matches(['#', ' '])
                        .replace(['\'', '?', ',', '`', '[', ']'], "")
                        .replace(' ', "-")
                        == anchor
            };
            assert!(anchor.is_empty() || target.lines().any(is_it), "{page:?}: {link}");
        }
    }
}

#[test]
fn each_command_has_an_example_a_manual_page_and_completions() {
    let dir = Dir::new();
    let (help, script) = (dir.ok("--help"), dir.ok("completions bash"));
    let listed = help.split("Commands:").nth(1).unwrap().split("  help").next().unwrap();
    let names = listed
        .lines()
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !name.is_empty());
    dir.ok("manual pages");
    assert!(names.clone().count() >= 18 && dir.ok("manual").contains(".TH firmquote"));
    for name in names.filter(|&name| name != "rules").chain(["rules import", "rules check"]) {
        assert!(
            dir.ok(&format!("{name} --help")).contains(&format!("\n  firmquote {name}")),
            "{name}"
        );
        assert!(
            dir.path(&format!("pages/firmquote-{}.1", name.replace(' ', "-"))).exists(),
            "{name}"
        );
        assert!(script.contains(&format!(",{})", name.rsplit(' ').next().unwrap())), "{name}");
    }
}
