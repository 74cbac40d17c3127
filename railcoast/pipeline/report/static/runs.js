// The figures of a route that show runs fix by fix. They all draw from the one copy of the fixes in the page.
"use strict";

const DENSITY_BINS = 60;
const FEW_FIXES = 100;

const runs = toRows(shared.runs).map((run, place) => ({ ...run, place, fixes: [] }));
for (const fix of toRows(shared.fixes)) {
  runs[fix.run].fixes.push({ ...fix, speed: fix.speed / shared.steps.speed, accel: fix.accel / shared.steps.accel });
}
const kept = runs.filter((run) => run.kept);
const representative = kept.length ? kept : runs;

// A run of one fix has no line to show.
const sparse = runs.reduce((sum, run) => sum + run.fixes.length, 0) < FEW_FIXES;

const label = (run) => `${run.departure}, train ${run.train_id}`;
const position = (km) => km.toFixed(shared.km_decimals);
const faded = (count) => Math.min(0.9, 4.5 / Math.sqrt(count));
let pickRun = () => {};

// One trace for many pieces of line, since plotly slows with the number of traces.
function lines(name, pieces, colour, opacity, width = 1) {
  const column = (value) => pieces.flatMap((piece) => [...piece.map(value), null]);
  const labels = runs.map((run) => plain(label(run)));
  return {
    name,
    legendgroup: name,
    showlegend: false,
    x: column((fix) => fix.km),
    y: column((fix) => fix.speed),
    customdata: column((fix) => fix.run),
    text: column((fix) => labels[fix.run]),
    hovertemplate: `%{text}<br>km %{x:.2f}, %{y:.0f} km/h<extra>${name}</extra>`,
    mode: sparse ? "lines+markers" : "lines",
    marker: { size: 5 },
    line: { color: colour + Math.round(opacity * 255).toString(16), width },
  };
}

// A faint trace would be hard to make out in the legend, so it gets a solid stand-in.
function withKey(trace) {
  const { name, line } = trace;
  const key = { name, legendgroup: name, x: [null], y: [null], mode: "lines", line: { color: line.color.slice(0, 7), width: 3 } };
  return trace.x.length ? [trace, key] : [];
}

// The stretches of a run in one phase. Each reaches to the next fix, so that the line is unbroken.
function stretches(run, phase) {
  const pieces = [];
  run.fixes.forEach((fix, i) => {
    if (run.fixes[i - 1]?.phase === phase) pieces.at(-1).push(fix);
    else if (fix.phase === phase) pieces.push([fix]);
  });
  return pieces;
}

function phaseLines(chosen, opacity, width) {
  return shared.phases.map(({ name, colour }, phase) =>
    lines(name, chosen.flatMap((run) => stretches(run, phase)), colour, opacity, width),
  );
}

async function drawClickable(plot, { data, layout }, traces) {
  const legend = { traceorder: "normal", tracegroupgap: 0 };
  await draw(plot, { data: [...traces.flatMap(withKey), ...data], layout: { ...layout, legend, showlegend: true } });
  plot.on("plotly_click", ({ points: [{ customdata }] }) => customdata !== undefined && pickRun(customdata));
}

drawers.byPhase = (plot, figure) => drawClickable(plot, figure, phaseLines(representative, faded(representative.length)));

drawers.byVerdict = (plot, figure) => {
  const verdict = (name, chosen) => lines(name, chosen.map((run) => run.fixes), shared.colours[name], faded(chosen.length));
  return drawClickable(plot, figure, [verdict("rejected", runs.filter((run) => !run.kept)), verdict("kept", kept)]);
};

drawers.density = (plot, { layout }) => {
  const fixes = representative.flatMap((run) => run.fixes);
  // A few wild accelerations must not flatten the rest.
  const axis = (name, tail, finest) => {
    const sorted = Float64Array.from(fixes, (fix) => fix[name]).sort();
    const cut = Math.floor(tail * sorted.length);
    const [low = 0, high = 0] = [sorted[cut], sorted.at(-1 - cut)];
    const bins = Math.min(DENSITY_BINS, Math.ceil(Math.sqrt(fixes.length)));
    const width = Math.max((high - low) / bins || 0, finest);
    const centres = Array.from({ length: Math.round((high - low) / width) + 2 }, (_, i) => low + i * width);
    return { centres, bin: (fix) => Math.round((fix[name] - low) / width) };
  };
  const [x, y] = [axis("speed", 0, 1), axis("accel", 0.002, 0.005)];
  const counts = y.centres.map(() => x.centres.map(() => 0));
  for (const fix of fixes) if (counts[y.bin(fix)]) counts[y.bin(fix)][x.bin(fix)] += 1;
  const heatmap = {
    type: "heatmap",
    x: x.centres,
    y: y.centres,
    z: counts.map((row) => row.map((count) => (count ? Math.log10(count) : null))),
    customdata: counts,
    colorscale: shared.colours.density,
    colorbar: {
      title: { text: "Fixes" },
      thickness: 10,
      outlinewidth: 0,
      tickvals: [0, 1, 2, 3, 4],
      ticktext: ["1", "10", "100", "1,000", "10,000"],
    },
    hoverongaps: false,
    hovertemplate: "%{x:.0f} km/h, %{y:.2f} m/s²<br>%{customdata} fixes<extra></extra>",
  };
  return draw(plot, { data: [heatmap], layout });
};

function facts(run) {
  const figure = (value, words) => Number.isFinite(value) && words(value);
  return [
    run.kept ? "Kept" : `Rejected: ${run.reasons}`,
    run.consist,
    run.style ?? "style unknown",
    figure(run.running_time_s, (seconds) => `takes ${minSec(seconds)} min`),
    figure(run.departure_delay_s, (seconds) => `leaves ${minSec(Math.abs(seconds))} min ${seconds < 0 ? "early" : "late"}`),
    figure(run.coast_km, (km) => `coasts from km ${position(km)}`),
    figure(run.brake_km, (km) => `brakes from km ${position(km)}`),
    figure(run.energy_kwh, (kwh) => `${Math.round(kwh)} kWh at the wheel`),
    `run ${run.run_id}`,
  ].filter(Boolean).join(" · ");
}

function runFigure(run, { data, layout }) {
  const column = (name) => run.fixes.map((fix) => fix[name]);
  const marker = { size: 5, color: run.fixes.map((fix) => shared.phases[fix.phase].colour) };
  const text = run.fixes.map((fix) => `${shared.phases[fix.phase].name}, after ${minSec(fix.seconds)} min`);
  const dots = (name, value) => ({
    name,
    x: column("km"),
    y: column(name),
    text,
    marker,
    mode: "markers",
    showlegend: false,
    hovertemplate: `%{text}<br>km %{x:.2f}, ${value}<extra></extra>`,
  });
  const mark = (km, text) => ({
    type: "line", x0: km, x1: km, y0: 0, y1: 1, yref: "paper", line: { color: shared.colours.ink, width: 1, dash: "dot" },
    label: { text, textposition: "middle", textangle: -90, yanchor: "bottom", font: { size: 11 } },
  });
  const marks = [mark(run.coast_km, "coasting point"), mark(run.brake_km, "braking point")];
  const shapes = marks.filter((shape) => Number.isFinite(shape.x0));
  const phases = phaseLines([run], 1, 1.5).flatMap((trace) => withKey({ ...trace, hovertemplate: "", hoverinfo: "skip", mode: "lines" }));
  const traces = [...phases, ...data, dots("speed", "%{y:.1f} km/h"), { ...dots("accel", "%{y:.2f} m/s²"), yaxis: "y2" }];
  return { data: traces, layout: { ...structuredClone(layout), shapes, legend: { traceorder: "normal" } } };
}

drawers.oneRun = (plot, figure) => {
  const option = (run) => new Option(`${label(run)} (${run.typical ? "typical" : run.kept ? (run.style ?? "kept") : run.reasons})`);
  const list = element("select", { ariaLabel: "Run" }, ...runs.map(option));
  const caption = element("p", { className: "facts", ariaLive: "polite" });
  const show = (place) => {
    list.selectedIndex = (place + runs.length) % runs.length;
    const run = runs[list.selectedIndex];
    caption.textContent = facts(run);
    return draw(plot, runFigure(run, figure));
  };
  const step = (textContent, by) => element("button", { textContent, onclick: () => show(list.selectedIndex + by) });
  list.onchange = () => show(list.selectedIndex);
  plot.before(element("div", { className: "controls" }, list, step("Earlier", -1), step("Later", 1)), caption);
  pickRun = (place) => show(place).then(() => plot.closest("section").scrollIntoView({ behavior: "smooth" }));
  return show(runs.findIndex((run) => run.typical));
};
