// One session's chart: prices, spread and sizes through the day. It zooms from hours to nanoseconds.
// See chart.rs for its data. Times are nanoseconds since midnight.

const STATES = ["quoting", "waived", "not trading", ...CAUSES];
const FIRST_CAUSE = 3;
const SHORTEST_VIEW_NS = 100;
const TICKS_NS = [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power))
  .concat([1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 28800].map((seconds) => seconds * 1e9));
// Each panel has some series, each with its class.
const PANELS = [
  {
    title: "Price",
    height: 230,
    lines: [["marketBid", "market"], ["marketAsk", "market"], ["lowestBid", "limit"], ["highestAsk", "limit"], ["smallBid", "bid small"], ["smallAsk", "ask small"], ["bid", "bid"], ["ask", "ask"]],
  },
  { title: "Spread, %", height: 80, fromZero: true, lines: [["spread", "spread"], ["widest", "limit"]] },
  { title: "Size", height: 80, fromZero: true, lines: [["bidSize", "bid"], ["askSize", "ask"], ["leastSize", "limit"]] },
];

const figureOf = (number) => number.toLocaleString("en", { maximumFractionDigits: 9 });

// A value that holds from each of some times until the next. It is null where there is none.
class Series {
  constructor(packed = []) {
    this.times = [];
    this.values = [];
    for (let at = 0; at < packed.length; at += 2) {
      this.times.push((this.times.at(-1) ?? 0) + packed[at]);
      this.values.push(packed[at + 1]);
    }
  }

  // How many of the times are not after this one.
  upTo(time) {
    let low = 0;
    let high = this.times.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.times[middle] <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  at(time) {
    return this.values[this.upTo(time) - 1] ?? null;
  }

  // Calls `visit` with the start, the end and the value of each stretch that lies in a view.
  each([from, to], visit) {
    for (let at = Math.max(0, this.upTo(from) - 1); this.times[at] < to; at++) {
      visit(Math.max(from, this.times[at]), Math.min(to, this.times[at + 1] ?? to), this.values[at]);
    }
  }

  // The stretches as a path. All changes within one pixel make one upright stroke.
  stroke(view, x, y) {
    let d = "";
    let column = null;
    let isDown = false;
    const finish = () => {
      if (column) d += column.low < column.high ? `V${column.low}V${column.high}V${column.last}H${column.end}` : `V${column.last}H${column.end}`;
      column = null;
    };
    this.each(view, (start, end, value) => {
      const left = Math.round(x(start));
      if (column && (left > column.left || value === null)) finish();
      if (value === null) return void (isDown = false);
      const level = Math.round(y(value) * 2) / 2;
      if (!isDown) d += `M${left},${level}`;
      isDown = true;
      column ??= { left, low: level, high: level };
      Object.assign(column, { low: Math.min(column.low, level), high: Math.max(column.high, level), last: level, end: Math.max(left + 0.5, Math.round(x(end))) });
    });
    finish();
    return d;
  }
}

// A panel's range. A value far from the rest, such as a stub quote, is left out and drawn at the edge.
function rangeOf(panel, series, [from, to]) {
  const times = Array.from({ length: 200 }, (_, at) => from + ((to - from) * (at + 0.5)) / 200);
  const sampled = (name) => times.map((time) => series[name].at(time)).filter((value) => value !== null).sort((a, b) => a - b);
  const samples = panel.lines.map(([name]) => sampled(name)).filter((values) => values.length);
  if (!samples.length) return null;
  const middle = samples[0][samples[0].length >> 1];
  const isNear = (value) => panel.fromZero || Math.abs(value - middle) < 0.3 * middle;
  const usual = samples.flatMap((values) => [0.03, 0.97].map((share) => values[Math.floor(share * values.length)])).filter(isNear);
  let low = panel.fromZero ? 0 : Math.min(middle, ...usual);
  let high = Math.max(middle, ...usual);
  const reach = Math.max(high - low, high * 0.002);
  const [lowest, highest] = [low - reach, high + reach];
  for (const [name] of panel.lines) {
    series[name].each([from, to], (_start, _end, value) => {
      if (value !== null && value >= lowest && value <= highest) [low, high] = [Math.min(low, value), Math.max(high, value)];
    });
  }
  const margin = (high - low || high * 0.002 || 1) * 0.1;
  return [panel.fromZero ? 0 : low - margin, high + margin];
}

// Round values within a range, about `count` of them.
function roundValues([low, high], count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = [1, 2, 2.5, 5, 10].map((digit) => digit * power).find((step) => (high - low) / step <= count);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(12)));
}

class DayChart {
  constructor(chart) {
    this.chart = chart;
    const names = ["state", ...PANELS.flatMap((panel) => panel.lines.map(([name]) => name))];
    this.series = Object.fromEntries(names.map((name) => [name, new Series(chart.series[name])]));
    const [start, end] = chart.span;
    const margin = Math.max((end - start) * 0.01, 1e3);
    this.whole = [Math.max(0, start - margin), end + margin];
    this.view = this.whole;
    // The time that the reader has picked, if any. Zooming keeps it in sight.
    this.picked = null;
    this.width = 1000;
    this.drawing = svg("svg", { class: "day-chart", role: "img", "aria-label": "The maker's quote through the day, against the market and the limits" });
    this.shown = html("span", { class: "note shown", "aria-live": "polite" });
    this.readout = html("p", { class: "readout screen" });
    const button = (name, words, act) => html("button", { "aria-label": name, title: name, onclick: act }, words);
    const controls = html("span", { class: "screen" },
      button("Zoom in", "+", () => this.zoom(1 / 4)),
      button("Zoom out", "−", () => this.zoom(4)),
      button("Earlier", "◀", () => this.pan(-0.5)),
      button("Later", "▶", () => this.pan(0.5)),
      button("Whole day", "Whole day", () => this.show(this.whole)));
    const thinned = "To save room, this chart keeps only the extremes of each short time, and every change around the start of a listed gap.";
    this.node = html("div", { class: "chart" },
      html("p", { class: "controls" }, controls, this.shown), this.drawing, this.readout, this.legend(),
      chart.isThinned ? html("p", { class: "note" }, thinned) : null);
    this.listen();
    this.draw();
    this.read(null);
    new ResizeObserver(([{ contentRect: { width } }]) => {
      if (width > 0 && Math.abs(width - this.width) > 1 && !isPrinting) requestAnimationFrame(() => this.resize(width));
    }).observe(this.node);
  }

  resize(width) {
    this.width = Math.round(width);
    this.draw();
  }

  legend() {
    const has = (name) => this.series[name].times.length > 0;
    const hasBand = (kind) => this.chart.bands.some(([own]) => own === kind);
    const hasState = (state) => this.series.state.values.includes(state);
    const keys = [
      ["stroke bid", "firm bid", true], ["stroke ask", "firm ask", true],
      ["stroke small", "largest order, too small", has("smallBid") || has("smallAsk")],
      ["stroke market", "market's best", has("marketBid") || has("marketAsk")], ["stroke limit", "limit", true],
      ["state0", "quoting", true], ...CAUSES.map((cause, at) => [`state${FIRST_CAUSE + at}`, `gap: ${cause}`, hasState(FIRST_CAUSE + at)]),
      ["waiver", "waiver", hasBand("waiver")], ["state1", "nothing owed", hasState(1)], ["state2", "not trading", true], ["doubtful", "in doubt", hasBand("doubt")],
    ];
    return legend(keys.filter(([, , isUsed]) => isUsed));
  }

  clock(time) {
    const [atMidnight, [changesAt, after]] = this.chart.clock;
    return time + (time < changesAt ? atMidnight : after);
  }

  get left() {
    return this.width < 600 ? 50 : 66;
  }

  x(time) {
    const [from, to] = this.view;
    return this.left + ((this.width - this.left - 6) * (time - from)) / (to - from);
  }

  timeAt(event) {
    const box = this.drawing.getBoundingClientRect();
    const share = (((event.clientX - box.left) * this.width) / box.width - this.left) / (this.width - this.left - 6);
    const [from, to] = this.view;
    return Math.round(from + (to - from) * Math.min(1, Math.max(0, share)));
  }

  show([from, to]) {
    const length = Math.min(Math.max(to - from, SHORTEST_VIEW_NS), this.whole[1] - this.whole[0]);
    const start = Math.round(Math.max(this.whole[0], Math.min(from, this.whole[1] - length)));
    this.view = [start, start + length];
    this.draw();
  }

  // Picks a time, and shows so much before and after it.
  focus(time, before, after) {
    this.picked = time;
    this.show([time - before, time + after]);
    this.read(time);
  }

  zoom(factor, around) {
    const [from, to] = this.view;
    const middle = around ?? (this.picked !== null && this.picked >= from && this.picked <= to ? this.picked : (from + to) / 2);
    this.show([middle - (middle - from) * factor, middle + (to - middle) * factor]);
  }

  pan(share) {
    const [from, to] = this.view;
    this.show([from + (to - from) * share, to + (to - from) * share]);
  }

  listen() {
    const { drawing } = this;
    let pressed = null;
    drawing.onpointerdown = (event) => {
      pressed = this.timeAt(event);
      drawing.setPointerCapture(event.pointerId);
    };
    drawing.onpointermove = (event) => {
      const time = this.timeAt(event);
      const [left, right] = [pressed ?? time, time].map((it) => this.x(it)).sort((a, b) => a - b);
      this.cursor.setAttribute("x", left);
      this.cursor.setAttribute("width", Math.max(1, right - left));
      this.read(time);
    };
    drawing.onpointerup = (event) => {
      const time = this.timeAt(event);
      const span = [pressed ?? time, time].sort((a, b) => a - b);
      pressed = null;
      if (this.x(span[1]) - this.x(span[0]) > 6) return this.show(span);
      this.picked = time;
      this.draw();
      this.read(time);
    };
    drawing.onpointercancel = drawing.onpointerleave = () => {
      pressed = null;
      this.cursor.setAttribute("width", 0);
      this.read(this.picked);
    };
    // The wheel alone scrolls the page. A pinch on a touchpad comes with Ctrl.
    drawing.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY > 0 ? 1.5 : 1 / 1.5, this.timeAt(event));
    }, { passive: false });
  }

  // Says in words how the session stood at a time.
  read(time) {
    if (time === null) return this.readout.replaceChildren("Drag across the chart to zoom in. Point at a time to read it.");
    const at = (name) => this.series[name].at(time);
    const price = (name) => (at(name) === null ? "none" : figureOf(at(name)));
    const side = (name, small) => {
      if (at(name) === null && at(small) === null) return `no ${name}`;
      const least = at(name) === null && at("leastSize") !== null ? ` of ${figureOf(at("leastSize"))}` : "";
      return `${name} ${figureOf(at(`${name}Size`))}${least} at ${figureOf(at(name) ?? at(small))}`;
    };
    const spread = at("spread") === null ? [] : [`spread ${at("spread")}%${at("widest") === null ? "" : ` (limit ${at("widest")}%)`}`];
    const bands = this.chart.bands.filter(([, start, end]) => start <= time && time < end).map((band) => band[3]);
    const parts = [side("bid", "smallBid"), side("ask", "smallAsk"), ...spread, `market ${price("marketBid")} to ${price("marketAsk")}`, ...bands];
    const state = html("b", {}, `${clockOf(this.clock(time))} ${STATES[at("state") ?? 2]}`);
    const isWithin = time >= this.chart.span[0] && time <= this.chart.span[1];
    this.readout.replaceChildren(state, isWithin ? `: ${parts.join("; ")}` : "");
  }

  // The stretches in each state. One that is shorter than a pixel still shows, so that no gap is hidden.
  states(top, height, isStrip) {
    const paths = STATES.map(() => ({ d: "", until: -1 }));
    this.series.state.each(this.view, (start, end, state) => {
      const own = paths[state];
      const left = Math.max(this.x(start), own.until);
      const right = isStrip && state >= FIRST_CAUSE ? Math.max(this.x(end), this.x(start) + 0.8) : this.x(end);
      if (right - left < 0.3) return;
      own.d += `M${left.toFixed(1)},${top}H${right.toFixed(1)}v${height}H${left.toFixed(1)}z`;
      own.until = right;
    });
    const style = (state) => `state${state}${isStrip ? "" : " tint"}`;
    return paths.map(({ d }, state) => (d && (isStrip || state > 0) ? svg("path", { class: style(state), d }) : null));
  }

  // A line for each kind of band in sight, with its words. Returns the marks and where they end.
  bands(top) {
    const [from, to] = this.view;
    const marks = [];
    for (const [kind, name, style] of [["waiver", "Waiver", "waiver"], ["halt", "Halt", "state2"], ["doubt", "Doubt", "doubtful"]]) {
      const own = this.chart.bands.filter(([it, start, end]) => it === kind && start <= to && end >= from);
      if (!own.length) continue;
      marks.push(label(this.left - 6, top + 12, "end", name));
      let free = 0;
      for (const [, start, end, words] of own) {
        const x = this.x(Math.max(start, from));
        const width = Math.max(2, this.x(Math.min(end, to)) - x);
        const letters = Math.floor((width - 8) / 5.8);
        marks.push(svg("rect", { class: style, x, y: top, width, height: 16 }, svg("title", {}, words)));
        if (letters < 6 || x < free) continue;
        marks.push(svg("text", { class: "within", x: x + 4, y: top + 12 }, words.length > letters ? `${words.slice(0, letters - 1)}…` : words));
        free = x + width;
      }
      top += 19;
    }
    return [marks, top];
  }

  panel(panel, top) {
    const range = rangeOf(panel, this.series, this.view);
    const frame = [this.states(top, panel.height, false), svg("text", { class: "title", x: this.left, y: top - 5 }, panel.title)];
    if (!range) return frame;
    const [low, high] = range;
    const y = (value) => top + panel.height * Math.min(1, Math.max(0, (high - value) / (high - low)));
    const short = (value) => (value >= 1e5 ? value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 6 }) : figureOf(value));
    const grid = roundValues(range, panel.height / 28).map((value) => [
      path("grid", [[this.left, y(value)], [this.width - 6, y(value)]]),
      label(this.left - 6, y(value) + 4, "end", short(value)),
    ]);
    const view = [this.view[0], Math.min(this.view[1], this.chart.span[1])];
    const lines = panel.lines.map(([name, style]) => svg("path", { class: `series ${style}`, d: this.series[name].stroke(view, (time) => this.x(time), y) }));
    return [grid, frame, lines];
  }

  axis(top, bottom) {
    const [from, to] = this.view;
    const decimals = (step) => Math.max(0, 9 - Math.floor(Math.log10(step)));
    const text = (time, step) => clockOf(this.clock(time), decimals(step)).slice(step < 1e6 ? 6 : 0, step >= 6e10 ? 5 : undefined);
    const step = TICKS_NS.find((step) => this.x(from + step) - this.left > 6.5 * text(from, step).length + 22) ?? TICKS_NS.at(-1);
    const marks = [];
    for (let time = Math.ceil(from / step) * step; time <= to; time += step) {
      const x = this.x(time);
      const fits = x + 3.2 * text(time, step).length < this.width;
      marks.push(path("grid", [[x, top], [x, bottom + 4]]), fits ? label(x, bottom + 17, "middle", text(time, step)) : null);
    }
    const ends = this.view.map((time) => clockOf(this.clock(time), decimals(step)));
    this.shown.textContent = `${ends.join(" to ")}, ${duration(to - from)}`;
    return marks;
  }

  draw() {
    const [bands, afterBands] = this.bands(21);
    const marks = [label(this.left - 6, 13, "end", "State"), this.states(2, 16, true), bands];
    let bottom = afterBands;
    for (const panel of PANELS.filter(({ lines }) => lines.some(([name]) => this.series[name].times.length))) {
      marks.push(this.panel(panel, bottom + 22));
      bottom += 22 + panel.height;
    }
    if (this.picked !== null && this.picked >= this.view[0] && this.picked <= this.view[1]) {
      marks.push(path("picked screen", [[this.x(this.picked), 0], [this.x(this.picked), bottom]]));
    }
    this.cursor = svg("rect", { class: "cursor screen", y: 0, height: bottom, width: 0 });
    this.drawing.setAttribute("viewBox", `0 0 ${this.width} ${bottom + 24}`);
    this.drawing.replaceChildren(filled(svg("g"), {}, [this.axis(afterBands + 22, bottom), ...marks, this.cursor]));
  }
}
