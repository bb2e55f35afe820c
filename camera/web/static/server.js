// Asks the server to act, and listens to its state. That state is the truth: see main.js.

import { $, say } from "./dom.js";

const token = new URLSearchParams(location.search).get("token");
export const address = (path, more = {}) => `${path}?${new URLSearchParams({ token, ...more })}`;
export const NO_ANSWER = "The server did not answer.";

export async function ask(action, wishes = {}) {
  const request = { method: "POST", body: JSON.stringify(wishes) };
  const response = await fetch(address(`do/${action}`), request).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!answer || answer.error) throw new Error(answer?.error ?? NO_ANSWER);
  return answer;
}

export const refuse = (sentence) => say($("refusal"), sentence === NO_ANSWER ? "" : sentence);

let last = Promise.resolve();

// Actions reach the server in the order in which they were made. A refusal is shown.
export function act(action, wishes) {
  refuse("");
  last = last.then(() => ask(action, wishes)).catch((error) => refuse(error.message));
  return last;
}

const pending = [];

// For one that takes a while. Other actions need not wait for it, and the page says that it is due.
export async function actSlowly(sentence, action, wishes) {
  if (action !== "download" && pending.includes(sentence)) return;
  refuse("");
  pending.push(sentence);
  say($("pending"), pending.join(" "));
  const answer = await last.then(() => ask(action, wishes)).catch((error) => refuse(error.message));
  pending.splice(pending.indexOf(sentence), 1);
  say($("pending"), pending.join(" "));
  return answer;
}

// `show` gets the parts of the state that have changed, or null when the server is gone.
export function listen(show) {
  let events = null;
  // A browser allows only six connections to one server, so a hidden tab gives up its own.
  function connect() {
    events?.close();
    if (document.hidden) return;
    events = new EventSource(address("events"));
    events.onerror = () => show(null);
    events.onmessage = (message) => show(JSON.parse(message.data));
  }
  document.addEventListener("visibilitychange", connect);
  connect();
}
