// Loads Plotly and draws one chart off the page, since the first that it draws is the slowest.

export default async function ({ data: library }) {
  if (window.Plotly) return;
  await import(new URL(library, document.baseURI));
  const box = document.createElement("div");
  const traces = [{ x: [0, 1], y: [0, 1], mode: "lines+markers", fill: "toself" }];
  const layout = { xaxis: { type: "date" }, showlegend: true, annotations: [{ text: "a" }] };
  await window.Plotly.newPlot(box, traces, layout, { displayModeBar: false });
  window.Plotly.purge(box);
}
