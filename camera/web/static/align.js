// Align: the viewfinder, the meter, the test card and the check.

import { $, enable, figure, say, showCommand, showPicture, showReport, showRows } from "./dom.js";
import { plotPicture } from "./plot.js";
import { act } from "./server.js";
import { drawSettings } from "./take.js";

const HISTORY_SECONDS = 10;
const STARTERS = { view: "start-view", meter: "start-meter", card: "show-card" };
let history = { kind: null, number: null, points: [] };

export function drawAlign({ rig, align, take, offline }) {
  const live = offline ? null : align.live;
  const kind = live && rig.busy;
  const hasReading = live?.number !== undefined;
  for (const [name, id] of Object.entries(STARTERS)) {
    enable($(id), !rig.is_taken);
    $(id).classList.toggle("main", name === (kind ?? "view"));
  }
  enable($("stop-live"), live);
  showPicture($("viewfinder"), live?.picture);
  $("viewfinder").alt = kind === "card" ? "The test card" : "What the rig sees";
  say($("big-level"), kind === "meter" && live.text);
  say($("align-hint"), !hasReading && hint(rig, live, offline, align.check));
  $("clipping").hidden = !(live?.clipped > 0);
  $("card-advice").hidden = kind !== "card";
  $("figures").hidden = !hasReading;
  $("level").textContent = live?.text ?? "";
  for (const [id, digits] of [["sharpness", 3], ["rate", 2]]) {
    $(id).parentElement.hidden = kind !== "view";
    $(id).textContent = figure(live?.[id], digits);
  }
  drawHistory(kind, live);
  showReport($("live-report"), { error: align.error, warnings: live?.warnings });
  showCommand($("live-command"), take.command && align.commands[kind ?? "view"]);
  drawSettings(take.form);

  const check = offline ? null : align.check;
  enable($("check"), !rig.is_taken);
  $("check").textContent = rig.busy === "check" ? "Checking…" : "Check the rig";
  say($("verdict"), check?.verdict);
  showReport($("check-report"), check ?? {});
  showRows($("check-rows"), check?.rows);
  showCommand($("check-command"), take.command && align.commands.check);
}

function hint(rig, live, offline, check) {
  if (live) return "Waiting for the first readings…";
  if (rig.busy === "take") return "The rig is taking a run. Watch it under Take.";
  if (rig.busy === "check") return "Checking the rig…";
  if (check?.is_ready && !offline) return "The rig is ready. Go on to Take.";
  return offline ? "" : "Press Viewfinder to frame the scene. Then focus until the sharpness is highest.";
}

function drawHistory(kind, live) {
  if (kind !== history.kind) history = { kind, number: null, points: [] };
  if (live?.number === undefined) return $("history").replaceChildren();
  if (live.number === history.number) return;
  const now = performance.now() / 1000;
  const kept = history.points.filter(([time]) => time > now - HISTORY_SECONDS);
  const points = [...kept, [now, kind === "view" ? live.sharpness : live.level]];
  history = { kind, number: live.number, points };
  const plot = {
    across: "Time (s)",
    up: kind === "view" ? "Sharpness (%)" : "Signal (detector units)",
    places: points.map(([time]) => time - now),
    curves: [{ name: "", values: [points.map(([, value]) => value)] }],
  };
  $("history").replaceChildren(plotPicture(plot, [-HISTORY_SECONDS, 0]));
}

// What is live goes on at the new size, once that has been typed in full.
$("align-size").onchange = () => history.kind in STARTERS && $(STARTERS[history.kind]).click();
$("start-view").onclick = () => act("view");
$("start-meter").onclick = () => act("meter");
$("show-card").onclick = () => act("meter", { card: true });
$("stop-live").onclick = () => act("leave");
$("check").onclick = () => act("check");
