// Plotly makes an element for each mark, and restyles every one at each redraw. So of a trace with
// more than this many it draws one, whose outline is then extended to them all.
const MANY_MARKS = 150;
// Each from its centre, by radius.
const OUTLINES = {
  circle: (r) => `m${r},0a${r},${r} 0 1,1 ${-2 * r},0a${r},${r} 0 1,1 ${2 * r},0z`,
  square: (r) => `m${r},${r}h${-2 * r}v${-2 * r}h${2 * r}z`,
  diamond: (r, d = 1.3 * r) => `m${d},0l${-d},${d} ${-d},${-d} ${d},${-d}z`,
  "triangle-up": (r, w = 1.155 * r) => `m${-w},${r / 2}h${2 * w}l${-w},${-1.5 * r}z`,
  "x-thin": (r) => `m${r},${r}l${-2 * r},${-2 * r}m${2 * r},0l${-2 * r},${2 * r}`,
  "line-ew": (r) => `m${1.4 * r},0h${-2.8 * r}`,
};

function outlineOf({ symbol, size, color }) {
  const alike = [symbol, color].every((look) => typeof look === "string") && size > 0;
  return alike && OUTLINES[symbol.replace("-open", "")]?.(size / 2);
}

// Arrays of floats travel as bytes.
function numbersIn(array) {
  if (array?.dtype !== "f8") return array;
  const text = atob(array.bdata);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Float64Array(bytes.buffer);
}

// Each point's place in its panel, and then what is drawn there.
function pathThrough(panel, xs, ys, command, outline = "") {
  let path = "";
  xs.forEach((x, at) => {
    if (!Number.isFinite(x + ys[at])) return;
    path += `${path ? command : "M"}${panel.xaxis.c2p(x)},${panel.yaxis.c2p(ys[at])}${outline}`;
  });
  return path;
}

function withFewElements(trace) {
  const many = trace.mode === "markers" && numbersIn(trace.x)?.length > MANY_MARKS;
  const plain = many && !trace.error_x && !trace.error_y && outlineOf(trace.marker ?? {});
  return plain ? { ...trace, marker: { ...trace.marker, maxdisplayed: 1 } } : trace;
}

function drawEveryMark(box) {
  for (const group of box.querySelectorAll(".cartesianlayer .scatterlayer .trace")) {
    const points = group.__data__;
    const { marker, xaxis, yaxis } = points[0].trace;
    const drawn = marker?.maxdisplayed && group.querySelector(".point");
    if (!drawn) continue;
    const [xs, ys] = ["x", "y"].map((axis) => points.map((point) => point[axis]));
    const path = pathThrough(box._fullLayout._plots[xaxis + yaxis], xs, ys, "M", outlineOf(marker));
    drawn.removeAttribute("transform");
    drawn.setAttribute("d", path);
  }
}
