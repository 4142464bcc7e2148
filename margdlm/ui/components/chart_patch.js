// A changed plan leaves a patient's past and axes as they are, yet Plotly would work out the whole
// chart again. A patch hides what has changed and draws it anew, until Plotly has caught up.

const DASHES = { solid: "none", dashdot: "9px,3px,3px,3px", dot: "3px,3px" };

function add(parent, tag, attributes, style) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  Object.assign(element.style, style);
  return parent.appendChild(element);
}

// Undefined if only Plotly can draw it.
function lookOf({ mode, line, marker, fill, fillcolor }) {
  if (mode === "lines") {
    const style = {
      fill: fill ? fillcolor : "none",
      stroke: line.color,
      strokeWidth: line.width,
      strokeDasharray: DASHES[line.dash] ?? line.dash,
    };
    return { command: "L", style };
  }
  const outline = mode === "markers" && outlineOf(marker);
  if (!outline) return undefined;
  const { color, opacity = 1 } = marker;
  const open = { fill: "none", stroke: color, strokeWidth: marker.line?.width || 1 };
  const style = marker.symbol.endsWith("-open") ? open : { fill: color };
  return { command: "M", outline, style: { ...style, opacity } };
}

const isEndLabel = (note) => note.xref === "paper";

// All that a patch cannot change.
function frameOf({ data, layout }) {
  const legend = data.filter((trace) => trace.showlegend).map((trace) => trace.name);
  const annotations = layout.annotations.filter((note) => !isEndLabel(note));
  return JSON.stringify([legend, { ...layout, annotations }]);
}

class Patch {
  constructor(box, drawn) {
    this.box = box;
    this.frame = frameOf(drawn);
    this.traces = drawn.data.map((trace) => JSON.stringify(trace));
    this.notes = drawn.layout.annotations;
    this.range = String(box._fullLayout.xaxis.range);
    this.added = [];
    this.hidden = [];
  }

  // Says whether it could.
  show(figure) {
    const zoomed = String(this.box._fullLayout.xaxis.range) !== this.range;
    if (zoomed || frameOf(figure) !== this.frame) return false;
    const traces = figure.data.map((trace) => JSON.stringify(trace));
    const changed = figure.data.filter((_, at) => !this.traces.includes(traces[at]));
    if (!changed.every(lookOf)) return false;
    this.remove();
    for (const group of this.box.querySelectorAll(".cartesianlayer .scatterlayer .trace")) {
      if (!traces.includes(this.traces[group.__data__[0].trace.index])) this.hide(group);
    }
    for (const note of this.box.querySelectorAll(".annotation")) {
      if (isEndLabel(this.notes[note.dataset.index])) this.hide(note);
    }
    changed.forEach((trace) => this.drawTrace(trace));
    figure.layout.annotations.filter(isEndLabel).forEach((note) => this.drawLabel(note));
    return true;
  }

  hide(element) {
    element.style.visibility = "hidden";
    this.hidden.push(element);
  }

  panel(axis) {
    return this.box._fullLayout._plots[`x${axis.replace(/^y1$/, "y")}`];
  }

  drawTrace(trace) {
    const { command, outline, style } = lookOf(trace);
    if (style.strokeWidth === 0 && style.fill === "none") return;
    const panel = this.panel(trace.yaxis);
    const d = pathThrough(panel, numbersIn(trace.x), numbersIn(trace.y), command, outline);
    this.added.push(add(panel.plot.node(), "path", { d, class: "patch" }, style));
  }

  drawLabel({ text, y, yref, font }) {
    const { xaxis, yaxis } = this.panel(yref);
    const { color, family } = this.box._fullLayout.font;
    const place = { x: xaxis._offset + xaxis._length + 2, y: yaxis._offset + yaxis.c2p(y) + 4 };
    const style = { fill: color, fontFamily: family, fontSize: `${font.size}px`, whiteSpace: "pre" };
    const label = add(this.box.querySelector(".infolayer"), "text", place, style);
    // The markup is parsed apart from the page, and only its words and colours are taken.
    for (const part of new DOMParser().parseFromString(text, "text/html").body.childNodes) {
      add(label, "tspan", {}, { fill: part.style?.color ?? "" }).textContent = part.textContent;
    }
    this.added.push(label);
  }

  remove() {
    this.added.splice(0).forEach((element) => element.remove());
    this.hidden.splice(0).forEach((element) => (element.style.visibility = ""));
  }
}
