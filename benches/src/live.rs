//! The thread that owns the live books, alone and while another reads them without pause.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::{Result, anyhow};
use firmquote_live::Desk;
use firmquote_model::{Batch, BatchCursor, Entry, Sink};
use firmquote_rules::Rulebook;
use firmquote_synth::{Market, Shape, Size, Venue};

use crate::Bench;
use crate::race::{print_times, race};

pub fn run(bench: &Bench) -> Result<()> {
    let size = Size { days: 1, symbols: 50, events: bench.events / 20 };
    let market = Market::new(Venue::Bucharest, Shape::Even, size, "2023-03-01".parse()?, 1)?;
    let rules = Rulebook::parse("rules", &market.rulebook())?;
    let (mut batch, mut symbols) = (Batch::default(), Vec::new());
    market.run(|symbol, event| {
        symbols.push(symbol.to_owned());
        batch.push(&Entry { event: *event, position: 0, late: false });
        anyhow::Ok(())
    })?;
    let bytes = batch.finish();
    let write = |with_reader: bool, events_a_read: usize| {
        let mut desk = Desk::new(&rules, None, Default::default())?;
        let (board, is_over) = (desk.board(), AtomicBool::new(!with_reader));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(Ordering::Relaxed) {
                    black_box(board.snapshots());
                }
            });
            let (start, mut cursor) = (Instant::now(), BatchCursor::default());
            let written = symbols.iter().enumerate().try_for_each(|(number, symbol)| {
                let entry = cursor.next(bytes).ok_or_else(|| anyhow!("an event is missing"))?;
                let id = desk.symbol(symbol)?;
                desk.event(id, &entry.event, 0)?;
                if number % events_a_read == 0 {
                    desk.published.clear();
                    desk.publish()?;
                }
                anyhow::Ok(())
            });
            is_over.store(true, Ordering::Relaxed);
            written.map(|()| start.elapsed())
        })
    };
    let [alone, read, burst_alone, burst_read] = race(
        bench.rounds.min(5),
        [&|| write(false, 1), &|| write(true, 1), &|| write(false, 1_000), &|| write(true, 1_000)],
    )?;
    println!("\n## Live books, on {} events", size.events);
    print_times(
        size.events,
        &[
            ("Publishing after each event", alone),
            ("The same, with a reader", read),
            ("Publishing after each 1,000", burst_alone),
            ("The same, with a reader", burst_read),
        ],
    );
    Ok(())
}
