//! Building a page. Only `'static` text is markup; all else is escaped.

use firmquote_model::text::{counted, grouped, hex, printable};
use firmquote_model::{TIME_ZONE_DATA, Zone};
use firmquote_replay::Plan;
use firmquote_store::{Source, Store};

use crate::Cell;
use crate::layout::shown;

/// A list in a page stops here, and the files beside the page have the rest.
const MOST_SOURCES: usize = 200;

/// Rows of a table that is written into the page.
pub(super) const MOST_ROWS: usize = 2_000;

/// The room that one item of a JSON list takes in a page's data.
pub(super) fn data_bytes(json: &str) -> usize {
    json.len() + 5 * json.matches('<').count() + 1
}

/// How every page begins, by which an earlier one is known.
pub const PAGE_MARK: &str = "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"generator\" content=\"firmquote\">\n";

pub(super) struct Page {
    html: String,
    zone: Zone,
}

impl Page {
    pub(super) fn new(title: &str, plan: &Plan<'_>) -> Self {
        let mut page = Self { html: String::new(), zone: plan.store().zone().clone() };
        page.markup(PAGE_MARK).markup(concat!(
            "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; ",
            "img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n",
            "<link rel=\"icon\" href=\"data:,\">\n<style>\n",
            include_str!("style.css"),
            "</style>\n",
        ));
        page.element("title", title).markup("<main>\n").element("p class=\"kicker\"", title);
        if plan.store().catalog().is_synthetic() {
            page.element(
                "p class=\"synthetic\"",
                "Synthetic data. These orders are made up, and say nothing of any firm.",
            );
        }
        page
    }

    pub(super) fn markup(&mut self, markup: &'static str) -> &mut Self {
        self.html.push_str(markup);
        self
    }

    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        for c in printable(text).chars() {
            match c {
                '&' => self.html.push_str("&amp;"),
                '<' => self.html.push_str("&lt;"),
                '>' => self.html.push_str("&gt;"),
                '"' => self.html.push_str("&quot;"),
                '\'' => self.html.push_str("&#39;"),
                _ => self.html.push(c),
            }
        }
        self
    }

    /// `tag` may have attributes after its name.
    pub(super) fn element(&mut self, tag: &'static str, text: &str) -> &mut Self {
        let name = tag.split(' ').next().unwrap_or(tag);
        self.markup("<").markup(tag).markup(">").text(text).markup("</").markup(name).markup(">\n")
    }

    /// A table that sorts and filters. A column in which every row is empty is left out.
    pub(super) fn table(&mut self, headings: &[&str], rows: &[Vec<Cell<'_>>]) {
        let is_used = |&at: &usize| rows.iter().any(|row| row[at] != Cell::Empty);
        let columns: Vec<_> = (0..headings.len()).filter(is_used).collect();
        self.markup("<div class=\"scroll\"><table class=\"list\"><thead><tr>");
        for &at in &columns {
            self.element(
                if rows.iter().any(|row| row[at].is_number()) {
                    "th class=\"number\""
                } else {
                    "th"
                },
                headings[at],
            );
        }
        self.markup("</thead><tbody>");
        for row in rows {
            self.markup("<tr>");
            for cell in columns.iter().map(|&at| &row[at]) {
                let text = shown(cell, &self.zone);
                match cell {
                    Cell::Duration(ns) => self
                        .markup("<td class=\"number\" data-key=\"")
                        .text(&ns.to_string())
                        .markup("\">"),
                    _ if cell.is_number() => self.markup("<td class=\"number\">"),
                    _ => self.markup("<td>"),
                };
                self.text(&text);
            }
            self.markup("\n");
        }
        self.markup("</tbody></table></div>\n");
    }

    /// Says where the rest is, if a table had more than [`MOST_ROWS`] rows to show.
    pub(super) fn left_out(&mut self, rows: usize, place: &str) {
        if rows > MOST_ROWS {
            let [shown, all] = [MOST_ROWS, rows].map(|count| grouped(count as u64));
            self.element(
                "p class=\"note\"",
                &format!("These are {shown} of {all}; {place} has all."),
            );
        }
    }

    /// Data for the page's script. No `<` stays in it, so no text can end the element.
    pub(super) fn data(&mut self, json: &str) {
        self.markup("<script type=\"application/json\" id=\"data\">");
        self.html.push_str(&json.replace('<', "\\u003c"));
        self.markup("</script>\n");
    }

    /// Ends a folder's page with what it was made from, and with `script`.
    pub(super) fn finish(mut self, plan: &Plan<'_>, script: &'static str) -> String {
        self.markup("<section id=\"sources\"><h2>Sources</h2>\n");
        self.origin(plan);
        self.files(plan.store(), |_| true, "manifest.json lists all");
        self.markup(concat!(
            "<p>To check this folder, run <code>firmquote verify FOLDER</code>. To compute it again and compare, ",
            "run <code>firmquote verify FOLDER STORE</code>.</p></section>\n",
        ));
        self.end(script)
    }

    pub(super) fn end(mut self, script: &'static str) -> String {
        self.markup(concat!("</main>\n<script>\n\"use strict\";\n", include_str!("tables.js")));
        self.markup(script).markup("</script>\n</html>\n");
        self.html
    }

    /// The hashes and versions that the page was made from.
    pub(super) fn origin(&mut self, plan: &Plan<'_>) {
        self.markup("<dl class=\"origin\">");
        for (name, value) in [
            ("Store head", hex(&plan.store().shown_head())),
            ("Rulebook", hex(&plan.rules().hash())),
            ("Time zone", format!("{}, data of {TIME_ZONE_DATA}", plan.store().catalog().zone)),
            ("Program", format!("firmquote {}", env!("CARGO_PKG_VERSION"))),
        ] {
            self.element("dt", name).element("dd", &value);
        }
        self.markup("</dl>\n");
    }

    /// The sources that are `wanted`. `rest` says where to find those that have no room.
    pub(super) fn files(&mut self, store: &Store, wanted: impl Fn(&Source) -> bool, rest: &str) {
        // A plan has read the index already, so this cannot fail.
        let facts = store.source_index().map_or(&[][..], |it| &it.provenance.sources);
        let is_vouched = |number: u32| facts.get(number as usize).is_some_and(|it| it.is_complete);
        let sources: Vec<_> = store.shown_sources().filter(|(_, source)| wanted(source)).collect();
        let rows = sources.iter().take(MOST_SOURCES).map(|&(number, it)| {
            let vouched = is_vouched(number).then_some("yes");
            crate::cells![
                it.name.as_str(),
                it.format.as_str(),
                it.events,
                vouched,
                hex(&it.file.hash)
            ]
            .to_vec()
        });
        self.markup("<div class=\"hashes\">");
        self.table(
            &["File", "Format", "Events", "Vouched complete", "BLAKE3 hash"],
            &rows.collect::<Vec<_>>(),
        );
        self.markup("</div>");
        if sources.len() > MOST_SOURCES {
            let all = grouped(sources.len() as u64);
            self.element(
                "p class=\"note\"",
                &format!("These are the first {MOST_SOURCES} of {all}; {rest}."),
            );
        }
        if store.shown_sources().count() < store.catalog().live_sources().count() {
            self.element(
                "p class=\"note\"",
                "Files of orders that name none of the firm's accounts are not listed.",
            );
        }
        let vouched = sources.iter().filter(|&&(number, _)| is_vouched(number)).count();
        if vouched > 0 {
            let files = counted(vouched as u64, "file");
            let note = format!(
                "Vouched complete at ingest: {files}. On their dates, a silent symbol and a feed that starts late or stops early raise no doubt."
            );
            self.element("p class=\"caution\"", &note);
        }
    }
}
