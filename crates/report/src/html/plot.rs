//! Charts that need no script: axes, lines and dots in SVG.

use std::ops::RangeInclusive;

use firmquote_model::text::grouped;

use super::page::Page;

const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 280.0;
/// The room for labels: left, right, top and bottom.
const MARGINS: [f64; 4] = [72.0, 24.0, 10.0, 26.0];

/// The values that an axis spans, and round ones among them to label.
pub(super) struct Scale {
    span: RangeInclusive<f64>,
    pub(super) labels: Vec<(f64, String)>,
}

impl Scale {
    /// A scale from one round number to another that holds all the values.
    pub(super) fn around(values: impl Iterator<Item = f64>, unit: &str) -> Self {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
        let (low, high) =
            if low < high { (low, high) } else { (low.min(high) - 1.0, low.min(high) + 1.0) };
        let rough = (high - low) / 5.0;
        let power = 10f64.powi(rough.log10().floor() as i32);
        let step = [1.0, 2.0, 5.0]
            .map(|it| it * power)
            .into_iter()
            .find(|&it| it >= rough)
            .unwrap_or(10.0 * power);
        let [first, last] = [(low / step).floor() as i64, (high / step).ceil() as i64];
        let label = |steps: i64| {
            let value = steps as f64 * step;
            let sign = if steps < 0 { "-" } else { "" };
            let decimals = (-step.log10()).ceil() as usize;
            let digits = if step < 1.0 {
                format!("{:.decimals$}", value.abs())
            } else {
                grouped(value.abs().round() as u128)
            };
            (value, format!("{sign}{digits}{unit}"))
        };
        Self {
            span: first as f64 * step..=last as f64 * step,
            labels: (first..=last).take(12).map(label).collect(),
        }
    }

    pub(super) fn labelled(span: RangeInclusive<f64>, labels: Vec<(f64, String)>) -> Self {
        Self { span, labels }
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.span.start()) / (self.span.end() - self.span.start())
    }
}

/// A chart that is being drawn.
pub(super) struct Plot<'p> {
    page: &'p mut Page,
    x: Scale,
    y: Scale,
}

impl<'p> Plot<'p> {
    /// Begins a figure, and draws its axes.
    pub(super) fn new(page: &'p mut Page, caption: &str, x: Scale, y: Scale) -> Self {
        page.markup("<figure class=\"plot\">").element("figcaption", caption);
        page.markup("<svg role=\"img\" viewBox=\"0 0 ").text(&format!("{WIDTH} {HEIGHT}"));
        page.markup("\" aria-label=\"").text(caption).markup("\">");
        let mut plot = Self { page, x, y };
        let [left, right] = [*plot.x.span.start(), *plot.x.span.end()];
        for (value, label) in std::mem::take(&mut plot.y.labels) {
            plot.line("grid", [(left, value), (right, value)].into_iter());
            let (x, y) = plot.place((left, value));
            plot.label("end", x - 6.0, y + 4.0, &label);
        }
        for (value, label) in std::mem::take(&mut plot.x.labels) {
            let (x, _) = plot.place((value, 0.0));
            plot.label("middle", x, HEIGHT - 8.0, &label);
        }
        plot
    }

    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let [left, right, top, bottom] = MARGINS;
        (
            left + self.x.share(x) * (WIDTH - left - right),
            HEIGHT - bottom - self.y.share(y) * (HEIGHT - top - bottom),
        )
    }

    fn label(&mut self, anchor: &'static str, x: f64, y: f64, text: &str) {
        self.page.markup("<text text-anchor=\"").markup(anchor);
        self.page
            .markup("\" x=\"")
            .text(&format!("{x:.1}"))
            .markup("\" y=\"")
            .text(&format!("{y:.1}"));
        self.page.markup("\">").text(text).markup("</text>");
    }

    pub(super) fn line(&mut self, class: &'static str, points: impl Iterator<Item = (f64, f64)>) {
        let points: Vec<_> =
            points.map(|it| self.place(it)).map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        self.page.markup("<polyline class=\"").markup(class).markup("\" points=\"");
        self.page.text(&points.join(" ")).markup("\"/>\n");
    }

    /// A dot, whose title shows under the pointer.
    pub(super) fn dot(&mut self, class: &'static str, point: (f64, f64), title: &str) {
        let (x, y) = self.place(point);
        self.page.markup("<circle r=\"4\" class=\"").markup(class);
        self.page
            .markup("\" cx=\"")
            .text(&format!("{x:.1}"))
            .markup("\" cy=\"")
            .text(&format!("{y:.1}"));
        self.page.markup("\">").element("title", title).markup("</circle>");
    }

    /// Ends the figure with a legend, which is markup.
    pub(super) fn finish(self, legend: &'static str) {
        self.page.markup("</svg>").markup(legend).markup("</figure>\n");
    }
}
