//! What the fuzz targets share. Any input may be refused; none may panic, hang or fill memory.

#[path = "../suite/support/craft.rs"]
pub mod craft;
mod fix_log;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use firmquote::feeds::{Feed, Follower, Format, Options, Origin};
use firmquote::ingest::{Progress, Request, ingest};
use firmquote::live::Desk;
use firmquote::model::{Event, Flaw, Refusal, Sink, SymbolId, Timestamp, Zone};
use firmquote::rules::Rulebook;
use firmquote::store::Settings;

pub use self::fix_log::fix_log;

static ZONE: LazyLock<Zone> = LazyLock::new(|| "Europe/Bucharest".parse().unwrap());

/// Rules that read every lane of a sample store.
pub static RULES: LazyLock<Rulebook> =
    LazyLock::new(|| Rulebook::parse("rules", include_str!("../frozen/rules.toml")).unwrap());

struct Discard;

impl Sink for Discard {
    fn symbol(&mut self, _: &str) -> Result<SymbolId, Refusal> {
        Ok(SymbolId(0))
    }

    fn event(&mut self, _: SymbolId, event: &Event<'_>, _: u64) -> Result<(), Refusal> {
        assert!(Timestamp::plausible(event.time.0.into()).is_ok());
        Ok(())
    }

    fn flaw(&mut self, _: Flaw, _: u64, _: Option<Timestamp>, _: &str) {}
}

/// Reads `bytes` through, past any bad row.
pub fn read(format: Format, bytes: &[u8], options: Options) {
    let options = Options { allow_truncated: true, skip_bad_rows: true, ..options };
    let origin = Origin::Memory("AAA_2023-03-01_".to_owned(), bytes.into());
    let feed = Feed::open(origin, Some(format), Vec::new(), Default::default());
    let _ = feed.and_then(|feed| feed.read(&options, &ZONE, Discard));
}

/// Feeds `bytes` in small pieces to a live desk.
pub fn follow(bytes: &[u8]) {
    let options = Options { skip_bad_rows: true, ..Options::default() };
    let mut follower = Follower::new("log", options, ZONE.clone());
    let mut desk = Desk::new(&RULES, None, Default::default()).unwrap();
    let _ = bytes
        .chunks(bytes.len() % 97 + 16)
        .all(|piece| follower.feed(piece, false, &mut desk).is_ok() && desk.publish().is_ok());
    let _ = (follower.feed(&[], true, &mut desk), desk.finish());
}

/// A new store of the frozen sample's first file.
pub fn sample_store(compress: bool) -> PathBuf {
    let path = tempfile::tempdir().unwrap().keep();
    let request = Request {
        inputs: vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("../frozen/first.csv")],
        settings: Settings {
            zone: Some(ZONE.clone()),
            compress: Some(compress),
            ..Settings::default()
        },
        ..Request::default()
    };
    ingest(&path, &request, &Progress::default()).unwrap();
    path
}
