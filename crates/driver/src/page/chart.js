// Draws a figure as SVG. A drag zooms, and so does the wheel with Ctrl; the wheel alone scrolls the page.

let clipCount = 0;

class Chart {
  // `pick` gets the values under a click, and the mark and its point there, if it has hit any.
  constructor(host, { pick, zoomed } = {}) {
    Object.assign(this, { host, pick, zoomed, zooms: [], plots: [], cursor: null });
    host.classList.add("chart");
    this.sheet = add(host, "div", "sheet");
    this.svg = addShape(this.sheet, "svg");
    this.legend = add(host, "div", "legend");
    this.readout = add(this.sheet, "div", "readout");
    this.reset = addButton(this.sheet, "Reset zoom", () => this.zoomTo([]), "reset");
    this.readout.hidden = this.reset.hidden = true;
    this.listen();
    new ResizeObserver(() => this.draw()).observe(this.sheet);
    // A report may have hundreds of charts, so each is drawn once it is near.
    const appear = (entries) => ((this.isNear = entries.at(-1).isIntersecting), this.draw());
    new IntersectionObserver(appear, { rootMargin: "1500px" }).observe(host);
  }

  // The zoom stays while the axes do.
  show(figure) {
    const axes = JSON.stringify(figure?.panels.map((panel) => panel.axes.map(({ name, log }) => [name, log])));
    if (axes !== this.axes) this.zooms = [];
    Object.assign(this, { figure, axes });
    this.fillLegend();
    this.draw();
  }

  zoomTo(zooms) {
    this.zooms = zooms;
    this.draw();
    this.zoomed?.();
  }

  fillLegend() {
    const marks = (this.figure?.panels ?? []).flatMap((panel) => panel.marks).filter((mark) => mark.words.length);
    // A region may have the name of the curve that bounds it.
    const key = (mark) => `${mark.kind === "area"} ${letters(mark.words)}`;
    const entries = [...new Map(marks.map((mark) => [key(mark), mark])).values()];
    const rank = (mark) => ["line", "marker", "area"].indexOf(mark.kind);
    this.legend.replaceChildren();
    for (const mark of entries.sort((a, b) => rank(a) - rank(b))) {
      const entry = add(this.legend, "span");
      const sample = addShape(entry, "svg", { width: mark.kind === "line" ? 22 : 12, height: 12 });
      if (mark.kind === "line") addShape(sample, "path", { d: "M0 6H22", ...penAttributes(mark.pen) });
      else if (mark.kind === "marker") addMarker(sample, [6, 6], { ...mark.symbol, radius: 3.4 });
      else addShape(sample, "path", { d: "M0.5 0.5H11.5V11.5H0.5Z", fill: rgb(mark.colour), stroke: "#888" });
      addSpans(entry, mark.words);
    }
  }

  draw() {
    const [width, height] = [this.sheet.clientWidth, this.sheet.clientHeight];
    if (!this.isNear || !width) return;
    this.svg.replaceChildren();
    this.reset.hidden = !this.zooms.length;
    const panels = this.figure?.panels ?? [];
    const isShared = panels.every((panel) => panel.axes[0].name === panels[0].axes[0].name);
    const [TOP, BELOW] = [8, 40];
    const gap = isShared ? 8 : BELOW + 8;
    const high = (height - TOP - BELOW - gap * (panels.length - 1)) / panels.length;
    const plots = panels.map((panel, k) => new Plot(panel, this.zooms[k], [TOP + k * (high + gap), TOP + k * (high + gap) + high]));
    const left = Math.max(...plots.map((plot) => plot.leftMargin()));
    plots.forEach((plot, k) => plot.draw(this.svg, left, width, !isShared || k === plots.length - 1));
    Object.assign(this, { plots, isShared, overlay: addShape(this.svg, "g", { fill: "none", "pointer-events": "none" }) });
    this.drawOverlay();
  }

  // `cursor` maps names to values: a line for one, a cross for two. `chosen` gives the points of a mark to ring.
  drawOverlay(dragged) {
    this.overlay?.replaceChildren();
    for (const plot of this.plots.filter(({ panel }) => !panel.is_bare)) {
      const [[left, top], [right, bottom]] = plot.frame;
      const lines = plot.panel.axes.map(({ name }, k) => {
        const value = this.cursor?.get(name);
        if (value === undefined || !plot.scales[k].shows(value)) return "";
        return k ? `M${left} ${plot.scales[k].pixel(value)}H${right}` : `M${plot.scales[k].pixel(value)} ${top}V${bottom}`;
      });
      addShape(this.overlay, "path", { class: "cursor", d: lines.join(""), stroke: "#c2185b", "stroke-opacity": 0.65 });
      for (const at of plot.panel.marks.flatMap((mark) => this.chosen?.(mark) ?? []).map(plot.place).filter(plot.contains)) {
        addShape(this.overlay, "circle", { cx: at[0], cy: at[1], r: 7, stroke: "#c2185b", "stroke-width": 1.6 });
      }
    }
    if (dragged) {
      const [[ax, ay], [bx, by]] = dragged;
      addShape(this.overlay, "path", { d: `M${ax} ${ay}H${bx}V${by}H${ax}Z`, fill: "#0072b222", stroke: "#0072b2" });
    }
  }

  listen() {
    const LEAST_DRAG = 8;
    const pixelOf = (event) => [event.clientX - this.svg.getBoundingClientRect().left, event.clientY - this.svg.getBoundingClientRect().top];
    const plotAt = (pixel) => this.plots.find((plot) => !plot.panel.is_bare && plot.contains(pixel));
    let start = null;
    this.svg.addEventListener("pointerdown", (event) => {
      start = event.button === 0 && plotAt(pixelOf(event)) ? pixelOf(event) : null;
      if (start) this.svg.setPointerCapture(event.pointerId);
    });
    this.svg.addEventListener("pointermove", (event) => (start ? this.drawOverlay([start, pixelOf(event)]) : this.hover(plotAt(pixelOf(event)), pixelOf(event))));
    this.svg.addEventListener("pointerleave", () => (this.readout.hidden = true));
    this.svg.addEventListener("pointerup", (event) => {
      const [from, to, plot] = [start, pixelOf(event), start && plotAt(start)];
      start = null;
      if (!plot) return;
      this.drawOverlay();
      const moves = [0, 1].map((k) => Math.abs(to[k] - from[k]) >= LEAST_DRAG);
      if (!moves.includes(true)) return this.pick?.(plot.valuesAt(from), plot.nearest(from));
      this.zoomPlot(plot, plot.scales.map((scale, k) => (moves[k] ? [from[k], to[k]].map(scale.value) : scale.limits)));
    });
    const wheel = (event) => {
      const [pixel, factor] = [pixelOf(event), Math.exp(Math.max(-0.4, Math.min(event.deltaY / 300, 0.4)))];
      const plot = (event.ctrlKey || event.metaKey) && plotAt(pixel);
      if (!plot) return;
      event.preventDefault();
      this.zoomPlot(plot, plot.scales.map((scale, k) => plot.frame.map((corner) => scale.value(pixel[k] + factor * (corner[k] - pixel[k])))));
    };
    this.svg.addEventListener("wheel", wheel, { passive: false });
  }

  zoomPlot(plot, ranges) {
    const [x, y] = ranges.map((range) => [...range].sort((a, b) => a - b));
    this.zoomTo(this.plots.map((other, k) => (other === plot ? [x, y] : [this.isShared ? x : this.zooms[k]?.[0], this.zooms[k]?.[1]])));
  }

  hover(plot, pixel) {
    this.readout.hidden = !plot;
    if (!plot) return;
    const hit = plot.nearest(pixel);
    const values = (hit?.at ?? [...plot.valuesAt(pixel).values()]).map((value) => number(value, hit ? 7 : 4)).join(", ");
    const what = hit?.mark.name ?? (hit && letters(hit.mark.words));
    this.readout.textContent = what ? `${what}: ${values}` : values;
    this.readout.style.left = `${Math.max(0, Math.min(pixel[0] + 12, this.sheet.clientWidth - this.readout.offsetWidth))}px`;
    this.readout.style.top = `${Math.max(0, pixel[1] - 26)}px`;
  }
}

const penAttributes = ({ colour, width, dashes }) => ({ fill: "none", stroke: rgb(colour), "stroke-width": width, "stroke-dasharray": dashes.join(" ") });
const addMarker = (parent, at, symbol) => addShape(parent, "path", { class: "marker", d: symbolPath(at, symbol), fill: rgb(symbol.fill), stroke: symbol.outlined ? "#000" : "none" });
const pointsOf = (mark) => mark.points ?? mark.rings?.flat() ?? [mark.at];
const LETTER_WIDTH = 6.8;

// One panel, between two heights.
class Plot {
  constructor(panel, zoom, [top, bottom]) {
    const [x, y] = panel.axes.map((axis, k) => ({ ...axis, limits: zoom?.[k] ?? axis.limits }));
    const points = () => panel.marks.filter((mark) => !mark.is_aside).flatMap(pointsOf);
    const across = scaleOf(x, () => points().map((point) => point[0]), [0, 1]);
    const up = scaleOf(y, () => points().filter((point) => across.shows(point[0])).map((point) => point[1]), [bottom, top]);
    Object.assign(this, { panel, top, bottom, scales: [across, up], ticks: ticksOf(up, Math.max(2, Math.min((bottom - top) / 26, 8))) });
  }

  place = (point) => point.map((value, k) => this.scales[k].pixel(value));
  contains = (pixel) => pixel.every((part, k) => part >= this.frame[0][k] - 0.5 && part <= this.frame[1][k] + 0.5);
  valuesAt = (pixel) => new Map(this.panel.axes.map(({ name }, k) => [name, this.scales[k].value(pixel[k])]));
  leftMargin = () => 32 + LETTER_WIDTH * Math.max(3, ...this.ticks.map(([, label]) => label.length));

  draw(svg, margin, width, isLabelled) {
    // A projection keeps its shape, and has its numbers around it.
    const left = this.panel.is_bare ? Math.max(70, (width - 1.35 * (this.bottom - this.top)) / 2) : margin;
    const right = width - (this.panel.is_bare ? left : this.panel.bar ? 90 : 16);
    this.frame = [[left, this.top], [right, this.bottom]];
    this.scales[0] = scaleOf(this.scales[0], null, [left, right]);
    const [outline, id] = [`M${left} ${this.top}H${right}V${this.bottom}H${left}Z`, `frame-${++clipCount}`];
    addShape(addShape(svg, "clipPath", { id }), "path", { d: outline });
    const layer = addShape(svg, "g", { class: "data", ...(!this.panel.is_bare && { "clip-path": `url(#${id})` }) });
    if (!this.panel.is_bare) this.drawAxes(svg, outline, isLabelled);
    if (this.panel.bar) this.drawBar(svg);
    const above = addShape(svg, "g");
    this.pixels = new Map(this.panel.marks.filter((mark) => mark.kind !== "area").map((mark) => [mark, pointsOf(mark).map(this.place)]));
    this.panel.marks.forEach((mark) => this.drawMark(mark, layer, above));
    this.drawLabels(above);
  }

  drawMark(mark, layer, above) {
    const pixels = this.pixels.get(mark);
    if (mark.kind === "line") {
      addShape(layer, "path", { d: linePath(pixels, this.frame), ...penAttributes(mark.pen) });
    } else if (mark.kind === "dots") {
      const d = pixels.filter(this.contains).map(([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}h0`).join("");
      addShape(layer, "path", { d, stroke: rgb(mark.colour), "stroke-width": 1.5, "stroke-linecap": "square" });
    } else if (mark.kind === "area") {
      const near = ([x, y]) => `${Math.max(-1e6, Math.min(Number.isNaN(x) ? -1e6 : x, 1e6))} ${Math.max(-1e6, Math.min(Number.isNaN(y) ? 1e6 : y, 1e6))}`;
      const d = mark.rings.map((ring) => `M${ring.map(this.place).map(near).join("L")}Z`).join("");
      addShape(layer, "path", { class: "area", d, fill: rgb(mark.colour), stroke: rgb(mark.colour), "stroke-width": 0.6 });
    } else if (mark.kind === "marker" && this.contains(pixels[0])) {
      addMarker(above, pixels[0], mark.symbol);
    } else if (mark.kind === "text") {
      const half = [(LETTER_WIDTH * letters(mark.text).length) / 2, 6];
      const clear = (k) => mark.away[k] * mark.gap + half[mark.is_upright ? 1 - k : k] * Math.max(-1, Math.min(1.6 * mark.away[k], 1));
      const at = [pixels[0][0] + clear(0), pixels[0][1] - clear(1)];
      addText(above, at, mark.text, mark.is_upright ? { transform: `rotate(-90 ${at.join(" ")})` } : {});
    }
  }

  drawLabels(layer) {
    const markers = [...this.pixels].filter(([mark, [at]]) => mark.kind === "marker" && this.contains(at));
    const lines = [...this.pixels].filter(([mark]) => mark.kind === "line").map(([, pixels]) => pixels);
    const taken = markers.map(([, [at]]) => [at, [4, 4]]);
    for (const [{ label }, [at]] of markers.filter(([mark]) => mark.label)) {
      const half = [4.4 * label.length + 3, 9.5];
      const isNear = (from, to = from) => nearestOnSegment(at, from, to)[1] < 80;
      const near = lines.flatMap((pixels) => pixels.flatMap((from, k) => (isNear(from, pixels[k + 1]) ? [[from, pixels[k + 1] ?? from]] : [])));
      const isClear = ([x, y]) => [-6, 6].every((side) => near.every((ends) => nearestOnSegment([x + side, y], ...ends)[1] > 6));
      const place = freePlace(at, half, this.frame, taken, isClear) ?? freePlace(at, half, this.frame, taken);
      if (!place) continue;
      taken.push([place.centre, half]);
      if (place.leader) layer.prepend(addShape(layer, "path", { d: `M${at.join(" ")}L${place.leader.join(" ")}`, stroke: "#555", "stroke-width": 0.7 }));
      addText(layer, place.centre, plain(label), { class: "label" });
    }
  }

  drawAxes(svg, outline, isLabelled) {
    const [[left, top], [right, bottom]] = this.frame;
    const longest = Math.max(4, ...ticksOf(this.scales[0], 8).map(([, label]) => label.length));
    for (const [value, label] of ticksOf(this.scales[0], Math.max(3, Math.min((right - left) / (LETTER_WIDTH * longest + 16), 9)))) {
      outline += `M${this.scales[0].pixel(value)} ${bottom}v${label ? 4 : 2}`;
      if (isLabelled && label) addText(svg, [this.scales[0].pixel(value), bottom + 12], plain(label));
    }
    for (const [value, label] of this.ticks) {
      outline += `M${left} ${this.scales[1].pixel(value)}h${label ? -4 : -2}`;
      addText(svg, [left - 7, this.scales[1].pixel(value)], plain(label), { "text-anchor": "end" });
    }
    addShape(svg, "path", { class: "frame", d: outline, fill: "none", stroke: "#333" });
    const [across, up] = this.panel.axes;
    if (isLabelled) addText(svg, [(left + right) / 2, bottom + 29], across.title, { class: "title x" });
    addText(svg, [11, (top + bottom) / 2], up.title, { class: "title y", transform: `rotate(-90 11 ${(top + bottom) / 2})` });
  }

  drawBar(svg) {
    const [[axis, colours], left, high] = [this.panel.bar, this.frame[1][0] + 10, this.bottom - this.top];
    colours.forEach((colour, k) => addShape(svg, "rect", { x: left, y: this.top, width: 12, height: high * (1 - k / colours.length), fill: rgb(colour) }));
    const scale = scaleOf(axis, () => [], [this.bottom, this.top]);
    ticksOf(scale, 5).forEach(([value, label]) => addText(svg, [left + 16, scale.pixel(value)], plain(label), { "text-anchor": "start" }));
    const at = [left + 68, this.top + high / 2];
    addText(svg, at, axis.title, { class: "title", transform: `rotate(-90 ${at.join(" ")})` });
  }

  // The marker near a pixel, or else the point of a branch.
  nearest(pixel) {
    const [REACH, MARKERS_FIRST] = [7, 100];
    let best = null;
    for (const [mark, pixels] of [...this.pixels].filter(([own]) => own.kind === "marker" || own.source)) {
      pixels.forEach((from, k) => {
        const [share, distance] = nearestOnSegment(pixel, from, pixels[k + 1] ?? from);
        const [rank, index] = [distance - (mark.kind === "marker" ? MARKERS_FIRST : 0), k + Math.round(share)];
        if (distance < REACH && !(best?.rank <= rank)) best = { rank, mark, index, at: pointsOf(mark)[index] };
      });
    }
    return best;
  }
}
