//! A supervisor's jobs: a disputed day, a firm's month, evidence that travels, and the alarm.

#[cfg(unix)]
mod alarm;
mod day;
mod firm;
mod travel;

use crate::support::Dir;

fn text(dir: &Dir, name: &str) -> String {
    String::from_utf8(dir.read(name)).unwrap()
}

/// The data of a page's script.
fn page_data(dir: &Dir, name: &str) -> serde_json::Value {
    let page = text(dir, name);
    let data = page.split("id=\"data\">").nth(1).unwrap().split("</script>").next().unwrap();
    serde_json::from_str(data).unwrap()
}

/// Some columns of CSV that has no quoted cell, a row to a string.
fn rows(csv: &str, names: &str) -> Vec<String> {
    let columns: Vec<_> = names.split(',').map(|name| crate::support::column(csv, name)).collect();
    let row =
        |at| columns.iter().map(|column: &Vec<&str>| column[at]).collect::<Vec<_>>().join(",");
    (0..columns[0].len()).map(row).collect()
}
