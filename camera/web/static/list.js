// The folder's recordings, with a search. The list is one stop of the Tab key; arrows move in it.

import { $, button, element, say } from "./dom.js";
import { act } from "./server.js";

let listed = null;
let chosen = null;

export function drawList(recordings, name) {
  const isNew = recordings !== listed;
  if (!isNew && name === chosen) return;
  [listed, chosen] = [recordings, name];
  if (isNew) build();
  else markChosen();
}

function build() {
  const words = $("search").value.toLowerCase().split(/\s+/);
  const found = listed.filter((each) => {
    const text = [each.name, each.date, each.summary, each.notes].join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  });
  const focused = $("recordings").contains(document.activeElement) && document.activeElement.value;
  $("recordings").replaceChildren(...found.map(entry));
  const all = listed.length.toLocaleString("en");
  const some = found.length < listed.length ? `${found.length.toLocaleString("en")} of ${all}` : all;
  say($("count"), listed.length ? `${some}, newest first` : "This folder has none yet.");
  $("search").hidden = !listed.length;
  markChosen();
  if (focused) [...$("recordings").children].find((each) => each.value === focused)?.focus();
}

function entry({ name, date, summary, notes }) {
  const made = button(name, () => act("open", { name }), { value: name, title: notes });
  made.append(element("small", {}, date), element("small", {}, summary));
  return made;
}

function markChosen() {
  const entries = [...$("recordings").children];
  const current = entries.find((each) => each.value === chosen);
  for (const each of entries) {
    each.setAttribute("aria-current", each === current);
    each.tabIndex = each === (current ?? entries[0]) ? 0 : -1;
  }
}

$("search").oninput = build;
$("recordings").onkeydown = (event) => {
  const { target, currentTarget: list } = event;
  const next = {
    ArrowDown: target.nextElementSibling,
    ArrowUp: target.previousElementSibling,
    Home: list.firstElementChild,
    End: list.lastElementChild,
  }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  next?.focus();
};
