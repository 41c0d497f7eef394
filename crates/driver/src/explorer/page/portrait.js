// The phase portrait, the time series and the equilibria at the cursor.

class Portrait {
  constructor() {
    this.lane = new Lane();
    this.chart = new Chart(byId("portrait"), { pick: (values) => this.addStart(values), zoomed: () => this.zoomed() });
    this.series = new Chart(byId("series"));
    this.choices = [byId("across"), byId("up")];
    this.choices.forEach((choice) => choice.addEventListener("change", () => this.update(this.study)));
    listenForNumber(byId("time"), (time) => !(time <= 0) && ((this.study.time = time), this.update(this.study)));
    byId("clear").addEventListener("click", () => ((this.study.starts = []), this.update(this.study)));
  }

  // The picture stays as it is, so that the new trajectory begins under the pointer.
  addStart(values) {
    this.study.starts.push(Object.fromEntries([...values].map(([name, value]) => [name, Number(value.toPrecision(5))])));
    this.update(this.study, this.chart.plots[0].scales.map((scale) => scale.limits));
  }

  // Nullclines and equilibria are computed for what is shown.
  zoomed() {
    this.update(this.study, this.chart.zooms[0]);
  }

  get axes() {
    return this.choices.map((choice) => choice.value);
  }

  // The portrait and the time series, as hopfold is to draw them.
  get specs() {
    const [[x, y], [xlim, ylim]] = [this.axes, this.limits ?? []];
    return [...(x === y ? [] : [{ only: "phase", x, y: [y], xlim, ylim }]), { only: "main", y: [...new Set([x, y])] }];
  }

  update(study, limits) {
    const states = [...study.model.states.keys()];
    if (study !== this.study) this.choices.forEach((choice) => (choice.value = ""));
    if (!limits) this.chart.zooms = [];
    Object.assign(this, { study, limits });
    this.choices.forEach((choice, k) => fillChoice(choice, states, states[k] ?? states[0]));
    const parameters = Object.fromEntries([...study.varied, ...study.cursor.keys()].map((name) => [name, study.position(name)]));
    const where = Object.entries(parameters).map(([name, value]) => `${name} = ${number(value, 6)}`).join(", ");
    byId("where").textContent = where ? `At ${where}` : "Phase portrait";
    byId("right").classList.add("stale");
    const work = async (ask) => {
      const equilibria = { id: EQUILIBRIA, type: "equilibria", parameters };
      // A forced model has none, and any other fault comes again with the trajectory.
      const found = await ask("run", { session: study.session([equilibria]), figures: [] }).catch(() => ({ runs: [] }));
      const points = found.runs.flatMap(equilibriaOf);
      const state = Object.fromEntries(states.map((name) => [name, study.start(name) ?? usualStart(name, points)]));
      const time = study.time ?? usualTime(points);
      this.runs = [{ id: PORTRAIT, type: "simulate", parameters, state, time: [0, time], starts: [state, ...study.starts] }, ...found.runs.map(() => equilibria)];
      this.answer = await ask("run", { session: study.session(this.runs.slice(0, 1)), figures: this.specs });
      Object.assign(byId("time"), { value: number(study.time), placeholder: number(time) });
      this.show(this.answer.runs[0], found.runs);
    };
    this.lane.begin(work, (error) => showNotes(byId("portrait-notes"), { message: error.message, notes: [] }));
  }

  show(run, equilibria) {
    const [phase, series] = ["phase", "main"].map((subject) => run.figures.find((figure) => figure.subject === subject));
    byId("portrait").hidden = !phase;
    this.chart.show(phase);
    this.series.show(series && { panels: series.panels.map((panel) => ({ ...panel, marks: panel.marks.map((mark) => ({ ...mark, words: [] })) })) });
    showNotes(byId("portrait-notes"), { message: run.message ?? equilibria[0]?.message, notes: [run, ...equilibria].flatMap(({ notes }) => notes).filter(([weighs]) => weighs) });
    const host = byId("equilibria");
    host.replaceChildren();
    const ends = run.branches.flatMap((branch) => branch.special).map(({ values: { attractor, period } }) => (period ? `${attractor} of period ${number(period, 4)}` : attractor));
    if (ends.length) add(host, "p", "ends", `Trajectories end as: ${[...new Set(ends)].join("; ")}`);
    const { header, points } = equilibria.length ? specialPoints(equilibria, 0, 4) : { points: [] };
    const short = ({ cells, values }) => [...cells.slice(1, -1), values.type];
    if (points.length) addTable(host, [...header.slice(1, -1), equilibria[0].complete ? "all equilibria" : "equilibria found"], points.map(short), "equilibria");
    byId("right").classList.remove("stale");
  }
}

// Each with its states and eigenvalues, those that have most states present first.
function equilibriaOf(run) {
  const present = ({ state }) => [...state.values()].filter((value) => value > 0).length;
  const points = run.branches.flatMap(({ columns, special }) => special.map(({ row, eigenvalues }) => ({ eigenvalues, state: new Map(columns.map(([name, values]) => [name, values[row]])) })));
  return points.sort((a, b) => present(b) - present(a));
}

// Beside the first equilibrium, and not where a species is absent.
function usualStart(name, equilibria) {
  const values = equilibria.map(({ state }) => state.get(name));
  return Number((values[0] ? 0.7 * values[0] : 0.3 * (values.find(Boolean) ?? 1)).toPrecision(3));
}

// Long enough for the first equilibrium's slowest motion to die away, but no more than some tens of its oscillations.
function usualTime([first]) {
  const [DECAYS, FEWEST_TURNS, MOST_TURNS, FALLBACK] = [20, 25, 50, 100];
  const eigenvalues = (first?.eigenvalues ?? []).filter((value) => Math.hypot(...value) > 0);
  const decay = DECAYS / Math.min(...eigenvalues.map(([re]) => Math.abs(re)));
  const turn = (2 * Math.PI) / Math.min(...eigenvalues.map((value) => Math.hypot(...value)));
  const oscillates = eigenvalues.some(([re, im]) => re > 0 && im);
  const time = Math.min(Math.max(decay, oscillates ? FEWEST_TURNS * turn : 0), MOST_TURNS * turn);
  return time > 0 && Number.isFinite(time) ? Number(time.toPrecision(1)) : FALLBACK;
}
