//! Makes a FIX log of a fuzzer's bytes. Raw bytes seldom frame a message, let alone a group in one.

const KINDS: [&str; 20] = [
    "8", "8", "S", "i", "i", "Z", "AI", "b", "b", "r", "BZ", "U75", "h", "f", "D", "G", "9", "j",
    "A", "5",
];

/// Quote sets and entries, parties, target parties and lists of orders, then what they hold.
const TAGS: [u32; 76] = [
    296, 302, 295, 299, 453, 448, 452, 1461, 1462, 1464, 534, 535, 1824, 1371, 533, 893, 132, 133,
    134, 135, 293, 117, 1166, 297, 298, 301, 368, 1167, 537, 62, 367, 2403, 131, 9771, 9774, 9775,
    55, 48, 22, 65, 107, 167, 311, 1300, 207, 1, 37, 11, 41, 17, 150, 39, 54, 40, 44, 59, 151, 14,
    32, 111, 126, 432, 75, 378, 60, 52, 43, 34, 1373, 1374, 1375, 531, 326, 340, 1368, 45,
];

const VALUES: [&str; 32] = [
    "0",
    "1",
    "2",
    "3",
    "4",
    "5",
    "6",
    "8",
    "9",
    "17",
    "24",
    "76",
    "100",
    "102",
    "A",
    "C",
    "D",
    "F",
    "H",
    "Y",
    "SNP",
    "MM1",
    "-1",
    "",
    "0.5000000000001",
    "1000000000000000",
    "9223372036.8547758079",
    "18446744073709551614",
    "20230302",
    "20230301-09:00:00",
    "20230302-00:00:00",
    "20991231-23:59:59",
];

/// Each pair of bytes is a field, or the start of the next message.
pub fn fix_log(bytes: &[u8]) -> Vec<u8> {
    let mut log = String::new();
    let mut numbers = [0; 2];
    let mut minutes = 7 * 60;
    let mut trailer = String::new();
    for &[first, second] in bytes.as_chunks().0 {
        let (first, second) = (usize::from(first), usize::from(second));
        if first < 2 * TAGS.len() && !log.is_empty() {
            log += &format!("{}={}|", TAGS[first % TAGS.len()], VALUES[second % VALUES.len()]);
            continue;
        }
        let kind = KINDS[first % KINDS.len()];
        let is_request = ["S", "i", "Z", "D", "G"].contains(&kind);
        let parties = if is_request { "49=FIRM|56=VENUE" } else { "49=VENUE|56=FIRM" };
        numbers[usize::from(is_request)] += 1;
        minutes += second / 2;
        let time = format!(
            "202303{:02}-{:02}:{:02}:00",
            1 + minutes / 1_440 % 28,
            minutes / 60 % 24,
            minutes % 60
        );
        log += &format!("{trailer}8=FIX.4.4|9=0|35={kind}|{parties}|");
        // The first value of a tag holds, so these count only where the message has none.
        let usual = if second % 2 == 0 { "55=SNP|1=MM1|117=1|37=1|150=0|151=1|" } else { "" };
        trailer = format!("34={}|52={time}|{usual}10=000|\n", numbers[usize::from(is_request)]);
    }
    (log + &trailer).into_bytes()
}
