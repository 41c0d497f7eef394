// The state of the page, which is a session. Its runs with free parameters are the tabs.

const [PORTRAIT, EQUILIBRIA] = ["portrait", "equilibria"];
// Names are the user's, so they go into maps, where `constructor` is a name like any other.
const toMap = (object) => new Map(Object.entries(object ?? {}));
const valuesOf = (object) => new Map([...toMap(object)].filter(([, value]) => value !== null).map(([name, value]) => [name, Number(value)]));
// The id of the run that one starts from, or repeats.
const sourceOf = ({ from, repeat }) => repeat ?? from?.run ?? from?.slice(0, from.lastIndexOf(":"));

class Study {
  constructor({ model, parameters, state, runs = [], ...rest }) {
    const portrait = runs.find((run) => run.type === "simulate" && run.id === PORTRAIT) ?? runs.find((run) => run.type === "simulate");
    Object.assign(this, {
      rest,
      text: model.equations.join("\n"),
      // What the session gives, over the model's own values.
      parameters: valuesOf(parameters),
      state: valuesOf(state),
      curves: runs.filter((run) => run.vary),
      // Runs that the page does not show are saved as they came.
      others: runs.filter((run) => !run.vary && ![PORTRAIT, EQUILIBRIA].includes(run.id)),
      ranges: new Map(runs.toReversed().flatMap((run) => Object.entries(run.vary ?? {}))),
      // Where the portrait is, in the free parameters.
      cursor: valuesOf(portrait?.parameters),
      starts: portrait?.id === PORTRAIT ? (portrait.starts ?? []).slice(1) : (portrait?.starts ?? []),
      time: portrait?.time?.[1],
      model: { parameters: new Map(), states: new Map() },
    });
  }

  get main() {
    return this.curves[0];
  }

  get varied() {
    return Object.keys(this.main?.vary ?? {});
  }

  // A parameter without any value is taken as 1.
  value(name) {
    return this.parameters.get(name) ?? this.model.parameters.get(name) ?? 1;
  }

  start(name) {
    return this.state.get(name) ?? this.model.states.get(name);
  }

  // Where its slider stands.
  position(name) {
    if (!this.varied.includes(name)) return this.cursor.get(name) ?? this.value(name);
    const [low, high] = this.range(name);
    return Math.max(low, Math.min(this.cursor.get(name) ?? this.value(name), high));
  }

  range(name) {
    if (!this.ranges.has(name)) {
      const value = this.value(name);
      this.ranges.set(name, (value > 0 ? [value / 10, 3 * value] : value < 0 ? [2 * value, -value] : [-1, 1]).map((end) => Number(end.toPrecision(2))));
    }
    return this.ranges.get(name);
  }

  // Takes in what the equations name. A value that was edited there wins over its slider.
  setModel({ parameters, states, names }) {
    const model = { parameters: new Map(parameters), states: new Map(states) };
    for (const [given, key] of [[this.parameters, "parameters"], [this.state, "states"]]) {
      for (const [name, before] of this.model[key]) {
        if (model[key].get(name) !== before) [given, this.cursor].forEach((own) => own.delete(name));
      }
    }
    this.model = model;
    const prune = (map, isKnown) => new Map([...map].filter(([name]) => isKnown(name)));
    const isState = (name) => model.states.has(name);
    [this.parameters, this.cursor] = [this.parameters, this.cursor].map((map) => prune(map, (name) => names.includes(name)));
    this.state = prune(this.state, isState);
    if (this.rest.within) this.rest.within = Object.fromEntries(prune(toMap(this.rest.within), isState));
    this.starts = this.starts.filter((start) => Object.keys(start).every(isState));
    this.curves.filter((run) => !Object.keys(run.vary).every((name) => model.parameters.has(name))).forEach((run) => this.remove(run.id));
    if (!this.main && parameters.length) this.vary([parameters[0][0]]);
  }

  // Says whether the curves change with it.
  set(name, value) {
    const [low, high] = this.range(name);
    if (this.varied.includes(name)) return this.cursor.set(name, value), false;
    if (value < low || value > high) this.setRange(name, [Math.min(low, value), Math.max(high, value)]);
    this.parameters.set(name, value);
    this.cursor.delete(name);
    this.curves.forEach((run) => delete run.parameters?.[name]);
    return true;
  }

  setRange(name, range) {
    this.ranges.set(name, range);
    this.curves.filter((run) => Object.hasOwn(run.vary, name)).forEach((run) => (run.vary[name] = range));
  }

  // Begins again with the whole diagram in these parameters. One that is let go stays where the portrait had it.
  vary(names) {
    this.varied.filter((name) => !names.includes(name)).forEach((name) => this.parameters.set(name, this.position(name)));
    this.cursor = new Map([...this.cursor].filter(([name]) => names.includes(name)));
    this.curves = [];
    this.addCurve({ type: "diagram" }, names, "diagram");
  }

  // Gives the id of the new run.
  addCurve(run, names, stem) {
    const isTaken = (id) => [...this.curves, ...this.others].some((other) => other.id === id);
    let id = stem;
    for (let count = 2; isTaken(id); count++) id = `${stem}-${count}`;
    this.curves.push({ id, ...run, vary: Object.fromEntries(names.map((name) => [name, this.range(name)])) });
    return id;
  }

  // With all that start from it.
  remove(id) {
    this.curves = this.curves.filter((run) => run.id !== id);
    this.curves.filter((run) => sourceOf(run) === id).forEach((run) => this.remove(run.id));
  }

  session(runs) {
    const { expect, figures, ...rest } = this.rest;
    const unset = [...this.model.parameters].filter(([, value]) => value === null).map(([name]) => [name, this.value(name)]);
    const [parameters, state] = [[...unset, ...this.parameters], this.state].map(Object.fromEntries);
    return { version: 1, ...rest, model: { equations: this.text.split("\n") }, parameters, state, runs };
  }

  // Everything that is shown, with the figures and claims whose runs are still there.
  whole(portraitRuns, views) {
    const shown = [...this.curves, ...portraitRuns];
    const runs = [...shown];
    for (const run of this.others) if (!sourceOf(run) || runs.some(({ id }) => id === sourceOf(run))) runs.push(run);
    const hasRun = (entry) => !entry.run || runs.some(({ id }) => id === entry.run);
    const own = (this.rest.figures ?? [{}]).filter((figure) => hasRun(figure) && !views.some(({ name }) => name === figure.name));
    return { ...this.session(runs), figures: [...own, ...views], expect: this.rest.expect?.filter(hasRun) };
  }
}
