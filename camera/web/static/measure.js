// Marks on the picture, made with the pointer or the keyboard, and what the server measures there.

import { $, button, enable, fill, shape, showCommand, showReport, showRows } from "./dom.js";
import { download } from "./download.js";
import { plotFigure } from "./plot.js";
import { act, refuse } from "./server.js";
import { pixelAt, point, size, valueText, within, zoomBy } from "./stage.js";

const FORMS = { region: "X,Y,W,H", line: "X,Y,X,Y", edge: "X,Y,W,H" };
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
let tool = "region";
let mark = null; // the server's
let [anchor, cursor] = [null, null]; // the two ends of one that is being made

export function drawMeasure(look, frame) {
  const measured = look.picture.working || look.picture.error ? null : look.measured;
  if (JSON.stringify(mark) !== JSON.stringify(look.mark)) {
    mark = look.mark;
    $("at").value = mark?.at.join(",") ?? "";
    if (mark?.kind in FORMS) tool = mark.kind;
  }
  drawMarks();
  enable($("clear-mark"), mark);
  const note = measured && (measured.working ? "Measuring…" : mark.kind === "pixel" && valueText(mark.at));
  showReport($("measure-report"), { ...measured, note });
  showRows($("numbers"), measured?.rows);
  $("excerpt").hidden = !measured?.is_excerpt;
  const plots = measured?.plots ?? [];
  fill($("plots"), [measured?.serial, plots.length, frame], () => plots.map((plot) => plotFigure(plot, frame)));
  const formats = measured?.rows ? { ".csv": "Save the numbers", ".pdf": "Save the figure" } : {};
  if (plots.length) formats[".csv"] = "Save the numbers";
  fill($("measure-downloads"), formats, () =>
    Object.entries(formats).map(([ending, label]) => button(label, () => download("measured", ending))),
  );
  showCommand($("measure-command"), measured?.rows && look.measuring);
}

function drawMarks() {
  for (const each of $("tools").children) each.setAttribute("aria-pressed", each.value === tool);
  $("place-label").textContent = `${FORMS[tool]}, or X,Y`;
  const shown = anchor ? between(anchor, cursor) : mark;
  const marks = shown ? [outline(shown)] : [];
  if (cursor && $("stage").matches(":focus-visible")) {
    marks.push(outline({ kind: "pixel", at: cursor }));
    marks.at(-1).classList.add("cursor");
  }
  $("marks").replaceChildren(...marks);
}

function outline({ kind, at: [x, y, third = 1, fourth = 1] }) {
  if (kind === "line") return shape("line", { x1: x, y1: y, x2: third, y2: fourth });
  return shape("rect", { x: x - 0.5, y: y - 0.5, width: third, height: fourth });
}

function between([x0, y0], [x1, y1]) {
  if (x0 === x1 && y0 === y1) return { kind: "pixel", at: [x0, y0] };
  if (tool === "line") return { kind: tool, at: [x0, y0, x1, y1] };
  return { kind: tool, at: [Math.min(x0, x1), Math.min(y0, y1), Math.abs(x1 - x0) + 1, Math.abs(y1 - y0) + 1] };
}

function move(pixel) {
  cursor = pixel;
  point(pixel);
  drawMarks();
}

async function finish() {
  const made = between(anchor, cursor);
  anchor = null;
  if (await act("mark", made)) $("measure").scrollIntoView({ block: "nearest" });
}

$("sheet").onpointerdown = (event) => {
  if (event.button) return;
  $("sheet").setPointerCapture(event.pointerId);
  move((anchor = pixelAt(event)));
};
$("sheet").onpointermove = (event) => move(pixelAt(event));
$("sheet").onpointerup = () => anchor && finish();
$("sheet").onpointercancel = () => (anchor = null);
$("sheet").onpointerleave = () => anchor || move(null);

$("stage").onfocus = () => {
  $("pointer").setAttribute("aria-live", "polite");
  move(cursor ?? size().map((length) => length >> 1));
};
$("stage").onblur = () => {
  $("pointer").setAttribute("aria-live", "off");
  anchor = null;
  move(null);
};
$("stage").onkeydown = (event) => {
  const step = STEPS[event.key];
  cursor ??= size().map((length) => length >> 1);
  if (step) {
    move(within(cursor.map((at, axis) => at + step[axis] * (event.shiftKey ? 8 : 1))));
    $("marks").lastChild?.scrollIntoView({ block: "nearest", inline: "nearest" });
  } else if (event.key === "Enter" && anchor) finish();
  else if (event.key === "Enter") move((anchor = cursor));
  else if (event.key === "Escape") anchor = null;
  else if (event.key === "+" || event.key === "-") zoomBy(event.key === "+" ? 2 : 0.5);
  else return;
  event.preventDefault();
  drawMarks();
};

for (const each of $("tools").children) {
  each.onclick = () => {
    tool = each.value;
    drawMarks();
  };
}
$("place").onsubmit = (event) => {
  event.preventDefault();
  const at = $("at").value.trim().split(/[\s,;]+/).map(Number);
  if (at.some(Number.isNaN)) return refuse(`Give the numbers ${FORMS[tool]}, in pixels.`);
  act("mark", { kind: at.length === 2 ? "pixel" : tool, at });
};
$("clear-mark").onclick = () => act("mark");
