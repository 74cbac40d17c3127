// The figures of the network, a line or a route, week by week.
"use strict";

const DAY_MS = 86400000;
const MID_WEEK_DAYS = 3.5;

function weeksFigure(weeks, { name, unit, scale }, changes) {
  const x = weeks.map((week) => new Date((week.day + MID_WEEK_DAYS) * DAY_MS).toISOString());
  const column = (value) => weeks.map((week) => scale * value(week));
  const colour = shared.template.layout.colorway[0];
  const error_y = {
    array: column((week) => week.adjusted_high - week.adjusted),
    arrayminus: column((week) => week.adjusted - week.adjusted_low),
    color: colour,
    thickness: 1,
  };
  const adjusted = { name: "like with like", x, y: column((week) => week.adjusted), error_y, mode: "lines+markers", line: { color: colour } };
  const plainMean = { name: "plain mean", x, y: column((week) => week.mean), mode: "markers", marker: { symbol: "x-thin-open", color: "#5b6877" } };
  const shapes = Object.entries(changes).map(([text, day]) => ({
    type: "line", x0: day, x1: day, y0: 0, y1: 1, yref: "paper", line: { width: 1, dash: "dot" },
    label: { text: plain(text), textposition: "end", textangle: 0, xanchor: "left", yanchor: "top", font: { size: 11 } },
  }));
  const range = [weeks[0].day - 1, weeks.at(-1).day + 8].map((day) => new Date(day * DAY_MS).toISOString());
  const axes = { xaxis: { type: "date", range, tickformat: "%-d %b<br>%Y", nticks: 6 }, yaxis: { title: { text: unit }, hoverformat: ".4~r" } };
  return { data: [adjusted, plainMean], layout: { ...axes, shapes, showlegend: false } };
}

widgets.weeks = (box, data) => {
  const weeks = toRows(data.weeks);
  const charts = element("div", { className: "charts" });
  async function show() {
    charts.querySelectorAll(".chart").forEach((plot) => Plotly.purge(plot));
    const own = data.figures.map((_, place) => weeks.filter((week) => week.subject === subject.selectedIndex && week.figure === place));
    const plots = own.map(() => element("div", { className: "chart" }));
    const caption = ({ name }) => element("figcaption", {}, name[0].toUpperCase() + name.slice(1));
    charts.replaceChildren(...data.figures.flatMap((figure, i) => (own[i].length ? element("figure", {}, caption(figure), plots[i]) : [])));
    for (const [i, figure] of data.figures.entries()) if (own[i].length) await draw(plots[i], weeksFigure(own[i], figure, data.changes));
  }
  const subject = choice("Line or route", data.subjects.map(({ name }) => name), show);
  subject.selectedIndex = Math.max(0, data.subjects.findLastIndex(({ key }) => `#${key}` === location.hash));
  box.append(element("div", { className: "controls" }, subject), charts);
  return show();
};
