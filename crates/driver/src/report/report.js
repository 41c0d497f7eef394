// The report: each run in a section of its own.

const data = JSON.parse(document.getElementById("data").textContent);
const FEWEST_FOR_AN_INDEX = 4;

function addRun(run, index) {
  const section = add(document.body, "section", "run");
  section.id = `run-${index + 1}`;
  add(section, "h2", "", `${run.id}: ${run.type}`);
  const fixed = add(section, "p", "fixed");
  run.fixed.forEach(([name, value]) => add(fixed, "span", "", `${name} = ${number(value)}`));
  if (run.sweep) add(section, "p", "", `${run.sweep.done} of ${run.sweep.members} members are in ${run.sweep.csv}.`);
  const view = new RunView(add(section, "div"), { detail: ({ branch, row }) => branch.points?.[row] });
  view.show(data.runs, index);
  return view;
}

if (data.about) add(document.body, "p", "about", data.about);
add(document.body, "pre", "equations", data.equations.join("\n"));
if (data.runs.length >= FEWEST_FOR_AN_INDEX) {
  const list = add(add(document.body, "nav"), "ol");
  data.runs.forEach((run, index) => {
    const what = [run.type, ...run.vary.map(([name]) => name), ...(run.message ? ["failed"] : [])].join(", ");
    add(add(list, "li"), "a", "", `${run.id} (${what})`).href = `#run-${index + 1}`;
  });
}
const views = data.runs.map(addRun);
add(document.body, "p", "quiet", `Computed by hopfold ${data.hopfold}.`);
