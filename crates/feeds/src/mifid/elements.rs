//! Which element of an auth.113 record holds which RTS 24 field, and how XML Schema may write it.

use super::fields::Field;

/// The field that an element within a record holds. Paths are local names.
pub(super) fn field(path: &str) -> Option<Field> {
    let mut names = path.split('/');
    let group = names.next()?;
    let name = names.next()?;
    let rest = names.collect::<Vec<_>>();
    Some(match (group, name, &rest[..]) {
        ("OrdrIdData", "TmStmp", []) => Field::Time,
        ("OrdrIdData", "SeqNb", []) => Field::Sequence,
        ("OrdrIdData", "OrdrBookId", []) => Field::Book,
        ("OrdrIdData", "FinInstrm", ["Id" | "StrtgyInstrms"]) => Field::Isin,
        ("OrdrIdData", "TradVn", []) => Field::Venue,
        ("OrdrIdData", "VldtyDtTm", []) => Field::ValidityTime,
        ("OrdrIdData", "OrdrId", []) => Field::OrderId,
        ("OrdrIdData", "DtOfRct", []) => Field::Received,
        ("OrdrIdData", "VldtyPrd", ["VldtyPrdCd"] | ["Prtry", "Id"]) => Field::Validity,
        ("OrdrIdData", "OrdrRstrctn", ["OrdrRstrctnCd"] | ["Prtry", "Id"]) => Field::Restriction,
        ("OrdrIdData", "EvtTp", ["Cd"] | ["Prtry", "Id"]) => Field::Event,
        ("AuctnData", "TradgPhs", []) => Field::Phase,
        ("OrdrData", "SubmitgNtty", []) => Field::Member,
        ("OrdrData", "ClntId", ["LEI" | "XcptnId"] | ["Prsn", "Id"]) => Field::Client,
        ("OrdrData", "LqdtyPrvsnActvty", []) => Field::Liquidity,
        ("OrdrData", "OrdrClssfctn", ["OrdrTpClssfctn"]) => Field::Class,
        ("OrdrData", "OrdrPrics", ["LmtPric", _, ..]) => Field::LimitPrice,
        ("OrdrData", "OrdrPrics", ["StopPric", _, ..]) => Field::StopPrice,
        ("OrdrData", "InstrData", ["InitlQty", _]) => Field::Initial,
        ("OrdrData", "InstrData", ["BuySellInd"]) => Field::Side,
        ("OrdrData", "InstrData", ["OrdrVldtySts" | "OrdrSts"]) => Field::Status,
        ("OrdrData", "InstrData", ["RmngQty", _]) => Field::Remaining,
        ("OrdrData", "InstrData", ["DispdQty", _]) => Field::Displayed,
        ("OrdrData", "InstrData", ["MinExctbl", "Sz", _]) => Field::LeastExecution,
        ("OrdrData", "TxData", ["TxPric", "Pric", _, ..]) => Field::TradePrice,
        ("OrdrData", "TxData", ["TraddQty", _]) => Field::Traded,
        _ => return None,
    })
}

/// The notation that the element at `path` implies, if it is not the usual one.
pub(super) fn notation(path: &str) -> Option<(Field, &'static str)> {
    let price = path.strip_prefix("OrdrData/OrdrPrics/LmtPric/");
    match price.or(path.strip_prefix("OrdrData/TxData/TxPric/Pric/")) {
        Some("Yld") => Some((Field::Notation, "YIEL")),
        Some("BsisPts") => Some((Field::Notation, "BAPO")),
        _ => path.ends_with("Qty/MntryVal").then_some((Field::QuantityNotation, "MONE")),
    }
}

/// A whole number without the sign and the zero decimals that it may have.
pub(super) fn whole_number(text: &str) -> &str {
    let text = text.strip_prefix('+').unwrap_or(text);
    match text.split_once('.') {
        Some((whole, zeros)) if zeros.bytes().all(|byte| byte == b'0') => whole,
        _ => text,
    }
}

/// A time cut to nanoseconds, if it is finer.
pub(super) fn in_nanoseconds(time: &str) -> Option<String> {
    let (kept, rest) = time.split_at_checked(time.find('.')? + 10)?;
    let offset = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_finer = kept.bytes().rev().take(9).all(|byte| byte.is_ascii_digit())
        && rest[..rest.len() - offset.len()].bytes().any(|byte| byte != b'0');
    is_finer.then(|| format!("{kept}{offset}"))
}
