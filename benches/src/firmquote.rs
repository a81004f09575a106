//! Running the release binary.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

pub struct Firmquote {
    binary: PathBuf,
    /// Where commands run.
    pub dir: PathBuf,
}

impl Firmquote {
    /// Builds the binary as a user would, unless the variable `FIRMQUOTE` names one.
    pub fn build(dir: Option<PathBuf>) -> Result<Self> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("no repository")?;
        let binary = match std::env::var_os("FIRMQUOTE") {
            Some(binary) => fs::canonicalize(binary)?,
            None => {
                let build = ["build", "--release", "--locked", "--target-dir", "target"];
                output(Command::new(env!("CARGO")).args(build).current_dir(root))?;
                root.join("target/release/firmquote")
            }
        };
        let dir = dir.unwrap_or_else(|| root.join("target/bench"));
        fs::create_dir_all(&dir)?;
        Ok(Self { binary, dir: dir.canonicalize()? })
    }

    /// The same binary, run in a folder within this one's.
    pub fn within(&self, folder: &str) -> Result<Self> {
        let dir = self.dir.join(folder);
        fs::create_dir_all(&dir)?;
        Ok(Self { binary: self.binary.clone(), dir })
    }

    /// A command that reads `-` is given the folder's `events.csv`.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(line.split_whitespace()).current_dir(&self.dir);
        if line.split_whitespace().any(|word| word == "-")
            && let Ok(file) = fs::File::open(self.dir.join("events.csv"))
        {
            command.stdin(file);
        }
        command
    }

    pub fn output(&self, line: &str) -> Result<String> {
        output(&mut self.command(line))
    }

    /// The time from the process's start to its exit, with its output read from a pipe.
    pub fn time(&self, line: &str) -> Result<Duration> {
        let start = Instant::now();
        self.output(line)?;
        Ok(start.elapsed())
    }

    /// The processor time of a run, in the program and in the kernel.
    pub fn cpu_time(&self, line: &str) -> Result<Duration> {
        let before = childrens_cpu_time();
        output(self.command(line).stdout(Stdio::null()))?;
        Ok(childrens_cpu_time() - before)
    }

    /// The most anonymous memory that a run holds, in MiB, sampled each millisecond on Linux.
    pub fn peak_heap_mib(&self, line: &str) -> Result<u64> {
        let mut child = self.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        let mut peak_kib = 0;
        loop {
            let status = fs::read_to_string(format!("/proc/{}/status", child.id()))?;
            let anonymous = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
            peak_kib = peak_kib
                .max(anonymous.map_or(Ok(0), |it| it.trim_end_matches("kB").trim().parse())?);
            if let Some(exit) = child.try_wait()? {
                ensure!(exit.success(), "`{line}` failed");
                return Ok(u64::div_ceil(peak_kib, 1024));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub fn remove(&self, name: &str) {
        let _ = fs::remove_dir_all(self.dir.join(name));
    }

    /// The files in a folder, by name.
    pub fn files(&self, folder: &str) -> Result<Vec<PathBuf>> {
        let mut files = fs::read_dir(self.dir.join(folder))?
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<Vec<_>>>()?;
        files.sort();
        Ok(files)
    }

    pub fn store_bytes(&self, store: &str) -> Result<u64> {
        let mut files = self.files(&format!("{store}/log"))?;
        files.push(self.dir.join(store).join("catalog"));
        files.iter().map(|file| Ok(file.metadata()?.len())).sum()
    }
}

fn childrens_cpu_time() -> Duration {
    // SAFETY: all zeros are a valid `rusage`, and the call only writes to that.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let duration =
        |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1_000);
    duration(usage.ru_utime) + duration(usage.ru_stime)
}

pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}
