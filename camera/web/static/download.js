// A file of the open picture. It arrives whatever the user does meanwhile.

import { element } from "./dom.js";
import { actSlowly } from "./server.js";

const KEPT_MS = 60000;

export async function download(what, ending) {
  const file = await actSlowly(`Preparing a ${ending} file…`, "download", { what, ending });
  if (!file) return;
  const bytes = Uint8Array.from(atob(file.data), (character) => character.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes]));
  element("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}
