// The audit's data as firms, obligations, months and days. See data.rs and months.rs for its form.

const VERDICTS = [["met", "✓"], ["breached", "✕"], ["exempt", "○"], ["incomplete", "?"], ["no data", "–"]];
const BREACHED = 1;
const data = JSON.parse(document.getElementById("data").textContent);

const keyOf = (...names) => JSON.stringify(names);
const percentOf = (tenThousandths) => (tenThousandths < 0 ? "" : `${(tenThousandths / 1e4).toFixed(4)}%`);
const monthName = (month) => new Date(`${month}-01`).toLocaleString("en", { month: "long", year: "numeric", timeZone: "UTC" });
const total = (items, count) => items.reduce((sum, item) => sum + count(item), 0);

// `otherwise` is the verdict with no waiver, and under the former terms. `moved` counts the days that each moved.
const sumsOf = ([[verdict, ...otherwise], met, breached, undecided, inDoubt, outside, presence, moved]) => (
  { verdict, otherwise, met, breached, undecided, inDoubt, outside, presence, moved }
);

// Addresses hold numbers and dates, and never a name from the data.
const firms = [...new Set(data.firms.map(([, name]) => name))].sort().map((name, at) => (
  { name, address: `#firm/${at}`, months: new Map(), obligations: [], groups: [] }
));
const firmsByName = new Map(firms.map((firm) => [firm.name, firm]));
for (const [month, name, sums] of data.firms) {
  const firm = firmsByName.get(name);
  firm.months.set(month, { month, address: `${firm.address}/${month}`, ...sumsOf(sums) });
}
for (const [month, firm, name, [verdict, ...otherwise], symbols, met, presence, required] of data.groups) {
  firmsByName.get(firm).groups.push({ month, name, verdict, otherwise, symbols, met, presence, required });
}
const allMonths = [...new Set(data.firms.map(([month]) => month))];

const obligations = [];
const obligationsByKey = new Map();
function obligationOf(symbol, name) {
  const key = keyOf(symbol, name);
  if (!obligationsByKey.has(key)) {
    const firm = firmsByName.get(name);
    const obligation = { symbol, firm, title: `${name} in ${symbol}`, address: `#obligation/${obligations.length}`, months: new Map(), days: [], delays: [] };
    obligationsByKey.set(key, obligation);
    obligations.push(obligation);
    firm.obligations.push(obligation);
  }
  return obligationsByKey.get(key);
}

const charts = new Map(data.charts.map(([symbol, firm, day, chart]) => [keyOf(symbol, firm, day), chart]));
for (const sheet of data.sheets) {
  const obligation = obligationOf(...sheet.name);
  obligation.delays = sheet.delays.filter((curves) => curves);
  obligation.days = sheet.days.map(([day, verdict, presence, terms, doubts, ...grounds]) => {
    const [[why, margin, eligible, lost, count, hours, timeline] = [], gaps] = sheet.details[day] ?? [];
    const [waivers, moved] = sheet.remarks[day] ?? [[], []];
    const date = dateOf(day);
    return {
      obligation, day, date, verdict, terms, doubts, grounds, waivers,
      address: `${obligation.address}/${date}`,
      symbol: sheet.names.findLast(([from]) => from <= day)[1],
      presence: presence / 1e4,
      shownPresence: percentOf(presence),
      required: Number(data.terms[terms][0]),
      moved: moved.map(([by, verdict, presence, reason]) => ({ by, verdict, presence, reason: data.reasons[reason] })),
      detail: gaps && { why, margin, eligible, lost, count, hours, timeline, gaps },
      chart: charts.size ? charts.get(keyOf(...sheet.name, day)) : undefined,
    };
  });
}
for (const [month, firm, sums, symbol, required] of data.months) {
  const obligation = obligationOf(symbol, firm);
  obligation.months.set(month, { month, address: `${obligation.address}/${month}`, required: data.required[required], ...sumsOf(sums) });
}

// The days of some obligations in order of date: of one month, or of all.
const daysOf = (some, month = "") => some.flatMap(({ days }) => days.filter(({ date }) => date.startsWith(month))).sort((a, b) => a.day - b.day);
const doubtsOf = (day) => data.doubts.flatMap(([name, reason, remedy], bit) => ((day.doubts >> bit) & 1 ? [{ name, reason, remedy, bit }] : []));
