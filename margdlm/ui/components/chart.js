// A Plotly chart in the app's theme, which is updated in place for as long as it is on the page.

const FULL_SCREEN_ICON = {
  width: 20,
  height: 20,
  path: "M1 1h7v2H3v5H1zM12 1h7v7h-2V3h-5zM1 12h2v5h5v2H1zM17 12h2v7h-7v-2h5z",
};
const CATCH_UP_MILLISECONDS = 250;
const charts = new WeakMap();

function themeOf(element) {
  const style = getComputedStyle(element);
  const value = (name) => style.getPropertyValue(`--st-${name}`).trim();
  const [text, quiet, ground] = ["text-color", "gray-text-color", "background-color"].map(value);
  const axis = {
    automargin: true,
    ticks: "",
    gridcolor: value("border-color-light"),
    zerolinecolor: value("border-color"),
    title: { font: { size: 13 }, standoff: 14 },
  };
  return {
    font: { family: value("font"), size: 12, color: quiet },
    title: { font: { size: 15, color: text }, x: 0, xanchor: "left" },
    legend: { font: { color: text }, bgcolor: "rgba(0,0,0,0)" },
    hoverlabel: { bgcolor: ground, bordercolor: value("border-color"), font: { color: text } },
    modebar: { bgcolor: ground, color: quiet, activecolor: text },
    colorway: value("chart-categorical-colors").split(","),
    paper_bgcolor: ground,
    plot_bgcolor: ground,
    margin: { pad: 7 },
    xaxis: { ...axis, showgrid: false, zeroline: false },
    yaxis: axis,
  };
}

class Chart {
  constructor(parent) {
    this.box = parent.appendChild(document.createElement("div"));
    this.box.role = "figure";
    // On a layer of its own, thousands of marks are not painted again for each change beside them.
    this.box.style.cssText = "height: 100%; overflow: hidden; will-change: transform, opacity";
    this.resizing = new ResizeObserver(() => this.size() !== this.drawnAt && this.draw());
    this.resizing.observe(this.box);
  }

  size() {
    return `${this.box.clientWidth} ${this.box.clientHeight}`;
  }

  async show(data, onPick) {
    Object.assign(this, { data, onPick });
    this.box.ariaLabel = data.alt;
    this.box.ariaBusy = "true";
    await import(new URL(data.library, document.baseURI));
    // Plotly measures text once, so it must not meet a stand-in for the font.
    await document.fonts.ready;
    if (data !== this.data) return;
    this.loaded = true;
    clearTimeout(this.catchingUp);
    if (this.size() === this.drawnAt && this.patch?.show(JSON.parse(data.figure))) {
      this.catchingUp = setTimeout(() => this.finish(), CATCH_UP_MILLISECONDS);
    } else {
      await this.finish();
    }
  }

  async finish() {
    const { data } = this;
    await this.draw();
    if (data === this.data) this.box.ariaBusy = "false";
  }

  async draw() {
    const { box, data } = this;
    if (!this.loaded || !box.clientWidth) return;
    this.patch?.remove();
    this.drawnAt = this.size();
    const figure = JSON.parse(data.figure);
    const layout = {
      ...figure.layout,
      template: { layout: themeOf(box) },
      width: box.clientWidth,
      height: box.clientHeight,
    };
    this.config ??= this.withButtons(data.config);
    box.removeAllListeners?.("plotly_afterplot");
    await window.Plotly.react(box, figure.data.map(withFewElements), layout, this.config);
    drawEveryMark(box);
    this.patch = data.patched ? new Patch(box, JSON.parse(data.figure)) : null;
    box.on?.("plotly_afterplot", () => drawEveryMark(box));
    box.removeAllListeners?.("plotly_click");
    if (data.clickable) box.on?.("plotly_click", ({ points }) => this.onPick(points[0].customdata));
  }

  withButtons(config) {
    const click = () =>
      document.fullscreenElement ? document.exitFullscreen() : this.box.requestFullscreen();
    const button = { name: "Full screen", icon: FULL_SCREEN_ICON, click };
    const saving = ["SVG", "PNG", "CSV"].map((format) => ({
      name: `Save as ${format}`,
      icon: { svg: `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 16" style="width: 1.9em"><text x="15" y="12.5" text-anchor="middle" font-size="12" font-weight="600" style="fill: var(--st-gray-text-color)">${format}</text></svg>` },
      click: () => saveFigure(this.box, format.toLowerCase(), this.data.name, this.data.numbers),
    }));
    return { ...config, modeBarButtons: [[...saving, ...config.modeBarButtons.flat(), button]] };
  }

  remove() {
    clearTimeout(this.catchingUp);
    this.resizing.disconnect();
    window.Plotly?.purge(this.box);
  }
}

export default async function ({ data, parentElement, setTriggerValue }) {
  if (!charts.has(parentElement)) charts.set(parentElement, new Chart(parentElement));
  const chart = charts.get(parentElement);
  await chart.show(data, (point) => setTriggerValue("picked", { point }));
  return () => chart.remove();
}
