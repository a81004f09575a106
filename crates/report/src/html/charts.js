// The audit report's small drawings.

const HEIGHT = 190;

function figure(caption, width, ...marks) {
  const drawing = svg("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": caption }, ...marks);
  return html("figure", {}, html("figcaption", {}, caption), drawing);
}

function presenceChart(days, width) {
  const judged = days.filter((day) => day.verdict <= 1);
  if (!judged.length) return null;
  const [first, last] = [days[0].day, days.at(-1).day];
  const lowest = judged.reduce((low, day) => Math.min(low, day.presence, day.required), 96);
  const step = [1, 2, 5, 10, 25].find((step) => 100 - lowest < 5 * step);
  const floor = Math.max(0, Math.floor(lowest / step - 0.2) * step);
  const x = (day) => 46 + ((width - 60) * (day - first + 0.5)) / (last - first + 1);
  const y = (percent) => 20 + (146 * (100 - percent)) / (100 - floor);
  const marks = [];
  for (let percent = 100; percent >= floor; percent -= step) {
    marks.push(path("grid", [[42, y(percent)], [width - 10, y(percent)]]), label(36, y(percent) + 4, "end", `${percent}%`));
  }
  const shares = width < 500 ? [0.1, 1] : [0, 0.25, 0.5, 0.75, 1];
  for (const day of new Set(shares.map((share) => Math.round(first + (last - first) * share)))) {
    marks.push(label(x(day), 184, day === last && day > first ? "end" : "middle", dateOf(day)));
  }
  marks.push(path("limit", days.flatMap((day) => [-0.5, 0.5].map((half) => [x(day.day + half), y(Math.max(floor, day.required))]))));
  for (const day of days.filter((day, at) => at > 0 && day.terms !== days[at - 1].terms)) {
    const at = x(day.day - 0.5);
    marks.push(path("change", [[at, 14], [at, 168]]), label(Math.min(width - 70, Math.max(at, 100)), 10, "middle", `new terms ${dateOf(day.day)}`));
  }
  marks.push(path("line", judged.map((day) => [x(day.day), y(day.presence)])));
  if (judged.length < 100) marks.push(judged.map((day) => svg("circle", { cx: x(day.day), cy: y(day.presence), r: 1.8, fill: "#56708f" })));
  const crosses = judged.filter((day) => day.verdict === 1).map((day) => `M${x(day.day) - 3.5},${y(day.presence) - 3.5}l7,7m0,-7l-7,7`);
  marks.push(svg("path", { class: "cross", d: crosses.join("") }));
  const waived = judged.filter((day) => day.moved.some(({ by }) => by === 0));
  marks.push(waived.map((day) => svg("circle", { class: "saved", cx: x(day.day), cy: y(day.presence), r: 4.5 })));
  const ring = waived.length ? " A ring is a verdict that a waiver moved." : "";
  return figure(`Presence in each session. The dashed line is the requirement, and ✕ a breach.${ring}`, width, marks);
}

// Each curve has a point at each quarter of a nine.
function delayChart(curves, width) {
  const all = curves.flat();
  if (!all.length) return null;
  const ticks = [[1, "1ns"], [1e3, "1µs"], [1e6, "1ms"], [1e9, "1s"], [6e10, "1m"], [36e11, "1h"], [9.4e13, "26h"]];
  const low = Math.max(0, Math.min(4, ticks.findLastIndex(([ns]) => ns <= Math.min(...all.filter((ns) => ns > 0)))));
  const high = Math.max(low + 1, ticks.findIndex(([ns]) => ns >= Math.max(...all)));
  const nines = Math.max(1, Math.ceil((Math.max(...curves.map((curve) => curve.length)) - 1) / 4));
  const x = (point) => 40 + ((width - 62) * point) / (4 * nines);
  const y = (ns) => (ns ? 150 - (124 * Math.log(ns / ticks[low][0])) / Math.log(ticks[high][0] / ticks[low][0]) : 166);
  const marks = [[0, "0"], ...ticks.slice(low, high + 1)].map(([ns, name]) => [
    path("grid", [[38, y(ns)], [width - 20, y(ns)]]),
    label(34, y(ns) + 4, "end", name),
  ]);
  ["least", "p90", "p99", "p99.9", "p99.99"].slice(0, nines + 1).forEach((name, at) => marks.push(label(x(4 * at), 184, "middle", name)));
  ["gap", "after a fill", "first quote"].forEach((name, at) => {
    const [left, points] = [[40, 100, 200][at], curves[at].map((ns, point) => [x(point), y(ns)])];
    marks.push(path(`d${at}`, [[left, 8], [left + 18, 8]]), label(left + 22, 12, "start", name));
    if (points.length) marks.push(path(`d${at}`, [[points[0][0] - 3, points[0][1]], ...points]));
  });
  return figure("Latency by percentile.", width, marks);
}

// See `timeline` in data.rs for the letters.
function timeline(detail, width, height, withHours) {
  const [slot, marks] = [width / 120, []];
  let x = 0;
  for (const [, letter, repeats] of detail.timeline.matchAll(/(\D)(\d*)/g)) {
    const [length, code] = [slot * (repeats || 1), letter.charCodeAt(0) - 97];
    if (letter !== "_") marks.push(svg("rect", { x, width: length, height, class: "eligible" }));
    if (code >= 0) {
      const lost = (height * ((code % 6) + 1)) / 6;
      marks.push(svg("rect", { x, y: height - lost, width: length, height: lost, fill: `url(#c${Math.floor(code / 6)})` }));
    }
    x += length;
  }
  const size = withHours ? { viewBox: `0 0 ${width} ${height + 18}`, class: "wide" } : { width, height };
  if (withHours && detail.hours) {
    const [from, to] = detail.hours;
    const step = [1, 10, 60, 600, 1800, 3600, 7200].find((step) => (to - from) / step <= 13);
    const clock = (second) => `${twoDigits(second / 3600)}:${twoDigits((second / 60) % 60)}${step < 60 ? `:${twoDigits(second % 60)}` : ""}`;
    for (let second = Math.ceil(from / step) * step; second < to - step / 2; second += step) {
      const at = (width * (second - from)) / (to - from);
      marks.push(path("line", [[at, height], [at, height + 14]]), label(at + 3, height + 14, "start", clock(second)));
    }
  }
  return svg("svg", { ...size, role: "img", "aria-label": detail.why, "shape-rendering": "crispEdges" }, marks);
}
