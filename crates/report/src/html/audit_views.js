// The audit's views. Each has an address, so that links and the browser's Back lead between them.

// With no more obligations than this, the first scorecard shows each under its firm.
const FEW_OBLIGATIONS = 12;
const BOTH_NAMES = firms.length > 1 ? ["Firm", "Symbol"] : ["Symbol"];

const trail = (...steps) => html("nav", { class: "trail screen", "aria-label": "Where this is" }, link("#", "Scorecard"), steps.map(([address, words]) => [" › ", link(address, words)]));
const printButton = () => html("button", { class: "more screen", onclick: () => print() }, "Print this statement");
const cutNote = () => (data.isCut ? html("p", { class: "caution" }, "For want of room, this page lacks some sessions or months. The CSV files beside it have them all.") : null);

function sumsSentence(months) {
  const [met, breached, undecided, inDoubt] = ["met", "breached", "undecided", "inDoubt"].map((name) => total(months, (month) => month[name]));
  const unsure = [undecided ? `${counted(undecided, "session")} could not be judged.` : "", inDoubt ? `${counted(inDoubt, "session")} ${inDoubt === 1 ? "is" : "are"} in doubt.` : ""];
  const judged = counted(met + breached, "judged session");
  const outcome = breached ? `${grouped(breached)} of ${judged} ${breached === 1 ? "was" : "were"} breached.` : met ? `There was no breach in ${judged}.` : "No session was judged.";
  return [outcome, ...unsure].join(" ").trim();
}

function monthsSentence(months) {
  const counts = VERDICTS.map(([name], verdict) => [name, months.filter((month) => month.verdict === verdict).length]);
  return `Of ${counted(months.length, "month")}: ${counts.filter(([, count]) => count).map(([name, count]) => `${count} ${name}`).join(", ")}.`;
}

function monthLead(month) {
  const presence = month.presence < 0 ? "" : ` Presence was ${percentOf(month.presence)}.`;
  const outside = month.outside ? ` The audit does not reach ${counted(month.outside, "trading day")} of the month.` : "";
  const moved = month.otherwise.flatMap((verdict, by) => (verdict === month.verdict ? [] : html("p", { class: "moved" }, `The month would have been ${VERDICTS[verdict][0]} ${WITHOUT[by]}.`)));
  return [html("p", { class: "lead" }, sumsSentence([month]) + presence + outside), moved];
}

// All that a firm is told of its sessions, in one month or in all.
function statementBody(firm, month) {
  const days = daysOf(firm.obligations, month);
  return [
    groupList(firm.groups.filter((group) => !month || group.month === month)),
    part("Breached sessions", breachList(days, ["Symbol"])),
    exceptions(days, ["Symbol"]), waiverList(days, []), termsList(firm.obligations, month), cutNote(),
  ];
}

function homeView() {
  if (!firms.length) return [];
  const withObligations = (firm) => [...scorecardRows([firm], (it) => it.name), ...scorecardRows(firm.obligations, (it) => it.symbol, "within")];
  const rows = obligations.length <= FEW_OBLIGATIONS ? firms.flatMap(withObligations) : scorecardRows(firms, (firm) => firm.name);
  const margin = (day) => day.detail?.margin ?? 0;
  const worst = daysOf(obligations).filter((day) => day.chart).sort((a, b) => margin(a) - margin(b)).slice(0, 8);
  return [
    part("Scorecard", scorecard(rows), verdictLegend(), html("p", { class: "note screen" }, "Choose a month for its statement, or a name for all its months.")),
    worst.length ? html("div", { class: "worst screen" }, part("The worst sessions", dayList(worst, BOTH_NAMES), timelineLegend())) : null,
    // The report of one firm prints as its statement.
    firms.length === 1 ? html("div", { class: "paper" }, statementBody(firms[0])) : cutNote(),
  ];
}

function firmView(firm) {
  const months = [...firm.months.values()];
  const span = [...new Set([months[0], months.at(-1)])].map(({ month }) => monthName(month)).join(" to ");
  return [
    trail(), html("h1", {}, `${firm.name}, ${span}`), html("p", { class: "lead" }, `${sumsSentence(months)} ${monthsSentence(months)}`), printButton(),
    part("Obligations", scorecard([...scorecardRows([firm], () => "All"), ...scorecardRows(firm.obligations, (it) => it.symbol, "within")], Infinity), verdictLegend()),
    statementBody(firm),
  ];
}

function firmMonthView(firm, month) {
  const own = firm.obligations.filter((it) => it.months.has(month.month)).map((it) => [it.symbol, it.months.get(month.month)]);
  return [
    trail([firm.address, firm.name]), html("h1", {}, `${firm.name}, ${monthName(month.month)}: ${VERDICTS[month.verdict][0]}.`), monthLead(month), printButton(),
    part("Obligations", html("div", { class: "months" }, monthList("Symbol", own))), statementBody(firm, month.month),
  ];
}

function obligationView(obligation) {
  const months = [...obligation.months.values()];
  const { firm, days } = obligation;
  return [
    trail([firm.address, firm.name]), html("h1", {}, obligation.title), html("p", { class: "lead" }, `${sumsSentence(months)} ${monthsSentence(months)}`),
    scorecard(scorecardRows([obligation], (it) => it.symbol)),
    html("div", { class: "charts" }, presenceChart(days, pageWidth()), obligation.delays.map((curves) => delayChart(curves, 320))),
    part("Months", html("div", { class: "months" }, monthList("Month", months.map((month) => [month.month, month]).reverse()))),
    waiverList(days, []), termsList([obligation]), cutNote(),
  ];
}

function monthView(obligation, month) {
  const { firm } = obligation;
  const days = daysOf([obligation], month.month);
  return [
    trail([firm.address, firm.name], [obligation.address, obligation.symbol]),
    html("h1", {}, `${obligation.title}, ${monthName(month.month)}: ${VERDICTS[month.verdict][0]}.`), monthLead(month), html("p", {}, `Required: ${month.required}.`),
    html("div", { class: "charts" }, calendar(days), presenceChart(days, Math.min(630, pageWidth()))), verdictLegend(),
    part("Breached sessions", breachList(days, [])), exceptions(days, []), waiverList(days, []), termsList([obligation], month.month), cutNote(),
  ];
}

function dayView(day) {
  const { detail, obligation, chart } = day;
  const { firm } = obligation;
  const month = day.date.slice(0, 7);
  const lead = day.presence < 0 ? [] : [`Presence was ${day.shownPresence}, against ${day.required}% required.`];
  const facts = [["Terms", data.terms[day.terms][1]]];
  if (detail) {
    const lost = detail.lost.flatMap((ns, cause) => (ns ? [`${duration(ns)} ${CAUSES[cause]}`] : []));
    if (day.verdict === BREACHED && detail.margin < 0) lead.push(`It fell short by ${duration(-detail.margin)}.`);
    facts.push(["Why", detail.why], ["Lost", `${lost.join(", ") || "nothing"}, of ${duration(detail.eligible)} eligible`]);
  }
  const withoutChart = () => [
    detail?.timeline ? [timeline(detail, document.getElementById("view").clientWidth, 42, true), timelineLegend(), html("h3", {}, "Gaps"), gapList(detail.gaps.map(gapOf), detail.count)] : null,
    waiverList([day], []),
  ];
  const advice = `${chart ? "For the life of each order that began a gap" : "Only the worst sessions have a chart here. For this one's"}, run `;
  return [
    trail([firm.address, firm.name], [obligation.address, obligation.symbol], [`${obligation.address}/${month}`, monthName(month)]),
    html("div", { id: "detail" },
      html("h1", {}, `${firm.name} in ${day.symbol} on ${day.date}: ${VERDICTS[day.verdict][0]}.`), html("p", { class: "lead" }, lead.join(" ")),
      day.moved.map((moved) => html("p", { class: "moved" }, movedSentence(moved))),
      html("dl", {}, facts.map(([name, words]) => [html("dt", {}, name), html("dd", {}, words)])),
      doubtsOf(day).map((doubt) => doubtBox(day, doubt)), chart ? chartWithGaps(chart) : withoutChart(),
      html("p", { class: "note screen" }, advice, html("code", {}, `firmquote explain STORE --rules rules.toml --symbol SYMBOL --date ${day.date} --out day.html`))),
  ];
}

function termsView() {
  const days = daysOf(obligations);
  const moved = days.filter((day) => day.moved.length);
  const isMoved = (month) => month.otherwise.some((verdict) => verdict !== month.verdict);
  const months = [...firms, ...obligations].flatMap((it) => [...it.months.values()].filter(isMoved).map((month) => [`${it.title ?? it.name}, ${month.month}`, month]));
  return [
    months.length ? part("Months that a waiver or new terms moved", monthList("Month", months)) : null,
    groupList(firms.flatMap((firm) => firm.groups.filter(isMoved).map((group) => ({ ...group, name: `${firm.name}: ${group.name}` })))),
    part("Days that a waiver or new terms moved", moved.length ? dayList(moved, BOTH_NAMES) : html("p", {}, "None.")), waiverList(days, BOTH_NAMES), cutNote(),
  ];
}

// The view of an address, and the written section that goes with it.
function viewOf(address) {
  const [kind, number, when] = address.split("/");
  const firm = kind === "#firm" && firms[number];
  const obligation = kind === "#obligation" && obligations[number];
  const day = obligation && obligation.days.find(({ date }) => date === when);
  if (firm) return [firm.months.has(when) ? firmMonthView(firm, firm.months.get(when)) : firmView(firm)];
  if (day) return [dayView(day)];
  if (obligation) return [obligation.months.has(when) ? monthView(obligation, obligation.months.get(when)) : obligationView(obligation)];
  if (kind === "#breaches") return [[part("Breached sessions", breachList(daysOf(obligations), BOTH_NAMES, 100)), cutNote()]];
  if (kind === "#terms") return [termsView(), "terms"];
  if (["#quality", "#latency", "#method", "#sources"].includes(kind)) return [[], kind.slice(1)];
  return [homeView(), "conclusion"];
}

const scrolled = new Map();
function route() {
  const [content, section] = viewOf(location.hash);
  document.getElementById("view").replaceChildren(html("div", {}, content));
  for (const other of document.querySelectorAll("main > section")) other.classList.toggle("away", other.id !== section);
  for (const item of document.querySelectorAll("#menu a")) item.toggleAttribute("aria-current", item.hash === location.hash);
  for (const wide of document.querySelectorAll(".latest")) wide.scrollLeft = wide.scrollWidth;
  document.title = document.querySelector("#view h1")?.textContent ?? "Market maker audit";
  // An entry of the history has a state once it has been shown, so only Back and Forward restore a place.
  scrollTo(0, history.state ? (scrolled.get(location.hash) ?? 0) : 0);
  history.replaceState(true, "");
}

history.scrollRestoration = "manual";
addEventListener("click", () => scrolled.set(location.hash, scrollY), true);
addEventListener("hashchange", route);
document.getElementById("menu").hidden = false;
document.getElementById("delays").append(delayChart(data.delays, 630) ?? "");
route();
