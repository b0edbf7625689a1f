"use strict";
// Draws molecules on canvases, back to front. The views of one figure turn together.

const STICK = 8; // Numbers to a stick: two ends, a radius and a colour.
const FRONT = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

function shade(code, darkness) {
  return `rgb(${[16, 8, 0].map((shift) => Math.round(((code >> shift) & 255) * (1 - darkness)))})`;
}

function turned(rotation, right, down) {
  const [a, b, c, d] = [Math.cos(right), Math.sin(right), Math.cos(down), Math.sin(down)];
  const turn = [[a, 0, b], [b * d, c, -a * d], [-b * c, d, a * c]];
  return turn.map((row) => [0, 1, 2].map((j) => row.reduce((sum, value, k) => sum + value * rotation[k][j], 0)));
}

function draw(canvas, view, pose) {
  const [width, height, density] = [canvas.clientWidth, canvas.clientHeight, Math.max(2, devicePixelRatio)];
  [canvas.width, canvas.height] = [width * density, height * density];
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  const zoom = (pose.zoom * width) / 2 / view.reach;
  const project = (numbers, at) => {
    const [x, y, z] = pose.rotation.map((row) => row[0] * numbers[at] + row[1] * numbers[at + 1] + row[2] * numbers[at + 2]);
    return { x: width / 2 + zoom * x, y: height / 2 - zoom * y, z };
  };
  const sticks = [];
  for (let at = 0; at < view.sticks.length; at += STICK) {
    sticks.push({ at, from: project(view.sticks, at), to: project(view.sticks, at + 3) });
  }
  sticks.sort((a, b) => a.from.z + a.to.z - b.from.z - b.to.z);
  for (const { at, from, to } of sticks) {
    const [thickness, color] = [2 * zoom * view.sticks[at + 6], view.sticks[at + 7]];
    const darkness = Math.min(0.4, Math.max(0, 0.15 - (0.12 * (from.z + to.z)) / view.reach));
    const isBall = from.x === to.x && from.y === to.y && from.z === to.z;
    const stroke = (style, lineWidth, isRounded) => {
      Object.assign(pen, { strokeStyle: style, lineWidth, lineCap: isRounded ? "round" : "butt" });
      pen.beginPath();
      pen.moveTo(from.x, from.y);
      pen.lineTo(to.x + 0.01, to.y);
      pen.stroke();
    };
    stroke(shade(color, 0.45 + 0.55 * darkness), thickness + 1, isBall);
    stroke(shade(color, darkness), thickness, at < STICK * view.rounded);
  }
  const style = getComputedStyle(canvas);
  Object.assign(pen, { font: "600 11px system-ui, sans-serif", lineWidth: 3, lineJoin: "round" });
  Object.assign(pen, { fillStyle: style.color, strokeStyle: style.backgroundColor });
  const taken = [];
  for (const [point, text] of view.labels) {
    const [{ x, y }, length] = [project(point, 0), pen.measureText(text).width];
    const left = Math.min(x + 5, width - length - 3);
    if (taken.some((box) => left < box.right && left + length > box.left && Math.abs(y - box.y) < 12)) continue;
    taken.push({ left, right: left + length, y });
    pen.strokeText(text, left, y - 5);
    pen.fillText(text, left, y - 5);
  }
}

for (const figure of document.querySelectorAll(".views")) {
  const canvases = [...figure.querySelectorAll("canvas")];
  const views = canvases.map((canvas) => JSON.parse(canvas.dataset.view));
  const pose = { rotation: FRONT, zoom: 1 };
  const redraw = () => canvases.forEach((canvas, index) => draw(canvas, views[index], pose));
  let request = 0;
  const change = (changes) => {
    Object.assign(pose, changes);
    cancelAnimationFrame(request);
    request = requestAnimationFrame(redraw);
  };
  const turn = (right, down) => change({ rotation: turned(pose.rotation, right, down) });
  const magnify = (factor) => change({ zoom: Math.min(8, Math.max(0.5, pose.zoom * factor)) });
  const keys = {
    ArrowLeft: () => turn(-0.15, 0), ArrowRight: () => turn(0.15, 0),
    ArrowUp: () => turn(0, -0.15), ArrowDown: () => turn(0, 0.15),
    "+": () => magnify(1.2), "=": () => magnify(1.2), "-": () => magnify(1 / 1.2),
  };
  for (const canvas of canvases) {
    let last;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      last = event;
    };
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      turn((event.clientX - last.clientX) / 100, (event.clientY - last.clientY) / 100);
      last = event;
    };
    canvas.ondblclick = () => change({ rotation: FRONT, zoom: 1 });
    canvas.onkeydown = (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    };
  }
  addEventListener("resize", redraw);
  for (const query of ["print", "(prefers-color-scheme: dark)"]) matchMedia(query).addEventListener("change", redraw);
  redraw();
}
