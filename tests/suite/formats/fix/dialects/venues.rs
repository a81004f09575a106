//! What sets each venue's FIX apart.

use super::market::SYMBOLS;

/// How a venue keeps quotes.
#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    /// 35=S and Z, each answered by a 35=AI with no terms.
    QuoteAndReport,
    /// 35=i and Z, each answered by a 35=b.
    MassQuoteAndAck,
    /// 35=i and Z with 301=1, so that only a refusal is answered.
    MassQuoteUnanswered,
    /// A drop copy with a 35=AI for each side.
    ReportForEachSide,
}

/// What a venue's documents say of it, as far as this market needs.
pub struct Venue {
    pub mapping: &'static str,
    /// Added to the shipped mapping, as a user would.
    pub symbols_table: &'static str,
    pub name: &'static str,
    pub separator: &'static str,
    /// The account, and the fields that give it on an order and on a quote.
    pub account: (&'static str, &'static str, &'static str),
    /// Each symbol, and the fields that give it.
    pub symbols: [(&'static str, &'static str); SYMBOLS],
    /// Fields that every new order has.
    pub order: &'static str,
    pub quoting: Quoting,
}

pub const PLAIN: Venue = Venue {
    mapping: "",
    symbols_table: "",
    name: "VENUE",
    separator: "|",
    account: ("MM1", "1=MM1", "1=MM1"),
    symbols: [("ABC", "55=ABC"), ("XYZ", "55=XYZ")],
    order: "40=2 59=0",
    quoting: Quoting::QuoteAndReport,
};

pub const LSE_PARTIES: &str = "453=2 448=BANK 447=D 452=1 448=TG1 447=D 452=76";
pub const CLASSES: [(&str, &str); SYMBOLS] = [("BRK.A", "55=BRK 65=A"), ("BRK.B", "55=BRK 65=B")];

pub const VENUES: [Venue; 10] = [
    Venue { mapping: "asx", order: "40=P 835=1 59=0", separator: ";", ..PLAIN },
    Venue {
        mapping: "cme",
        name: "CME",
        separator: "\x01",
        account: ("MM1", "1=MM1", "9771=MM1"),
        symbols: [("ZNH3", "55=ZN 107=ZNH3"), ("ZNM3", "55=ZN 107=ZNM3")],
        quoting: Quoting::MassQuoteAndAck,
        ..PLAIN
    },
    Venue {
        mapping: "euronext",
        symbols_table: "11 = { name = \"AIR\", price_decimals = 2 }\n12 = { name = \"BNP\", price_decimals = 2 }",
        account: ("FIRM/6", "6399=6", "6399=6"),
        symbols: [("AIR", "48=11 22=8"), ("BNP", "48=12 22=8")],
        order: "40=X 59=0 1138=1000",
        quoting: Quoting::MassQuoteAndAck,
        ..PLAIN
    },
    Venue {
        mapping: "genium",
        account: ("FIRM", "1=REF7", ""),
        order: "40=2 59=0 111=0",
        quoting: Quoting::ReportForEachSide,
        separator: "^A",
        ..PLAIN
    },
    Venue {
        mapping: "genium",
        account: ("FIRM", "", ""),
        order: "40=2 111=0",
        quoting: Quoting::MassQuoteUnanswered,
        separator: "<SOH>",
        ..PLAIN
    },
    Venue { mapping: "iex", symbols: CLASSES, separator: "\t", ..PLAIN },
    Venue {
        mapping: "lse",
        symbols_table: "21 = \"VOD\"\n22 = \"BP\"",
        account: ("TG1", LSE_PARTIES, LSE_PARTIES),
        symbols: [("VOD", "48=21 22=8"), ("BP", "48=22 22=8")],
        ..PLAIN
    },
    Venue {
        mapping: "memx",
        symbols: [
            ("A 20230317 1 150", "55=A 541=20230317 201=1 202=150.00"),
            ("A 20230317 0 150", "55=A 541=20230317 201=0 202=150"),
        ],
        quoting: Quoting::MassQuoteAndAck,
        separator: ",",
        ..PLAIN
    },
    Venue { mapping: "nyse", symbols: CLASSES, separator: "\\u0001", ..PLAIN },
    Venue {
        mapping: "t7",
        symbols: [("31", "55=FDAX 48=31 22=M"), ("32", "55=FDAX 48=32 22=M")],
        quoting: Quoting::MassQuoteAndAck,
        separator: " ",
        ..PLAIN
    },
];
