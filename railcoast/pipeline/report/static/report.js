// Draws the figures of a page, and lets long tables be searched and sorted.
"use strict";

const shared = JSON.parse(document.getElementById("shared").textContent);

// A figure with `layout.meta.drawer` is made by the function of that name, which any script can add here.
const drawers = {};
// The same for a section's widget, which is drawn from the data beside it.
const widgets = {};

const LONG_TABLE_ROWS = 20;
const ARRAYS = {
  f8: Float64Array, f4: Float32Array, u4: Uint32Array, i4: Int32Array, u2: Uint16Array, i2: Int16Array, u1: Uint8Array, i1: Int8Array,
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  // Named one by one, so that no button can send a figure anywhere.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { scale: 2 },
};

const plain = (text) => text.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);
const minSec = (seconds) => {
  const whole = Math.round(Math.abs(seconds));
  return `${seconds < 0 && whole ? "−" : ""}${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
};
const inOrder = (a, b) => a.localeCompare(b, "en", { numeric: true });

function unpack(column) {
  if (Array.isArray(column)) return column;
  const bytes = Uint8Array.from(atob(column.bdata), (character) => character.charCodeAt(0));
  return new ARRAYS[column.dtype](bytes.buffer);
}

function toRows(table) {
  const columns = Object.entries(table).map(([name, column]) => [name, unpack(column)]);
  return Array.from(columns[0][1], (_, i) => Object.fromEntries(columns.map(([name, values]) => [name, values[i]])));
}

function draw(plot, { data, layout }) {
  // On a touch screen, a drag should scroll the page.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  return Plotly.react(plot, data, { dragmode, ...layout, template: shared.template }, CONFIG);
}

async function drawFigures() {
  for (const box of document.querySelectorAll("[data-widget]")) {
    await widgets[box.dataset.widget](box, JSON.parse(box.nextElementSibling.textContent));
  }
  for (const plot of document.querySelectorAll(".plot")) {
    const figure = JSON.parse(plot.nextElementSibling.textContent);
    await (drawers[figure.layout.meta?.drawer] ?? draw)(plot, figure);
    plot.on("plotly_click", ({ points: [{ data }] }) => data.meta?.href && location.assign(data.meta.href));
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function choice(ariaLabel, names, onchange) {
  return element("select", { ariaLabel, onchange }, ...names.map((name) => new Option(name)));
}

function addSearch(table) {
  const rows = [...table.tBodies[0].rows];
  const label = `Search ${rows.length} rows`;
  const box = element("input", { type: "search", className: "search", placeholder: label, ariaLabel: label });
  const texts = (row) => [...row.cells].flatMap((cell) => [cell.textContent, cell.querySelector("a")?.title ?? ""]);
  box.oninput = () => {
    for (const row of rows) row.hidden = !texts(row).some((text) => text.toLowerCase().includes(box.value.toLowerCase()));
  };
  table.parentElement.before(box);
}

function sortBy(table, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const number = (row) => parseFloat(text(row).replace("−", "-").replace(/[,<> ]/g, ""));
  const byNumber = (a, b) => (heading.matches(".number") ? number(a) - number(b) : 0);
  const byText = (a, b) => inOrder(text(a), text(b));
  const emptyLast = (a, b) => (text(a) === "–") - (text(b) === "–");
  const rows = [...table.tBodies[0].rows].sort((a, b) => emptyLast(a, b) || sign * (byNumber(a, b) || byText(a, b)));
  table.tBodies[0].append(...rows);
}

function addSorting(table) {
  for (const heading of table.tHead.rows[0].cells) {
    heading.append(element("button", { onclick: () => sortBy(table, heading) }, ...heading.childNodes));
  }
}

// For a narrow screen, where a row with a sentence in it is shown without the headings above it.
function labelCells(table) {
  if (!table.querySelector("td.wordy")) return;
  const headings = [...table.tHead.rows[0].cells].map((heading) => heading.textContent);
  for (const cell of table.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex];
}

document.addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll(".table table")) {
    labelCells(table);
    if (table.tBodies[0].rows.length > LONG_TABLE_ROWS) {
      addSearch(table);
      addSorting(table);
    }
  }
  drawFigures();
});
