//! Histograms in HdrHistogram's own formats, in nanoseconds.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use firmquote_replay::Latency;
use hdrhistogram::Histogram;
use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::IntervalLogWriterBuilder;

/// Writes `NAME.hlog` and `NAME.hgrm` in a folder.
pub(crate) fn write(folder: &Path, name: &str, latency: &Latency) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    fs::write(folder.join(format!("{name}.hlog")), histogram_log(latency)?)?;
    fs::write(folder.join(format!("{name}.hgrm")), distribution(&latency.histogram())?)
}

/// An `.hlog` file: one interval with no tag, which every implementation reads.
pub fn histogram_log(latency: &Latency) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut serializer = V2DeflateSerializer::new();
    let mut builder = IntervalLogWriterBuilder::new();
    builder
        .add_comment("[Histogram log format version 1.3]")
        .add_comment("Values are nanoseconds.");
    let mut log = builder.begin_log_with(&mut bytes, &mut serializer)?;
    log.write_histogram(&latency.histogram(), Duration::ZERO, Duration::from_secs(1), None)
        .map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes)
}

fn distribution(histogram: &Histogram<u64>) -> io::Result<Vec<u8>> {
    let mut out = Vec::new();
    let mut count = 0;
    writeln!(
        out,
        "{:>12} {:>14} {:>10} {:>14}\n",
        "Value", "Percentile", "TotalCount", "1/(1-Percentile)"
    )?;
    for step in histogram.iter_quantiles(5) {
        count += step.count_since_last_iteration();
        let share = step.quantile_iterated_to();
        write!(out, "{:12.3} {share:2.12} {count:10}", step.value_iterated_to() as f64)?;
        if share < 1.0 {
            write!(out, " {:14.2}", 1.0 / (1.0 - share))?;
        }
        writeln!(out)?;
    }
    writeln!(
        out,
        "#[Mean    = {:12.3}, StdDeviation   = {:12.3}]",
        histogram.mean(),
        histogram.stdev()
    )?;
    writeln!(
        out,
        "#[Max     = {:12.3}, Total count    = {:12}]",
        histogram.max() as f64,
        histogram.len()
    )?;
    writeln!(out, "#[Buckets = {:12}, SubBuckets     = {:12}]", histogram.buckets(), 2_048)?;
    Ok(out)
}

/// A name for files that is the same in any file system. The number keeps it unique.
pub(crate) fn file_name(number: usize, names: [&str; 2]) -> String {
    let plain = |name: &str| {
        name.chars()
            .take(24)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect::<String>()
    };
    format!("{number:04}-{}", names.map(plain).join("-"))
}
