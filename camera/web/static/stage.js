// The open picture: its pixels, zoom, scale bar and colour bar, and the value under the pointer.

import { $, element, figure, fill, roundStep } from "./dom.js";
import { address } from "./server.js";

const MOST_ZOOM = 64;
const LENGTHS = [[1, "m"], [1e-3, "mm"], [1e-6, "µm"], [1e-9, "nm"]];
let picture = null; // the server's facts about it
let values = null;
let wanted = null; // the address of the plane that is drawn, or is on its way
let zoom = 1;
let pointed = null;

export const size = () => [picture.width, picture.height];

// Resolves once this picture of the series is on the screen.
export async function drawStage(facts, frame) {
  $("stage").hidden = $("scale").hidden = !facts;
  const source = facts && address(`plane/${facts.serial}/${frame}`);
  if (source === wanted) return;
  wanted = source;
  const response = source && (await fetch(source).catch(() => null));
  const data = response?.ok && (await response.arrayBuffer());
  if (source !== wanted) return;
  if (facts?.width !== picture?.width || facts?.height !== picture?.height) [zoom, pointed] = [1, null];
  [picture, values] = data ? [facts, null] : [null, null];
  drawBar(picture?.bar);
  if (data) paint(data);
  else $("picture").width = 0;
  point(pointed);
}

// The values as float32, and then three bytes of colour for each pixel.
function paint(data) {
  const [width, height] = size();
  values = new Float32Array(data, 0, width * height * picture.quantities.length);
  const colours = new Uint8Array(data, values.byteLength);
  const image = new ImageData(width, height);
  image.data.fill(255);
  for (let at = 0; at < colours.length; at++) image.data[at + Math.floor(at / 3)] = colours[at];
  Object.assign($("picture"), { width, height }).getContext("2d").putImageData(image, 0, 0);
  $("picture").dataset.serial = picture.serial;
  $("marks").setAttribute("viewBox", `-0.5 -0.5 ${width} ${height}`);
  $("marks").setAttribute("preserveAspectRatio", "none");
  layOut();
}

function layOut() {
  const stage = $("stage");
  if (!picture || !stage.offsetWidth) return;
  const [width, height] = size();
  const scale = zoom * Math.min((stage.offsetWidth - 1) / width, (stage.offsetHeight - 1) / height);
  const middle = [
    (stage.scrollLeft + stage.clientWidth / 2) / stage.scrollWidth,
    (stage.scrollTop + stage.clientHeight / 2) / stage.scrollHeight,
  ];
  // A picture of one row would be too thin to point at.
  Object.assign($("sheet").style, { width: `${scale * width}px`, height: `${Math.max(scale * height, 48)}px` });
  stage.scrollTo(
    middle[0] * stage.scrollWidth - stage.clientWidth / 2,
    middle[1] * stage.scrollHeight - stage.clientHeight / 2,
  );
  $("zoom-fit").textContent = `${zoom}×`;

  const pixel = picture.pixel_size;
  const length = Math.max(roundStep((stage.offsetWidth / 5 / scale) * (pixel ?? 1)), pixel ? 0 : 1);
  const [unit, name] = pixel ? (LENGTHS.find(([each]) => each <= length * 1.001) ?? LENGTHS.at(-1)) : [1, "px"];
  $("scale").firstChild.style.width = `${(scale * length) / (pixel ?? 1)}px`;
  $("scale").lastChild.textContent = `${figure(length / unit)} ${name}`;
}

function drawBar(bar) {
  fill($("colour-bar"), [bar, Boolean(picture)], () => {
    if (!bar) return picture ? ["In colour. Choose a channel for its scale."] : [];
    const strip = element("i");
    strip.style.background = `linear-gradient(90deg, ${bar.colours.map((rgb) => `rgb(${rgb})`)})`;
    const labels = [figure(bar.low), `${bar.title} (${bar.unit})`, figure(bar.high)];
    return [strip, element("div", {}, ...labels.map((text) => element("span", {}, text)))];
  });
}

// The pixel under a pointer, or the nearest one.
export function pixelAt({ clientX, clientY }) {
  const box = $("sheet").getBoundingClientRect();
  const shares = [(clientX - box.x) / box.width, (clientY - box.y) / box.height];
  return within(shares.map((share, axis) => Math.floor(share * size()[axis])));
}

export const within = (pixel) => pixel.map((at, axis) => Math.max(0, Math.min(size()[axis] - 1, at)));

export function point(pixel) {
  pointed = pixel;
  $("pointer").value = pixel && values ? valueText(pixel) : "";
}

export function valueText([x, y]) {
  if (!values || x >= picture.width || y >= picture.height) return "";
  const first = (y * picture.width + x) * picture.quantities.length;
  if (values.subarray(first, first + picture.quantities.length).every(Number.isNaN)) {
    return `x ${x}, y ${y}: no value`;
  }
  const parts = picture.quantities.map(([name, unit], at, all) => {
    const isLastOfUnit = all[at + 1]?.[1] !== unit;
    return `${name} ${figure(values[first + at], 5)}${isLastOfUnit ? ` ${unit}` : ""}`;
  });
  return `x ${x}, y ${y}: ${parts.join(", ")}`;
}

export function zoomBy(factor) {
  zoom = Math.max(1, Math.min(MOST_ZOOM, zoom * factor));
  layOut();
}

$("zoom-in").onclick = () => zoomBy(2);
$("zoom-out").onclick = () => zoomBy(0.5);
$("zoom-fit").onclick = () => zoomBy(0);
new ResizeObserver(layOut).observe($("after"));
