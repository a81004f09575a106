//! Order flow as the peers take it: decoded by `itchy`, in memory, grouped by symbol-session.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use itchy::{Body, MessageStream, Side};

#[derive(Clone, Copy)]
pub enum Action {
    Add { is_buy: bool, price: u32, shares: u32 },
    Take { shares: u32, is_fill: bool },
    Delete,
    Replace { new_id: u64, price: u32, shares: u32 },
}

#[derive(Clone, Copy)]
pub struct Step {
    /// Nanoseconds since midnight.
    pub time: u64,
    pub id: u64,
    pub action: Action,
}

#[derive(Default)]
pub struct Session {
    pub symbol: String,
    /// As `YYYYMMDD`.
    pub date: String,
    pub steps: Vec<Step>,
}

/// Decodes a file, and gives each message's stock locate with its step.
pub fn decode(
    file: &Path,
    mut name: impl FnMut(u16, &str),
    mut take: impl FnMut(u16, Step),
) -> Result<()> {
    for message in MessageStream::from_file(file).map_err(|error| anyhow!("{error}"))? {
        let message = message.map_err(|error| anyhow!("{error}"))?;
        let (id, action) = match message.body {
            Body::AddOrder(it) => (
                it.reference,
                Action::Add {
                    is_buy: it.side == Side::Buy,
                    price: it.price.raw(),
                    shares: it.shares,
                },
            ),
            Body::OrderExecuted { reference, executed: shares, .. }
            | Body::OrderExecutedWithPrice { reference, executed: shares, .. } => {
                (reference, Action::Take { shares, is_fill: true })
            }
            Body::OrderCancelled { reference, cancelled: shares } => {
                (reference, Action::Take { shares, is_fill: false })
            }
            Body::DeleteOrder { reference } => (reference, Action::Delete),
            Body::ReplaceOrder(it) => (
                it.old_reference,
                Action::Replace {
                    new_id: it.new_reference,
                    price: it.price.raw(),
                    shares: it.shares,
                },
            ),
            Body::StockDirectory(it) => {
                name(message.stock_locate, it.stock.trim());
                continue;
            }
            _ => continue,
        };
        take(message.stock_locate, Step { time: message.timestamp, id, action });
    }
    Ok(())
}

pub fn load(files: &[PathBuf]) -> Result<Vec<Session>> {
    let mut sessions = Vec::new();
    for file in files {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let date = &stem[stem.len() - 8..];
        let (mut names, mut steps) = (Vec::new(), Vec::<Vec<Step>>::new());
        decode(
            file,
            |locate, name| names.push((usize::from(locate), name.to_owned())),
            |locate, step| {
                steps.resize_with(steps.len().max(usize::from(locate) + 1), Vec::new);
                steps[usize::from(locate)].push(step);
            },
        )?;
        sessions.extend(names.into_iter().filter_map(|(locate, symbol)| {
            Some(Session {
                symbol,
                date: date.to_owned(),
                steps: std::mem::take(steps.get_mut(locate)?),
            })
        }));
    }
    Ok(sessions)
}
