// The parts that the audit's views are made of.

const MOST_SCORECARD_ROWS = 40;
const MOVERS = ["a waiver", "new terms"];
const WITHOUT = ["without its waivers", "under the former terms"];

const link = (address, ...words) => html("a", { href: address }, ...words);
const badge = (verdict) => html("span", { class: `badge v${verdict}` }, VERDICTS[verdict][0]);
const part = (heading, ...content) => [html("h2", {}, heading), ...content];
const pageWidth = () => Math.min(720, document.getElementById("view").clientWidth);

// What a month's verdict rests on, beside sound sessions under one set of terms.
function remarksOn(month) {
  const otherwise = month.otherwise.flatMap((verdict, by) => (verdict === month.verdict ? [] : [`${VERDICTS[verdict][0]} ${WITHOUT[by]}`]));
  const moved = (month.moved ?? []).flatMap((count, by) => (count ? [`${counted(count, "day")} moved by ${MOVERS[by]}`] : []));
  const cautions = [[month.inDoubt, `${month.inDoubt} in doubt`], [month.undecided, `${month.undecided} undecided`], [month.outside, `${counted(month.outside ?? 0, "day")} outside the audit`]];
  return [...otherwise, ...moved, ...cautions.filter(([count]) => count).map(([, words]) => words)];
}

function movedSentence({ by, verdict, presence, reason }) {
  const condition = ["Without its waiver", "Under the former terms"][by];
  return `${condition}${reason && ` (${reason})`}, it would have been ${VERDICTS[verdict][0]}${presence < 0 ? "" : `, at ${percentOf(presence)}`}.`;
}

// The classes of a cell that stands for a day or a month.
const marksOf = (verdict, isInDoubt, isMoved) => `v${verdict}${isInDoubt ? " doubt" : ""}${isMoved(0) ? " by-waiver" : ""}${isMoved(1) ? " by-terms" : ""}`;

const verdictLegend = () => html("p", { class: "legend" },
  [0, 1, 2, 3].map((verdict) => html("span", {}, html("i", { class: `cell v${verdict}` }, VERDICTS[verdict][1]), VERDICTS[verdict][0])),
  [["doubt", "in doubt"], ["by-waiver", "a waiver moved a verdict"], ["by-terms", "new terms moved a verdict"]].map(([style, words]) => html("span", {}, html("i", { class: `cell v0 ${style}` }), words)));

// A row for each firm or obligation, and a column for each month. Each row is [its link, its months, a class].
function scorecard(rows, most = MOST_SCORECARD_ROWS) {
  const months = allMonths.filter((month) => rows.some(([, own]) => own.has(month)));
  const isRoomy = months.length <= 12;
  function cell(name, month) {
    if (!month) return html("td");
    const facts = [VERDICTS[month.verdict][0], percentOf(month.presence), month.breached ? `${counted(month.breached, "session")} breached` : "", ...remarksOn(month)];
    const title = `${name}, ${month.month}: ${facts.filter((fact) => fact).join(", ")}`;
    const marks = marksOf(month.verdict, month.inDoubt, (by) => month.moved[by] || month.otherwise[by] !== month.verdict);
    const figure = isRoomy && month.breached ? ` ${month.breached} of ${month.met + month.breached}` : "";
    return html("td", {}, html("a", { href: month.address, class: `cell ${marks}`, title, "aria-label": title }, VERDICTS[month.verdict][1], figure));
  }
  const years = [...new Set(months.map((month) => month.slice(0, 4)))];
  const yearHeading = (year) => html("th", { colspan: months.filter((month) => month.startsWith(year)).length, class: "year" }, year);
  const monthHeading = (month) => html("th", { scope: "col", title: monthName(month) }, monthName(month).slice(0, isRoomy ? 3 : 1));
  const row = ([name, own, style = ""]) => html("tr", { class: style }, html("th", { scope: "row" }, name), months.map((month) => cell(name.title || name.textContent, own.get(month))));
  const table = html("table", { class: `scorecard${isRoomy ? " roomy" : ""}` },
    html("thead", {}, html("tr", {}, html("th"), years.map(yearHeading)), html("tr", {}, html("th"), months.map(monthHeading))),
    html("tbody", {}, rows.slice(0, most).map(row)));
  const more = html("button", { class: "more screen", onclick: () => box.replaceWith(scorecard(rows, rows.length)) }, "Show all");
  const box = html("div", {}, html("div", { class: "scroll latest" }, table),
    isRoomy ? html("p", { class: "note" }, "A figure counts the sessions that were breached, of those that were judged.") : null,
    rows.length > most ? html("p", { class: "note" }, `These are the ${most} of ${grouped(rows.length)} with most breaches. `, more) : null);
  return box;
}

// Rows for a scorecard. If they are too many, those with most breaches come first.
function scorecardRows(items, nameOf, style) {
  const breaches = (item) => total([...item.months.values()], (month) => month.breached);
  const sorted = items.length > MOST_SCORECARD_ROWS ? items.toSorted((a, b) => breaches(b) - breaches(a)) : items;
  return sorted.map((item) => [html("a", { href: item.address, title: item.title ?? item.name }, nameOf(item)), item.months, style]);
}

// Each item is [a name, a month of one obligation].
function monthList(heading, items) {
  const columns = [[heading], ["Verdict"], ["Met", "number extra"], ["Breached", "number"], ["Presence", "number"], ["Required", "extra"], ["Remarks", "why"]];
  const record = ([name, month]) => [
    [name, () => link(month.address, name)], [VERDICTS[month.verdict][0], () => badge(month.verdict)], [month.met], [month.breached],
    [month.presence, percentOf(month.presence)], [month.required], [remarksOn(month).join("; ")],
  ];
  return list(columns, items.map(record), 24);
}

function groupList(groups) {
  const columns = [["Month"], ["Group"], ["Verdict"], ["Symbols met", "number"], ["Presence", "number"], ["Required", "extra"], ["Remarks", "why"]];
  const record = (it) => [
    [it.month], [it.name], [VERDICTS[it.verdict][0], () => badge(it.verdict)], [it.met, `${it.met} of ${it.symbols}`],
    [it.presence, percentOf(it.presence)], [it.required], [remarksOn(it).join("; ")],
  ];
  return groups.length ? part("Groups", list(columns, groups.map(record), 24)) : null;
}

function calendar(days) {
  const weekday = (day) => (day + 3) % 7;
  const columns = days.some((day) => weekday(day.day) > 4) ? 7 : 5;
  const heading = (name, at) => html("span", { style: `grid-area: 1 / ${at + 1}` }, name);
  function cell(day) {
    const number = Number(day.date.slice(8));
    const first = weekday(day.day - number + 1);
    const week = Math.floor((number - 1 + first) / 7) + (first >= columns ? 1 : 2);
    const doubts = day.doubts ? `, in doubt (${doubtsOf(day).map(({ name }) => name).join(", ")})` : "";
    const title = `${day.date}: ${VERDICTS[day.verdict][0]} ${day.shownPresence}${doubts}`;
    const marks = marksOf(day.verdict, day.doubts, (by) => day.moved.some((moved) => moved.by === by));
    const place = `grid-area: ${week} / ${weekday(day.day) + 1}`;
    return html("a", { href: day.address, class: `cell day ${marks}`, style: place, title, "aria-label": title }, `${number} ${VERDICTS[day.verdict][1]}`);
  }
  return html("div", { class: "weeks" }, ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"].slice(0, columns).map(heading), days.map(cell));
}

// `names` says which of "Firm" and "Symbol" are worth a column.
function dayList(days, names, pageRows = 25) {
  const columns = [["Date"], ["Firm"], ["Symbol"], ["Verdict"], ["Presence", "number"], ["Required", "number extra"], ["Short by", "number extra"], ["Through the day", "extra"], ["Why", "why"]];
  const isAlike = days.every((day) => day.verdict === BREACHED);
  function record(day) {
    const { detail } = day;
    const short = day.verdict === BREACHED ? Math.max(0, -(detail?.margin ?? 0)) : 0;
    const why = [detail?.why ?? (day.doubts ? "In doubt" : ""), ...day.moved.map(movedSentence)].filter((words) => words).join(". ");
    return [
      [day.date, () => link(day.address, day.date)], [names.includes("Firm") ? day.obligation.firm.name : ""], [names.includes("Symbol") ? day.symbol : ""],
      isAlike ? [""] : [VERDICTS[day.verdict][0], () => badge(day.verdict)], [day.presence, day.shownPresence], [day.required, `${day.required}%`],
      [short, short ? duration(short) : ""], detail?.timeline ? ["", () => timeline(detail, 180, 16)] : [""], [why.replaceAll("..", ".")],
    ];
  }
  return list(columns, days.map(record), pageRows);
}

const timelineLegend = () => html("p", { class: "legend extra" },
  [...CAUSES.map((cause, at) => [{ fill: `url(#c${at})` }, cause]), [{ class: "eligible" }, "quoting"]].map(([paint, words]) =>
    html("span", {}, svg("svg", { width: 22, height: 12 }, svg("rect", { width: 22, height: 12, ...paint })), words)),
  html("span", {}, "A bar's height is the share of its minutes that was lost."));

function breachList(days, names, pageRows) {
  const breaches = days.filter((day) => day.verdict === BREACHED);
  return html("div", { class: "breaches" }, breaches.length ? [dayList(breaches, names, pageRows), timelineLegend()] : html("p", {}, "None."));
}

// The sessions among `days` whose verdict was moved, and those that are not certain.
function exceptions(days, names) {
  const moved = days.filter((day) => day.moved.length);
  const unsure = days.filter((day) => day.doubts || day.verdict > 2);
  const reasons = (day) => [day.verdict > 2 ? (day.detail?.why ?? "there is no data") : [], doubtsOf(day).map(({ reason }) => reason)].flat().join("; ");
  const record = (day) => [[day.date, () => link(day.address, day.date)], [day.symbol], [VERDICTS[day.verdict][0], () => badge(day.verdict)], [reasons(day)]];
  return [
    moved.length ? part("Days that a waiver or new terms moved", dayList(moved, names)) : null,
    unsure.length ? part("Sessions that are undecided or in doubt", list([["Date"], ["Symbol"], ["Verdict"], ["Why", "why"]], unsure.map(record), 25)) : null,
  ];
}

function waiverList(days, names) {
  const applied = new Map();
  for (const day of days) {
    for (const number of day.waivers) applied.set(number, [...(applied.get(number) ?? []), day].slice(0, 200));
  }
  const named = (own, nameOf) => {
    const all = [...new Set(own.map(nameOf))];
    return all.length > 3 ? `${all.slice(0, 3).join(", ")} and others` : all.join(", ");
  };
  const record = ([number, own]) => {
    const [from, until, effect, reason] = data.waivers[number];
    return [[from, () => link(own[0].address, from)], [until], [names.includes("Firm") ? named(own, (day) => day.obligation.firm.name) : ""], [named(own, (day) => day.symbol)], [effect], [reason]];
  };
  const columns = [["From"], ["Until"], ["Firm"], ["Symbol"], ["Effect", "extra"], ["Reason", "why"]];
  return applied.size ? part("Waivers that were applied", list(columns, [...applied].map(record), 25)) : null;
}

// Each run of days under the same terms.
function termsList(some, month) {
  const records = some.flatMap((obligation) => {
    const days = daysOf([obligation], month);
    const firsts = [...days.keys()].filter((at) => at === 0 || days[at].terms !== days[at - 1].terms);
    return firsts.map((at, next) => [[days[at].symbol], [days[at].date], [days[(firsts[next + 1] ?? days.length) - 1].date], [data.terms[days[at].terms][1]]]);
  });
  return records.length ? part("Terms", list([["Symbol"], ["From", "date"], ["To", "date"], ["Terms", "why"]], records, 25)) : null;
}

function doubtBox(day, { name, reason, remedy, bit }) {
  const grounds = day.grounds.map((number) => data.grounds[number]).filter(([doubt]) => doubt === bit);
  const item = ([, span, place, detail]) => html("li", {}, span, place ? [", ", html("code", {}, place)] : null, `: ${detail}`);
  return html("div", { class: "grounds" },
    html("p", {}, html("b", {}, `In doubt (${name}): `), `${reason}.`),
    grounds.length ? html("ul", {}, grounds.map(item)) : html("p", { class: "note" }, "Its grounds are in doubts.csv."),
    html("p", {}, `To settle it, ${remedy}.`));
}
