// Saves a drawn Plotly chart as SVG or PNG, a journal's full width, or its numbers as CSV.

const PRINT_MILLIMETRES = 180;
const PRINT_DPI = 300;
// Laid out this wide, 12 px text prints at 7 points.
const LAYOUT_PIXELS = 850;
const GRID = { automargin: true, gridcolor: "#e4e8ee", zerolinecolor: "#ccd2db" };
const PAPER = {
  font: { family: "Arial, Helvetica, sans-serif", size: 12, color: "#1d2430" },
  paper_bgcolor: "#fff",
  plot_bgcolor: "#fff",
  margin: { pad: 4 },
  xaxis: GRID,
  yaxis: GRID,
};

async function saveFigure(chart, format, name, numbers) {
  const content =
    format === "csv" ? "\ufeff" + (numbers || plottedPoints(chart)) : await picture(chart, format);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content]));
  link.download = `${name}.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function picture(chart, format) {
  const height = Math.max(chart.layout.height ?? chart.clientHeight, 260);
  const layout = { ...chart.layout, template: { layout: PAPER } };
  const scale = format === "png" ? ((PRINT_MILLIMETRES / 25.4) * PRINT_DPI) / LAYOUT_PIXELS : 1;
  const options = { format, width: LAYOUT_PIXELS, height, scale, imageDataOnly: true };
  // On the page, one element can stand for all of a trace's marks.
  const data = chart.data.map((trace) =>
    trace.marker?.maxdisplayed ? { ...trace, marker: { ...trace.marker, maxdisplayed: 0 } } : trace,
  );
  const image = await window.Plotly.toImage({ data, layout }, options);
  if (format === "png") return withResolution(Uint8Array.from(atob(image), (c) => c.charCodeAt(0)));
  const tall = ((height * PRINT_MILLIMETRES) / LAYOUT_PIXELS).toFixed(1);
  return image.replace(/width="\d+" height="[\d.]+"/, `width="${PRINT_MILLIMETRES}mm" height="${tall}mm"`);
}

// A PNG's pHYs chunk, after its header, is what tells other programs its size on paper.
function withResolution(png) {
  const chunk = new Uint8Array(21);
  const view = new DataView(chunk.buffer);
  view.setUint32(0, 9);
  chunk.set(new TextEncoder().encode("pHYs"), 4);
  for (const at of [8, 12]) view.setUint32(at, Math.round(PRINT_DPI / 0.0254));
  chunk[16] = 1;
  let crc = ~0;
  for (const byte of chunk.subarray(4, 17)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  view.setUint32(17, ~crc);
  return new Blob([png.subarray(0, 33), chunk, png.subarray(33)]);
}

function plottedPoints(chart) {
  const rows = [["series", "x_axis", "y_axis", "x", "y", "low", "high", "value"]];
  chart._fullData.forEach((trace, number) => {
    const axes = [trace.xaxis, trace.yaxis].map(
      (id) => chart.layout[id?.replace(/^[xy]/, "$&axis")] ?? {},
    );
    const head = [chart.data[number].name ?? `series ${number + 1}`, ...axes.map((a) => a.title?.text)];
    for (const [x, y, ...rest] of pointsOf(trace)) {
      if (x == null || y == null || Number.isNaN(y)) continue;
      const row = trace.error_x?.visible ? axes[1].ticktext?.[Math.round(y)] : undefined;
      rows.push([...head, x, row ?? y, rest[0], rest[1], rest[2]]);
    }
  });
  return rows.map((row) => row.map(csvCell).join(",") + "\r\n").join("");
}

// Each is x, y, the ends of its interval, and a heat map's value.
function* pointsOf(trace) {
  const at = (axis, i) => trace[axis]?.[i] ?? (trace[axis] ? null : trace[`${axis}0`] + i * trace[`d${axis}`]);
  if (trace.z) {
    for (const [j, line] of trace.z.entries())
      for (const [i, value] of line.entries()) yield [at("x", i), at("y", j), null, null, value];
    return;
  }
  const count = trace.y?.length ?? 0;
  const half = [...Array(Math.floor(count / 2)).keys()];
  if (trace.fill === "toself" && half.every((i) => trace.x[i] === trace.x[count - 1 - i])) {
    for (const i of half) yield [trace.x[i], "", trace.y[count - 1 - i], trace.y[i]];
    return;
  }
  const along = trace.error_x?.visible ? "x" : "y";
  const { array, arrayminus = array } = trace[`error_${along}`] ?? {};
  for (let i = 0; i < count; i++) {
    const ends = array ? [at(along, i) - arrayminus[i], at(along, i) + array[i]] : [];
    yield [at("x", i), at("y", i), ...ends];
  }
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const entities = { "&lt;": "<", "&gt;": ">", "&amp;": "&", "&#37;": "%", "&#36;": "$" };
  const text = value.replace(/<[^>]*>/g, " ").replace(/&(lt|gt|amp|#3[67]);/g, (e) => entities[e]).trim();
  // Text that a spreadsheet would run as a formula gets a leading apostrophe.
  return `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
}
