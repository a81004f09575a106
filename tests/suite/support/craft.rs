//! Forging a store: changing a date's log and then making every checksum fit, so that only the
//! decoder's own bounds stand between the bytes and the engine. The fuzz targets use this too.

use std::path::{Path, PathBuf};

use firmquote::codec::{Block, Output, Segment};
use firmquote::model::Timestamp;
use firmquote::replay::{Detail, Plan, Progress, Query, book_at};
use firmquote::rules::{Accounts, Grid, Rulebook};
use firmquote::store::{Catalog, Error, Listing, Store};

/// A sound store's first date.
pub struct Forger {
    store: PathBuf,
    catalog: Catalog,
    index: Vec<Listing>,
    pub log: Vec<u8>,
}

fn fitted(block: Block, within: &[u8]) -> Block {
    let bytes = within.get(block.offset as usize..).and_then(|rest| rest.get(..block.len as usize));
    Block { crc: crc32fast::hash(bytes.unwrap_or_default()), ..block }
}

impl Forger {
    pub fn new(path: &Path) -> Self {
        let store = Store::open(path).unwrap();
        let catalog = store.catalog().clone();
        let index = store.day(&catalog.days[0]).unwrap().index;
        let mut forger = Self { store: path.to_owned(), catalog, index, log: Vec::new() };
        forger.log = std::fs::read(forger.log_path()).unwrap();
        forger
    }

    fn log_path(&self) -> PathBuf {
        let day = &self.catalog.days[0];
        self.store.join(format!("log/{}.{}.fq", day.date, day.commit))
    }

    /// Stores `log`, which is as long as the sound one, with new heads, index and catalogue.
    pub fn forge(&self, log: &[u8]) {
        // A segment with no checks, as in format version 1, makes an audit read its events too.
        let keeps_checks = crc32fast::hash(log).is_multiple_of(2);
        let (mut out, mut index) = (Output::default(), self.index.clone());
        for listing in &mut index {
            let segment = &log[listing.offset as usize..];
            let Ok(Segment { mut head, mut checks, .. }) =
                Segment::open(segment, fitted(listing.head, segment))
            else {
                continue;
            };
            for part in &mut head.parts {
                let lanes = part.lanes.iter_mut().map(|lane| &mut lane.block);
                lanes
                    .chain([&mut part.prices, &mut part.order, &mut part.record])
                    .for_each(|it| *it = fitted(*it, segment));
            }
            head.carry = head.carry.map(|block| fitted(block, segment));
            if let Some(checks) = &mut checks {
                checks.mentions = checks.mentions.map(|block| fitted(block, segment));
            }
            out.restart_at((segment.len() + out.bytes.len()) as u64);
            listing.head = out.value(&(head, checks.filter(|_| keeps_checks)));
        }
        let mut catalog = self.catalog.clone();
        out.restart_at((log.len() + out.bytes.len()) as u64);
        catalog.days[0].index = out.value(&index);
        catalog.days[0].digest.size = (log.len() + out.bytes.len()) as u64;
        std::fs::write(self.log_path(), [log, &out.bytes].concat()).unwrap();
        std::fs::write(self.store.join("catalog"), catalog.to_bytes()).unwrap();
    }
}

/// Reads a store in each way that a command can, and returns all that was read or went wrong.
pub fn read_everything(path: &Path, rules: &Rulebook) -> [Result<String, Error>; 3] {
    let audit = || {
        let (store, mut text) = (Store::open(path)?, String::new());
        let (plan, progress) = (Plan::new(&store, rules, &Query::default())?, Progress::default());
        plan.audit::<Error>(Detail::Market, &progress, |session| {
            text += &format!("{:?}\n", firmquote::report::rows::audit(session, Detail::Market));
            session
                .result
                .first_crossed
                .map(|row| row.locate(&store, session.date, session.symbol))
                .transpose()
                .map(drop)
        })?;
        plan.explain::<Error>(Detail::Verdict, &progress, |session| {
            text += &format!("{:?}\n", session.result.gaps);
            Ok(())
        })?;
        let grid = Grid::parse(Some("1,100,200"), None, None).unwrap();
        Ok(text + &format!("{:?}", plan.sweep(&grid, &progress)?))
    };
    let export = || {
        let (store, mut text) = (Store::open(path)?, String::new());
        for day in &store.catalog().days {
            store.events::<Error>(
                day,
                |_| true,
                |symbol, event| {
                    text += &format!("{symbol} {event:?}\n");
                    Ok(())
                },
            )?;
        }
        Ok(text)
    };
    let book = || {
        let store = Store::open(path)?;
        let ends = store
            .catalog()
            .days
            .iter()
            .flat_map(|day| [day.last_event, day.last_event + 86_400_000_000_000]);
        Ok(format!(
            "{:?}",
            book_at(&store, "AAA", &Accounts::Any, &ends.collect::<Vec<Timestamp>>(), 5)?
        ))
    };
    [audit(), export(), book()]
}
