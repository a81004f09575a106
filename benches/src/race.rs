//! Timing contenders in turn.

use std::time::Duration;

use anyhow::Result;

pub type Contender<'a> = &'a dyn Fn() -> Result<Duration>;

/// Each contender's median in seconds.
pub fn race<const N: usize>(rounds: u32, contenders: [Contender<'_>; N]) -> Result<[f64; N]> {
    let mut times = [const { Vec::new() }; N];
    for _ in 0..rounds {
        for (times, contender) in times.iter_mut().zip(contenders) {
            times.push(contender()?);
        }
    }
    Ok(times.map(|mut times| {
        times.sort();
        times[times.len() / 2].as_secs_f64()
    }))
}

/// Prints the times as a Markdown table.
pub fn print_times(events: u64, times: &[(&str, f64)]) {
    println!("\n| Work | ms | ns an event | million events a second |\n|---|--:|--:|--:|");
    for (work, seconds) in times {
        let per_second = events as f64 / seconds;
        println!(
            "| {work} | {:.1} | {:.2} | {:.1} |",
            seconds * 1e3,
            1e9 / per_second,
            per_second / 1e6
        );
    }
}

/// Prints named figures as a Markdown table.
pub fn print_figures(heading: &str, figures: &[(&str, f64)]) {
    println!("\n| {heading} | |\n|---|--:|");
    figures.iter().for_each(|(name, figure)| println!("| {name} | {figure:.2} |"));
}
