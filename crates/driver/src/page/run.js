// One run: its diagram on any axes, its other figures, its caveats, its tables, and the point that is chosen.

// A quantity's own column, or a cycle's least and greatest.
function columnsOf(branch, name) {
  const find = (wanted) => branch.columns.filter(([own]) => own === wanted).map(([, values]) => values);
  return find(name).length ? find(name) : [...find(`${name}_min`), ...find(`${name}_max`)];
}

// The lines of a stretch, which is cut where it becomes an aside, and where an angle passes the end of its turn.
function stretchMarks(branch, { rows: { start, end }, words, pen }, pointAt, axes) {
  const [asides, marks] = [new Set(branch.asides), []];
  for (let row = start; row + 1 < end; row++) {
    const [from, to, is_aside] = [pointAt(row), pointAt(row + 1), asides.has(row) || asides.has(row + 1)];
    if (axes.some(({ turn }, k) => turn && Math.abs(to[k] - from[k]) > turn / 2)) continue;
    if (marks.at(-1)?.is_aside !== is_aside || marks.at(-1).rows.at(-1) !== row) {
      marks.push({ kind: "line", words, pen, is_aside, points: [from], rows: [row] });
    }
    marks.at(-1).points.push(to);
    marks.at(-1).rows.push(row + 1);
  }
  return marks;
}

function diagramOf(runs, run, axes) {
  const isPlane = run.vary.length === 2 && axes.every(({ name }, k) => name === run.vary[k][0]);
  const [marks, named] = [isPlane ? [...run.shading] : [], new Set()];
  for (const { place: source, markers } of run.layers) {
    const branch = runs[source[0]].branches[source[1]];
    const [xs, ys] = axes.map(({ name }) => columnsOf(branch, name));
    for (let side = xs.length && ys.length && Math.max(xs.length, ys.length); side-- > 0; ) {
      const pointAt = (row) => [xs, ys].map((all) => (all[side] ?? all[0])[row]);
      marks.push(...branch.stretches.flatMap((stretch) => stretchMarks(branch, stretch, pointAt, axes)).map((mark) => ({ ...mark, source })));
      for (const { label: name, words, symbol, is_labelled } of markers) {
        const { row } = branch.special.find((point) => point.label === name);
        const label = is_labelled && !named.has(name) ? name : "";
        if (label) named.add(name);
        marks.push({ kind: "marker", at: pointAt(row), words, symbol: is_labelled ? symbol : { ...symbol, radius: 2.5 }, label, name, source, rows: [row] });
      }
    }
  }
  return { panels: [{ axes, marks }] };
}

// A header, and the cells and the place of each special point.
function specialPoints(runs, index, digits) {
  const run = runs[index];
  const names = [...run.vary.map(([name]) => name), ...run.states.slice(0, run.vary.length > 1 ? 2 : 3)];
  const all = run.branches.flatMap((branch, k) => {
    const shown = run.layers.find(({ place }) => place[0] === index && place[1] === k).markers.map(({ label }) => label);
    return branch.special.filter(({ label }) => shown.includes(label)).map((point) => {
      const { label, row, words } = point;
      const values = names.map((name) => columnsOf(branch, name).map((column) => column[row]));
      const cells = values.map((own, place) => own.map((value) => number(value, place < run.vary.length ? Math.max(digits, 7) : digits)).join(" to "));
      return { ...point, cells: [label, ...cells, words], source: [index, k], first: run.vary.length ? values[0][0] : 0 };
    });
  });
  const points = all.filter((point, k) => all.findIndex((other) => other.label === point.label) === k);
  return { header: ["label", ...names, ""], points: points.sort((a, b) => a.first - b.first) };
}

function showNotes(host, run) {
  const SHOWN = 2;
  const wasOpen = host.querySelector("details")?.open;
  host.replaceChildren();
  if (run.message) add(host, "p", "fault", run.message);
  const [warnings, notes] = [true, false].map((weighs) => run.notes.filter((note) => note[0] === weighs).map(([, text]) => text));
  warnings.slice(0, SHOWN).forEach((text) => add(host, "p", "warning", text));
  const counts = [[warnings.length - SHOWN, "more warning"], [notes.length, "note"]].filter(([count]) => count > 0);
  if (!counts.length) return;
  const more = Object.assign(add(host, "details"), { open: wasOpen });
  add(more, "summary", "", counts.map(([count, noun]) => `${count} ${noun}${count > 1 ? "s" : ""}`).join(" and ") + " on what may be missing");
  warnings.slice(SHOWN).forEach((text) => add(more, "p", "warning", text));
  notes.forEach((text) => add(more, "p", "", text));
}

class RunView {
  // `detail` gives a point's spectrum and orbit, or a promise of them. `pick` hears of the values that are clicked, and
  // `offer` may add to the panel of a special point.
  constructor(host, { detail, pick, offer }) {
    Object.assign(this, { detail, pick, offer, view: "" });
    this.bar = add(host, "div", "bar");
    this.views = add(this.bar, "span", "bar views");
    this.controls = add(this.bar, "span", "bar");
    this.choices = ["x", "y"].map((axis) => {
      const name = add(add(this.controls, "label", "", axis === "x" ? "across " : "up "), "select", `axis-${axis}`);
      const label = add(this.controls, "label");
      const log = Object.assign(add(label, "input", `log-${axis}`), { type: "checkbox" });
      label.append("log");
      log.addEventListener("change", () => (log.dataset.setFor = name.value));
      return { name, log };
    });
    this.controls.addEventListener("change", () => this.draw());
    this.chart = new Chart(add(host, "div", "diagram"), { pick: (values, hit) => this.clicked(values, hit) });
    const isChosen = (mark) => this.chosen && String(mark.source) === String(this.chosen.source) && mark.rows.includes(this.chosen.row);
    this.chart.chosen = (mark) => (isChosen(mark) ? [pointsOf(mark)[mark.rows.indexOf(this.chosen.row)]] : []);
    const below = add(host, "div", "below");
    this.notes = add(below, "div", "notes");
    const findings = add(below, "div", "findings");
    this.tables = add(findings, "div", "tables");
    this.panel = Object.assign(add(findings, "div", "detail"), { hidden: true });
  }

  show(runs, index) {
    const [run, before] = [runs[index], this.run];
    Object.assign(this, { runs, index, run });
    const names = run.axes.map(({ name }) => name);
    const free = (own) => own?.vary.map(([name]) => name).join();
    this.choices.forEach(({ name }, k) => {
      if (free(before) !== free(run)) name.value = "";
      fillChoice(name, names, names[Math.min(k, names.length - 1)]);
    });
    this.choose(null);
    this.draw();
    showNotes(this.notes, run);
    this.fillTables();
  }

  // The figure of the run that is shown, unless that is its diagram.
  get figure() {
    const figures = this.run.figures ?? [];
    return figures.find(({ name }) => name === this.view) ?? (this.run.layers.length ? undefined : figures[0]);
  }

  draw() {
    const { run, figure } = this;
    const views = [...(run.layers.length ? [["", ["simulate", "phase-response"].includes(run.type) ? "series" : "diagram"]] : []), ...(run.figures ?? []).map(({ name }) => [name, name.slice(run.id.length + 1).replaceAll("-", " ") || "points"])];
    this.views.replaceChildren();
    for (const [name, words] of views.length > 1 ? views : []) {
      const button = addButton(this.views, words, () => ((this.view = name), this.draw()));
      button.setAttribute("aria-pressed", name === (figure?.name ?? ""));
    }
    this.controls.hidden = Boolean(figure) || !views.length;
    this.chart.host.hidden = !views.length && run.type !== "diagram";
    this.chart.host.classList.toggle("tall", figure?.panels.length > 1);
    this.chart.host.classList.toggle("plane", run.vary.length > 1);
    const axes = this.choices.map(({ name, log }) => {
      const axis = run.axes.find((own) => own.name === name.value);
      if (log.dataset.setFor !== name.value) log.checked = axis?.log;
      return { ...axis, log: log.checked, limits: new Map(run.vary).get(name.value) };
    });
    this.chart.show(figure ?? (run.axes.length ? diagramOf(this.runs, run, axes) : null));
  }

  fillTables() {
    const { run, tables } = this;
    tables.replaceChildren();
    if (run.regimes.length) {
      add(tables, "h3", "", "What is stable");
      addTable(tables, [`${run.vary[0][0]} from`, "to", ""], run.regimes.map(([range, words]) => [...range.map((end) => number(end)), words]), "regimes");
    }
    const { header, points } = specialPoints(this.runs, this.index, 4);
    if (!points.length) return;
    add(tables, "h3", "", run.complete ? "All equilibria" : "Special points");
    addTable(tables, header, points.map(({ cells }) => cells), "special").forEach((row, k) => {
      row.className = "point";
      row.addEventListener("click", () => this.clickedRow(points[k].source, points[k].row));
    });
  }

  clicked(values, hit) {
    if (hit?.mark.source) return this.clickedRow(hit.mark.source, hit.mark.rows[hit.index]);
    this.choose(null);
    this.pick?.(values);
  }

  clickedRow(source, row) {
    const branch = this.runs[source[0]].branches[source[1]];
    this.choose({ source, branch, row });
    this.pick?.(new Map(branch.columns.map(([name, values]) => [name, values[row]])));
  }

  async choose(chosen) {
    const MOST_VALUES = 9;
    const { panel } = this;
    this.chosen = chosen;
    this.chart.drawOverlay();
    panel.hidden = !chosen;
    panel.replaceChildren();
    if (!chosen) return;
    const { branch, row, source } = chosen;
    const special = branch.special.find((point) => point.row === row);
    const stretch = branch.stretches.find(({ rows }) => rows.start <= row && row < rows.end);
    addButton(add(panel, "header", "", special?.label ?? (letters(stretch?.words ?? []) || branch.id)), "×", () => this.choose(null)).title = "Close";
    if (special?.words) add(panel, "p", "", special.words);
    if (special) this.offer?.(panel, this.runs[source[0]], branch, special);
    const pair = add(panel, "div", "pair");
    const shown = branch.columns.filter(([name]) => !name.startsWith("log10_")).slice(0, MOST_VALUES);
    addTable(pair, [], shown.map(([name, values]) => [name, number(values[row], 6)]));
    const point = await this.detail(chosen);
    if (this.chosen !== chosen || !point) return;
    if (point.spectrum.length) addTable(pair, [point.multipliers ? "multipliers" : "eigenvalues"], point.spectrum.map((value) => [complex(value)]), "spectrum");
    const axes = point.states.map((k) => this.run.axes.find(({ name }) => name === this.run.states[k]));
    if (point.orbit.length && axes.every(Boolean)) {
      const line = { kind: "line", words: [], pen: { colour: [0, 114, 178], width: 1.6, dashes: [] }, points: point.orbit };
      new Chart(panel.insertBefore(add(panel, "div", "orbit"), pair)).show({ panels: [{ axes, marks: [line] }] });
    }
  }
}
