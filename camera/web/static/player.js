// Which picture of a series is shown: pause, step and a slider.

import { $ } from "./dom.js";

const PAUSE_MS = 100;
let [count, frame, playing] = [1, 0, null];
let redraw = null;

export const setUpPlayer = (draw) => (redraw = draw);

export function currentFrame(pictures, isAfresh) {
  if (isAfresh) [frame, playing] = [0, null];
  count = pictures;
  frame = Math.min(frame, count - 1);
  $("player").hidden = count < 2;
  Object.assign($("frame"), { max: count - 1, value: frame });
  $("frame-text").value = `Picture ${frame + 1} of ${count}`;
  $("play").textContent = playing ? "Pause" : "Play";
  return frame;
}

function goTo(number) {
  [frame, playing] = [(number + count) % count, null];
  redraw();
}

$("previous").onclick = () => goTo(frame - 1);
$("next").onclick = () => goTo(frame + 1);
$("frame").oninput = ({ target }) => goTo(target.valueAsNumber);
$("play").onclick = async () => {
  if (playing) return goTo(frame);
  const turn = (playing = {});
  while (playing === turn && $("player").offsetParent) {
    frame = (frame + 1) % count;
    await Promise.all([redraw(), new Promise((done) => setTimeout(done, PAUSE_MS))]);
  }
  if (playing === turn) playing = null;
};
