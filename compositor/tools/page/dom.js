// The page's data, and short ways to make its elements.
// Everything from the trace goes into the page as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Children may be nested in arrays. Those that are null or false are left out.
const flatten = (children) => children.flat(Infinity).filter((child) => child);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of flatten(children)) node.append(child);
  return node;
}

function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function replaceChildren(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

function button(text, attributes, onPress) {
  const node = html("button", { type: "button", ...attributes }, text);
  node.addEventListener("click", onPress);
  return node;
}

function table(head, rows) {
  const line = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, String(cell))),
    );
  const body = html(
    "table",
    {},
    line("th", head),
    rows.map((row) => line("td", row)),
  );
  return html("div", { class: "table" }, body);
}

const paragraph = (...children) => html("p", {}, children);
const note = (...children) => html("p", { class: "quiet" }, children);
const row = (...children) => html("div", { class: "row" }, children);
const figure = (content, caption) => html("figure", {}, content, html("figcaption", {}, caption));
const png = (base64, attributes) =>
  html("img", { src: `data:image/png;base64,${base64}`, ...attributes });

const count = (n = 0, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const time = (milliseconds) => `${milliseconds.toFixed(1)} ms`;
const list = (words) => new Intl.ListFormat("en-GB").format(words);
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
