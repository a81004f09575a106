//! The kinds of compressed stream, each of which may have several members.

use std::io::{self, BufReader, Read};

#[derive(Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    /// How many of a file's first bytes tell its compression.
    pub(crate) const MAGIC_BYTES: u64 = 10;

    /// The endings that such files usually have.
    pub(crate) const ENDINGS: [&str; 4] = [".gz", ".zst", ".bz2", ".xz"];

    pub(crate) fn of(magic: &[u8]) -> Option<Self> {
        match magic {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            // Text may begin with `BZh9`, so the mark of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest == b"1AY&SY" || rest == b"\x17rE8P\x90" =>
            {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    /// Reads the content. A stream that is cut short ends with `UnexpectedEof`.
    pub(crate) fn decoder<'a>(self, file: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(file)),
            Self::Zstd => Box::new(zstd::Decoder::new(file)?),
            Self::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(file)),
            Self::Xz => {
                let stream = liblzma::stream::Stream::new_stream_decoder(
                    MOST_XZ_BYTES,
                    liblzma::stream::CONCATENATED,
                )?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(BufReader::new(file), stream))
            }
        })
    }
}

/// The most memory that an xz stream may ask for. `xz -9` needs 65 MiB.
const MOST_XZ_BYTES: u64 = 1 << 30;
