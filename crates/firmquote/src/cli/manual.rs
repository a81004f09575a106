//! `firmquote completions` and `firmquote manual`, both made from the definition of the flags.

use std::io::{self, Write};
use std::path::PathBuf;

use clap_complete::Shell;
use clap_mangen::Man;

use super::console::typed;
use crate::{Error, Result};

/// Print a shell's script for completing commands and flags
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote completions bash > ~/.local/share/bash-completion/completions/firmquote"
)]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self, mut command: clap::Command) -> Result<()> {
        // The generator would panic on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "firmquote", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}

/// Print the manual page, or write one for each command
#[derive(clap::Args)]
#[command(
    visible_alias = "man",
    after_help = "Example:\n  firmquote manual ~/.local/share/man/man1"
)]
pub(super) struct Manual {
    /// The folder for all pages
    dir: Option<PathBuf>,
}

impl Manual {
    pub(super) fn run(self, command: clap::Command) -> Result<()> {
        let Some(dir) = self.dir else { return Ok(Man::new(command).render(&mut io::stdout())?) };
        let written =
            std::fs::create_dir_all(&dir).and_then(|()| clap_mangen::generate_to(command, &dir));
        written.map_err(Error::io(format!("cannot write in {}", typed(&dir))))
    }
}
