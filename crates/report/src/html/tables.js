// Tables that sort and filter. Text only ever becomes a text node.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child != null) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const grouped = (number) => number.toLocaleString("en");

// Each row has `keys` to sort by, `text` to search, and `draw`, which makes it only if it is shown.
function enliven(table, rows, pageRows = 250) {
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter rows", class: "screen" });
  const [footer, headings] = [html("p", { class: "note" }), [...table.tHead.rows[0].cells]];
  let most = pageRows;
  function show() {
    const words = filter.value.toLowerCase().split(" ");
    const found = rows.filter((row) => words.every((word) => row.text.toLowerCase().includes(word)));
    table.tBodies[0].replaceChildren(...found.slice(0, most).map((row) => row.draw()));
    const more = html("button", { class: "more screen", onclick: () => { most *= 4; show(); } }, "Show more");
    const shown = Math.min(most, found.length);
    footer.replaceChildren(shown < rows.length ? `${grouped(shown)} of ${grouped(rows.length)} rows are shown. ` : "", found.length > most ? more : "");
  }
  headings.forEach((heading, at) => {
    function sort() {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((a, b) => sign * ((a.keys[at] > b.keys[at]) - (a.keys[at] < b.keys[at])));
      show();
    }
    heading.replaceChildren(html("button", {}, heading.textContent));
    heading.onclick = sort;
  });
  filter.oninput = show;
  table.parentNode.before(rows.length > 3 ? filter : "");
  table.parentNode.after(footer);
  show();
}

// `columns` are [heading, isNumber]; each record gives [sort key, text or a maker of a node] for each.
function list(columns, records, pageRows) {
  const style = (at) => (columns[at][1] ? { class: "number" } : {});
  const head = html("thead", {}, html("tr", {}, columns.map(([name], at) => html("th", style(at), name))));
  const table = html("table", { class: "list" }, head, html("tbody"));
  const box = html("div", {}, html("div", { class: "scroll" }, table));
  const content = ([key, shown = key]) => (shown instanceof Function ? shown() : shown);
  const row = (cells) => ({
    keys: cells.map(([key]) => key),
    text: cells.map(([key, shown = key]) => (shown instanceof Function ? key : shown)).join(" "),
    draw: () => html("tr", {}, cells.map((cell, at) => html("td", style(at), content(cell)))),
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
