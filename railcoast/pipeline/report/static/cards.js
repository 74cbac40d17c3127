// The advice cards of one line or route. The stylesheet prints each on a page of its own.
"use strict";

const MOST_CARDS_AT_ONCE = 60;
const SHORT_ROUTE_M = 5000;

function cardTable(card, km) {
  const coasts = ({ coast_starts_m, coast_ends_m }) =>
    coast_starts_m.map((start, i) => `${km(start)}–${coast_ends_m[i] > card.length_m - 50 ? "stop" : km(coast_ends_m[i])}`).join("\n");
  const { rows } = card;
  const orMore = (row) => (row === rows.at(-1) ? "+" : "");
  const line = (heading, cell, className = "") =>
    element("tr", { className }, element("th", { scope: "row" }, heading), ...rows.map((row) => element("td", {}, cell(row))));
  const head = line("Left late by", (row) => minSec(row.departure_delay_s) + orMore(row));
  const body = [
    line("Top speed (km/h)", (row) => (row.cruise_speed_ms * 3.6).toFixed(0), "order"),
    line("Coast (km)", (row) => coasts(row) || "no", "order"),
    ...card.passing_m.map((metres, i) => line(`Pass km ${metres / 1000} after`, (row) => minSec(row.passing_s[i]))),
    line("Stop after", (row) => minSec(row.running_time_s)),
    line("Arrives late", (row) => (row === rows.at(-1) ? minSec(row.arrival_delay_s) + orMore(row) : "no")),
  ];
  return element("div", { className: "scrolling", tabIndex: 0 }, element("table", {}, element("thead", {}, head), element("tbody", {}, ...body)));
}

// The first row as a bar along the route.
function cardStrip({ rows: [row], length_m }, km) {
  const share = (metres) => `${(100 * metres) / length_m}%`;
  const coasts = row.coast_starts_m.map((start, i) =>
    element("span", { style: `left: ${share(start)}; width: ${share(row.coast_ends_m[i] - start)}` }, `coast from km ${km(start)}`),
  );
  return element("div", { className: "strip", title: "Leaving on time" }, "power", ...coasts);
}

function cardSheet(card, kind) {
  const km = (metres) => (metres / 1000).toFixed(card.length_m < SHORT_ROUTE_M ? 2 : 1);
  const aim = card.planned_s ? `planned ${minSec(card.planned_s)} min` : "aims at the median running time";
  const notes = [
    "Signals and speed limits always come first. Distances count from the stop at the origin, and times from when the train moves.",
    `Use full power up to the top speed. Times are in min:s; between two columns, drive between them. Brake at ${card.braking_ms2.toFixed(2)} m/s².`,
    `Simulated from runs up to ${new Date(card.last_date).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" })}. On runs held back for a check, running times were ${(100 * card.check_error_share).toFixed(1)}% off.`,
    card.limit_source === "learnt" && "The speed limits are learnt from the runs, and not official.",
    card.resistance_source !== "fitted" && "The resistance may be the formula of the rolling stock, not a measured one.",
    document.querySelector(".notice")?.textContent,
  ];
  return element(
    "article",
    { className: "card" },
    element("h3", {}, card.title),
    element("p", {}, `Line ${card.line} · consist ${card.consist} · ${km(card.length_m)} km · ${aim} · to ${kind.name}`),
    cardStrip(card, km),
    cardTable(card, km),
    element("p", { className: "facts" }, notes.filter(Boolean).join(" ")),
  );
}

widgets.cards = (box, { cards, kinds }) => {
  const lines = [...new Set(cards.map((card) => card.line))].sort(inOrder);
  const routes = [...new Map(cards.map((card) => [card.key, card.title]))].sort((a, b) => inOrder(a[1], b[1]));
  const options = [
    ["All cards", () => true],
    ...lines.map((line) => [`Line ${line}`, (card) => card.line === line]),
    ...routes.map(([key, title]) => [title, (card) => card.key === key]),
  ];
  const sheets = element("div");
  function show() {
    const chosen = kinds[kind.selectedIndex];
    const shown = cards.filter(options[list.selectedIndex][1]).filter((card) => card.make_up_delay === chosen.make_up_delay);
    sheets.replaceChildren(...shown.map((card) => cardSheet(card, chosen)));
  }
  const kind = choice("Kind of card", kinds.map(({ name }) => `Cards that ${name}`), show);
  const list = choice("Line or route", options.map(([name]) => name), show);
  const linked = routes.findIndex(([key]) => `#${key}` === location.hash);
  list.selectedIndex = linked >= 0 ? 1 + lines.length + linked : cards.length / kinds.length > MOST_CARDS_AT_ONCE ? 1 : 0;
  box.append(element("div", { className: "controls" }, list, kind, element("button", { textContent: "Print", onclick: () => print() })), sheets);
  show();
};
