//! Telling how a text file was saved.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252};

/// The encoding that a file's first bytes show, and the length of its byte-order mark.
pub fn marked(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or_else(|| {
        // Latin text in UTF-16 has a zero in every other byte.
        let pairs = &start[..start.len().min(64)].as_chunks::<2>().0;
        let zeros = |at: usize| {
            pairs.iter().filter(|pair| pair[at] == 0 && (9..127).contains(&pair[1 - at])).count()
        };
        let mostly = |at| pairs.len() >= 4 && zeros(at) * 4 > pairs.len() * 3;
        mostly(1).then_some((UTF_16LE, 0)).or_else(|| mostly(0).then_some((UTF_16BE, 0)))
    })
}

/// Chooses between Windows-1250 and -1252 for text that is not UTF-8, and says whether the text
/// itself settled it. If not, the choice is the code page of the region that `zone` names.
pub fn code_page(text: &[u8], zone: &str) -> (&'static Encoding, bool) {
    const CENTRAL_EUROPE: [&str; 11] = [
        "Belgrade",
        "Bratislava",
        "Bucharest",
        "Budapest",
        "Chisinau",
        "Ljubljana",
        "Prague",
        "Sarajevo",
        "Tirane",
        "Warsaw",
        "Zagreb",
    ];
    let [central, western] =
        [WINDOWS_1250, WINDOWS_1252].map(|page| page.decode_without_bom_handling(text).0);
    // The wrong page turns some letters into signs.
    let letters = |text: &str| text.chars().filter(|&c| c >= 'À' && c.is_alphabetic()).count();
    if letters(&central) > letters(&western) {
        return (WINDOWS_1250, true);
    }
    let regional = CENTRAL_EUROPE.iter().any(|city| zone.contains(city));
    (if regional { WINDOWS_1250 } else { WINDOWS_1252 }, central == western)
}

/// A whole small file as text with `\n` line ends, however it was saved.
pub fn decode(bytes: &[u8]) -> String {
    let text = match (marked(bytes), str::from_utf8(bytes)) {
        (Some((encoding, mark)), _) => encoding.decode_without_bom_handling(&bytes[mark..]).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => {
            let (page, _) = code_page(bytes, &String::from_utf8_lossy(bytes));
            page.decode_without_bom_handling(bytes).0
        }
    };
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_way_of_saving_reads_alike() {
        let text = "name = \"Braşov\"\nvolume = 5\n";
        let windows = text.replace('\n', "\r\n");
        let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for saved in [
            [b"\xef\xbb\xbf", windows.as_bytes()].concat(),
            [&b"\xff\xfe"[..], &little].concat(),
            little,
            big,
            WINDOWS_1250.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&saved), text);
        }
    }

    #[test]
    fn a_doubtful_code_page_is_known_to_be_doubtful() {
        assert_eq!(code_page(b"Br\xe3ila", "Europe/Bucharest"), (WINDOWS_1250, false));
        assert_eq!(code_page(b"S\xe3o", "Europe/Lisbon"), (WINDOWS_1252, false));
        assert!(code_page(b"Soci\xe9t\xe9", "Europe/Bucharest").1);
    }
}
