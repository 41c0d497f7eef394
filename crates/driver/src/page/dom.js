// Elements and numbers. Text goes in as text nodes, and is never parsed as markup.

function add(parent, tag, className, text) {
  const element = parent.appendChild(document.createElement(tag));
  if (className) element.className = className;
  if (text !== undefined) element.textContent = text;
  return element;
}

function addShape(parent, tag, attributes = {}) {
  const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return shape;
}

function addButton(parent, text, act, className) {
  const button = add(parent, "button", className, text);
  button.addEventListener("click", act);
  return button;
}

// Gives the rows.
function addTable(parent, header, rows, className) {
  const table = add(parent, "table", className);
  const head = add(table, "tr");
  header.forEach((cell) => add(head, "th", "", cell));
  return rows.map((cells) => {
    const row = add(table, "tr");
    cells.forEach((cell) => add(row, "td", "", cell));
    return row;
  });
}

// Keeps the choice if it is still among the names, and otherwise takes `usual`.
function fillChoice(choice, names, usual) {
  const chosen = names.includes(choice.value) ? choice.value : usual;
  if ([...choice.options].map((option) => option.value).join("\n") !== names.join("\n")) {
    choice.replaceChildren(...names.map((name) => new Option(name, name)));
  }
  choice.value = chosen;
}

const plain = (text) => [{ text, level: "base" }];
const letters = (spans) => spans.map((span) => span.text).join("");
const rgb = (colour) => `rgb(${colour})`;

function addSpans(parent, spans) {
  for (const { text, is_italic, level } of spans) {
    add(parent, { lowered: "sub", raised: "sup" }[level] ?? "span", "", text).style.fontStyle = is_italic ? "italic" : "";
  }
}

function addText(parent, [x, y], spans, attributes = {}) {
  const text = addShape(parent, "text", { x, y, dy: "0.35em", "text-anchor": "middle", ...attributes });
  for (const span of spans) {
    const shift = { lowered: "sub", raised: "super" }[span.level];
    const own = { ...(shift && { "baseline-shift": shift, "font-size": "75%" }), ...(span.is_italic && { "font-style": "italic" }) };
    addShape(text, "tspan", own).textContent = span.text;
  }
  return text;
}

function number(value, digits = 7) {
  if (!Number.isFinite(value)) return "";
  const short = Number(value.toPrecision(digits));
  return short !== 0 && (Math.abs(short) < 1e-4 || Math.abs(short) >= 1e7) ? short.toExponential() : String(short);
}

const complex = ([re, im]) => (im ? `${number(re, 5)} ${im < 0 ? "−" : "+"} ${number(Math.abs(im), 5)}i` : number(re, 5));
