// Joins the parts: whatever changes the study has the curves or the portrait computed again.

// Typing pauses for so many milliseconds before it is read. While a slider moves, work is begun again no more often
// than the second time, unless it has shown something.
const [TYPING, PATIENCE] = [350, 250];

class Explorer {
  constructor(models) {
    Object.assign(this, { models, reading: new Lane(), computing: new Lane(), portrait: new Portrait() });
    const detail = ({ source, branch, row }) => {
      const states = this.portrait.axes.map((name) => Math.max(0, this.view.run.states.indexOf(name)));
      const body = { results: this.answer.results, place: source, row: branch.rows?.[row] ?? row, states };
      return call("point", body).then((response) => response.json(), (error) => this.say(error.message));
    };
    this.view = new RunView(byId("run"), { detail, pick: (values) => this.pick(values), offer: (...all) => this.offer(...all) });
    this.listen();
  }

  say(words) {
    byId("status").textContent = words;
  }

  listen() {
    const editor = byId("equations");
    editor.addEventListener("scroll", () => byId("marked").scrollTo(editor.scrollLeft, editor.scrollTop));
    editor.addEventListener("input", () => (clearTimeout(this.typing), (this.typing = setTimeout(() => this.read(), TYPING))));
    byId("models").append(new Option("Built-in models", ""), ...[...this.models.keys()].map((name) => new Option(name)));
    byId("models").addEventListener("change", ({ target }) => target.value && this.open({ model: target.value }));
    for (const [name, text] of this.models) {
      const card = addButton(byId("gallery"), "", () => this.open({ model: name }));
      add(card, "strong", "", name);
      add(card, "span", "", text.split("\n\n")[0].replace(/^# ?/gm, ""));
    }
    byId("open").addEventListener("click", () => byId("file").click());
    byId("file").addEventListener("change", async ({ target }) => {
      const [file] = target.files;
      try {
        this.open(file.name.endsWith(".json") ? JSON.parse(await file.text()) : { model: { equations: (await file.text()).split(/\r?\n/) } });
      } catch {
        this.say(`${file.name} cannot be opened here; give it to hopfold explore on the command line`);
      }
      target.value = "";
    });
    byId("save").addEventListener("click", () => this.save());
    byId("export").addEventListener("click", () => showExports(this.view, this.answer?.results, this.figures()));
  }

  open(session) {
    const model = this.models.has(session.model) ? { equations: this.models.get(session.model).trimEnd().split("\n") } : session.model;
    Object.assign(this, { study: new Study({ ...session, model }), tab: null, answer: null });
    byId("models").value = this.models.has(session.model) ? session.model : "";
    byId("equations").value = this.study.text;
    this.read();
  }

  read() {
    const [study, text] = [this.study, byId("equations").value];
    const work = async (ask) => {
      const model = await ask("model", { lines: text.split("\n"), given: [...study.parameters.keys(), ...study.varied] });
      const unset = (model.parameters ?? []).filter(([name, value]) => value === null && !study.parameters.has(name));
      const assumed = unset.length ? [`no value is given for ${unset.map(([name]) => name).join(", ")}, so 1 is taken`] : [];
      showFault(text.trim() ? model.fault : null, [...assumed, ...(model.remarks ?? [])]);
      if (model.fault) return this.say(text.trim() ? "The equations have a fault, so nothing new is computed" : "");
      study.text = text;
      study.setModel(model);
      document.body.classList.add("has-model");
      this.sidebar = new Sidebar(study, (curvesToo) => this.changed(curvesToo));
      this.changed(true);
    };
    this.reading.begin(work, (error) => this.say(error.message));
  }

  changed(curvesToo) {
    const { study, view } = this;
    this.sidebar.update();
    view.chart.cursor = new Map([...study.model.parameters.keys()].map((name) => [name, study.position(name)]));
    view.chart.drawOverlay();
    if (curvesToo) this.schedule();
    // Equilibria come first, so the portrait waits for them.
    else if (!this.waiting) this.portrait.update(study);
  }

  // Starting again at every move of a slider would show nothing until it stops.
  schedule() {
    clearTimeout(this.next);
    const left = this.waiting ? this.begun + PATIENCE - performance.now() : 0;
    this.next = left > 0 ? setTimeout(() => this.compute(), left) : this.compute();
  }

  compute() {
    const { study } = this;
    if (!study.main) return this.say("There is no parameter to vary"), this.portrait.update(study);
    Object.assign(this, { begun: performance.now(), waiting: true });
    byId("run").classList.add("stale");
    this.say("Computing equilibria…");
    const take = (answer) => {
      const isFirst = this.waiting;
      this.waiting = false;
      this.show(answer);
      if (!isFirst) return;
      if (this.next) clearTimeout(this.next), (this.next = this.compute());
      else this.portrait.update(study);
    };
    const failed = (error) => {
      this.waiting = false;
      this.say("Nothing was computed");
      showNotes(this.view.notes, { message: error.message, notes: [] });
    };
    this.next = undefined;
    this.computing.begin((ask) => ask("run", { session: study.session(study.curves), figures: [{}] }, take), failed);
  }

  show(answer) {
    const { study } = this;
    if (!study.curves.some(({ id }) => id === this.tab)) this.tab = study.main.id;
    const index = answer.runs.findIndex(({ id }) => id === this.tab);
    const seconds = ((performance.now() - this.begun) / 1000).toFixed(2);
    this.say(answer.is_whole ? `Done in ${seconds} s. Click the diagram for a portrait, drag to zoom` : "Computing cycles, and checking by integration…");
    if (index < 0) return;
    this.answer = answer;
    this.view.show(answer.runs, index);
    byId("run").classList.remove("stale");
    const tabs = byId("tabs");
    tabs.replaceChildren();
    for (const { id } of study.curves.length > 1 ? study.curves : []) {
      addButton(tabs, id, () => ((this.tab = id), this.show(this.answer))).setAttribute("aria-pressed", id === this.tab);
    }
    if (this.tab !== study.main.id) addButton(tabs, "Remove", () => (study.remove(this.tab), this.compute()), "quiet");
  }

  pick(values) {
    const { study } = this;
    const free = this.view.run.vary.map(([name]) => name).filter((name) => Number.isFinite(values.get(name)));
    free.forEach((name) => study.cursor.set(name, Number(values.get(name).toPrecision(this.view.chosen ? 12 : 5))));
    if (free.length) this.changed(false);
  }

  // A button for each curve that starts at a special point.
  offer(panel, run, branch, { label, curves }) {
    const [study, free] = [this.study, run.vary.map(([name]) => name)];
    const others = [...study.model.parameters.keys()].filter((name) => name !== free[0]);
    const row = add(panel, "div", "bar offers");
    const kinds = Object.entries(curves).filter(([, count]) => count === 1 || others.length);
    if (!kinds.length) return;
    row.append("Continue");
    const second = document.createElement("select");
    fillChoice(second, others, free[1] ?? others[0]);
    for (const [type, count] of kinds) {
      addButton(row, type, () => {
        this.tab = study.addCurve({ type, from: `${run.id}:${label}` }, [free[0], second.value].slice(0, count), `${type}-${label}`);
        this.compute();
      });
    }
    if (kinds.some(([, count]) => count === 2)) add(row, "label", "", `in ${free[0]} and `).append(second);
  }

  figures() {
    const { answer, view, portrait } = this;
    const diagram = answer ? [{ name: "diagram", results: answer.results, run: view.index, spec: specOf(view) }] : [];
    const own = (spec) => ({ name: spec.only === "main" ? "series" : PORTRAIT, results: portrait.answer.results, run: 0, spec });
    return [...diagram, ...(portrait.answer ? portrait.specs.map(own) : [])];
  }

  save() {
    const view = ({ name, spec }) => ({ run: name === "diagram" ? this.view.run.id : PORTRAIT, name: `${name}-as-seen`, ...spec });
    download("session.json", JSON.stringify(this.study.whole(this.portrait.runs ?? [], this.figures().map(view)), null, 2) + "\n");
  }
}

let explorer;
call("opening", {}).then((response) => response.json()).then(({ session, models }) => {
  explorer = new Explorer(toMap(models));
  explorer.open(session ?? { model: { equations: [] } });
});
