//! One random market, written as orders and as quotes in each venue's dialect.

mod market;
mod venues;

use fastrand::Rng;

use self::market::{Move, SYMBOLS, Step, cents, market};
use self::venues::{Quoting, VENUES, Venue};
use super::split::{assert_pieces_equal_whole, assert_watched};
use super::wire::Wire;
use crate::support::{Dir, HEADER, column, leading, repository};

/// The market as canonical events, which owe nothing to the FIX reader.
fn events(steps: &[Step], venue: &Venue) -> String {
    let mut rows = HEADER.to_owned();
    for step in steps {
        let time = step.time();
        let time = format!("{}-{}-{}T{}Z", &time[..4], &time[4..6], &time[6..8], &time[9..]);
        let mut row = |symbol: usize, event: &str, side: usize, rest: String| {
            let side_name = ["buy", "sell"][side];
            rows += &format!(
                "{time},{},{event},{side},{},{side_name},{rest},,,\n",
                venue.symbols[symbol].0, venue.account.0
            );
        };
        match step.what {
            Move::Set(sides) => {
                for (side, (price, size)) in
                    (0..).zip(sides).filter_map(|(side, it)| Some((side, it?)))
                {
                    let event =
                        if step.before[step.symbol][side].is_some() { "modify" } else { "add" };
                    row(step.symbol, event, side, format!("{},{size}", cents(price)));
                }
            }
            Move::Fill(side, taken) => row(step.symbol, "fill", side, format!(",{taken}")),
            _ => step
                .pulled()
                .into_iter()
                .for_each(|(symbol, side)| row(symbol, "cancel", side, ",".to_owned())),
        }
    }
    rows
}

/// Writes a market's steps in one venue's dialect.
struct Writer<'v> {
    venue: &'v Venue,
    wire: Wire,
    ids: u32,
    /// The order id, or the quote id, that stands on each side of each symbol.
    resting: [[u32; 2]; SYMBOLS],
}

impl Writer<'_> {
    fn price(&self, price: u32) -> String {
        match self.venue.mapping {
            "euronext" => price.to_string(),
            "asx" => format!("{}999999999", cents(price - 1)),
            _ => cents(price),
        }
    }

    fn id(&mut self) -> u32 {
        self.ids += 1;
        self.ids
    }

    /// An execution report. Genium's ids are unique only within a side.
    fn report(&mut self, symbol: usize, side: usize, fields: &str) {
        let Venue { mapping, account, symbols, .. } = self.venue;
        let id = self.resting[symbol][side];
        let venue_id = if *mapping == "genium" { id / 2 } else { id };
        let is_trade = fields.contains("150=F");
        let execution = if *mapping == "euronext" && !is_trade {
            "NA".to_owned()
        } else {
            format!("E{}", self.id())
        };
        self.wire.inbound(&format!(
            "35=8 {fields} 37={venue_id} 11=C{id} 17={execution} 54={} {} {}",
            side + 1,
            symbols[symbol].1,
            account.1
        ));
    }

    fn as_orders(&mut self, step: &Step) {
        let Step { symbol, before, .. } = *step;
        let venue = self.venue;
        match step.what {
            Move::Set(sides) => {
                let pair = 2 * self.id();
                for (side, (price, size)) in
                    (0..).zip(sides).filter_map(|(side, it)| Some((side, it?)))
                {
                    let terms = format!("44={} 151={size}", self.price(price));
                    match before[symbol][side] {
                        Some((old, left))
                            if venue.mapping == "nyse" && old == price && size < left =>
                        {
                            self.report(
                                symbol,
                                side,
                                &format!("150=C 39=C 32={} {terms}", left - size),
                            );
                        }
                        Some(_) => self.report(symbol, side, &format!("150=5 39=0 {terms}")),
                        None => {
                            self.resting[symbol][side] = pair + side as u32;
                            let kind =
                                if venue.mapping == "euronext" && side == 1 { "i" } else { "0" };
                            self.report(
                                symbol,
                                side,
                                &format!("150={kind} 39=0 {} {terms}", venue.order),
                            );
                        }
                    }
                }
            }
            Move::Refused(_) if before[symbol][0].is_none() => {
                self.resting[symbol][0] = 2 * self.id();
                self.report(symbol, 0, "150=8 39=8 151=0");
            }
            Move::Refused(_) => {
                let pending = if venue.mapping == "nyse" { "150=M 39=M" } else { "150=E 39=E" };
                self.report(symbol, 0, &format!("{pending} 44=1 151=1"));
                self.report(symbol, 0, "150=8 39=8 151=0");
            }
            Move::Fill(side, taken) => {
                let left = before[symbol][side].unwrap().1 - taken;
                self.report(
                    symbol,
                    side,
                    &format!("150=F 39={} 32={taken} 151={left}", if left == 0 { 2 } else { 1 }),
                );
            }
            // CME lists every order, and T7 only the persistent ones.
            Move::PullAll if matches!(venue.mapping, "cme" | "t7") => {
                let listed =
                    step.pulled().into_iter().take(if venue.mapping == "t7" { 1 } else { 4 });
                let listed: String = listed
                    .map(|(symbol, side)| format!(" 535={}", self.resting[symbol][side]))
                    .collect();
                self.wire
                    .inbound(&format!("35=BZ 1373=3 1374=7 1375=1 {}{listed}", venue.account.1));
            }
            Move::Pull(_) | Move::PullAll => {
                let ends = if venue.mapping == "euronext" { "150=u 39=4" } else { "150=4 39=4" };
                for (symbol, side) in step.pulled() {
                    self.report(symbol, side, ends);
                }
            }
        }
    }

    fn sides(&self, sides: [Option<(u32, u32)>; 2]) -> String {
        let fields = |(side, it): (u32, Option<(u32, u32)>)| {
            let (price, size) = it?;
            let price = if size == 0 { "0".to_owned() } else { self.price(price) };
            Some(format!(" {}={price} {}={size}", 132 + side, 134 + side))
        };
        (0..).zip(sides).filter_map(fields).collect()
    }

    /// Sends a quote, and has the venue take it or refuse it.
    fn quote(&mut self, symbol: usize, sides: [Option<(u32, u32)>; 2], is_taken: bool) {
        let id = self.id();
        let Venue { account: (_, _, owner), symbols, quoting, mapping, .. } = *self.venue;
        let instrument = symbols[symbol].1;
        let terms = self.sides(sides);
        let status = if is_taken { 0 } else { 5 };
        let entry = format!("296=1 302=1 295=1 299=7 {instrument}");
        match quoting {
            Quoting::QuoteAndReport => {
                self.wire
                    .outbound(&format!("35=S 117=1 1166=C{id} 537=1 {owner} {instrument}{terms}"));
                self.wire.inbound(&format!("35=AI 117=1 1166=C{id} {instrument} 297={status}"));
            }
            // On these two, a refused entry may cancel the quote, so the whole message is refused.
            Quoting::MassQuoteAndAck if is_taken || matches!(mapping, "cme" | "memx") => {
                self.wire.outbound(&format!("35=i 117=C{id} {entry}{terms} 301=2 537=1 {owner}"));
                self.wire.inbound(&format!("35=b 117=C{id} 297={status}"));
            }
            Quoting::MassQuoteAndAck => {
                self.wire.outbound(&format!("35=i 117=C{id} 537=1 {owner} {entry}{terms}"));
                self.wire.inbound(&format!("35=b 117=C{id} 297=0 296=1 302=1 295=1 299=7 368=8"));
            }
            Quoting::MassQuoteUnanswered => {
                self.wire.outbound(&format!("35=i 117=C{id} 301=1 537=1 {entry}{terms}"));
                if !is_taken {
                    self.wire
                        .inbound(&format!("35=b 117=C{id} 297=0 296=1 302=1 295=1 299=1 368=8"));
                }
            }
            Quoting::ReportForEachSide => {
                for side in (0..2).filter(|&side| is_taken && sides[side].is_some()) {
                    let terms = self.sides([0, 1].map(|it| sides[it].filter(|_| it == side)));
                    self.wire.inbound(&format!("35=AI 117=C{id} 537=1 {instrument}{terms} 297=0"));
                }
            }
        }
        for side in (0..2).filter(|&side| is_taken && sides[side].is_some()) {
            self.resting[symbol][side] = id;
        }
    }

    fn as_quotes(&mut self, step: &Step) {
        let Step { symbol, before, .. } = *step;
        let Venue { account: (_, _, owner), quoting, .. } = *self.venue;
        let emptied = |side: usize| [0, 1].map(|it| (it == side).then_some((1, 0)));
        match step.what {
            Move::Set(sides) => self.quote(symbol, sides, true),
            Move::Refused(sides) => self.quote(symbol, sides, false),
            Move::Fill(side, taken) => {
                let left = before[symbol][side].unwrap().1 - taken;
                let id = self.id();
                self.report(
                    symbol,
                    side,
                    &format!("150=F 39=1 37=T{id} 32={taken} 151={left} 14=0 38=300"),
                );
            }
            Move::PullAll if quoting != Quoting::ReportForEachSide => {
                let id = self.id();
                let level = if quoting == Quoting::MassQuoteUnanswered { "301=1" } else { "" };
                self.wire.outbound(&format!("35=Z 117=X{id} 298=4 {level} {owner}"));
                match quoting {
                    Quoting::QuoteAndReport => self.wire.inbound(&format!("35=AI 117=X{id} 297=4")),
                    Quoting::MassQuoteAndAck => self.wire.inbound(&format!("35=b 117=X{id} 297=4")),
                    _ => {}
                }
            }
            Move::Pull(_) | Move::PullAll => {
                for (symbol, side) in step.pulled() {
                    self.quote(symbol, emptied(side), true);
                }
            }
        }
    }
}

fn log(steps: &[Step], venue: &Venue, as_quotes: bool) -> Vec<String> {
    let mut writer =
        Writer { venue, wire: Wire::new(venue.name), ids: 0, resting: [[0; 2]; SYMBOLS] };
    writer.wire.separator = venue.separator;
    for of_date in steps.chunk_by(|a, b| a.date == b.date) {
        writer.wire.at(&format!("{}-07:00:00", of_date[0].date)).log_on();
        for step in of_date {
            writer.wire.at(&step.time());
            if as_quotes { writer.as_quotes(step) } else { writer.as_orders(step) }
        }
        writer.wire.at(&format!("{}-16:30:00", of_date[0].date)).inbound("35=5");
    }
    writer.wire.lines
}

#[test]
fn one_market_gives_one_audit_as_orders_and_as_quotes_in_every_dialect_however_it_is_cut() {
    let mut verdicts = Vec::new();
    for (seed, venue) in (0..super::seeds(1)).flat_map(|round| (100 * round..).zip(&VENUES)) {
        let mut rng = Rng::with_seed(seed);
        let steps = market(&mut rng);
        let dir = Dir::new();
        let shipped =
            std::fs::read_to_string(repository().join(format!("data/fix/{}.toml", venue.mapping)))
                .unwrap();
        assert!(shipped.contains("NOT TRIED ON A PRODUCTION LOG"));
        dir.write(
            "mapping.toml",
            shipped.replace("\n[symbols]\n", &format!("\n[symbols]\n{}\n", venue.symbols_table)),
        );
        let rules = super::wire::RULES.replace("MM1", venue.account.0).replace("90%", "35%");
        dir.write("rules.toml", rules).write("events.csv", events(&steps, venue));
        let truth = dir.audit("events.csv --complete");
        assert_eq!(column(&truth, "doubts"), [""; 4]);
        verdicts.extend(column(&truth, "verdict").into_iter().map(str::to_owned));
        for as_quotes in [false, true] {
            let lines = log(&steps, venue, as_quotes);
            let audit = assert_pieces_equal_whole(&dir, &lines, "--mapping mapping.toml", &mut rng);
            assert_eq!(
                leading(&audit, 15),
                leading(&truth, 15),
                "seed {seed}, {}:\n{}",
                venue.mapping,
                lines.concat()
            );
            assert_watched(&dir, "whole --mapping mapping.toml", &audit);
        }
    }
    assert!(
        ["met", "breached"].iter().all(|it| verdicts
            .iter()
            .filter(|verdict| verdict == it)
            .count()
            > 5)
    );
}

#[test]
fn every_shipped_mapping_is_tried() {
    for entry in std::fs::read_dir(repository().join("data/fix")).unwrap() {
        let path = entry.unwrap().path();
        assert!(VENUES.iter().any(|venue| path.file_stem().unwrap() == venue.mapping), "{path:?}");
    }
}
