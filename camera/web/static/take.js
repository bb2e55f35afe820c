// Take: the settings for a new run, and the latest run.

import { $, enable, say, setControl, showCommand, showPicture, showReport, valueOf } from "./dom.js";
import { act } from "./server.js";

const controls = document.querySelectorAll("[data-setting]");
let latest = null;

export function setUpTake({ patterns }) {
  $("patterns").append(...patterns.map((name) => new Option(name)));
  for (const control of controls) {
    const { setting, per } = control.dataset;
    const send = () => {
      const value = setting === "notes" ? control.value : valueOf(control);
      act("settings", { [setting]: per && value !== null ? value / per : value });
    };
    control.addEventListener("input", send);
  }
}

export function drawSettings(form) {
  for (const control of controls) {
    const { setting, per } = control.dataset;
    const value = form[setting];
    setControl(control, per && value !== null ? Number((value * per).toPrecision(12)) : value);
  }
}

export function drawTake({ rig, take, offline }) {
  const run = (latest = take.run && offline ? cutOff(take.run) : take.run);
  const isOn = ["running", "stopping"].includes(run?.stage);
  const mustResume = !isOn && run?.sequel?.label === "Resume";
  drawSettings(take.form);
  $("color").disabled = !rig.is_simulated;
  $("color-advice").hidden = rig.is_simulated;
  $("fresh").disabled = !(take.form.repeat > 1);
  enable($("start"), !rig.is_taken);
  $("start").classList.toggle("main", !run?.is_saved);
  showReport($("take-report"), { error: take.refusal });
  showCommand($("take-command"), take.command);

  showPicture($("forming"), run?.picture);
  const waiting = rig.busy === "take" ? "Waiting for the first picture…" : "";
  const idle = "Press Start, and watch the picture form here. If you have a file of readings, go to Import.";
  say($("forming-hint"), !run?.picture && (waiting || (run ? "It ended before its first picture." : !offline && idle)));
  $("run").hidden = $("bar").hidden = !run;
  if (!run) return;
  Object.assign($("bar"), { max: run.planned, value: run.done });
  say($("run-name"), `${run.name}, ${run.stage}`);
  say($("ending"), run.ending);
  say($("quality"), run.quality);
  say($("progress"), run.progress);
  showReport($("run-report"), run);
  $("stop").hidden = !isOn;
  enable($("stop"), run.stage === "running");
  $("open-run").hidden = isOn || offline || !run.is_saved;
  $("open-run").classList.toggle("main", !mustResume);
  say($("resume"), !offline && run.sequel?.label);
  $("resume").classList.toggle("main", mustResume);
  enable($("resume"), !rig.is_taken);
  showCommand($("run-command"), run.sequel?.command);
}

// A run cannot outlive its server, whatever the last state said.
function cutOff(run) {
  if (!["running", "stopping"].includes(run.stage)) return run;
  const ending =
    "The readings so far are saved. Start the server again and press Resume under Look, " +
    "or run this command.";
  const saved = run.is_saved ? { ending, sequel: { command: run.if_cut_off } } : {};
  return { ...run, stage: "cut off", progress: "", ...saved };
}

$("settings").onsubmit = async (event) => {
  event.preventDefault();
  if (!(await act("take"))) return;
  $("settings").parentElement.scrollTo(0, 0);
  $("forming-hint").parentElement.scrollIntoView({ block: "nearest" });
};
$("stop").onclick = () => act("stop");
$("resume").onclick = () => act("resume", { name: latest.name });
$("open-run").onclick = async () => {
  if (await act("open", { name: latest.name })) location.hash = "look";
};
