//! Sets up a virtual environment in the target folder, installs the package, and runs pytest.

use std::path::Path;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    // A filter or a listing is meant for the Rust tests.
    if std::env::args()
        .skip(1)
        .any(|arg| !arg.starts_with('-') && arg != "python" || arg == "--list")
    {
        return ExitCode::SUCCESS;
    }
    let venv = Path::new(env!("CARGO_TARGET_TMPDIR")).join("venv");
    let python = venv.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let run = |program: &Path, words: &str, last: Option<&Path>| {
        let mut command = Command::new(program);
        command.args(words.split(' ')).args(last).current_dir(env!("CARGO_MANIFEST_DIR"));
        // What cargo tells a test would make it rebuild the dependencies.
        let inherited = std::env::vars_os().map(|(name, _)| name);
        for name in inherited.filter(|name| {
            ["CARGO_PKG_", "CARGO_MANIFEST_"]
                .iter()
                .any(|it| name.to_string_lossy().starts_with(it))
        }) {
            command.env_remove(name);
        }
        command.env("VIRTUAL_ENV", &venv).env("FIRMQUOTE", env!("CARGO_BIN_EXE_firmquote"));
        let succeeded = command.status().is_ok_and(|status| status.success());
        if !succeeded {
            eprintln!(
                "`{} {words}` failed; the Python tests need Python 3.10 or later",
                program.display()
            );
        }
        succeeded
    };
    let passed = (python.exists() || run("python3".as_ref(), "-m venv", Some(&venv)))
        && run(
            &python,
            "-m pip install --quiet --disable-pip-version-check -r tests/python/requirements.txt",
            None,
        )
        && run(&python, "-m maturin develop --quiet --locked", None)
        && run(&python, "-m pytest", None);
    ExitCode::from(u8::from(!passed))
}
