// A place to choose or drop files, which sends them to the server with a progress bar.

import { button, element, say } from "./dom.js";
import { NO_ANSWER, address, ask, refuse } from "./server.js";

const AT_ONCE = 3; // of the browser's six connections

// Gives a function that shows the name of what the server holds for this role.
export function makeZone(zone, role, forget, { folders = false } = {}) {
  const chosen = element("p", { className: "chosen", hidden: true });
  const bar = element("progress", { hidden: true });
  bar.setAttribute("aria-label", `Sending the ${role}`);
  const remove = button("Remove", forget, { hidden: true });

  function chooser(label, properties) {
    const input = element("input", { type: "file", hidden: true, ...properties });
    input.onchange = () => {
      const files = [...input.files];
      input.value = "";
      if (files.length) send(role, files, files[0].webkitRelativePath.split("/")[0], bar);
    };
    return [input, button(label, () => input.click())];
  }

  const buttons = element("div", { className: "buttons" });
  buttons.append(...chooser(folders ? "Choose files" : "Choose a file", { multiple: folders }));
  if (folders) buttons.append(...chooser("Choose a folder", { webkitdirectory: true }));
  buttons.append(remove);
  zone.append(chosen, buttons, bar);

  zone.ondragover = () => zone.classList.add("hovered");
  zone.ondragleave = () => zone.classList.remove("hovered");
  zone.ondrop = async ({ dataTransfer }) => {
    zone.classList.remove("hovered");
    const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry?.());
    const isFolder = entries.length === 1 && entries[0]?.isDirectory;
    if (!isFolder && entries.some((entry) => entry?.isDirectory)) {
      return refuse("Drop one folder, or files alone.");
    }
    if (isFolder) send(role, await filesIn(entries[0]), entries[0].name, bar);
    else send(role, [...dataTransfer.files], "", bar);
  };
  return (name) => {
    say(chosen, name);
    remove.hidden = !name;
  };
}

// Or a file that misses its zone would take the page's place.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());

async function filesIn(folder) {
  const reader = folder.createReader();
  const files = [];
  for (;;) {
    const entries = await new Promise((done, fail) => reader.readEntries(done, fail));
    if (!entries.length) return files;
    for (const entry of entries.filter((each) => each.isFile)) {
      files.push(await new Promise((done, fail) => entry.file(done, fail)));
    }
  }
}

async function send(role, all, name, bar) {
  // As in a terminal, a folder's own files count, and not those of folders in it.
  const files = all.filter((file) => file.webkitRelativePath.split("/").length <= 2);
  const size = files.reduce((sum, file) => sum + file.size, 0);
  let batch = null;
  refuse("");
  try {
    ({ batch } = await ask("begin_upload", { role, files: files.length, size, name: name || role }));
    Object.assign(bar, { hidden: false, max: size + 1, value: 0, batch });
    const advance = (bytes) => bar.batch === batch && (bar.value += bytes);
    const sendRest = async () => {
      while (files.length) await sendFile(batch, files.pop(), advance);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, sendRest));
    await ask("end_upload", { batch });
  } catch (error) {
    files.length = 0;
    if (!batch || bar.batch === batch) refuse(error.message); // Else other files took their place.
    if (batch) ask("cancel_upload", { batch }).catch(() => {});
  }
  if (bar.batch === batch) bar.hidden = true;
}

// Not fetch, which does not tell how much has gone.
function sendFile(batch, file, advance) {
  return new Promise((done, fail) => {
    const request = new XMLHttpRequest();
    let sent = 0;
    request.open("POST", address(`upload/${batch}`, { name: file.name, modified: file.lastModified }));
    request.responseType = "json";
    request.upload.onprogress = ({ loaded }) => {
      advance(loaded - sent);
      sent = loaded;
    };
    request.onerror = () => fail(new Error(`${file.name} could not be sent. Choose it again.`));
    request.onload = () =>
      request.status === 200 ? done() : fail(new Error(request.response?.error ?? NO_ANSWER));
    request.send(file);
  });
}
