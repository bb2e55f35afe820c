// The server's state is the truth. Each tab is a function that draws itself from that state, and
// the user's actions only ask the server. The browser keeps nothing but where the user is looking:
// the tab, the zoom, the pointer, the search and the picture of a series.

import { drawAlign } from "./align.js";
import { $, say } from "./dom.js";
import { drawImport, setUpImport } from "./import.js";
import { drawLook, setUpLook } from "./look.js";
import { act, ask, listen, refuse } from "./server.js";
import { drawTake, setUpTake } from "./take.js";

const TABS = { import: drawImport, align: drawAlign, take: drawTake, look: drawLook };
let state = null;

const currentTab = () => Object.keys(TABS).find((tab) => location.hash === `#${tab}`) ?? "take";

function draw() {
  const tab = currentTab();
  for (const link of document.querySelectorAll("nav a")) {
    link.setAttribute("aria-current", link.hash === `#${tab}`);
    $(`${link.hash.slice(1)}-tab`).hidden = !state || link.hash !== `#${tab}`;
  }
  if (!state) return;
  say($("rig"), state.rig.label);
  TABS[tab](state);
}

function update(changes) {
  $("offline").hidden = Boolean(changes);
  if (!changes && !state) return;
  if (changes?.rig) refuse(""); // It was of the rig as it stood before.
  state = { ...state, ...changes, offline: !changes };
  if (!changes) state.rig = { ...state.rig, busy: null, is_taken: true };
  draw();
}

// The second click of a double click would land on whatever the first one brought up.
function ignoreIdleClicks(event) {
  const control = event.target.closest("button");
  if (!control) return;
  const isSecond = event.detail > 1 && !control.classList.contains("repeats");
  if (isSecond || control.getAttribute("aria-disabled") === "true") {
    event.preventDefault();
    event.stopPropagation();
  }
}

const choices = await ask("choices");
for (const setUp of [setUpImport, setUpTake, setUpLook]) setUp(choices);
addEventListener("click", ignoreIdleClicks, true);
addEventListener("hashchange", ({ oldURL }) => {
  refuse("");
  if (oldURL.endsWith("#align")) act("leave");
  draw();
  if (document.activeElement.offsetParent === null) {
    document.querySelector("nav [aria-current=true]").focus(); // It was in the tab that has gone.
  }
});
listen(update);
