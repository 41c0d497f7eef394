// Files for the user, which the browser saves.

function download(name, content) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([content])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

const csvOf = (rows) => rows.map((cells) => cells.map((cell) => (/[",\n]/.test(cell) ? `"${String(cell).replaceAll('"', '""')}"` : cell)).join(",") + "\n").join("");

// What a view shows, as an entry of a session's `figures`.
function specOf({ figure, choices, chart }) {
  const zoom = { xlim: chart.zooms[0]?.[0], ylim: chart.zooms.length ? chart.zooms.map((own) => own[1] ?? null) : undefined };
  if (figure) return { only: figure.subject, y: figure.subject === "orbit-diagram" ? [figure.panels[0].axes[1].name] : [], ...zoom };
  const [x, y] = choices.map(({ name }) => name.value);
  return { only: "main", x, y: [y], log: ["x", "y"].filter((_, k) => choices[k].log.checked).join("") || "none", ...zoom };
}

// `figures` lists a name, the number of some results, a run of them and a spec; `results` are those of the view.
function showExports(view, results, figures) {
  const [files, tables, fault] = ["figure-files", "table-files", "export-fault"].map(byId);
  [files, tables, fault].forEach((host) => host.replaceChildren());
  const fetched = (file, name, body) => () => {
    fault.textContent = "";
    call(name, body()).then((response) => response.blob()).then((blob) => download(file, blob), (error) => (fault.textContent = error.message));
  };
  for (const { name, spec, ...source } of figures) {
    const row = add(files, "div", `bar ${name}`);
    add(row, "span", "", name);
    for (const [words, format] of [["PDF", "pdf"], ["SVG", "svg"], ["PNG", "png"], ["caption", null]]) {
      addButton(row, words, fetched(`${name}.${format ?? "txt"}`, "figure", () => ({ ...source, format, spec: { ...spec, width: byId("width").value } })));
    }
  }
  const { run, runs, index } = view;
  if (run?.regimes.length) addButton(tables, "regimes", () => download("regimes.csv", csvOf([["from", "to", "stable"], ...run.regimes.map((row) => row.flat())])));
  if (run) {
    const { header, points } = specialPoints(runs, index, 15);
    addButton(tables, "special points", () => download("points.csv", csvOf([header.with(-1, "values"), ...points.map(({ cells }) => cells)])));
    run.branches.forEach(({ id }, k) => addButton(tables, id, fetched(`${id}.csv`, "table", () => ({ results, place: [index, k] }))));
  }
  const trajectories = figures.find(({ name }) => name === "series");
  if (trajectories) addButton(tables, "trajectory", fetched("trajectory.csv", "table", () => ({ results: trajectories.results, place: [0, 0] })));
  byId("exports").showModal();
}
