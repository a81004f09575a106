//! Running the real binary in a scratch folder.

pub mod craft;
pub mod market;
pub mod naive;
pub mod schemes;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const HEADER: &str = "timestamp,symbol,event,order_id,account,side,price,quantity,tif,display_quantity,new_order_id\n";

pub const RULES: &str = r#"timezone = "Europe/Bucharest"
[[hours]]
open = "10:00"
close = "17:45"
[[obligation]]
participant = "WOOD"
accounts = ["MM1"]
symbol = "SNP"
min_volume = 500_000
max_spread = "1%"
min_presence = "90%"
"#;

/// A quote that meets [`RULES`], from before the open on 2023-03-01.
pub const QUOTE: &str = "2023-03-01T09:50:00,SNP,add,B,MM1,buy,0.5000,500000,,,\n\
                         2023-03-01T09:50:00,SNP,add,A,MM1,sell,0.5050,500000,,,\n";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A file of the material that lies beside the checkout. Without it a test says that it was
/// skipped, unless `FIRMQUOTE_REQUIRE_SHARED` is set.
pub fn shared(path: &str) -> Option<String> {
    let full = repository().join("../shared").join(path);
    full.exists().then(|| full.display().to_string()).or_else(|| skip(&format!("../shared/{path}")))
}

/// The first of these programs that is on the path. Without one, a test is skipped likewise.
pub fn tool(names: &[&str]) -> Option<PathBuf> {
    let folders: Vec<_> =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let mut paths =
        names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
    paths.find(|path| path.is_file()).or_else(|| skip(names[0]))
}

fn skip<T>(absent: &str) -> Option<T> {
    assert!(std::env::var_os("FIRMQUOTE_REQUIRE_SHARED").is_none(), "{absent} is missing");
    // Past the test runner's capture, so that it shows.
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    let _ = writeln!(std::io::stderr(), "skipped {name}: {absent} is absent");
    None
}

pub struct Dir(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Dir {
    /// A folder that holds [`RULES`] as `rules.toml`.
    pub fn new() -> Self {
        let dir = Self(tempfile::tempdir().unwrap());
        dir.write("rules.toml", RULES);
        dir
    }

    /// The same, with a copy of all that is in a folder of `tests/frozen`.
    pub fn of_frozen(folder: &str) -> Self {
        fn copy(from: &Path, to: &Path) {
            std::fs::create_dir_all(to).unwrap();
            for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
                let target = to.join(entry.file_name());
                if entry.path().is_dir() {
                    copy(&entry.path(), &target);
                } else {
                    std::fs::copy(entry.path(), target).unwrap();
                }
            }
        }
        let dir = Self::new();
        copy(&repository().join("tests/frozen").join(folder), &dir.path(""));
        dir
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn events(&self, name: &str, rows: &str) -> &Self {
        self.write(name, format!("{HEADER}{rows}"))
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The binary with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_firmquote"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.code, Some(0), "{line}: {}", run.err);
        run.out
    }

    /// Checks that a command fails with exit code 2, no result, and all of `words` in its message.
    #[track_caller]
    pub fn refused(&self, line: &str, words: &[&str]) {
        let run = self.run(line);
        assert_eq!((run.code, run.out.as_str()), (Some(2), ""), "{line}: {}", run.err);
        for word in words {
            assert!(run.err.contains(word), "{word:?} is not in: {}", run.err);
        }
    }

    #[track_caller]
    pub fn ingest(&self, store: &str, rest: &str) -> String {
        self.ok(&format!("ingest {store} --timezone Europe/Bucharest {rest}"))
    }

    /// The audit of `input` under `rules.toml`, as CSV.
    #[track_caller]
    pub fn audit(&self, input: &str) -> String {
        self.ok(&format!("audit {input} --rules rules.toml --format csv"))
    }

    /// Every file under `folder`, with its content.
    pub fn files(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let mut files = Vec::new();
        for entry in std::fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap) {
            let name = format!("{folder}/{}", entry.file_name().display());
            if entry.path().is_dir() {
                files.extend(self.files(&name));
            } else {
                files.push((name.clone(), self.read(&name)));
            }
        }
        files.sort();
        files
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

/// The first `count` columns of CSV that has no quoted cell.
pub fn leading(csv: &str, count: usize) -> String {
    csv.lines()
        .map(|line| line.split(',').take(count).collect::<Vec<_>>().join(",") + "\n")
        .collect()
}

/// The cells under one heading.
#[track_caller]
pub fn column<'a>(csv: &'a str, name: &str) -> Vec<&'a str> {
    let at = csv.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    csv.lines().skip(1).map(|line| line.split(',').nth(at).unwrap()).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
