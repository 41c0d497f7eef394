// The equations, and a control for each of their values.

const SLIDER_STEPS = 500;
// A model with more parameters or states than this would make the page slow.
const MOST_CONTROLS = 300;

// A field for a number. `take` says whether it could use one; an empty field gives it nothing.
function listenForNumber(field, take) {
  field.addEventListener("change", () => {
    const value = field.value.trim() ? Number(field.value.replace("−", "-")) : undefined;
    field.classList.toggle("wrong", Number.isNaN(value) || Math.abs(value) === Infinity || take(value) === false);
  });
  return field;
}

function addField(parent, name, take) {
  const field = Object.assign(add(parent, "input", "field"), { inputMode: "decimal", ariaLabel: name });
  return listenForNumber(field, take);
}

// Marks the line and the character of a fault, and tells it with any remarks.
function showFault(fault, remarks = []) {
  const [marked, editor] = [byId("marked"), byId("equations")];
  const lines = editor.value.split("\n");
  marked.replaceChildren();
  if (fault?.line) {
    const [own, column] = [[...(lines[fault.line - 1] ?? "")], (fault.column ?? 0) - 1];
    marked.append(lines.slice(0, fault.line - 1).map((other) => `${other}\n`).join(""));
    const line = add(marked, "span", "line", own.slice(0, Math.max(column, 0)).join(""));
    if (fault.column) add(line, "mark", "", own[column] ?? " ");
    line.append(own.slice(column + 1).join(""));
    marked.append(`${lines.slice(fault.line).join("\n")}\n`);
    marked.scrollTo(editor.scrollLeft, editor.scrollTop);
  }
  const host = byId("remarks");
  host.replaceChildren();
  const place = [fault?.line && `line ${fault.line}`, fault?.column && `column ${fault.column}`].filter(Boolean).join(", ");
  if (fault) add(host, "p", "fault", place ? `${place}: ${fault.message}` : fault.message);
  remarks.slice(0, 20).forEach((remark) => add(host, "p", "warning", remark));
}

class Sidebar {
  // `changed` hears whether the curves are stale, or only the portrait.
  constructor(study, changed) {
    Object.assign(this, { study, changed });
    [byId("parameters"), byId("states")].forEach((host) => host.replaceChildren());
    this.updates = [...study.model.parameters.keys()].slice(0, MOST_CONTROLS).map((name) => this.addParameter(name));
    for (const name of [...study.model.states.keys()].slice(0, MOST_CONTROLS)) {
      const take = (value) => (value === undefined ? study.state.delete(name) : study.state.set(name, value), changed(true));
      Object.assign(addField(add(byId("states"), "label", "", `${name} `), name, take), { value: number(study.start(name)), placeholder: "any" });
    }
    this.update();
  }

  update() {
    this.updates.forEach((update) => update());
  }

  // Gives the function that brings its controls up to date.
  addParameter(name) {
    const { study } = this;
    const row = add(byId("parameters"), "div", "parameter");
    row.dataset.name = name;
    const label = Object.assign(add(row, "label"), { title: `Vary ${name}` });
    const tick = Object.assign(add(label, "input"), { type: "checkbox" });
    label.append(name);
    const slider = Object.assign(add(row, "input"), { type: "range", max: SLIDER_STEPS, ariaLabel: name });
    const set = (value) => value !== undefined && this.changed(study.set(name, value));
    const field = addField(row, name, set);
    const setEnd = (k) => (value) => {
      const [low, high] = study.range(name).with(k, value);
      return low < high && (study.setRange(name, [low, high]), this.changed(true));
    };
    const range = add(row, "div", "range");
    const ends = ["from", "to"].map((word, k) => (range.append(word), addField(range, `${name} ${word}`, setEnd(k))));
    slider.addEventListener("input", () => {
      const [low, high] = study.range(name);
      const unit = 10 ** Math.floor(Math.log10((high - low) / SLIDER_STEPS));
      set(Number((Math.round((low + ((high - low) * slider.value) / SLIDER_STEPS) / unit) * unit).toPrecision(12)));
    });
    tick.addEventListener("change", () => {
      const names = tick.checked ? [...study.varied.slice(0, 1), name] : study.varied.filter((other) => other !== name);
      if (names.length) study.vary(names);
      this.changed(names.length > 0);
    });
    return () => {
      const [[low, high], value] = [study.range(name), study.position(name)];
      tick.checked = row.classList.toggle("varied", study.varied.includes(name));
      slider.value = (SLIDER_STEPS * (value - low)) / (high - low);
      [field, ...ends].forEach((own, k) => Object.assign(own, { value: number([value, low, high][k], 6) }).classList.remove("wrong"));
    };
  }
}
