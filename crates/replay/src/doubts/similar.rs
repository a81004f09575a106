//! Names that differ only as another program may have changed them.

/// A name without padding, and without the `.0` that a data frame adds to a number.
fn core(name: &str) -> &str {
    let name = name.trim_matches(|c: char| c.is_whitespace() || c == '\0');
    let name = match name.rsplit_once('.') {
        Some((whole, zeros)) if !zeros.is_empty() && zeros.bytes().all(|it| it == b'0') => whole,
        _ => name,
    };
    let is_number = name.bytes().all(|it| it.is_ascii_digit());
    match name.trim_start_matches('0') {
        "" => name,
        unpadded if is_number => unpadded,
        _ => name,
    }
}

fn folded(name: &str) -> impl Iterator<Item = char> {
    core(name).chars().flat_map(char::to_lowercase)
}

/// A key that similar names share.
pub fn similarity_key(name: &str) -> String {
    folded(name).collect()
}

/// Whether two names are the same but for case, padding or a trailing `.0`.
pub(crate) fn are_similar(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_case_padding_and_a_zero_fraction_are_overlooked() {
        for (a, b) in [("MM1", "mm1"), ("7001", "7001.0"), ("7001", "007001"), ("Ș", "ș\u{a0}")] {
            assert!(are_similar(a, b), "{a} {b}");
        }
        for (a, b) in [("MM1", "MM10"), ("7001", "70010"), ("BRK.A", "BRK"), ("0A", "A"), ("0", "")]
        {
            assert!(!are_similar(a, b), "{a} {b}");
        }
    }
}
