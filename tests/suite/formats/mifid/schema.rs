//! The forms that auth.113's schema allows.

use std::process::Command;

use super::terms::{RULES, quoted};
use super::{MAKER, MAKER_ACCOUNT, document, new_report, record};
use crate::support::{Dir, Run, shared, tool};

/// A report in which the maker quotes all day. Its first record is the bid.
fn quoting() -> String {
    let order = |number, hour, price, side| {
        let time = format!("2023-03-01T{hour}:00:00Z");
        let line = format!(
            "{time},{number},ABC,2023-03-01,{number},NEWO,{price},{side},DAVY,100,,,{MAKER},true,"
        );
        let fields: Vec<_> = line.split(',').map(str::to_owned).collect();
        record(&fields.try_into().unwrap())
    };
    let orders = [
        order(1, "08", "10", "BUYI"),
        order(2, "08", "10.05", "SELL"),
        order(3, "16", "1", "BUYI"),
    ];
    document(&new_report("R", &orders.concat()))
}

#[test]
fn each_valid_form_gives_its_figure_or_a_doubt() {
    let dir = Dir::new();
    dir.write("rules.toml", RULES.replace("M/LP", MAKER_ACCOUNT));
    let ids = "<Ordr><OrdrIdData><OrdrBookId>ABC</OrdrBookId><SeqNb>9</SeqNb>\
        <TmStmp>2023-03-01T16:00:00Z</TmStmp><TradVn>XBSE</TradVn>\
        <FinInstrm><Id>ROSNPPACNOR9</Id></FinInstrm></OrdrIdData>";
    let bare = format!("{ids}</Ordr></New>");
    let indicative = format!(
        "{ids}<AuctnData><IndctvAuctnVol><Unit>5</Unit></IndctvAuctnVol></AuctnData></Ordr></New>"
    );
    let nested = "<SplmtryData><Envlp><OrdrBookRpt xmlns=\"other\"><OrdrRpt><Cxl><RptId>R</RptId></Cxl>\
         </OrdrRpt></OrdrBookRpt></Envlp></SplmtryData></OrdrBookRpt>";
    let own = "<Prtry><Id>OWN1</Id><Issr>X</Issr></Prtry>";
    let restricted = format!("</VldtyPrd><OrdrRstrctn>{own}</OrdrRstrctn>");
    let leg = "<StrtgyInstrms>ROSNPPACNOR9</StrtgyInstrms>".repeat(2);
    let price = "<MntryVal><Amt Ccy=\"RON\">10</Amt></MntryVal>";
    let stop = format!("</LmtPric><StopPric>{price}</StopPric>");
    let remaining = "<RmngQty><Unit>100</Unit></RmngQty>";
    for (from, to, expected) in [
        ("01</DtOfRct>", "01Z</DtOfRct>", "480"),
        ("01</DtOfRct>", "01-05:00</DtOfRct>", "480"),
        ("<SeqNb>1<", "<SeqNb> +01.0 <", "480"),
        ("T08:00:00Z", "T10:00:00.0000000001+02:00", "480"),
        ("2023-03-01T08:00:00Z", "2023-02-28T24:00:00", "480"),
        ("<OrdrId>1<", "<OrdrId>1.5E+15<", "480"),
        (">10</Amt>", ">+10.0000000000001</Amt>", "480"),
        (">10</Amt>", ">10</Amt><Sgn>false</Sgn>", "0"),
        (price, "<Pctg>10.</Pctg>", "480"),
        (price, "<Yld>10</Yld>", "0 unread_messages"),
        (price, "<BsisPts>10</BsisPts>", "0 unread_messages"),
        ("</LmtPric>", &stop, "0"),
        ("<Unit>100<", "<Unit>+100.000<", "480"),
        ("<Unit>100<", "<Unit>100.5<", "480 unread_messages"),
        ("<Unit>100</Unit>", "<NmnlVal Ccy=\"RON\">100</NmnlVal>", "480"),
        ("<Unit>100</Unit>", "<MntryVal Ccy=\"RON\">100</MntryVal>", "480 unread_messages"),
        (remaining, "<InitlQty><Unit>100</Unit></InitlQty>", "480"),
        (remaining, "", "0 unread_messages"),
        ("<BuySellInd>BUYI</BuySellInd>", "", "0 unread_messages"),
        ("<OrdrId>1</OrdrId>", "", "0 unread_messages"),
        ("<EvtTp><Cd>NEWO</Cd></EvtTp>", "", "0 unread_messages"),
        ("<Cd>NEWO</Cd>", own, "0 unknown_orders;unread_messages"),
        ("<VldtyPrdCd>DAVY</VldtyPrdCd>", own, "480 unread_messages"),
        ("</VldtyPrd>", &restricted, "480 unread_messages"),
        ("</New>", &bare, "480"),
        ("</New>", &indicative, "480"),
        ("</OrdrBookRpt>", nested, "480"),
        ("</RptHdr>", "<NbRcrds>3</NbRcrds></RptHdr>", "480"),
        ("</RptHdr>", "<NbRcrds>4</NbRcrds></RptHdr>", "480 sequence_gaps"),
    ] {
        assert!(quoting().contains(from), "{from}");
        check(&dir, quoting().replacen(from, to, 1), expected, to);
    }
    check(&dir, quoting().replace("<Id>ROSNPPACNOR9</Id>", &leg), "480", "a strategy");
    let wide = format!("\u{feff}<?xml version=\"1.0\" encoding=\"UTF-16\"?>{}", quoting());
    check(
        &dir,
        wide.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        "480",
        "UTF-16",
    );
    let latin = format!("<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>{}", quoting());
    let latin =
        latin.replace("<RptId>R", "<RptId>é").chars().map(|it| it as u8).collect::<Vec<_>>();
    check(&dir, latin, "480", "Latin-1");
}

#[track_caller]
fn check(dir: &Dir, report: impl AsRef<[u8]>, expected: &str, form: &str) {
    dir.write("r.xml", report);
    assert_eq!(quoted(&dir.audit("r.xml")), [expected], "{form}");
    let Some(schema) = shared("real/iso20022/auth.113.001.01.xsd") else { return };
    let Some(xmllint) = tool(&["xmllint"]) else { return };
    let mut command = Command::new(xmllint);
    let run =
        Run::of(command.args(["--noout", "--nonet", "--schema", &schema]).arg(dir.path("r.xml")));
    assert_eq!(run.code, Some(0), "{form}: {}", run.err);
}
