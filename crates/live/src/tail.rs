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
    /// The file has not changed.
    Nothing,
    /// The file has grown by these bytes.
    More(Vec<u8>),
    /// The file was rotated or truncated, and what follows is from this line of the new content on.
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
    /// A hash of each whole line that has been handed on.
    lines: Vec<u64>,
    /// The hash so far of the line that is not yet whole.
    line: DefaultHasher,
    /// While a replaced file is compared with the old one, how many of its lines have matched.
    repeated: Option<usize>,
    /// Bytes that have been read, and neither handed on nor matched.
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
        Ok(Self {
            path: path.to_owned(),
            file: File::open(path)?,
            offset: 0,
            last_bytes: Vec::new(),
            lines: Vec::new(),
            line: DefaultHasher::new(),
            repeated: None,
            held: Vec::new(),
        })
    }

    /// Looks at the file once, and does not wait.
    pub fn poll(&mut self) -> io::Result<Growth> {
        loop {
            if let Some(repeated) = self.repeated {
                if let Some(replaced) = self.skip_repeated_lines(repeated) {
                    return Ok(replaced);
                }
            } else if !self.held.is_empty() {
                return Ok(Growth::More(self.hand_on()));
            }
            if !self.read()? {
                return Ok(Growth::Nothing);
            }
        }
    }

    /// Drops the held lines that repeat the old content, of which `repeated` lines have matched so
    /// far. Returns [`Growth::Replaced`] once the new content departs from the old.
    fn skip_repeated_lines(&mut self, mut repeated: usize) -> Option<Growth> {
        let mut matched_bytes = 0;
        let mut departs = self.lines.is_empty();
        let pieces = self.held.split_inclusive(|&byte| byte == b'\n');
        for line in pieces.filter(|piece| piece.ends_with(b"\n")) {
            let mut hash = DefaultHasher::new();
            hash.write(line);
            departs = self.lines.get(repeated) != Some(&hash.finish());
            if departs {
                break;
            }
            matched_bytes += line.len();
            repeated += 1;
        }
        self.held.drain(..matched_bytes);
        if !departs {
            self.repeated = Some(repeated);
            return None;
        }
        // One repeated line may be only the header.
        let is_rewritten = (2..self.lines.len()).contains(&repeated);
        self.lines.truncate(repeated);
        self.line = DefaultHasher::new();
        self.repeated = None;
        Some(Growth::Replaced { line: repeated as u64 + 1, is_rewritten })
    }

    /// Takes the held bytes, and remembers the hashes of their lines.
    fn hand_on(&mut self) -> Vec<u8> {
        for piece in self.held.split_inclusive(|&byte| byte == b'\n') {
            self.line.write(piece);
            if piece.ends_with(b"\n") {
                self.lines.push(self.line.finish());
                self.line = DefaultHasher::new();
            }
        }
        std::mem::take(&mut self.held)
    }

    /// Reads on, or goes back to the start of a replaced file. Returns false if nothing is new.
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
        self.offset = 0;
        self.repeated = Some(0);
        self.last_bytes.clear();
        self.held.clear();
        Ok(true)
    }
}
