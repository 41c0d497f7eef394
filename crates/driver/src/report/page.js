"use strict";
const data = JSON.parse(document.getElementById("data").textContent);

const COLOURS = {
  equilibrium: "#000000", cycle: "#0072b2", fold: "#000000", hopf: "#d55e00", "branch-point": "#777777",
  "cycle-fold": "#0072b2", "period-doubling": "#009e73", torus: "#cc79a7", homoclinic: "#e69f00", corner: "#56b4e9",
};
const SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const SHADES = ["#cce8f8", "#f7e2b2", "#b2e2d5", "#f0d7e5", "#faf7c6", "#e4e4e4", "#f2cfb2", "#b2d5e8"];
const CONFIG = { responsive: true, displaylogo: false, scrollZoom: true };

// Text is appended as text nodes, never parsed as markup.
function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined) element.textContent = text;
  if (className) element.className = className;
  return element;
}

// Plotly reads its own labels as markup.
const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const number = (value) => (value === null || value === undefined ? "" : String(Number(value.toPrecision(7))));
const complex = ([re, im]) => (im === 0 ? number(re) : `${number(re)} ${im < 0 ? "−" : "+"} ${number(Math.abs(im))}i`);

function addTable(parent, header, rows, className) {
  const table = add(parent, "table", undefined, className);
  const head = add(table, "tr");
  header.forEach((cell) => add(head, "th", cell));
  return rows.map((cells) => {
    const row = add(table, "tr");
    cells.forEach((cell) => add(row, "td", cell));
    return row;
  });
}

// A quantity's own column, or a cycle's least and greatest.
function columns(branch, name) {
  const find = (wanted) => branch.columns.filter(([own]) => own === wanted).map(([, values]) => values);
  return find(name).length ? find(name) : [...find(`${name}_min`), ...find(`${name}_max`)];
}

// The words and dashes of the piece from `row` to the next. A bifurcation point belongs to neither side.
function styleOf(branch, row, bifurcations) {
  const isHopf = branch.type === "hopf";
  const marks = isHopf ? columns(branch, "l1")[0] : branch.stable;
  if (!marks || !(isHopf || branch.type === "equilibrium" || branch.type === "cycle")) {
    return [branch.type === "simulate" ? branch.id : branch.type, "solid"];
  }
  if (branch.neutral.includes(row) || branch.neutral.includes(row + 1)) return ["neutral equilibrium", "dashdot"];
  const known = [row, row + 1].filter((end) => !bifurcations.has(end) && marks[end] !== null).map((end) => marks[end]);
  if (!known.length) return [`${branch.type}, stability unknown`, "dot"];
  const positive = Math.max(...known) > 0;
  if (isHopf) return positive ? ["subcritical Hopf", "dash"] : ["supercritical Hopf", "solid"];
  return positive ? [`stable ${branch.type}`, "solid"] : [`unstable ${branch.type}`, "dash"];
}

// `turn` is that of the angle on the y axis, if it is one.
function branchTraces(branch, index, xs, ys, named, turn) {
  const asides = new Set(branch.aside);
  const traces = [];
  const bifurcations = new Set(branch.special.filter((point) => point.type !== "UZ").map((point) => point.row));
  const color = COLOURS[branch.type] ?? SERIES[index % SERIES.length];
  for (let row = 0; row + 1 < xs.length && branch.type !== "equilibria"; row++) {
    const isAside = asides.has(row) || asides.has(row + 1);
    const [name, dash] = isAside ? ["unreachable, or near infinity", "dot"] : styleOf(branch, row, bifurcations);
    if (traces.at(-1)?.legendgroup !== name) {
      const showlegend = !named.has(name);
      named.add(name);
      traces.push({
        x: [xs[row]], y: [ys[row]], customdata: [[index, row]], mode: "lines", line: { color, dash, width: 2 },
        visible: isAside ? "legendonly" : true,
        name: literal(name), legendgroup: name, showlegend, hovertemplate: "%{x:.7g}, %{y:.7g}",
      });
    }
    const trace = traces.at(-1);
    if (Math.abs(ys[row + 1] - ys[row]) > turn / 2) [trace.x, trace.y, trace.customdata].forEach((all) => all.push(null));
    trace.x.push(xs[row + 1]);
    trace.y.push(ys[row + 1]);
    trace.customdata.push([index, row + 1]);
  }
  const at = (values) => branch.special.map((point) => (asides.has(point.row) ? null : values[point.row]));
  traces.push({
    x: at(xs), y: at(ys), customdata: branch.special.map((point) => [index, point.row]), mode: "markers+text",
    text: branch.special.map((point) => point.label), textposition: "top center", showlegend: false, cliponaxis: false,
    // Plotly prefers small points under the pointer, so a larger marker would lose to the curve beside it.
    marker: { size: 6, color: "#d55e00", line: { color: "#d55e00", width: 4 } },
    hovertemplate: "%{text}: %{x:.7g}, %{y:.7g}<extra></extra>",
  });
  return traces;
}

function rasterTraces({ axes, cells, log, kinds, rows }) {
  const edges = (axis) => Array.from({ length: cells + 1 }, (_, k) => {
    const [low, high] = axes[axis][1];
    return log[axis] ? low * (high / low) ** (k / cells) : low + ((high - low) * k) / cells;
  });
  const shade = (kind) => SHADES[kind % SHADES.length];
  const picture = {
    type: "heatmap", x: edges(0), y: edges(1), zmin: -0.5, zmax: kinds.length - 0.5,
    z: rows.map((row) => [...row].map((cell) => (cell === "." ? null : cell.charCodeAt(0) - 97))),
    colorscale: kinds.flatMap((_, kind) => [kind, kind + 1].map((edge) => [edge / kinds.length, shade(kind)])),
    showscale: false, hoverinfo: "skip",
  };
  const keys = kinds.map((name, kind) => ({
    x: [null], y: [null], mode: "markers", name: literal(name), marker: { symbol: "square", size: 14, color: shade(kind) },
  }));
  return kinds.length ? [picture, ...keys] : [];
}

function showPoint(panel, branch, row) {
  panel.replaceChildren();
  const special = branch.special.find((point) => point.row === row);
  add(panel, "h3", special ? special.label : `Point ${row} of ${branch.id}`);
  if (special?.words) add(panel, "p", special.words);
  addTable(panel, [], branch.columns.slice(0, 12).map(([name, values]) => [name, number(values[row])]));
  const { spectrum, multipliers, orbit } = special ?? branch.detail[row] ?? { spectrum: [], orbit: [] };
  if (spectrum.length) {
    addTable(panel, [multipliers ? "multipliers" : "eigenvalues"], spectrum.map((value) => [complex(value)]), "spectrum");
  }
  if (orbit.length && data.states.length > 1) {
    const [x, y] = [0, 1].map((k) => orbit.map((state) => state[k]));
    const [xaxis, yaxis] = [0, 1].map((k) => ({ title: { text: literal(data.states[k]) } }));
    const layout = { xaxis, yaxis, margin: { t: 10, r: 10, b: 40, l: 55 } };
    Plotly.newPlot(add(panel, "div", undefined, "orbit"), [{ x, y, mode: "lines" }], layout, CONFIG);
  }
}

// The run's branches, with those of the runs that it comes from in the same parameters.
function withSources(run) {
  const source = data.runs.find((other) => other.id === run.from);
  const free = (own) => own.vary.map(([name]) => name).join();
  return [...(source && free(source) === free(run) ? withSources(source) : []), ...run.branches];
}

function addDiagram(section, run) {
  const branches = withSources(run);
  const own = branches.flatMap((branch) => branch.columns.map(([name]) => name));
  const first = run.raster?.axes.map(([name]) => name) ?? [];
  const time = run.type === "simulate" ? own.slice(0, 1) : [];
  const names = [...new Set([...run.vary.map(([name]) => name), ...time, ...first, ...data.states, ...own])];
  const controls = add(section, "p");
  const axes = ["x", "y"].map((axis, k) => {
    const choice = add(add(controls, "label", `${axis} axis `), "select", undefined, `axis-${axis}`);
    names.forEach((name) => add(choice, "option", name));
    choice.selectedIndex = Math.min(k, names.length - 1);
    const log = add(add(controls, "label", "log "), "input", undefined, `log-${axis}`);
    log.type = "checkbox";
    log.checked = run.log[k] ?? false;
    return { choice, log };
  });
  const row = add(section, "div", undefined, "side-by-side");
  const plot = add(row, "div", undefined, "plot");
  const panel = add(row, "div", undefined, "detail");
  add(panel, "p", "Drag or scroll to zoom. Click a point, or a row of the table, for its spectrum and orbit.");

  const draw = () => {
    const [x, y] = axes.map(({ choice }) => names[choice.selectedIndex]);
    const named = new Set();
    const curves = branches.flatMap((branch, index) => {
      const across = columns(branch, x);
      const up = across.length ? columns(branch, y) : [];
      return up.flatMap((ys, k) => branchTraces(branch, index, across[k] ?? across[0], ys, named, new Map(run.angles).get(y)));
    });
    curves.sort((a, b) => ("text" in a) - ("text" in b));
    const shading = x === first[0] && y === first[1] ? rasterTraces(run.raster) : [];
    const [xaxis, yaxis] = axes.map(({ log }, k) => ({
      title: { text: literal([x, y][k]) }, type: log.checked ? "log" : "linear", zeroline: false, exponentformat: "power",
    }));
    const layout = { xaxis, yaxis, hovermode: "closest", margin: { t: 30, r: 20 }, legend: { orientation: "h", y: -0.18 } };
    return Plotly.react(plot, [...shading, ...curves], layout, CONFIG);
  };
  const start = () => draw().then(() => plot.on("plotly_click", ({ points: [{ customdata }] }) => {
    if (customdata) showPoint(panel, branches[customdata[0]], customdata[1]);
  }));
  controls.addEventListener("change", draw);
  // A session may have hundreds of runs, so the later ones are drawn when they come into view.
  if (data.runs.indexOf(run) < 8) start();
  else new IntersectionObserver(([seen], observer) => seen.isIntersecting && (observer.disconnect(), start())).observe(plot);
  return panel;
}

function addRun(run) {
  const section = add(document.body, "section", undefined, "run");
  add(section, "h2", `${run.id}: ${run.type}`);
  run.notes.forEach((note) => add(section, "p", note, "note"));
  if (run.sweep) add(section, "p", `${run.sweep.done} of ${run.sweep.members} members are in ${run.sweep.csv}.`);
  if (!run.branches.length && !run.raster) return;
  const panel = addDiagram(section, run);
  if (run.regimes.length) {
    const rows = run.regimes.map(([range, words]) => [...range.map(number), words]);
    addTable(section, [`${run.vary[0][0]} from`, "to", "stable"], rows, "regimes");
  }
  const all = run.branches.flatMap((branch) => branch.special.map((point) => [branch, point]));
  const points = [...new Map(all.map((pair) => [pair[1].label, pair])).values()];
  const names = [...run.vary.map(([name]) => name), ...data.states.slice(0, 4)];
  const cells = ([branch, point]) => [
    point.label, ...names.map((name) => columns(branch, name).map((values) => number(values[point.row])).join(" to ")), point.words,
  ];
  if (!points.length) return;
  addTable(section, ["label", ...names, ""], points.map(cells), "special").forEach((row, k) => {
    row.className = "point";
    row.addEventListener("click", () => showPoint(panel, points[k][0], points[k][1].row));
  });
}

if (data.about) add(document.body, "p", data.about, "about");
add(document.body, "pre", data.equations.join("\n"), "equations");
data.runs.forEach(addRun);
add(document.body, "p", `Computed by hopfold ${data.hopfold}.`);
