// Tables that sort and filter. Text only ever becomes a text node.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child != null) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const grouped = (number) => number.toLocaleString("en");

// A printed table has all its rows, up to this many.
const MOST_PRINTED_ROWS = 5000;
let isPrinting = false;
for (const name of ["beforeprint", "afterprint"]) {
  addEventListener(name, () => {
    isPrinting = name === "beforeprint";
    for (const table of document.querySelectorAll("table.list")) table.show();
  });
}

// Each row has `keys` to sort by, `text` to search, and `draw`, which makes it only if it is shown.
function enliven(table, rows, pageRows = 250) {
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter rows", class: "screen" });
  const footer = html("p", { class: "note" });
  const headings = [...table.tHead.rows[0].cells];
  let most = pageRows;
  table.show = () => {
    const words = filter.value.toLowerCase().split(" ");
    const found = rows.filter((row) => words.every((word) => row.text.toLowerCase().includes(word)));
    const shown = Math.min(isPrinting && !table.closest(".brief") ? MOST_PRINTED_ROWS : most, found.length);
    table.tBodies[0].replaceChildren(...found.slice(0, shown).map((row) => row.draw()));
    const more = html("button", { class: "more screen", onclick: () => { most *= 4; table.show(); } }, "Show more");
    footer.replaceChildren(shown < rows.length ? `${grouped(shown)} of ${grouped(rows.length)} rows are shown. ` : "", found.length > shown ? more : "");
  };
  headings.forEach((heading, at) => {
    function sort() {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((a, b) => sign * ((a.keys[at] > b.keys[at]) - (a.keys[at] < b.keys[at])));
      table.show();
    }
    heading.replaceChildren(html("button", {}, heading.textContent));
    heading.onclick = sort;
  });
  filter.oninput = table.show;
  table.parentNode.before(rows.length > 12 ? filter : "");
  table.parentNode.after(footer);
  table.show();
}

// `columns` are [heading, classes]: "number" sets one to the right, and a phone leaves out an "extra" one.
// Each record gives [sort key, text or a maker of a node] for each. A column with nothing in it is left out.
function list(columns, records, pageRows) {
  const used = [...columns.keys()].filter((at) => records.some((cells) => cells[at].at(-1) !== ""));
  const style = (at) => (columns[at][1] ? { class: columns[at][1] } : {});
  const head = html("thead", {}, html("tr", {}, used.map((at) => html("th", style(at), columns[at][0]))));
  const table = html("table", { class: "list" }, head, html("tbody"));
  const box = html("div", {}, html("div", { class: "scroll" }, table));
  const content = ([key, shown = key]) => (shown instanceof Function ? shown() : shown);
  const row = (cells) => ({
    keys: used.map((at) => cells[at][0]),
    text: cells.map(([key, shown = key]) => (shown instanceof Function ? key : shown)).join(" "),
    draw: () => html("tr", {}, used.map((at) => html("td", style(at), content(cells[at])))),
  });
  enliven(table, records.map(row), pageRows);
  return box;
}

for (const table of document.querySelectorAll("table.list")) {
  const isNumber = (cell) => table.tHead.rows[0].cells[cell.cellIndex].classList.contains("number");
  const key = (cell) => (isNumber(cell) ? Number(cell.dataset.key ?? cell.textContent.replaceAll(",", "")) : cell.textContent);
  const row = (tr) => ({ keys: [...tr.cells].map(key), text: [...tr.cells].map((cell) => cell.textContent).join(" "), draw: () => tr });
  enliven(table, [...table.tBodies[0].rows].map(row));
}
