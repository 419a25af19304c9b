// The parts of a page. Text goes in only as text nodes, so no name can become markup.
const SVG = "http://www.w3.org/2000/svg";
const FIRST_ROWS = 12;

// `content` is a text, a node or an array of those.
function make(name, attributes = {}, content = [], space = "http://www.w3.org/1999/xhtml") {
  const node = document.createElementNS(name === "svg" ? SVG : space, name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...[content].flat());
  return node;
}

const add = (parent, name, attributes, content) =>
  parent.appendChild(make(name, attributes, content, parent.namespaceURI));

function titled(parent, level, title, about) {
  const part = add(parent, "section");
  add(part, level, {}, title);
  if (about) add(part, "p", { class: "about" }, about);
  return part;
}
const chapter = (parent, title, about) => titled(parent, "h2", title, about);
const topic = (parent, title, about) => titled(parent, "h3", title, about);
const beside = parent => add(parent, "div", { class: "beside" });
const note = (parent, text, mood = "") => add(parent, "p", { class: `note ${mood}` }, text);
const withFlags = text => text.split(/(?<= )(--[a-z-]+)/).map((part, i) => i % 2 ? make("code", {}, part) : part);

const swatch = colour => make("i", { class: "swatch", style: `background:${colour}` });
const meter = share => [percent(share), make("span", { class: "meter" },
  make("i", { style: `width:${known(share) ? 100 * Math.min(share, 1) : 0}%` }))];

// Each item is [label, value, a remark if any].
function figures(parent, items) {
  const list = add(parent, "dl", { class: "figures" });
  for (const [label, value, remark] of items)
    add(list, "div", {}, [make("dt", {}, label), make("dd", {}, [value, make("small", {}, remark ?? "")])]);
}

// Each column is [heading, a function from a row to its cell, a class if any].
function table(parent, columns, rows, firstRows = FIRST_ROWS) {
  const grid = add(add(parent, "div", { class: "scroll" }), "table");
  const line = (tag, cell) => add(grid, "tr", {},
    columns.map(column => make(tag, { class: column[2] ?? "" }, cell(column) ?? DASH)));
  const show = some => some.forEach(row => line("td", column => column[1](row)));
  line("th", column => column[0]);
  show(rows.slice(0, firstRows));
  if (rows.length <= firstRows) return;
  const more = add(parent, "button", {}, `Show all ${count(rows.length)} rows`);
  more.onclick = () => {
    show(rows.slice(firstRows));
    more.remove();
  };
}

// Each row is { label, parts: [{ size, colour, title }] }, and fills its bar.
function stacks(parent, rows) {
  const grid = add(parent, "div", { class: "stacks" });
  for (const { label, parts } of rows) {
    const whole = sum(parts.map(part => part.size));
    add(grid, "span", {}, label);
    const bar = add(grid, "div", { class: "stack", role: "img", "aria-label": parts.map(part => part.title).join(", ") });
    for (const { size, colour, title } of parts.filter(part => part.size > 0))
      add(bar, "i", { title, style: `width:${100 * size / whole}%;background:${colour}` });
  }
}
