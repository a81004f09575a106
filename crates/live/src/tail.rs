//! Reading a file that grows, and may be rotated or truncated.

use std::fs::{File, Metadata};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

const READ_BYTES: u64 = 1 << 16;
/// So many of the last bytes read are read again each time, to see that they are still there.
const CHECKED_BYTES: usize = 256;

/// What has happened to a file.
#[derive(Debug, PartialEq, Eq)]
pub enum Growth {
    /// Nothing.
    Nothing,
    /// It has these bytes more.
    More(Vec<u8>),
    /// It was rotated or truncated, and what follows is from this line of the new content on.
    /// Lines before it repeat the old content.
    Replaced {
        /// The line, from 1.
        line: u64,
        /// The new content repeats rows of the old, and then departs from it.
        is_rewritten: bool,
    },
}

/// A file being followed by its name.
pub struct Tail {
    path: PathBuf,
    file: File,
    offset: u64,
    last_bytes: Vec<u8>,
    /// A hash of each whole line that has been handed on, and of the line after them so far.
    lines: Vec<u64>,
    line: DefaultHasher,
    /// After a replacement, how many lines have been the old ones, and the bytes after those.
    repeated: Option<usize>,
    held: Vec<u8>,
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> impl PartialEq + use<> {
    use std::os::unix::fs::MetadataExt;
    (metadata.dev(), metadata.ino())
}

#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> impl PartialEq + use<> {
    metadata.created().ok()
}

impl Tail {
    /// Opens a regular file at its beginning.
    pub fn open(path: &Path) -> io::Result<Self> {
        let (last_bytes, lines, line, held) = Default::default();
        Ok(Self {
            path: path.to_owned(),
            file: File::open(path)?,
            offset: 0,
            last_bytes,
            lines,
            line,
            repeated: None,
            held,
        })
    }

    /// Looks at the file once, and does not wait.
    pub fn poll(&mut self) -> io::Result<Growth> {
        loop {
            if let Some(repeated) = &mut self.repeated {
                let (mut used, mut departs) = (0, self.lines.is_empty());
                for line in self
                    .held
                    .split_inclusive(|&byte| byte == b'\n')
                    .filter(|line| line.ends_with(b"\n"))
                {
                    let mut hash = DefaultHasher::new();
                    hash.write(line);
                    departs = self.lines.get(*repeated) != Some(&hash.finish());
                    if departs {
                        break;
                    }
                    (used, *repeated) = (used + line.len(), *repeated + 1);
                }
                self.held.drain(..used);
                if departs {
                    let (line, is_rewritten) =
                        (*repeated as u64 + 1, (2..self.lines.len()).contains(repeated));
                    self.lines.truncate(*repeated);
                    (self.repeated, self.line) = (None, DefaultHasher::new());
                    return Ok(Growth::Replaced { line, is_rewritten });
                }
            } else if !self.held.is_empty() {
                for piece in self.held.split_inclusive(|&byte| byte == b'\n') {
                    self.line.write(piece);
                    self.lines.extend(
                        piece.ends_with(b"\n").then(|| std::mem::take(&mut self.line).finish()),
                    );
                }
                return Ok(Growth::More(std::mem::take(&mut self.held)));
            }
            if !self.read()? {
                return Ok(Growth::Nothing);
            }
        }
    }

    /// Says whether there is anything new.
    fn read(&mut self) -> io::Result<bool> {
        // Asked first, so that all that was written before a rotation is then read.
        let is_rotated = match self.path.metadata() {
            // A logger may go on in the old file until it has written to the new one.
            Ok(named) => named.len() > 0 && identity(&named) != identity(&self.file.metadata()?),
            Err(_) => false,
        };
        let mut bytes = Vec::new();
        self.file.seek(SeekFrom::Start(self.offset - self.last_bytes.len() as u64))?;
        (&self.file).take(READ_BYTES).read_to_end(&mut bytes)?;
        match bytes.strip_prefix(&self.last_bytes[..]) {
            Some([]) if !is_rotated => return Ok(false),
            Some([]) => self.file = File::open(&self.path)?,
            Some(new) => {
                self.held.extend_from_slice(new);
                self.offset += new.len() as u64;
                self.last_bytes = bytes[bytes.len().saturating_sub(CHECKED_BYTES)..].to_vec();
                return Ok(true);
            }
            None => {}
        }
        (self.offset, self.repeated) = (0, Some(0));
        self.last_bytes.clear();
        self.held.clear();
        Ok(true)
    }
}
