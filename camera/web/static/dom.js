// Small pieces that every tab draws with. All text is set as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export const button = (label, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, label);

export function say(place, text) {
  if (place.textContent !== (text || "")) place.textContent = text || "";
  place.hidden = !text;
}

// Not `disabled`, which would take the keyboard's focus away. main.js ignores its clicks.
export const enable = (control, isOn) => control.setAttribute("aria-disabled", !isOn);

// Only when the content has changed, so that a selection or the focus in it survives.
export function fill(place, content, makeChildren) {
  const key = JSON.stringify(content ?? null);
  if (place.filledWith !== key) place.replaceChildren(...makeChildren());
  place.filledWith = key;
}

// What the user is typing is newer than the server's state.
export function setControl(control, value) {
  if (control.type === "checkbox") control.checked = Boolean(value);
  else if (control !== document.activeElement || control.tagName === "SELECT") {
    control.value = value ?? "";
  }
}

export function valueOf(control) {
  if (control.type === "checkbox") return control.checked;
  if (control.value.trim() === "") return null;
  return control.type === "number" ? control.valueAsNumber : control.value;
}

export function showPicture(image, source) {
  image.hidden = !source;
  if (source && image.src !== source) image.src = source;
}

export function showRows(place, rows = []) {
  fill(place, rows, () =>
    rows.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]),
  );
}

export function showReport(place, { error, warnings = [], note } = {}, worded = (text) => [text]) {
  fill(place, [error, warnings, note], () => [
    ...(error ? [element("p", { className: "error", role: "alert" }, ...worded(error))] : []),
    ...warnings.map((text) => element("p", { className: "warning" }, ...worded(text))),
    ...(note ? [element("p", {}, ...worded(note))] : []),
  ]);
}

// An option is kept on one line, since "-" and "-shift" would be read as two words.
export function commandBox(command) {
  const parts = command.split(/(?<= )(--?[a-z][a-z-]*)/);
  const code = element("code", {}, ...parts.map((part, at) => (at % 2 ? element("span", {}, part) : part)));
  return element("p", { className: "command" }, "The same in a terminal:", code);
}

export function showCommand(place, command) {
  fill(place, command, () => (command ? [commandBox(command)] : []));
}

export function figure(value, digits = 4) {
  if (!Number.isFinite(value)) return "none";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
}

// The largest of 1, 2, 5, 10, 20… that is at most `most`.
export function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((step) => step * power <= most) ?? 1);
}
