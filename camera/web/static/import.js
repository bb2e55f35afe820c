// Import: the files, their first rows, the importer's question, and its options.

import {
  $, button, element, enable, fill, say, setControl, showCommand, showReport, showRows, valueOf,
} from "./dom.js";
import { act, actSlowly } from "./server.js";
import { makeZone } from "./upload.js";

const fields = new Map(); // the control of each option, by its name
const zones = new Map(); // the function that shows each role's file
const flag = (name) => `--${name.replaceAll("_", "-")}`;

export function setUpImport(choices) {
  const forget = (role) => () => act("forget_file", { role });
  for (const role of ["readings", "masks"]) {
    zones.set(role, makeZone($(`${role}-zone`), role, forget(role), { folders: true }));
    fields.set(role, $(`${role}-zone`).querySelector("button"));
  }
  $("limit").textContent =
    `Up to ${choices.most_bytes / 2 ** 30} GiB and ${choices.most_files.toLocaleString("en")} ` +
    "files at a time. They are copied into the folder “uploads”, and replace nothing.";
  for (const { name, help, is_flag, is_file } of choices.fields) {
    const control = element("input", { id: `option-${name}`, autocomplete: "off" });
    control.type = is_flag ? "checkbox" : "text";
    control.onchange = () => act("option", { name, value: valueOf(control) });
    const title = element("code", {}, flag(name));
    const label = element("label", {}, ...(is_flag ? [control, title] : [title, control]));
    const field = element("div", {}, label, element("small", {}, help));
    if (is_file) zones.set(name, makeZone(field, name, forget(name)));
    fields.set(name, control);
    $("fields").append(field);
  }
}

// The sentence, with each option that it names as a link to that option's field.
export function withLinks(sentence, beforehand = async () => true) {
  return sentence.split(/(--[a-z][a-z-]*[a-z])/).map((part) => {
    const control = part.startsWith("--") && fields.get(part.slice(2).replaceAll("-", "_"));
    if (!control) return part;
    const follow = async () => {
      if (!(await beforehand())) return;
      $("all-options").open ||= $("all-options").contains(control);
      requestAnimationFrame(() => control.focus());
    };
    return button(part, follow, { className: "link" });
  });
}

export function drawImport({ import: draft, offline }) {
  const { files, options, question, read_as, working, serial } = draft;
  for (const [role, show] of zones) show(files[role]);
  for (const [name, control] of fields) {
    if (control.tagName === "INPUT") setControl(control, options[name]);
  }
  const stage = draft.title ?? (question ? "This cannot be read yet" : "Ready");
  say($("import-title"), !files.readings ? "From a file to a picture" : working ? "Reading…" : stage);
  const start = "Choose your readings. You will be asked only what the files do not tell.";
  const note = !files.readings ? start : read_as && `Read as ${read_as.join(" ")}`;
  const report = { error: !draft.title && question, warnings: draft.warnings, note };
  showReport($("import-report"), report, withLinks);
  fill($("choices"), [serial, draft.choices], () =>
    draft.choices.map((label, choice) => button(label, () => change("answer", { serial, choice }))),
  );
  showReport($("question"), { note: draft.title && question }, withLinks);
  showRows($("import-rows"), draft.rows);
  $("finish-import").hidden = !read_as;
  enable($("finish-import"), !offline);
  $("start-over").hidden = !Object.keys({ ...files, ...options }).length;
  fill($("given"), options, () => Object.entries(options).map(chip));
  showCommand($("import-command"), draft.command);
  if (!working) fill($("preview"), [draft.preview, draft.columns], () => preview(draft));
}

// The control that was pressed is about to go, so the keyboard goes on from the title.
function change(action, wishes) {
  $("import-title").focus();
  act(action, wishes);
}

function chip([name, value]) {
  const text = value === true ? flag(name) : `${flag(name)} ${value}`;
  const made = button(`${text} ×`, () => change("option", { name, value: null }));
  made.setAttribute("aria-label", `Take back ${text}`);
  return made;
}

function preview({ preview: { lines, names, cells, size } = {}, columns = [] }) {
  const parts = [];
  if (lines) {
    parts.push(element("h3", {}, "The file begins"));
    parts.push(element("pre", { className: "scrolls" }, lines.join("\n")));
  }
  if (cells) {
    const cell = (tag) => (text, at) => element(tag, { className: columns.includes(at) ? "taken" : "" }, text);
    const headings = names.map((name, at) => (name ? `${at + 1}: ${name}` : `${at + 1}`));
    const rows = [headings.map(cell("th")), ...cells.map((row) => row.map(cell("td")))];
    const table = element("table", {}, ...rows.map((row) => element("tr", {}, ...row)));
    const shaded = columns.length ? " The shaded columns are taken." : "";
    parts.push(element("h3", {}, "Its numbers"));
    parts.push(element("p", { className: "quiet" }, `The first of ${size} (rows × columns).${shaded}`));
    parts.push(element("div", { className: "scrolls" }, table));
  }
  return parts;
}

$("start-over").onclick = () => change("start_over");
$("finish-import").onclick = async () => {
  if (await actSlowly("Importing…", "finish_import")) location.hash = "look";
};
