// Plots with axes. camera/output/plots.py says what a plot holds.

import { element, figure, roundStep, shape } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [320, 170, 58, 310, 8, 136];
const NAMED = { red: "#d6403a", green: "#2a9147", blue: "#3579de", brightness: "var(--ink)" };
const OTHERS = ["var(--accent)", "#c77700", "#2a9147"];

const colourOf = (curve, at) => NAMED[curve.name] ?? OTHERS[at % OTHERS.length];
const rowOf = (rows, picture) => rows?.[Math.min(picture, rows.length - 1)];

// A figure whose values can be read off, with the pointer or the arrow keys.
export function plotFigure(plot, picture) {
  const { svg, x } = drawn(plot, picture);
  const line = shape("line", { class: "reading", y1: TOP, y2: BOTTOM });
  const reading = element("output");
  let at = 0;

  function read(place) {
    at = Math.max(0, Math.min(plot.places.length - 1, place));
    for (const end of ["x1", "x2"]) line.setAttribute(end, x(plot.places[at]));
    const values = plot.curves.map((curve, index) => {
      const error = rowOf(curve.errors, picture)?.[at];
      const value = figure(rowOf(curve.values, picture)[at]) + (error ? ` ± ${figure(error, 2)}` : "");
      const span = element("span", {}, `${curve.name} ${value}`);
      span.style.color = colourOf(curve, index);
      return span;
    });
    reading.replaceChildren(element("span", {}, `At ${figure(plot.places[at], 5)}:`), ...values);
  }

  svg.onpointermove = ({ clientX }) => {
    const box = svg.getBoundingClientRect();
    const gaps = plot.places.map((each) => Math.abs(x(each) - ((clientX - box.x) * WIDTH) / box.width));
    read(gaps.indexOf(Math.min(...gaps)));
  };
  svg.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) read(at + step * (event.shiftKey ? 10 : 1));
  };
  svg.setAttribute("tabindex", 0);
  svg.append(line);
  read(0);
  return element("figure", { className: "plot" }, element("figcaption", {}, plot.title), svg, reading);
}

export const plotPicture = (plot, span) => element("div", { className: "plot" }, drawn(plot, 0, span).svg);

function drawn(plot, picture, span) {
  // Over every picture of a series, so that the axes stand still while it plays.
  const ends = plot.curves.flatMap(({ values, errors }) =>
    values.flatMap((row, k) =>
      row.flatMap((value, at) => (value === null ? [] : [-1, 1].map((sign) => value + sign * (errors?.[k][at] ?? 0)))),
    ),
  );
  const across = axis(span ?? plot.places, LEFT, RIGHT, plot.places.every(Number.isInteger));
  const up = axis(ends, BOTTOM, TOP);
  const [x, y] = [across.place, up.place];
  const text = (words, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, words);
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" });
  svg.setAttribute("aria-label", `${plot.up} against ${plot.across}`);
  for (const tick of across.ticks) {
    svg.append(shape("line", { x1: x(tick), x2: x(tick), y1: TOP, y2: BOTTOM }));
    svg.append(text(figure(tick, 7), { x: x(tick), y: BOTTOM + 14 }));
  }
  for (const tick of up.ticks) {
    svg.append(shape("line", { x1: LEFT, x2: RIGHT, y1: y(tick), y2: y(tick) }));
    svg.append(text(figure(tick, 7), { x: LEFT - 4, y: y(tick) + 4, "text-anchor": "end" }));
  }
  svg.append(text(plot.across, { x: (LEFT + RIGHT) / 2, y: HEIGHT - 4 }));
  const squeezed = plot.up.length > 30 ? { textLength: HEIGHT - 4, lengthAdjust: "spacingAndGlyphs" } : {};
  svg.append(text(plot.up, { transform: `translate(10 ${HEIGHT / 2}) rotate(-90)`, ...squeezed }));

  plot.curves.forEach((curve, index) => {
    const [values, errors] = [rowOf(curve.values, picture), rowOf(curve.errors, picture)];
    const point = (sign) => (at) => `${x(plot.places[at])} ${y(values[at] + sign * (errors?.[at] ?? 0))}`;
    const group = shape("g");
    group.style.color = colourOf(curve, index);
    for (const run of stretches(values)) {
      const outline = [...run.map(point(1)), ...run.map(point(-1)).reverse()];
      if (errors) group.append(shape("path", { class: "band", d: `M${outline.join("L")}Z` }));
      group.append(shape("path", { class: "curve", d: `M${[run[0], ...run].map(point(0)).join("L")}` }));
    }
    svg.append(group);
  });
  return { svg, x };
}

// The indices of each unbroken stretch of known values.
function stretches(values) {
  const runs = [[]];
  values.forEach((value, at) => (value === null ? runs.push([]) : runs.at(-1).push(at)));
  return runs.filter((run) => run.length);
}

function axis(values, from, to, isWhole = false) {
  let low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  let high = values.reduce((a, b) => Math.max(a, b), low);
  const least = 1e-4 * Math.abs(high) || 1e-30; // so that rounding is not magnified
  if (high - low < least) [low, high] = high ? [low - least, high + least] : [-1, 1];
  const step = Math.max(roundStep((high - low) / 2.5), isWhole ? 1 : 0);
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
  return { ticks, place: (value) => from + ((to - from) * (value - low)) / (high - low) };
}
