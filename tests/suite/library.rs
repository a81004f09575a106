//! The library, as a Rust program uses it.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use firmquote::{
    Analysis, Audit, Book, Check, Cluster, Control, Diff, Error, ErrorKind, EventKind, Events,
    Explain, Frontier, Info, Ingest, Rulebook, Sources, Store, Sweep, Verdict, Verify, Workers,
    with_threads,
};

use crate::support::{Dir, HEADER, QUOTE, RULES, leading, shared};

/// Two days. The ask is filled at 17:00 on the first, and pulled at noon on the second.
fn two_days() -> (Dir, Store, Rulebook) {
    let dir = Dir::new();
    let second = QUOTE.replace("03-01", "03-02");
    let rows = format!(
        "{QUOTE}2023-03-01T17:00:00,SNP,fill,A,,,0.5050,500000,,,\n\
         {second}2023-03-02T12:00:00,SNP,cancel,A,,,,,,,\n\
         2023-03-02T17:45:00,SNP,cancel,B,,,,,,,\n"
    );
    let sources = Sources::new().bytes("a.csv", (HEADER.to_owned() + &rows).into_bytes());
    let ingest =
        Ingest::new(dir.path("store"), sources.timezone("Europe/Bucharest")).run().unwrap();
    assert_eq!(ingest.rows()[0].events(), 7);
    assert_eq!(ingest.warnings(), []);
    let store = Store::open(dir.path("store")).unwrap();
    (dir, store, Rulebook::parse("rules.toml", RULES).unwrap())
}

fn verdicts(audit: &Audit) -> Vec<Verdict> {
    audit.run().unwrap().sessions().iter().map(|session| session.verdict()).collect()
}

fn relaxed(rules: &Rulebook) -> Rulebook {
    rules.changed(|it| it.obligations[0].terms.min_presence = "20%".parse().unwrap()).unwrap()
}

#[test]
fn each_job_gives_typed_rows() {
    let (_dir, store, rules) = two_days();
    let audit = Audit::new(&store, &rules).run().unwrap();
    let first = &audit.sessions()[0];
    assert_eq!(first.presence_pct().unwrap().to_string(), "90.3225");
    assert_eq!(first.quoted_ns(), 7 * 3_600_000_000_000);
    assert_eq!(first.traded_volume(), 500_000);
    assert_eq!(audit.check(), Some(Check::Breached));

    let gaps = Explain::new(&store, &rules, "SNP", first.date()).run().unwrap().into_rows();
    assert_eq!([gaps[0].trigger(), gaps[0].source()], ["fill", "a.csv:4"]);
    let book = Book::new(&store, "SNP").at_instant(gaps[0].start()).run().unwrap();
    assert_eq!(book.rows().iter().map(|level| level.quantity()).collect::<Vec<_>>(), [500_000]);

    let sweep = Sweep::new(&store, &rules).min_presence(["20%", "95%"]).run().unwrap();
    assert_eq!(sweep.rows().iter().map(|cell| cell.met()).collect::<Vec<_>>(), [2, 0]);
    let frontier = Frontier::new(&store, &rules).run().unwrap();
    assert_eq!(frontier.rows()[0].largest_volume(), Some(500_000));
    let diff = Diff::new(&store, &rules, &relaxed(&rules)).run().unwrap();
    assert_eq!(diff.rows()[0].against_verdict(), Some(Verdict::Met));
    assert_eq!(Events::new(&store).to(first.date()).run().unwrap().rows().len(), 3);
    assert_eq!(Info::new(&store).sources().run().unwrap().rows()[0].name(), "a.csv");
    assert_eq!(Verify::of_store(&store).run().unwrap().rows()[0].hash(), store.head());
}

#[test]
fn a_job_writes_what_its_command_prints() {
    let (dir, store, rules) = two_days();
    let mut csv = Vec::new();
    _ = Audit::new(&store, &rules).job().write_csv(&mut csv).unwrap();
    assert_eq!(String::from_utf8(csv).unwrap(), dir.audit("store"));
}

#[test]
fn warnings_come_with_the_rows_and_name_no_flag() {
    let (_dir, store, rules) = two_days();
    let audit = Audit::new(&store, &rules).symbol("SPN").run().unwrap();
    assert!(audit.warnings()[0].as_str().contains("SPN"), "{:?}", audit.warnings());
    assert_eq!(audit.check(), Some(Check::Unsure));

    let rows = format!("{HEADER}03/04/2023 10:00,SNP,clear,,,,,,,,\n");
    let error = Audit::of_sources(Sources::new().bytes("b.csv", rows.into_bytes()), &rules).run();
    let error = error.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains("`date_order = dmy`"), "{error}");
}

#[test]
fn a_stream_ends_with_the_callers_own_error() {
    #[derive(Debug, PartialEq)]
    enum Mine {
        Enough,
        Theirs(ErrorKind),
    }
    impl From<Error> for Mine {
        fn from(error: Error) -> Self {
            Self::Theirs(error.kind())
        }
    }
    let (_dir, store, rules) = two_days();
    let audit = Audit::new(&store, &rules);
    assert_eq!(audit.stream(|_| Err(Mine::Enough)).unwrap_err(), Mine::Enough);

    let control = Control::new();
    control.stop();
    let stopped = audit.control(&control).stream(|_| Ok::<_, Mine>(()));
    assert_eq!(stopped.unwrap_err(), Mine::Theirs(ErrorKind::Stopped));
}

#[test]
fn an_analysis_sees_the_events_and_quotes_behind_each_verdict() {
    let (_dir, store, rules) = two_days();
    for threads in [1, 3] {
        let analyse = || {
            Analysis::new(&store, &rules).run(|session| {
                let mut fills = 0;
                let mut quoted_ns = 0;
                session.events(|event| fills += u64::from(event.kind == EventKind::Fill))?;
                session.quotes(|span| {
                    if span.failure().is_none() {
                        quoted_ns += span.end().0.abs_diff(span.start().0);
                    }
                })?;
                Ok((fills, quoted_ns))
            })
        };
        let rows = with_threads(threads, analyse).unwrap().unwrap().into_rows();
        assert_eq!(rows.iter().map(|(_, (fills, _))| *fills).collect::<Vec<_>>(), [1, 0]);
        assert!(rows.iter().all(|(session, (_, quoted_ns))| session.quoted_ns() == *quoted_ns));
    }
}

/// Does each task in this process, and counts them.
#[derive(Clone, Default)]
struct InProcess(Arc<AtomicU32>);

impl Workers for InProcess {
    fn count(&self) -> Result<u32, String> {
        Ok(1)
    }

    fn map(&self, job: &[u8], tasks: u32) -> Result<Vec<Vec<u8>>, String> {
        self.0.fetch_add(tasks, Relaxed);
        (0..tasks).map(|task| Cluster::work(job, task, 1).map_err(|it| it.to_string())).collect()
    }
}

#[test]
fn rules_changed_in_memory_reach_clusters_and_evidence() {
    let (dir, store, rules) = two_days();
    assert_eq!(verdicts(&Audit::new(&store, &rules)), [Verdict::Met, Verdict::Breached]);
    let audit = Audit::new(&store, &relaxed(&rules));

    let workers = InProcess::default();
    assert_eq!(verdicts(&audit.clone().cluster(Cluster::new(workers.clone()))), [Verdict::Met; 2]);
    assert!(workers.0.load(Relaxed) > 0);

    assert_eq!(verdicts(&audit.evidence(dir.path("out"), false)), [Verdict::Met; 2]);
    dir.ok("verify out --store store");
    let kept = Rulebook::load(dir.path("out/rules.toml")).unwrap();
    assert_eq!(verdicts(&Audit::new(&store, &kept)), [Verdict::Met; 2]);
}

#[test]
fn the_engines_own_calls_also_carry_rules_changed_in_memory() {
    use firmquote::cluster::{self, Work};
    use firmquote::replay::{Detail, Plan, Query, Session};

    let (dir, _, _) = two_days();
    let store = firmquote::store::Store::open(&dir.path("store")).unwrap();
    let mut rules = firmquote::rules::Rulebook::load(&dir.path("rules.toml")).unwrap();
    rules.obligations[0].terms.min_volume += 1;
    let plan = Plan::new(&store, &rules, &Query::default()).unwrap();
    let merged = cluster::run(&InProcess::default(), &plan, Work::Audit(Detail::Verdict), None);
    let mut quoted_ns = Vec::new();
    let take = |session: &Session<'_>| {
        quoted_ns.push(session.result.quoted_ns);
        Ok::<_, cluster::Error>(())
    };
    merged.unwrap().each(take).unwrap();
    assert_eq!(quoted_ns, [0, 0]);
}

#[test]
fn the_real_aapl_file_gives_its_expected_audit() {
    let Some(folder) = shared("real/itch") else { return };
    let rules = Rulebook::load(format!("{folder}/AAPL.rules.toml")).unwrap();
    let sources = Sources::new().file(format!("{folder}/AAPL_20200130_first10k.itch"));
    let mut csv = Vec::new();
    _ = Audit::of_sources(sources, &rules).job().write_csv(&mut csv).unwrap();
    let expected = std::fs::read_to_string(format!("{folder}/AAPL.expected.csv")).unwrap();
    assert_eq!(leading(&String::from_utf8(csv).unwrap(), 13), expected);
}
