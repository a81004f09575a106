//! The `firmquote` command.

fn main() -> std::process::ExitCode {
    firmquote::cli::run(std::env::args_os(), Default::default()).into()
}
