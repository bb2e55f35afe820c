// Shows the server's state and sends the user's wishes. All text is set as text, never as markup.

const token = new URLSearchParams(location.search).get("token");
const address = (path) => `${path}?token=${encodeURIComponent(token)}`;
const $ = (id) => document.getElementById(id);

// The server

async function ask(action, wishes = {}) {
  const request = { method: "POST", body: JSON.stringify(wishes) };
  const response = await fetch(address(`do/${action}`), request).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!answer || answer.error) throw new Error(answer?.error ?? "The server did not answer.");
  return answer;
}

async function act(action, wishes) {
  say($("refusal"), "");
  try {
    return await ask(action, wishes);
  } catch (error) {
    say($("refusal"), error.message);
    $("refusal").scrollIntoView({ block: "nearest" });
  }
}

let events = null;
let state = {};

// A browser allows only six connections to one server, so a hidden tab gives up its own.
function listen() {
  events?.close();
  if (document.hidden) return;
  events = new EventSource(address("events"));
  events.onerror = () => ($("offline").hidden = false);
  events.onmessage = (message) => {
    const before = state;
    state = JSON.parse(message.data);
    $("offline").hidden = true;
    showAlign(before);
    showTake(before);
    if (before.busy === state.busy) return;
    if (before.busy === "take" && wanted?.name === state.take.name) openRecording(wanted.name);
    if (location.hash === "#look") listRecordings();
  };
}

// Small pieces

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function say(place, text) {
  place.textContent = text ?? "";
  place.hidden = !text;
}

// Only when the content has changed, so that a selection in it survives.
function fill(place, content, makeChildren) {
  const key = JSON.stringify(content ?? null);
  if (place.filledWith !== key) place.replaceChildren(...makeChildren());
  place.filledWith = key;
}

function showRows(place, rows = []) {
  fill(place, rows, () => rows.flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
}

function showReport(place, { error, warnings = [], command } = {}) {
  fill(place, [error, warnings, command], () => {
    const parts = warnings.map((text) => element("p", text, { className: "warning" }));
    if (error) parts.unshift(element("p", error, { className: "error", role: "alert" }));
    if (command) {
      parts.push(element("p", "The same in a terminal:", { className: "command" }));
      parts.at(-1).append(element("code", command));
    }
    return parts;
  });
}

// In a box of 200 by 50, with the values' own range, and places from `left` to `right`.
function plot(svg, places, values, left, right) {
  const low = Math.min(...values);
  const range = Math.max(...values) - low;
  const points = values.map((value, at) => [
    (200 * (places[at] - left)) / (right - left || 1),
    range ? 47 - (44 * (value - low)) / range : 25,
  ]);
  svg.firstElementChild.setAttribute("points", points.join(" "));
}

const figure = (value) => Number(value.toPrecision(5)).toString();
const size = () => $("size").value.trim() || null;
const isBusy = () => Boolean(state.busy) && state.busy !== "meter";

// Align

const HISTORY_MS = 10000;
let history = [];

function showAlign(before) {
  const meter = state.meter ?? {};
  const isOn = state.busy === "meter";
  const hasLevel = isOn && meter.level != null;
  const now = performance.now();
  if (hasLevel && meter.number !== before.meter?.number) {
    if (meter.command !== before.meter?.command) history = [];
    history = [...history.filter(([time]) => time > now - HISTORY_MS), [now, meter.level]];
    const [times, levels] = [0, 1].map((column) => history.map((row) => row[column]));
    plot($("history"), times, levels, now - HISTORY_MS, now);
    const [low, high] = [Math.min(...levels), Math.max(...levels)].map(figure);
    say($("meter-hint"), `From ${low} to ${high} in the last 10 s`);
  } else if (!hasLevel) {
    history = [];
    plot($("history"), [], [], 0, 1);
    say($("meter-hint"), isOn ? "Waiting for a reading…" : "Turns every pixel on, and shows the light.");
  }
  const clips = isOn && meter.clipped > 0; // An overload has no level.
  $("level").value = hasLevel ? meter.text : "–";
  $("meter").classList.toggle("clipping", clips);
  $("clipping").hidden = !clips;
  $("meter-hint").hidden = clips;
  $("card").hidden = !(isOn && meter.card);
  if (meter.card && meter.card !== before.meter?.card) $("card").firstElementChild.src = meter.card;
  for (const id of ["start-meter", "show-card", "check"]) $(id).disabled = isBusy();
  $("stop-meter").disabled = !isOn;
  $("check").textContent = state.busy === "check" ? "Checking…" : "Check the rig";
  showReport($("meter-report"), meter);
  showRows($("check-rows"), state.check?.rows);
  showReport($("check-report"), state.check);
}

$("start-meter").onclick = () => act("meter", { size: size() });
$("show-card").onclick = () => act("meter", { size: size(), card: true });
$("stop-meter").onclick = () => act("stop");
$("check").onclick = () => act("check", { size: size() });

// Take

function showTake(before) {
  const run = state.take ?? {};
  const isOn = state.busy === "take";
  const isWhole = run.done > 0 && run.done === run.planned && !run.error;
  const stage = isOn ? (state.stopping ? "stopping" : "running") : isWhole ? "finished" : "stopped";
  $("run-name").textContent = isOn || run.done ? `${run.name}, ${stage}` : "No run yet";
  if (run.picture && run.picture !== before.take?.picture) {
    $("forming").src = `${address("picture")}&version=${run.picture}`;
  }
  $("forming").hidden = !run.picture;
  const hint = isOn ? "Waiting for the first picture…" : "Press Start, and watch it form here.";
  say($("forming-hint"), run.picture ? "" : hint);
  Object.assign($("bar"), { hidden: !run.planned, max: run.planned ?? 1, value: run.done ?? 0 });
  say($("quality"), run.quality);
  say($("progress"), [run.progress, run.signal].filter(Boolean).join(", "));
  $("start").disabled = $("finish").disabled = isBusy();
  $("stop").disabled = !isOn || state.stopping;
  $("resume").disabled = isBusy() || isWhole || !run.can_resume;
  $("open-run").hidden = isOn || !run.done;
  showReport($("take-report"), run);
}

$("settings").onsubmit = async (event) => {
  event.preventDefault();
  const started = await act("take", {
    size: size(),
    patterns: $("patterns").value,
    ratio: $("ratio").valueAsNumber / 100 || null,
    until: $("until").valueAsNumber || null,
    notes: $("notes").value,
  });
  if (started) $("forming-hint").parentElement.scrollIntoView({ block: "nearest" });
};
$("stop").onclick = () => act("stop");
$("resume").onclick = () => act("resume", { name: state.take.name });
$("open-run").onclick = () => {
  openRecording(state.take.name);
  location.hash = "look";
};

// Look

const DOWNLOADS = { "-report.pdf": "Report", "-readings.csv": "Readings", ".spc": "Recording" };
let wanted = null; // the recording's name, the method and the number of masks
let hasCurves = false;

async function listRecordings() {
  const { recordings } = await ask("recordings").catch(() => ({}));
  if (!recordings) return;
  $("no-recordings").hidden = recordings.length > 0;
  fill($("recordings"), recordings, () =>
    recordings.map(({ name, summary }) => {
      const button = element("button", name, { value: name, onclick: () => openRecording(name) });
      button.append(element("small", summary));
      const item = element("li");
      item.append(button);
      return item;
    }),
  );
  if (!wanted && recordings.length && state.busy !== "take") openRecording(recordings[0].name);
  markChosen();
}

function markChosen() {
  for (const button of $("recordings").querySelectorAll("button")) {
    button.ariaCurrent = button.value === wanted?.name;
  }
}

function openRecording(name) {
  $("picture").hidden = $("first").parentElement.hidden = true;
  showAnswer({});
  develop({ name, method: $("method").value, first: null });
  markChosen();
}

async function develop(wishes) {
  wanted = wishes;
  $("look-name").textContent = wishes.name;
  $("viewer").hidden = $("working").hidden = false;
  for (const button of $("downloads").children) button.disabled = true;
  const answer = await ask("look", wishes).catch((error) => ({ error: error.message }));
  if (wanted !== wishes) return;
  $("working").hidden = true;
  $("picture").hidden = !answer.picture;
  if (answer.picture) {
    $("picture").src = answer.picture;
    Object.assign($("first"), { max: answer.masks, value: wishes.first ?? answer.masks });
    $("first").oninput();
    $("first").parentElement.hidden = false;
  }
  showAnswer(answer);
}

function showAnswer({ error, warnings, command, rows, can_resume, has_curves, downloads }) {
  showReport($("look-report"), { error, warnings });
  showReport($("look-command"), { command });
  showRows($("look-rows"), rows);
  $("finish").hidden = !can_resume;
  hasCurves = Boolean(has_curves);
  $("picture").classList.toggle("picks", hasCurves);
  showCurve(hasCurves && "Click a pixel to plot its values.");
  $("downloads-title").hidden = !downloads;
  $("downloads").replaceChildren(
    ...(downloads ? [...downloads, ".spc"] : []).map((ending) => {
      const label = DOWNLOADS[ending] ?? ending.slice(1).toUpperCase();
      return element("button", label, { onclick: () => download(ending) });
    }),
  );
}

function showCurve(caption, curve) {
  const [text, svg, axis] = $("curve").children;
  $("curve").hidden = !caption;
  text.textContent = caption;
  for (const part of [svg, axis]) part.toggleAttribute("hidden", !curve);
  if (!curve) return;
  const [left, right] = [curve.places[0], curve.places.at(-1)];
  plot(svg, curve.places, curve.values, left, right);
  const labels = [figure(left), curve.axis, figure(right)];
  labels.forEach((label, at) => (axis.children[at].textContent = label));
}

async function download(ending) {
  const asked = wanted;
  const file = await act("download", { ...asked, ending });
  if (!file) return;
  const bytes = Uint8Array.from(atob(file.data), (character) => character.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes]));
  element("a", "", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  if (file.command && wanted === asked) showReport($("look-command"), file);
}

$("picture").onclick = async ({ target, offsetX, offsetY }) => {
  if (!hasCurves) return;
  // The picture is centred in its box, with bars at two sides.
  const { naturalWidth: width, naturalHeight: height, clientWidth, clientHeight } = target;
  const scale = Math.min(clientWidth / width, clientHeight / height);
  const x = Math.floor((offsetX - clientWidth / 2) / scale + width / 2);
  const y = Math.floor((offsetY - clientHeight / 2) / scale + height / 2);
  if (x < 0 || y < 0 || x >= width || y >= height) return;
  const asked = wanted;
  const curve = await act("pixel", { ...asked, x, y });
  if (!curve || wanted !== asked) return;
  const [low, high] = [Math.min(...curve.values), Math.max(...curve.values)].map(figure);
  showCurve(`Pixel x = ${x}, y = ${y}: from ${low} to ${high}`, curve);
};
$("method").onchange = () => develop({ ...wanted, method: $("method").value });
$("first").oninput = () => ($("first-text").value = `${$("first").value} of ${$("first").max}`);
$("first").onchange = ({ target }) =>
  develop({ ...wanted, first: target.value === target.max ? null : target.valueAsNumber });
$("finish").onclick = async () => {
  if (!(await act("resume", { name: wanted.name }))) return;
  location.hash = "take";
};

// The whole page

function showTab() {
  const links = [...document.querySelectorAll("nav a")];
  const chosen = links.find((link) => link.hash === location.hash)?.hash ?? "#take";
  for (const link of links) {
    link.ariaCurrent = link.hash === chosen;
    $(`${link.hash.slice(1)}-tab`).hidden = link.hash !== chosen;
  }
  say($("refusal"), "");
  if (chosen === "#look") listRecordings();
}

const choices = await ask("choices");
$("rig").textContent = choices.is_simulated ? "Simulated rig" : `Rig: ${choices.rig}`;
$("patterns").append(...choices.patterns.map((name) => new Option(name)));
$("patterns").value = "multilevel";
$("method").append(...choices.methods.map((name) => new Option(name)));
addEventListener("hashchange", showTab);
document.addEventListener("visibilitychange", listen);
addEventListener("focus", () => location.hash === "#look" && listRecordings());
showTab();
listen();
