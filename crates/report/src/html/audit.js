// Calendars, and the detail of one session.

const VERDICTS = [["met", "✓"], ["breached", "✕"], ["exempt", "○"], ["incomplete", "?"], ["no data", "–"]];
const CAUSES = ["no two-sided quote", "undersized", "too wide"];
const MOST_SHEETS = 6;
const data = JSON.parse(document.getElementById("data").textContent);

const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const doubtsOf = (day) => data.doubts.flatMap(([name, reason, remedy], bit) => ((day.doubts >> bit) & 1 ? [{ name, reason, remedy, bit }] : []));
const doubtNames = (day) => doubtsOf(day).map(({ name }) => name).join(", ");

const monthRows = data.months.map(([month, symbol, participant, verdict, met, breached, undecided, inDoubt, outside]) => (
  { month, symbol, participant, verdict, met, breached, undecided, inDoubt, outside }
));
const monthKey = (...names) => JSON.stringify(names);
const monthsByKey = new Map(monthRows.map((row) => [monthKey(row.month, row.symbol, row.participant), row]));

for (const sheet of data.sheets) {
  sheet.title = sheet.name.join(", ");
  sheet.days = sheet.days.map(([day, verdict, presence, terms, doubts, ...grounds]) => {
    const [[why, margin, eligible, lost, count, hours, timeline] = [], gaps] = sheet.details[day] ?? [];
    const detail = gaps && { why, margin, eligible, lost, count, hours, timeline, gaps };
    return { sheet, day, verdict, presence: presence / 1e4, terms, required: Number(data.terms[terms][0]), doubts, grounds, detail };
  });
  sheet.breaches = sheet.days.filter((day) => day.verdict === 1);
}

const presenceOf = (day) => (day.presence < 0 ? "" : `${day.presence.toFixed(4)}%`);

function gapList({ gaps, count }) {
  const columns = [["Start"], ["Length", true], ["Cause at the start"], ["Bid", true], ["Ask", true], ["Began with"], ["Order"], ["Source"]];
  const record = ([start, ns, cause, bid, ask, trigger, order, source, isCutOff, failure]) => [
    [start], [ns, (isCutOff ? "cut off after " : "") + duration(ns)], [CAUSES[cause] + (failure && `: ${failure}`)], [Number(bid), bid], [Number(ask), ask], [trigger], [order], [source],
  ];
  const note = gaps.length < count ? `The longest ${gaps.length} of ${grouped(count)} gaps; gaps.csv has all.` : `Gaps, longest first: ${count}.`;
  return [html("p", { class: "note" }, note), count ? list(columns, gaps.map(record), 15) : null];
}

function doubtBox(day, { name, reason, remedy, bit }) {
  const grounds = day.grounds.map((number) => data.grounds[number]).filter(([doubt]) => doubt === bit);
  const item = ([, span, place, detail]) => html("li", {}, span, place ? [", ", html("code", {}, place)] : null, `: ${detail}`);
  return html("div", { class: "grounds" },
    html("p", {}, html("b", {}, `In doubt (${name}): `), `${reason}.`),
    grounds.length ? html("ul", {}, grounds.map(item)) : html("p", { class: "note" }, "Its grounds are in doubts.csv."),
    html("p", {}, `To settle it, ${remedy}.`));
}

function showDetail(day, after, button) {
  const { detail, sheet } = day;
  const lines = [`Terms: ${data.terms[day.terms][1]}.`];
  if (day.presence >= 0) lines.push(`Presence was ${presenceOf(day)}, against ${day.required}% required.`);
  if (detail) {
    const lost = detail.lost.flatMap((ns, cause) => (ns ? [`${duration(ns)} ${CAUSES[cause]}`] : []));
    const short = day.verdict === 1 && detail.margin < 0 ? ` It fell short by ${duration(-detail.margin)}.` : "";
    lines.push(`Why: ${detail.why}. Lost of ${duration(detail.eligible)} eligible: ${lost.join(", ") || "nothing"}.${short}`);
  } else if (day.presence >= 0) {
    lines.push("Its gaps are in gaps.csv.");
  }
  const panel = html("div", { id: "detail", "aria-live": "polite" },
    html("h3", {}, `${sheet.title}, on ${dateOf(day.day)}: ${VERDICTS[day.verdict][0]}`),
    html("p", {}, lines.map((line) => [line, html("br")])),
    doubtsOf(day).map((doubt) => doubtBox(day, doubt)),
    detail ? [timeline(detail, 1080, 42, true), ...gapList(detail)] : null);
  document.getElementById("detail")?.remove();
  document.querySelector(".chosen")?.classList.remove("chosen");
  button.classList.add("chosen");
  after.after(panel);
  panel.scrollIntoView({ block: "nearest" });
}

// What a month's verdict rests on, beside sound sessions.
function cautions({ undecided, inDoubt, outside }) {
  const all = [[inDoubt, `${inDoubt} in doubt`], [undecided, `${undecided} undecided`], [outside, `${counted(outside, "day")} outside the audit`]];
  return all.filter(([count]) => count).map(([, text]) => html("small", {}, text));
}

function calendar(sheet) {
  const weekday = (day) => (day + 3) % 7;
  const columns = sheet.days.some((day) => weekday(day.day) > 4) ? 7 : 5;
  const [box, months] = [html("div", { class: "months" }), new Map()];
  for (const day of sheet.days) {
    const [date, [verdict, glyph]] = [dateOf(day.day), VERDICTS[day.verdict]];
    const [month, number] = [date.slice(0, 7), Number(date.slice(8))];
    if (!months.has(month)) {
      const [symbol, participant] = sheet.name;
      const row = monthsByKey.get(monthKey(month, sheet.laterNames[month] ?? symbol, participant));
      const outcome = row?.verdict;
      months.set(month, html("div", { class: "weeks", style: `grid-template-columns: repeat(${columns}, 30px)` }));
      const name = html("b", outcome === 1 ? { class: "failed" } : {}, `${month} ${VERDICTS[outcome]?.[0] ?? ""}`);
      box.append(html("div", { class: "month" }, name, months.get(month), row && cautions(row)));
    }
    const first = weekday(day.day - number + 1);
    const week = Math.floor((number - 1 + first) / 7) + (first >= columns ? 0 : 1);
    const title = `${date}: ${verdict} ${presenceOf(day)}${day.doubts ? `, in doubt (${doubtNames(day)})` : ""}`;
    months.get(month).append(html("button", {
      class: `day v${day.verdict}${day.doubts ? " doubt" : ""}`,
      style: `grid-area: ${week} / ${weekday(day.day) + 1}`,
      title,
      "aria-label": title,
      onclick: (event) => showDetail(day, box, event.currentTarget),
    }, `${number}${glyph}`));
  }
  return box;
}

const sheetOf = (sheet) => html("section", { class: "sheet" },
  html("h3", {}, `${sheet.title}: ${grouped(sheet.breaches.length)} breached`),
  calendar(sheet),
  html("div", { class: "charts" }, presenceChart(sheet.days), delayChart(sheet.delays, 320)));

function showSheets() {
  const worst = [...data.sheets].sort((a, b) => b.breaches.length - a.breaches.length);
  const shown = html("div", {}, worst.slice(0, MOST_SHEETS).map(sheetOf));
  const options = data.sheets.map((sheet) => html("option", {}, `${sheet.title} (${sheet.breaches.length} breached)`));
  const choose = ({ target }) => target.selectedIndex && shown.prepend(sheetOf(data.sheets[target.selectedIndex - 1]));
  const chooser = html("p", { class: "note" },
    `At first these are the ${MOST_SHEETS} of ${grouped(worst.length)} obligations with most breaches. `,
    html("select", { class: "screen", "aria-label": "Obligation", onchange: choose }, html("option", {}, "Show another…"), options));
  document.getElementById("sheets").append(worst.length > MOST_SHEETS ? chooser : "", shown);
}

function showMonths() {
  const counts = ["Met", "Breached", "Undecided", "In doubt", "Days outside"].map((name) => [name, true]);
  const columns = [["Month"], ["Symbol"], ["Participant"], ["Verdict"], ...counts];
  const record = (row) => [
    [row.month], [row.symbol], [row.participant], [VERDICTS[row.verdict][0] + (row.inDoubt ? " (in doubt)" : "")], [row.met], [row.breached],
    ...[row.undecided, row.inDoubt, row.outside].map((count) => [count, count || ""]),
  ];
  document.getElementById("monthly").append(monthRows.length ? list(columns, monthRows.map(record), 24) : html("p", {}, "None."));
}

function showBreaches() {
  const [box, top] = [document.getElementById("breached"), html("div")];
  const breaches = data.sheets.flatMap((sheet) => sheet.breaches).sort((a, b) => a.day - b.day);
  const columns = [["Date"], ["Symbol"], ["Participant"], ["Presence", true], ["Required", true], ["Short by", true], ["Timeline"], ["Why"]];
  function record(day) {
    const [date, { detail }] = [dateOf(day.day), day];
    const short = Math.max(0, -(detail?.margin ?? 0));
    const link = () => html("button", { class: "link", onclick: (event) => showDetail(day, top, event.currentTarget) }, date);
    return [
      [date, link], ...day.sheet.name.map((name) => [name]), [day.presence, presenceOf(day)], [day.required, `${day.required}%`],
      [short, short ? duration(short) : ""], ["", () => detail && timeline(detail, 240, 18)], [detail?.why ?? (day.doubts ? "(in doubt)" : "")],
    ];
  }
  box.append(top, breaches.length ? list(columns, breaches.map(record), 100) : html("p", {}, "None."));
}

showSheets();
showMonths();
showBreaches();
document.getElementById("delays").append(delayChart(data.delays, 630) ?? "");
