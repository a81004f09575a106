// What all drawings share.

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);
const path = (style, points) => svg("path", { class: style, d: `M${points.join("L")}` });
const dateOf = (day) => new Date(day * 864e5).toISOString().slice(0, 10);
const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const CAUSES = ["no quote", "undersized", "too wide"];

// Cut, not rounded, as on the command line.
function duration(ns) {
  const seconds = Math.floor(ns / 1e9);
  if (seconds >= 3600) return `${Math.floor(seconds / 3600)}h ${twoDigits((seconds / 60) % 60)}m`;
  if (seconds >= 60) return `${Math.floor(seconds / 60)}m ${twoDigits(seconds % 60)}s`;
  const [size, unit] = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]].find(([size]) => ns >= size) ?? [1, ""];
  return (ns >= 100 * size ? Math.floor(ns / size) : Math.floor((ns * 10) / size) / 10) + unit;
}

// A time of day, with so many decimals of a second. By default, with the groups of three that it needs.
function clockOf(ns, decimals) {
  const seconds = Math.floor(ns / 1e9);
  const fraction = String(Math.floor(ns - seconds * 1e9)).padStart(9, "0");
  const shown = decimals === undefined ? fraction.replace(/(000)+$/, "") : fraction.slice(0, decimals);
  return `${twoDigits(seconds / 3600)}:${twoDigits((seconds / 60) % 60)}:${twoDigits(seconds % 60)}${shown && `.${shown}`}`;
}

// A row of keys. Each item is a class and what it stands for.
const legend = (items) => html("p", { class: "legend" }, items.map(([style, words]) => html("span", {}, html("i", { class: `mark ${style}` }), words)));
