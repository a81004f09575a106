//! `simulate`, beside hftbacktest's order-level back-test of a like quoter on the same events.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use hftbacktest::backtest::assettype::LinearAsset;
use hftbacktest::backtest::data::{Data, DataSource};
use hftbacktest::backtest::models::{
    CommonFees, ConstantLatency, L3FIFOQueueModel, TradingValueFeeModel,
};
use hftbacktest::backtest::{Backtest, ExchangeKind, L3AssetBuilder};
use hftbacktest::depth::{MarketDepth, ROIVectorMarketDepth};
use hftbacktest::types::{
    ADD_ORDER_EVENT, BUY_EVENT, Bot, CANCEL_ORDER_EVENT, EXCH_EVENT, ElapseResult, Event,
    FILL_EVENT, LOCAL_EVENT, MODIFY_ORDER_EVENT, OrdType, SELL_EVENT, TimeInForce,
};

use crate::Bench;
use crate::flow::{self, Action, Session, Step};
use crate::peers::price_range;
use crate::race::{print_figures, print_times, race};
use crate::workload::Workload;

const SIZE: f64 = 1_000.0;
const SPREAD: f64 = 0.002;
const LATENCY_NS: i64 = 1_000_000;
/// The same quoter, and a thousand that include it.
const ONE: &str = "--size 1000 --spread 0.2% --latency 1ms";
const THOUSAND: &str = "--size 1000:10000:1000 --spread 0.1%:1%:0.1% --latency 1ms:10ms:1ms";

/// A session's steps as the peer takes them. A fill is one event, and its change to the book another.
fn events(session: &Session) -> Data<Event> {
    let mut live = HashMap::new();
    let mut events = Vec::new();
    for &Step { time, id, action } in &session.steps {
        let mut push = |kind, order_id, (side, price, shares): (u64, u32, u32)| {
            events.push(Event {
                ev: EXCH_EVENT | LOCAL_EVENT | kind | side,
                exch_ts: time as i64,
                local_ts: time as i64,
                px: f64::from(price) / 1e4,
                qty: shares.into(),
                order_id,
                ival: 0,
                fval: 0.0,
            });
        };
        if let Action::Add { is_buy, price, shares } = action {
            let order = (if is_buy { BUY_EVENT } else { SELL_EVENT }, price, shares);
            live.insert(id, order);
            push(ADD_ORDER_EVENT, id, order);
            continue;
        }
        let order @ (side, price, left) = live.remove(&id).expect("a live order");
        if let Action::Take { shares, is_fill: true } = action {
            push(FILL_EVENT, id, (side, price, shares));
        }
        match action {
            Action::Take { shares, .. } if shares < left => {
                live.insert(id, (side, price, left - shares));
                push(MODIFY_ORDER_EVENT, id, live[&id]);
            }
            Action::Replace { new_id, price, shares } => {
                live.insert(new_id, (side, price, shares));
                push(CANCEL_ORDER_EVENT, id, order);
                push(ADD_ORDER_EVENT, new_id, live[&new_id]);
            }
            _ => push(CANCEL_ORDER_EVENT, id, order),
        }
    }
    Data::from_data(&events)
}

/// Keeps a bid and an ask around the mid price through one session, and returns the volume traded.
fn back_test(events: &Data<Event>, (tick, low, high): (f64, f64, f64)) -> Result<f64> {
    let asset = L3AssetBuilder::new()
        .data(vec![DataSource::Data(events.clone())])
        .parallel_load(false)
        .latency_model(ConstantLatency::new(LATENCY_NS, 0))
        .asset_type(LinearAsset::new(1.0))
        .fee_model(TradingValueFeeModel::new(CommonFees::new(0.0, 0.0)))
        .exchange(ExchangeKind::NoPartialFillExchange)
        .queue_model(L3FIFOQueueModel::new())
        .depth(move || ROIVectorMarketDepth::new(tick, 1.0, low, high));
    let mut test = Backtest::builder().add_asset(asset.build()?).build()?;
    let mut ids = [0, 1];
    let mut anchor = 0.0;
    while test.wait_next_feed(true, i64::MAX / 4)? != ElapseResult::EndOfData {
        let mid = (test.depth(0).best_bid() + test.depth(0).best_ask()) / 2.0;
        let orders = ids
            .map(|id| test.orders(0).get(&id).map(|it| (it.active(), it.pending(), it.price_tick)));
        let is_in_flight = orders.iter().flatten().any(|&(_, is_pending, _)| is_pending);
        let is_whole = orders.iter().all(|order| order.is_some_and(|(is_active, ..)| is_active));
        if !mid.is_finite() || is_in_flight || is_whole && mid == anchor {
            continue;
        }
        anchor = mid;
        let bid = 2.0 * mid / (2.0 + SPREAD) / tick;
        for (side, ticks) in [bid.ceil(), (bid * (1.0 + SPREAD)).floor()].into_iter().enumerate() {
            match orders[side] {
                Some((true, _, price_tick)) if price_tick == ticks as i64 => {}
                Some((true, ..)) => _ = test.modify(0, ids[side], ticks * tick, SIZE, false)?,
                _ => {
                    ids[side] += 2;
                    test.clear_inactive_orders(Some(0));
                    let submit =
                        if side == 0 { Bot::submit_buy_order } else { Bot::submit_sell_order };
                    submit(
                        &mut test,
                        0,
                        ids[side],
                        ticks * tick,
                        SIZE,
                        TimeInForce::GTX,
                        OrdType::Limit,
                        false,
                    )?;
                }
            }
        }
    }
    Ok(test.state_values(0).trading_volume)
}

pub fn run(bench: &Bench) -> Result<()> {
    let workload = Workload::busy(bench.events);
    let firmquote = &bench.firmquote;
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    let sessions = flow::load(&firmquote.files(&workload.itch())?)?;
    let sessions: Vec<_> = sessions.iter().map(|it| (events(it), price_range(it))).collect();
    let peers_volume =
        || sessions.iter().map(|(events, range)| back_test(events, *range)).sum::<Result<f64>>();
    let time_peer = || -> Result<Duration> {
        let start = Instant::now();
        peers_volume()?;
        Ok(start.elapsed())
    };

    let [one, thousand] = [ONE, THOUSAND].map(|flags| {
        format!("simulate store --rules all.toml --tick 0.01 --format csv --threads 1 {flags}")
    });
    let rows = firmquote.output(&thousand)?.lines().count() - 1;
    ensure!(rows == 1_000 * workload.symbols as usize, "the simulation gave {rows} rows");
    let volumes = [volume(&firmquote.output(&one)?), peers_volume()?];
    ensure!(volumes.iter().all(|&volume| volume > 0.0), "a quoter never traded");

    let [peer, one, thousand] = race(
        bench.rounds.min(3),
        [&time_peer, &|| firmquote.time(&one), &|| firmquote.time(&thousand)],
    )?;
    println!("\n## Simulation, on one thread");
    print_times(
        workload.events,
        &[("hftbacktest, one quoter", peer), ("One quoter", one), ("1,000 quoters", thousand)],
    );
    print_figures(
        "Times as fast",
        &[
            ("One quoter", peer / one),
            ("1,000 quoters, against 1,000 of the peer's runs", 1e3 * peer / thousand),
        ],
    );
    print_figures(
        "Million shares traded by one quoter",
        &[("firmquote", volumes[0] / 1e6), ("hftbacktest", volumes[1] / 1e6)],
    );
    Ok(())
}

/// What was bought and sold, over all rows of a simulation's CSV.
fn volume(csv: &str) -> f64 {
    let headings: Vec<_> = csv.lines().next().unwrap_or_default().split(',').collect();
    let cells = csv.lines().skip(1).flat_map(|line| line.split(',').zip(&headings));
    cells
        .filter(|(_, name)| ["bought", "sold"].contains(name))
        .filter_map(|(cell, _)| cell.parse::<f64>().ok())
        .sum()
}
