// A session's gaps, and the lives of the orders that began them.

const gapOf = ([clock, ns, cause, stood, trigger, order, source, isCutOff, start], number) => (
  { clock, ns, cause, stood, trigger, order, source, isCutOff, start, number }
);

// `gaps` are the longest of `count`. With `pick`, each start is a link.
function gapList(gaps, count, pick) {
  if (!count) return html("p", {}, "There was no gap.");
  const columns = [["Start"], ["Length", "number"], ["Cause", "extra"], ["What stood at its start"], ["Began with", "extra"], ["Order", "extra"], ["Source", "extra"]];
  const start = (gap) => (pick ? () => html("button", { class: "link", onclick: () => pick(gap) }, clockOf(gap.clock)) : clockOf(gap.clock));
  const record = (gap) => [
    [clockOf(gap.clock), start(gap)], [gap.ns, duration(gap.ns) + (gap.isCutOff ? "*" : "")], [CAUSES[gap.cause]], [gap.stood], [gap.trigger], [gap.order], [gap.source],
  ];
  const notes = [
    gaps.length < count ? `The longest ${grouped(gaps.length)} of ${grouped(count)} gaps.` : `Gaps, longest first: ${grouped(count)}.`,
    pick ? html("span", { class: "screen" }, " Choose one to see it on the chart.") : null,
    gaps.some((gap) => gap.isCutOff) ? " One with * ended because eligible time did." : null,
  ];
  return html("div", { class: "gaps brief" }, html("p", { class: "note" }, notes), list(columns, gaps.map(record), 15));
}

// An order's steps. At first they are its ends, and those around the step `marked`.
function orderLife([count, steps], marked, showsAll = steps.length <= 16) {
  const columns = [["Time"], ["Event"], ["Id", "date extra"], ["Account", "extra"], ["Side", "extra"], ["Price", "number"], ["Quantity", "number extra"], ["Left", "number"], ["Shown", "number"], ["Source", "extra"]];
  const isShown = (at) => showsAll || at === 0 || at === steps.length - 1 || Math.abs(at - marked) <= 4;
  const rows = steps.map(([date, clock, ...cells]) => [`${date} ${clockOf(clock)}`.trim(), ...cells]);
  const used = [...columns.keys()].filter((column) => rows.some((row) => row[column]));
  const cells = (tag, texts) => used.map((column) => html(tag, { class: columns[column][1] ?? "" }, texts[column]));
  const body = rows.flatMap((row, at) => {
    if (isShown(at)) return html("tr", at === marked ? { class: "marked" } : {}, cells("td", row));
    return isShown(at - 1) ? html("tr", {}, html("td", { colspan: used.length }, "…")) : [];
  });
  const table = html("table", { class: "rows" }, html("thead", {}, html("tr", {}, cells("th", columns.map(([name]) => name)))), html("tbody", {}, body));
  const more = html("button", { class: "more screen", onclick: () => box.replaceWith(orderLife([count, steps], marked, true)) }, "Show all");
  const left = steps.length < count ? ` This page holds ${grouped(steps.length)} of them; \`firmquote orders\` gives all.` : "";
  const box = html("div", { class: "life" },
    html("div", { class: "scroll" }, table),
    html("p", { class: "note" }, `The marked event began the gap. The order had ${counted(count, "event")}.${left} `, showsAll ? null : more));
  return box;
}

// A session's chart, its gaps, and the life of the order that began the chosen one.
function chartWithGaps(data) {
  if (!data.span) return [];
  const chart = new DayChart(data);
  const gaps = data.gaps.map(gapOf);
  const chosen = html("div", { class: "chosen-gap" });
  function describe(gap, heading) {
    const [order, step] = data.lives?.ofGaps[gap.number] ?? [];
    const began = `What began it: ${gap.trigger}${gap.order && ` of order ${gap.order}`} (${gap.source}).`;
    const zoom = (words, before, after) => html("button", { class: "more screen", onclick: () => chart.focus(gap.start, before, after) }, words);
    chosen.replaceChildren(
      html("h3", {}, `${heading}: ${duration(gap.ns)} from ${clockOf(gap.clock)}`),
      html("p", {}, `${gap.stood[0].toUpperCase()}${gap.stood.slice(1)}. ${began}`),
      html("p", { class: "controls screen" }, zoom("Show the gap", gap.ns / 3, (4 * gap.ns) / 3), zoom("Show its first 100µs", 5e4, 1e5)),
      order === undefined ? "" : orderLife(data.lives.orders[order], step));
  }
  function pick(gap) {
    describe(gap, "The chosen gap");
    chart.focus(gap.start, gap.ns / 3, (4 * gap.ns) / 3);
    chart.node.scrollIntoView({ block: "start" });
  }
  if (gaps.length) describe(gaps[0], "The longest gap");
  const bands = data.bands.filter(([kind]) => kind !== "doubt");
  const band = ([, start, end, words]) => html("li", {}, `${clockOf(chart.clock(start))} to ${clockOf(chart.clock(end))}: ${words}.`);
  return [chart.node, bands.length ? html("ul", { class: "bands" }, bands.map(band)) : null, chosen, html("h3", {}, "Gaps"), gapList(gaps, data.gapCount, pick)];
}
