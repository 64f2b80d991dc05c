// Builds the page from its data, and keeps every plot on one time window and one cursor.

const data = JSON.parse(document.getElementById("data").textContent);
const times = data.times.map((text) => unpack(text, Float64Array));
const whole = [data.whole[0], data.whole[1] > data.whole[0] ? data.whole[1] : data.whole[0] + 1];
const scene = { view: [...whole], cursor: null, selection: null, instants: data.instants };
const main = document.querySelector("main"), ruler = document.getElementById("ruler");
const painters = []; // [canvas, what draws it]
let redrawing = false, eventShown = 0;

function seconds(value) {
  return value.toFixed(Math.min(Math.max(3 - Math.floor(Math.log10(scene.view[1] - scene.view[0])), 4), 12));
}

function drawAll() {
  redrawing = false;
  for (const [canvas, paint] of painters) if (!canvas.closest("details:not([open])")) paint();
  const { view, cursor, instants } = scene;
  const since = "start" in instants ? `, ${(1000 * (cursor - instants.start)).toFixed(1)} ms from the start` : "";
  document.getElementById("range").textContent = `${seconds(view[0])} to ${seconds(view[1])} s`;
  document.getElementById("cursor").textContent = cursor === null ? "" : `${seconds(cursor)} s${since}`;
}

function redraw() {
  if (!redrawing) requestAnimationFrame(drawAll);
  redrawing = true;
}

function show(start, end) {
  const span = Math.min(Math.max(end - start, data.cycle / 20), whole[1] - whole[0]);
  const from = Math.min(Math.max((start + end - span) / 2, whole[0]), whole[1] - span);
  scene.view = [from, from + span];
  redraw();
}

function zoom(factor, centre = (scene.view[0] + scene.view[1]) / 2) {
  show(...scene.view.map((edge) => centre + (edge - centre) * factor));
}

const pan = (by) => show(scene.view[0] + by, scene.view[1] + by);

// The cursor stands on a sample, so that what it reads was recorded.
function point(time, rows = 0) {
  const [axis] = times, inView = Math.min(Math.max(time, scene.view[0]), scene.view[1]);
  scene.cursor = axis[Math.min(Math.max(nearest(axis, inView) + rows, 0), axis.length - 1)];
  redraw();
}

function listen(canvas) {
  const timeAt = ({ offsetX }, [start, end] = scene.view) =>
    start + ((offsetX - LEFT) * (end - start)) / (canvas.clientWidth - LEFT - RIGHT);
  let drag = null;
  canvas.onpointerdown = (event) => {
    drag = { time: timeAt(event), x: event.offsetX, pans: event.shiftKey };
    canvas.setPointerCapture(event.pointerId);
    point(timeAt(event));
  };
  canvas.onpointermove = (event) => {
    point(timeAt(event));
    if (drag?.pans) pan(drag.time - timeAt(event));
    else if (drag) scene.selection = Math.abs(event.offsetX - drag.x) > 4 ? [drag.time, scene.cursor] : null;
  };
  canvas.onpointerup = canvas.onpointercancel = ({ type }) => {
    if (scene.selection && type === "pointerup") show(Math.min(...scene.selection), Math.max(...scene.selection));
    drag = scene.selection = null;
    redraw();
  };
  canvas.onkeydown = (event) => {
    const rows = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (rows) point(scene.cursor ?? scene.view[0], rows);
  };
  canvas.ondblclick = () => show(...whole);
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
  }, { passive: false });
}

function addFigure(parent, title, className = "") {
  const figure = add(parent, "figure", { className }), caption = add(figure, "figcaption");
  add(caption, "strong", { textContent: title });
  return [caption, add(figure, "canvas", { role: "img", ariaLabel: title })];
}

// Returns the place for the value under the cursor.
function addKey(caption, { name, colour, dashed }) {
  const key = add(caption, "span", { className: "reading" });
  add(key, "i", { className: dashed ? "dashed" : "" }).style.borderColor = `var(--${colour})`;
  key.append(name);
  return add(key, "output", { ariaLive: "off" });
}

function addPanels(parent, panels) {
  for (const panel of panels) {
    const [caption, canvas] = addFigure(parent, panel.unit ? `${panel.title}, ${panel.unit}` : panel.title);
    for (const curve of panel.curves) {
      const values = unpack(curve.values, Float32Array);
      Object.assign(curve, { time: times[curve.time], values, output: addKey(caption, curve) });
    }
    const alike = panel.scale === null ? [panel] : panels.filter((other) => other.scale === panel.scale);
    Object.assign(panel, { canvas, states: add(caption, "em"), scaledWith: alike.flatMap((each) => each.curves) });
    canvas.tabIndex = 0;
    if (panel.lanes.length) canvas.style.height = `${LANE * panel.lanes.length}px`;
    listen(canvas);
    painters.push([canvas, () => drawPanel(panel, scene)]);
  }
}

function addSection(parent, title, open) {
  const section = add(parent, "details", { open, ontoggle: redraw });
  add(section, "summary", { textContent: title });
  return section;
}

function addDifferential(pair) {
  const section = addSection(main, pair.title, true);
  add(section, "p", { className: "muted", textContent: pair.note });
  const row = add(section, "div", { className: "loci" });
  pair.time = times[pair.time];
  for (const phase of pair.phases) {
    const [caption, canvas] = addFigure(row, `${phase.name}, per unit`, "locus");
    Object.assign(phase, { canvas, outputs: {} });
    for (const [kind, name] of [["measured", "measured"], ["compensated", "rebuilt"]]) {
      phase[kind] = phase[kind].map((text) => unpack(text, Float32Array));
      phase.outputs[kind] = addKey(caption, { name, colour: kind });
    }
    painters.push([canvas, () => drawLocus(phase, pair, scene)]);
  }
}

main.classList.toggle("few", data.sections.filter(({ open }) => open).flatMap(({ panels }) => panels).length <= 3);
painters.push([ruler, () => drawRuler(ruler, scene)]);
for (const { title, open, panels, details } of data.sections) {
  const section = addSection(main, title, open);
  addPanels(section, panels);
  if (details) addPanels(addSection(section, "Phasors and flux", false), details);
}
if (data.differential) addDifferential(data.differential);

const actions = {
  "zoom-in": () => zoom(0.5),
  "zoom-out": () => zoom(2),
  earlier: () => pan((scene.view[0] - scene.view[1]) / 3),
  later: () => pan((scene.view[1] - scene.view[0]) / 3),
  event: () => show(...data.events[(eventShown = 0)]),
  "next-event": () => show(...data.events[++eventShown % data.events.length]),
  reset: () => show(...whole),
};
for (const id in actions) document.getElementById(id).onclick = actions[id];
document.getElementById("next-event").hidden = data.events.length < 2;
addEventListener("resize", redraw);
addEventListener("beforeprint", drawAll);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
actions.event();
drawAll();
