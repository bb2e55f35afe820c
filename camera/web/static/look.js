// Look: the open recording, its findings, and how it is reconstructed.

import {
  $, button, commandBox, element, enable, fill, say, setControl, showCommand, showPicture,
  showReport, showRows, valueOf,
} from "./dom.js";
import { download } from "./download.js";
import { withLinks } from "./import.js";
import { drawList } from "./list.js";
import { drawMeasure } from "./measure.js";
import { currentFrame, setUpPlayer } from "./player.js";
import { act, actSlowly } from "./server.js";
import { drawStage } from "./stage.js";
import { makeZone } from "./upload.js";

const OTHER_FILES = [["report", ".pdf", "Report"], ["readings", ".csv", "Readings"], ["recording", ".spc", "Recording"]];
const controls = document.querySelectorAll("[data-wish]");
const capital = (word) => word[0].toUpperCase() + word.slice(1);
let state = null;
let shown = null; // the facts of the picture on the stage, which stays while the next is made
let showResponse = null;
let hasOpenedNewest = false;

export function setUpLook({ methods }) {
  $("method").append(...methods.map((name) => new Option(name)));
  for (const control of controls) {
    control.onchange = () => {
      const { wish } = control.dataset;
      const value = valueOf(control);
      act("wish", { [wish]: wish === "channel" && value !== null ? Number(value) : value });
    };
  }
  showResponse = makeZone($("irf-zone"), "irf", () => act("forget_response"));
  setUpPlayer(() => drawLook(state));
}

export async function drawLook(now) {
  const isAfresh = now.look?.name !== state?.look?.name;
  const { look, recordings, offline } = (state = now);
  drawList(recordings, look?.name);
  if (!look && recordings.length && !hasOpenedNewest && !offline) {
    act("open", { name: recordings[0].name, if_none: true });
  }
  hasOpenedNewest ||= recordings.length > 0;

  const picture = look?.picture;
  const isMade = Boolean(picture?.width);
  shown = isMade ? picture : picture?.working && !isAfresh ? shown : null;
  const frame = currentFrame(shown?.pictures ?? 1, isAfresh);
  $("viewer").hidden = $("toolbar").hidden = $("under").hidden = !look;
  $("look-screen").classList.toggle("working", Boolean(picture?.working));
  drawHint(now);
  drawBefore(look);
  if (look) drawPanels(now, isMade, isAfresh);
  await drawStage(shown, frame);
  if (look && now === state) drawMeasure(look, frame);
}

function drawHint({ look, recordings, offline }) {
  const link = (text, href) => element("a", { href }, text);
  const stage = look ? (look.picture.working ? "working" : look.picture.error && "failed") : "closed";
  const words = {
    working: offline ? [] : [look?.wishes.error_map ? "Working out the errors…" : "Reconstructing…"],
    failed: ["There is no picture to show."],
    closed: recordings.length
      ? ["Choose a recording."]
      : [link("Import", "#import"), " a file of readings, or ", link("take", "#take"), " a picture."],
  };
  fill($("look-hint"), [stage, recordings.length > 0, offline], () => words[stage] ?? []);
}

function drawBefore(look) {
  const before = look?.before;
  $("before").hidden = $("hide-before").hidden = !before;
  showPicture($("before").firstElementChild, before?.picture);
  const caption = (word, quality) => before && [word, quality].filter(Boolean).join(". ");
  say($("before").lastElementChild, caption("Before", before?.quality));
  say($("after-caption"), caption("After", look?.picture.quality));
}

function drawPanels({ look, rig, recordings }, isMade, isAfresh) {
  const { picture, wishes, recording } = look;
  say($("look-name"), look.name);
  say($("look-quality"), picture.quality);
  showReport($("look-report"), picture);
  fill($("findings"), [picture.serial, picture.findings], () => picture.findings.map(findingBox));
  say($("finish"), look.sequel?.label);
  $("finish").classList.toggle("main", look.sequel?.label === "Resume");
  enable($("finish"), !rig.is_taken);
  $("finish").title = look.sequel?.command ?? "";
  showCommand($("finish-command"), look.sequel?.label === "Resume" && look.sequel.command);
  if (isAfresh) $("viewer").scrollTo(0, 0);

  fill($("layers"), look.maps, () =>
    (look.maps.length ? [null, ...look.maps] : []).map((map) =>
      button(capital(map ?? "picture"), () => act("wish", { map, channel: null }), { value: map ?? "" }),
    ),
  );
  for (const each of $("layers").children) each.setAttribute("aria-pressed", each.value === (wishes.map ?? ""));
  const alike = recordings.filter(({ name, size }) => name !== look.name && (!size || size === recording.size));
  for (const role of ["dark", "flat"]) {
    const names = [...new Set([...alike.map(({ name }) => name), wishes[role] ?? []].flat())];
    fill($(role), names, () => [new Option("none", ""), ...names.map((name) => new Option(name, name))]);
  }
  const channels = shown?.channels ?? [];
  fill($("channel"), channels, () => [new Option("all", ""), ...channels.map((name, at) => new Option(name, at))]);
  for (const control of controls) setControl(control, wishes[control.dataset.wish]);
  $("channel-label").hidden = !channels.length;
  $("cut-label").hidden = !recording.can_be_cut;
  $("period-label").hidden = $("irf-zone").hidden = !look.maps.includes("lifetime");
  showResponse(look.irf);
  $("first").max = recording.masks;
  if (!$("first").matches(":active")) $("first").value = wishes.first ?? recording.masks;
  $("first").oninput();
  $("calibration").hidden = $("reconstruction").hidden = $("toolbar").hidden = !recording.masks;
  $("measure").hidden = $("saving").hidden = !shown;
  showRows($("look-rows"), picture.rows);

  const files = [...(shown?.formats ?? []).map((ending) => ["picture", ending, ending.slice(1).toUpperCase()]), ...OTHER_FILES];
  fill($("downloads"), files, () => files.map(([what, ending, label]) => button(label, () => download(what, ending))));
  for (const each of $("downloads").children) enable(each, isMade);
  showReport($("saving-report"), look.saved ?? {});
  showCommand($("look-command"), look.saved?.command ?? look.command);
}

function findingBox({ message, command, is_repair, about }, finding) {
  const box = element("div", { className: is_repair ? "note" : "warning" });
  box.append(element("p", {}, ...withLinks(message, () => correct(about))));
  if (command) {
    const { serial } = state.look.picture;
    const mend = button("Mend", () => actSlowly("Mending…", "mend", { serial, finding }), { className: "main" });
    box.append(element("div", { className: "buttons" }, mend), commandBox(command));
  }
  return box;
}

async function correct(name) {
  if (!(await act("correct", { name }))) return false;
  location.hash = "import";
  await new Promise((done) => addEventListener("hashchange", done, { once: true }));
  return true;
}

$("correct").onclick = async () => ($("all-options").open = await correct(state.look.name));
$("hide-before").onclick = () => act("forget_before");
$("first").oninput = () => say($("first-text"), `${$("first").value} of ${$("first").max}`);
$("first").onchange = ({ target }) =>
  act("wish", { first: target.value === target.max ? null : target.valueAsNumber });
$("finish").onclick = async () => {
  if (await act("resume", { name: state.look.name })) location.hash = "take";
};
