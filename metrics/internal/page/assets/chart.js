// A time chart in SVG. Its right edge is the newest point.

const margin = { left: 74, right: 14, top: 10, bottom: 20 };

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// An axis has ticks, and a position from 0 to 1 for each value.
function linearAxis(values, base) {
  const highest = Math.max(4, ...values);
  const unit = base ** Math.floor(Math.log(highest / 4) / Math.log(base));
  const step = unit * [1, 2, 5, 10, 20, 50, 100, 200, 500, base].find((n) => 4 * n * unit >= highest);
  const steps = Math.ceil(highest / step);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, i) => i * step),
    position: (value) => value / (steps * step),
  };
}

function logAxis(values) {
  const logs = values.length ? values.map(Math.log10) : [-7, -4];
  const low = Math.floor(Math.min(...logs));
  const high = Math.max(low + 2, Math.ceil(Math.max(...logs)));
  return {
    ticks: Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i)),
    position: (value) => (Math.log10(value) - low) / (high - low),
  };
}

class Chart {
  #options;
  #legend = element("ul", "legend");
  #svg = shape("svg", { role: "img" });
  #points = [];
  #span = 1;
  #whole = null;
  #pointer = null; // its x while it is over the chart

  // options: format, axis(values), stacked, and series, each of which has label,
  // tint, value(point) (null for none) and optionally look: "area", "dashed" or "dots".
  // A chart of events, which a point may lack, also has the option empty: what its
  // legend says if there were none. That legend sums up the whole chart.
  constructor(section, options) {
    this.#options = options;
    this.#svg.setAttribute("aria-label", `Chart: ${section.textContent}`);
    section.append(this.#legend, this.#svg);
    const point = (x) => {
      this.#pointer = x;
      this.#draw();
    };
    section.addEventListener("pointermove", (event) => point(event.clientX - this.#svg.getBoundingClientRect().left));
    section.addEventListener("pointerleave", () => point(null));
    addEventListener("resize", () => this.#draw());
  }

  // Shows the last span seconds of points. whole is one point that covers them all.
  show(points, span, whole) {
    this.#whole = whole;
    this.#points = points;
    this.#span = span;
    this.#draw();
  }

  #draw() {
    const points = this.#points;
    if (!points.length) return;
    const { width, height } = this.#svg.getBoundingClientRect();
    const [left, right, top, bottom] = [margin.left, width - margin.right, margin.top, height - margin.bottom];
    const layers = this.#layers();
    const axis = this.#options.axis(layers.flatMap((layer) => layer.marks.map((mark) => mark.high)));
    const now = points.at(-1).time;
    const x = (time) => right - ((now - time) / this.#span) * (right - left);
    const y = (value) => bottom - axis.position(value) * (bottom - top);

    const shapes = [];
    for (const tick of axis.ticks) {
      shapes.push(
        shape("line", { class: "grid", x1: left, x2: right, y1: y(tick), y2: y(tick) }),
        shape("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, this.#options.format(tick)),
      );
    }
    for (let i = 0; i <= 3; i++) {
      const ago = (i * this.#span) / 3;
      shapes.push(shape("text", { x: x(now - ago), y: height - 3, "text-anchor": "middle" }, ago ? `−${ago} s` : "now"));
    }
    // Back to front, so that the first series lies on top.
    for (const { series, marks } of layers.toReversed()) {
      if (!marks.length) continue;
      const edge = (side) => marks.map((mark) => `${x(mark.time).toFixed(1)},${y(mark[side]).toFixed(1)}`);
      if (series.look === "area") {
        shapes.push(shape("path", { class: `area ${series.tint}`, d: `M${[...edge("high"), ...edge("low").reverse()].join("L")}Z` }));
      }
      const dots = series.look === "dots";
      shapes.push(shape("path", {
        class: `line ${series.tint} ${series.look === "area" ? "" : series.look ?? ""}`,
        d: `M${edge("high").join(dots ? "h0M" : "L")}h0`,
      }));
    }

    const drawn = points.filter((point) => this.#hasValue(point));
    let chosen = this.#options.empty ? this.#whole : points.at(-1);
    if (this.#pointer !== null && drawn.length) {
      const distance = (point) => Math.abs(x(point.time) - this.#pointer);
      chosen = drawn.reduce((best, point) => (distance(point) < distance(best) ? point : best));
      shapes.push(shape("line", { class: "cursor", x1: x(chosen.time), x2: x(chosen.time), y1: top, y2: bottom }));
    }
    this.#svg.replaceChildren(...shapes);
    this.#legend.replaceChildren(...this.#describe(chosen));
  }

  #hasValue(point) {
    return this.#options.series.some((series) => series.value(point) !== null);
  }

  #describe(point) {
    if (!this.#hasValue(point)) return [element("li", "empty", this.#options.empty)];
    return this.#options.series.map((series) => {
      const value = series.value(point);
      return element("li", series.tint, series.label, element("b", "", value === null ? "none" : this.#options.format(value)));
    });
  }

  // Gives each series its marks: the values that it spans at each time.
  #layers() {
    const floor = this.#points.map(() => 0);
    return this.#options.series.map((series) => ({
      series,
      marks: this.#points.flatMap((point, i) => {
        const value = series.value(point);
        if (value === null) return [];
        const mark = { time: point.time, low: floor[i], high: floor[i] + value };
        if (this.#options.stacked) floor[i] = mark.high;
        return [mark];
      }),
    }));
  }
}
