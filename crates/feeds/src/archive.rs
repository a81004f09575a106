//! Zip archives, which are read as folders: `logs.zip/monday.csv` is the path of a member.
//!
//! Nothing is unpacked to disk, so a member's name is only ever a name.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Component, Path, PathBuf};

use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use crate::foreign::Package;

pub(crate) type Zip = ZipArchive<BufReader<File>>;

/// One file of an archive.
pub(crate) struct Member {
    zip: Zip,
    index: usize,
}

impl Member {
    /// Opens the member that a path names. `None` if no part of the path is an archive.
    pub(crate) fn open(path: &Path) -> Option<io::Result<Self>> {
        let archive = path.ancestors().skip(1).find(|it| it.is_file())?;
        let wanted = path.strip_prefix(archive).ok()?;
        let zip = ZipArchive::new(BufReader::new(File::open(archive).ok()?)).ok()?;
        let is_wanted = |&at: &usize| name_of(&zip, at).is_some_and(|name| name == wanted);
        let index = (0..zip.len()).find(is_wanted);
        let missing = || io::Error::new(io::ErrorKind::NotFound, "the archive has no such member");
        Some(index.map(|index| Self { zip, index }).ok_or_else(missing))
    }

    pub(crate) fn content(&mut self) -> io::Result<impl Read> {
        if let Some(method) = unread_method(&mut self.zip, self.index) {
            return Err(io::Error::other(format!(
                "the member is packed with {method}, which is not read: unpack it"
            )));
        }
        let content = self.zip.by_index(self.index).map_err(|error| match error {
            ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
                io::Error::other(format!(
                    "the member is packed in a way that is not read ({error}): unpack it"
                ))
            }
            _ => damaged(error),
        })?;
        Ok(Checked(content))
    }
}

/// The name of the method by which a member is packed, if that is one which is not read.
pub(crate) fn unread_method(zip: &mut Zip, index: usize) -> Option<&'static str> {
    use CompressionMethod as Method;
    let member = zip.by_index_raw(index).ok()?;
    match member.compression() {
        _ if member.encrypted() => Some("a password"),
        Method::STORE | Method::DEFLATE | Method::DEFLATE64 | Method::BZIP2 => None,
        Method::LZMA => Some("LZMA"),
        Method::XZ => Some("xz"),
        Method::ZSTD => Some("zstd"),
        Method::PPMD => Some("PPMd"),
        _ => Some("a rare method"),
    }
}

fn damaged(error: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the zip archive is damaged: {error}"))
}

/// A member's content. Its index is whole, so a member that stops early is damaged and not cut.
struct Checked<R>(R);

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(damaged)
    }
}

/// A member's name as a relative path, unless it is a folder. Any `..` is left out.
fn name_of(zip: &Zip, index: usize) -> Option<PathBuf> {
    let name = zip.name_for_index(index)?.ok()?.replace('\\', "/");
    let parts = Path::new(&name).components().filter(|it| matches!(it, Component::Normal(_)));
    (!name.ends_with('/')).then(|| parts.collect())
}

/// The paths of an archive's members, in order of name. `None` if the file is no archive, as a
/// workbook is none.
pub fn members_of(path: &Path) -> Option<io::Result<Vec<PathBuf>>> {
    let mut file = path.is_file().then(|| File::open(path).ok())??;
    let mut magic = [0; 4];
    file.read_exact(&mut magic).ok().filter(|()| magic == *b"PK\x03\x04")?;
    let zip = ZipArchive::new(BufReader::new(file)).ok()?;
    let Package::Archive = Package::of(|name| zip.index_for_name(name).is_some()) else {
        return None;
    };
    let names = (0..zip.len()).filter_map(|index| name_of(&zip, index));
    let mut members: Vec<_> = names.map(|name| path.join(name)).collect();
    members.sort();
    // Only one of two members with the same name can be opened.
    let has_twins = members.windows(2).any(|pair| pair[0] == pair[1])
        || stated_members(zip).is_ok_and(|(stated, listed)| stated > listed);
    Some(match has_twins {
        true => Err(io::Error::other("the archive has two members of one name: unpack it")),
        false => Ok(members),
    })
}

/// How many entries the archive's index has, and how many different names.
fn stated_members(zip: Zip) -> io::Result<(usize, usize)> {
    let listed = zip.len();
    let start = zip.central_directory_start();
    let mut file = zip.into_inner();
    io::Seek::seek(&mut file, io::SeekFrom::Start(start))?;
    let mut stated = 0;
    let mut entry = [0; 46];
    while file.read_exact(&mut entry).is_ok() && entry.starts_with(b"PK\x01\x02") {
        stated += 1;
        // The lengths of its name, its extra field and its comment.
        let lengths =
            [28, 30, 32].map(|at| i64::from(u16::from_le_bytes([entry[at], entry[at + 1]])));
        file.seek_relative(lengths.into_iter().sum())?;
    }
    Ok((stated, listed))
}

/// The size of a regular file or of a member, either of which can be read twice.
pub fn size_of(path: &Path) -> Option<u64> {
    if let Ok(metadata) = path.metadata() {
        return metadata.is_file().then_some(metadata.len());
    }
    let Member { mut zip, index } = Member::open(path)?.ok()?;
    Some(zip.by_index_raw(index).ok()?.size())
}
