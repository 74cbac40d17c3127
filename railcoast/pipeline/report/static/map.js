// The map of the routes, in Web Mercator so that map tiles fit under it. It loads nothing until asked to.
"use strict";

const EQUATOR_M = 40075017;
const TILE_PX = 256;
const MOST_TILE_ZOOM = 18;
const MARGIN_PX = 48;
const SIDESTEP_PX = 2.6;
const NAME_PX = { width: 6.4, height: 15 };
const CROWDED_STATIONS = 40;
const COLOURS = ["#e8b931", "#8dbd5a", "#2a9d7f", "#1f6690", "#3b2068"];
const UNKNOWN_COLOUR = "#c3cad2";

function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// x and y run from 0 to 1 over the world. x continues past the date line, on the side of `nearLon`.
function mercator({ lat, lon }, nearLon) {
  const unwrapped = nearLon + ((lon - nearLon + 540) % 360) - 180;
  const north = Math.asinh(Math.tan((Math.max(-85, Math.min(85, lat)) * Math.PI) / 180));
  return { x: unwrapped / 360 + 0.5, y: 0.5 - north / (2 * Math.PI) };
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].find((step) => step * power >= least) * power;
}

// At most five classes of a round width, each with its colour and its words.
function classesOf({ values, unit }) {
  const known = values.filter(Number.isFinite);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  let step = roundStep(Math.max((high - low) / COLOURS.length, unit ? 0.1 : 1));
  const count = () => Math.max(1, Math.ceil(high / step) - Math.floor(low / step));
  if (count() > COLOURS.length) step = roundStep(step * 1.01);
  const first = Math.floor(low / step) * step;
  const number = (value) => (+value.toPrecision(6)).toLocaleString("en").replace("-", "−");
  return Array.from({ length: count() }, (_, i) => ({
    below: i === count() - 1 ? Infinity : first + (i + 1) * step,
    colour: COLOURS[count() > 1 ? Math.round((i * (COLOURS.length - 1)) / (count() - 1)) : 2],
    words: `${number(first + i * step)} to ${number(first + (i + 1) * step)}${unit}`,
  }));
}

// The path through points on the screen, moved to its right so that both directions show.
function sidestepped(points) {
  const corners = points.map(({ x, y }, i) => {
    const [before, after] = [points[i - 1] ?? points[i], points[i + 1] ?? points[i]];
    const heading = Math.atan2(after.y - before.y, after.x - before.x);
    return `${(x - SIDESTEP_PX * Math.sin(heading)).toFixed(1)},${(y + SIDESTEP_PX * Math.cos(heading)).toFixed(1)}`;
  });
  return `M${corners.join("L")}`;
}

// Each name takes the first free place round its station. One that finds none is left out.
function stationMarks(stations, width, height) {
  const taken = [];
  const crowded = stations.length > CROWDED_STATIONS;
  const apart = (a, b) => a.x > b.x + b.width || b.x > a.x + a.width || Math.abs(a.y - b.y) > NAME_PX.height + 8 * crowded;
  const within = (box) => box.x > 0 && box.x + box.width < width && box.y > NAME_PX.height && box.y < height - 30;
  const dots = stations.map(({ x, y }) => shape("circle", { cx: x, cy: y, r: crowded ? 2 : 5 }));
  const names = stations.flatMap(({ x, y, name }) => {
    const length = name.length * NAME_PX.width + (crowded ? 14 : 4);
    const places = [[9, -8], [9, 17], [-5 - length, -8], [-5 - length, 17]];
    const boxes = places.map(([right, down]) => ({ x: x + right, y: y + down, width: length }));
    const box = boxes.find((one) => within(one) && taken.every((other) => apart(one, other)));
    if (!box) return [];
    taken.push(box);
    return box.x > x ? shape("text", { x: box.x, y: box.y }, name) : shape("text", { x: x - 9, y: box.y, "text-anchor": "end" }, name);
  });
  return [...dots, ...names];
}

function scaleBar(view, height) {
  const metresPerPx = EQUATOR_M / Math.cosh((0.5 - view.y) * 2 * Math.PI) / view.px;
  const metres = roundStep(60 * metresPerPx);
  const bar = shape("path", { d: `M12,${height - 18}v6h${metres / metresPerPx}v-6` });
  const words = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  return shape("g", { class: "scale" }, bar, shape("text", { x: 16, y: height - 17 }, words));
}

function tiles(address, view, width, height) {
  const z = Math.max(0, Math.min(MOST_TILE_ZOOM, Math.round(Math.log2(view.px / TILE_PX))));
  const [count, size] = [2 ** z, view.px / 2 ** z];
  const [left, top] = [view.x * view.px - width / 2, view.y * view.px - height / 2];
  const images = [];
  for (let x = Math.floor(left / size); x * size < left + width; x++) {
    for (let y = Math.max(0, Math.floor(top / size)); y * size < top + height && y < count; y++) {
      const href = address.replace("{z}", z).replace("{x}", ((x % count) + count) % count).replace("{y}", y);
      images.push(shape("image", { href, x: x * size - left, y: y * size - top, width: size + 0.5, height: size + 0.5 }));
    }
  }
  return images;
}

widgets.map = (box, data) => {
  const places = toRows(data.points);
  const points = places.map((place) => mercator(place, places[0].lon));
  const stations = toRows(data.stations).map((station) => ({ ...station, ...mercator(station, places[0].lon) }));
  const figures = data.figures.map((figure) => ({ ...figure, values: Array.from(unpack(figure.values)) }));
  const routes = toRows(data.routes).map((route, place) => {
    const [path, hint] = [shape("path"), shape("title")];
    return { ...route, place, path, hint, points: points.splice(0, route.points), link: shape("a", { href: route.href }, path, hint) };
  });
  const lines = [...new Set(routes.flatMap((route) => route.lines))].sort(inOrder);
  const [base, tracks, marks] = ["tiles", "tracks", "marks"].map((name) => shape("g", { class: name }));
  const svg = shape("svg", { class: "map", role: "img", "aria-label": "Map of the routes" }, base, tracks, marks);
  const [legend, credit] = [element("p", { className: "legend" }), element("p", { className: "facts" })];
  const figure = choice("Colour by", figures.map(({ name }) => name), colour);
  const line = choice("Line", ["All lines", ...lines], () => (colour(), fit(ofLine())));
  const ofLine = () => routes.filter((route) => !line.selectedIndex || route.lines.includes(lines[line.selectedIndex - 1]));
  const valueOf = (route) => figures[figure.selectedIndex].values[route.place];
  let [view, size, withTiles] = [null, null, false];

  function colour() {
    const chosen = figures[figure.selectedIndex];
    const [classes, shown] = [classesOf(chosen), new Set(ofLine())];
    for (const route of routes) {
      const value = valueOf(route);
      const known = Number.isFinite(value);
      route.path.setAttribute("stroke", known ? classes.find(({ below }) => value < below).colour : UNKNOWN_COLOUR);
      route.link.setAttribute("opacity", shown.has(route) ? 1 : 0.15);
      route.hint.textContent = `${route.title}\n${chosen.name}: ${known ? +value.toFixed(1) + chosen.unit : "not known"}`;
    }
    const onTop = (route) => 2 * shown.has(route) + Number.isFinite(valueOf(route));
    tracks.replaceChildren(...routes.toSorted((a, b) => onTop(a) - onTop(b)).map((route) => route.link));
    const unknown = chosen.values.every(Number.isFinite) ? [] : [{ colour: UNKNOWN_COLOUR, words: "not known" }];
    const key = ({ colour, words }) => element("span", {}, element("i", { className: "swatch", style: `background: ${colour}` }), words);
    legend.replaceChildren(element("b", {}, chosen.name), ...[...classes, ...unknown].map(key));
  }

  function redraw() {
    const { width, height } = size;
    const onScreen = (point) => ({ ...point, x: (point.x - view.x) * view.px + width / 2, y: (point.y - view.y) * view.px + height / 2 });
    for (const route of routes) route.path.setAttribute("d", sidestepped(route.points.map(onScreen)));
    const visible = stations.map(onScreen).filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height);
    marks.replaceChildren(...stationMarks(visible, width, height), scaleBar(view, height));
    base.replaceChildren(...(withTiles ? tiles(data.tiles, view, width, height) : []));
  }

  function fit(chosen) {
    size = svg.getBoundingClientRect();
    const room = (px) => Math.max(px - 2 * MARGIN_PX, 1);
    svg.setAttribute("viewBox", `0 0 ${size.width} ${size.height}`);
    const all = (chosen.length ? chosen : routes).flatMap((route) => route.points);
    const span = (axis) => all.reduce(([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
    const [[west, east], [north, south]] = [span("x"), span("y")];
    const px = Math.min(room(size.width) / (east - west), room(size.height) / (south - north), 2 ** 27);
    view = { x: (west + east) / 2, y: (north + south) / 2, px };
    svg.style.touchAction = "";
    redraw();
  }

  function zoom(factor, at = { offsetX: size.width / 2, offsetY: size.height / 2 }) {
    view.x += ((at.offsetX - size.width / 2) / view.px) * (1 - 1 / factor);
    view.y += ((at.offsetY - size.height / 2) / view.px) * (1 - 1 / factor);
    view.px *= factor;
    // Until the reader zooms, a finger on the map scrolls the page.
    svg.style.touchAction = "none";
    redraw();
  }

  let dragged = 0;
  svg.onpointerdown = () => (dragged = 0);
  svg.onpointermove = ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    dragged += Math.hypot(movementX, movementY);
    view.x -= movementX / view.px;
    view.y -= movementY / view.px;
    redraw();
  };
  svg.onclick = (event) => dragged > 4 && event.preventDefault();
  svg.ondragstart = (event) => event.preventDefault();
  svg.ondblclick = (event) => zoom(2, event);
  const button = (textContent, onclick, ariaLabel = textContent) => element("button", { textContent, onclick, ariaLabel });
  const toggleTiles = () => {
    withTiles = !withTiles;
    credit.textContent = withTiles ? data.credit : "";
    redraw();
  };
  const controls = [
    figure,
    lines.length > 1 && line,
    button("+", () => zoom(2), "Zoom in"),
    button("−", () => zoom(0.5), "Zoom out"),
    button("Fit all", () => fit(ofLine())),
    button("Fit coloured", () => fit(ofLine().filter((route) => Number.isFinite(valueOf(route))))),
    data.tiles && button("Base map", toggleTiles),
  ];
  box.append(element("div", { className: "controls" }, ...controls.filter(Boolean)), legend, svg, credit);
  // The map opens with the first figure that a fair share of the routes have. Every route has the last one.
  figure.selectedIndex = figures.findIndex(({ values }) => values.filter(Number.isFinite).length >= routes.length / 4);
  colour();
  fit(routes);
  addEventListener("resize", () => svg.getBoundingClientRect().width !== size.width && fit(ofLine()));
};
