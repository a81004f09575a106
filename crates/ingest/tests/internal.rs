//! Tables as inputs, and which notes are cautions.

use std::fs;

use firmquote_ingest::internal::{self, Extras};
use firmquote_ingest::{Error, Progress, Request};
use firmquote_model::{Stop, Zone};

fn request(input: impl Into<std::path::PathBuf>) -> Request {
    let mut request = Request { inputs: vec![input.into()], ..Request::default() };
    request.settings.zone = Some(Zone::utc());
    request
}

#[test]
fn only_notes_that_may_change_a_verdict_are_cautions() {
    let folder = tempfile::tempdir().unwrap();
    let logs = folder.path().join("logs");
    fs::create_dir(&logs).unwrap();
    let csv = "timestamp,symbol,event,order_id,side,price,quantity,acount\n\
               2023-03-01T10:00:00Z,SNP,add,1,buy,0.5,100,MM1\n";
    for name in ["orders.csv", ".late.csv", "README", "rules.toml"] {
        fs::write(logs.join(name), csv).unwrap();
    }
    let mut request = request(logs);
    let both_ways = |request: &Request| {
        let progress = Progress::default();
        let here = folder.path().join("here");
        let here = internal::ingest(&here, request, &Extras::default(), &progress).unwrap();
        let there = folder.path().join("there");
        let there = internal::ingest_with::<Error>(
            &there,
            request,
            &internal::Extras::default(),
            &progress,
            |job| (0..job.files()).map(|file| job.convert(file, Stop::default())).collect(),
        );
        let there = there.unwrap();
        assert_eq!(here.report.notes, there.report.notes);
        assert_eq!(here.cautions, there.cautions);
        here
    };

    let first = both_ways(&request);
    assert_eq!(first.report.notes.len(), 4);
    let [hidden, unread] = &first.cautions[..] else { panic!("{:?}", first.cautions) };
    assert!(hidden.contains(".late.csv") && unread.contains("acount"));

    request.options.symbol = Some("TLV".to_owned());
    assert!(both_ways(&request).cautions[1].contains("was not stored with"));
}

#[cfg(feature = "arrow")]
#[test]
fn a_table_is_known_when_it_comes_again() {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, RecordBatch, StringArray};
    use firmquote_store::Admission;

    let column =
        |name, cells: [&str; 2]| (name, Arc::new(StringArray::from(cells.to_vec())) as ArrayRef);
    let whole = RecordBatch::try_from_iter([
        column("timestamp", ["2023-03-01T10:00:00Z"; 2]),
        column("symbol", ["SNP"; 2]),
        column("event", ["add"; 2]),
        column("order_id", ["1", "2"]),
        column("side", ["buy", "sell"]),
        column("price", ["0.5", "0.6"]),
        column("quantity", ["100"; 2]),
    ])
    .unwrap();
    let folder = tempfile::tempdir().unwrap();
    let ingest = |store: &str, batches, temporary| {
        let table = internal::ArrowTable::new(whole.schema(), batches);
        let extras = Extras { tables: [("frame".into(), table)].into(), complete: false };
        let mut request = Request { temporary, ..request("frame") };
        request.settings.audit_only = temporary;
        let store = folder.path().join(store);
        let ingested = internal::ingest(&store, &request, &extras, &Progress::default()).unwrap();
        assert_eq!(ingested.report.committed.catalog.sources[0].format, "arrow");
        ingested.report.files[0].1.clone()
    };
    let halves = vec![whole.slice(0, 1), whole.slice(1, 1)];
    assert_eq!(ingest("kept", vec![whole.clone()], false), Admission::Added(2));
    assert_eq!(ingest("kept", halves.clone(), false), Admission::Known("frame".to_owned()));
    assert_eq!(ingest("temporary", halves, true), Admission::Added(2));
}
