"use strict";
// Everything from the trace goes into the page as text nodes, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (text) => html("p", { class: "quiet" }, text);
const count = (n = 0, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const table = (head, rows) =>
  html("table", {},
    html("tr", {}, head.map((cell) => html("th", {}, cell))),
    rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, String(cell))))));

function showSummary() {
  const { header, totals } = data;
  byId("summary").textContent =
    `${count(totals.connect, "client")}, ${count(totals.create, "buffer")}, ` +
    `${count(totals.commit, "commit")} and ${count(totals.frame, "frame")} ` +
    `in ${(data.end / 1000).toFixed(2)} s, on ${header.renderer}.`;
  if (!data.problems.length) return;
  byId("problems").append(html("h2", {}, "Findings and errors"), ...data.problems.map(problemSection));
}

function problemSection(problem) {
  const { event, severity, code, name, rule, punished_by: judges, fix, evidence } = problem;
  const advice = [rule && `Rule: ${rule}.`, judges?.length && `Fatal on ${judges.join(", ")}.`, fix && `Fix: ${fix}.`].filter(Boolean);
  const captions = { before: "Before", after: "After", area: "The offending pixels" };
  return html("div", { class: "problem" },
    html("p", {},
      html("strong", { class: severity ?? "error" }, event === "finding" ? `${severity} ${code}` : name ?? "import failed"),
      ` client ${problem.client}, at ${problem.at.toFixed(1)} ms: ${problem.message}.`),
    advice.length ? note(advice.join(" ")) : null,
    evidence ? html("div", { class: "row evidence" }, Object.entries(captions).map(([key, caption]) =>
      html("figure", {}, picture(evidence[key], { alt: caption }), html("figcaption", {}, caption)))) : null);
}

function showTimeline() {
  const start = data.buffers[0].marks[0][1];
  const span = Math.max(data.timelineEnd - start, 0.001);
  const percent = (ms) => `${(100 * ms) / span}%`;
  const bar = (kind, from, to) =>
    svg("rect", { class: kind, x: percent(from - start), width: percent(Math.max(to - from, span / 4000)), y: 6, height: 12 });

  const ticks = [0, 0.2, 0.4, 0.6, 0.8].map((part) =>
    svg("text", { x: percent(part * span), y: 16 }, `|${(start + part * span).toFixed(span < 50 ? 1 : 0)} ms`));
  byId("timeline").append(html("div", { class: "lane" }, html("span", { class: "quiet" }, "Choose a buffer"), svg("svg", {}, ticks)));

  for (const buffer of data.buffers) {
    const bars = [], draws = [];
    let holder = "client", since = buffer.marks[0][1];
    for (const [event, at] of buffer.marks) {
      const next = { commit: "held", release: "client", destroy: null }[event];
      if (event === "draw") draws.push(svg("rect", { class: "drawn", x: percent(at - start), width: 1, y: 3, height: 18 }));
      if (event.endsWith("-point")) draws.push(svg("circle", { class: event, cx: percent(at - start), cy: event === "acquire-point" ? 5 : 19, r: 3 }));
      if (next === undefined || next === holder || !holder) continue;
      bars.push(bar(holder, since, at));
      [holder, since] = [next, at];
    }
    if (holder) bars.push(bar(holder, since, data.timelineEnd));
    const label = `${buffer.client}: @${buffer.buffer} ${buffer.format ?? ""} ${buffer.path}  ${data.titles[buffer.client] ?? ""}`;
    buffer.lane = html("button", { class: "lane", title: label }, html("span", {}, label), svg("svg", {}, bars, draws));
    buffer.lane.onclick = () => showBuffer(buffer);
    byId("timeline").append(buffer.lane);
  }
  byId("sync-legend").hidden = !(data.totals["acquire-point"] || data.totals["release-point"]);
  byId("zoom").oninput = (event) => byId("timeline").style.setProperty("--zoom", 2 ** event.target.value);
  const cut = [];
  if (data.totals.create > data.buffers.length) cut.push(`the first ${data.buffers.length} buffers`);
  if (data.timelineEnd < data.end) cut.push(`the first ${(data.timelineEnd / 1000).toFixed(1)} s`);
  if (cut.length) byId("timeline-note").textContent = `This shows ${cut.join(" and ")}. A trace holds the rest.`;
}

// A file's bytes, wrapped at its first stride, so that the area of everything is to scale.
function drawFile(planes) {
  const wrap = planes[0].stride, first = Math.min(...planes.map((plane) => plane.offset));
  const origin = first > 4 * wrap * planes[0].rows ? first : 0;
  const lines = Math.ceil((Math.max(...planes.map((p) => p.offset + p.stride * p.rows)) - origin) / wrap);
  const canvas = html("canvas", { class: "memory", width: 832, height: Math.max(96, Math.min(832, Math.round((832 * lines) / wrap))) });
  const pen = canvas.getContext("2d"), style = getComputedStyle(document.body);
  const paint = (colour, from, length) => {
    pen.fillStyle = style.getPropertyValue(colour);
    for (let at = from - origin, end = at + length, pieces = 0; at < end && pieces < 64; pieces++) {
      const line = Math.floor(at / wrap), column = at % wrap, run = Math.min(end - at, wrap - column);
      const top = Math.floor((line * canvas.height) / lines), bottom = Math.ceil(((line + 1) * canvas.height) / lines);
      pen.fillRect((column * canvas.width) / wrap, top, (run * canvas.width) / wrap, bottom - top);
      at += run;
    }
  };
  for (const plane of planes) {
    for (let row = 0; row < plane.rows; row++) {
      paint(`--plane${plane.index}`, plane.offset + row * plane.stride, plane.rowBytes);
      paint("--padding", plane.offset + row * plane.stride + plane.rowBytes, plane.stride - plane.rowBytes);
    }
  }
  return html("figure", {}, canvas, html("figcaption", {}, `From byte ${origin}, ${wrap} bytes to a line`));
}

function memorySection(buffer) {
  if (!buffer.extents.length) return [note("Only the driver knows how this buffer lies in memory.")];
  const planes = buffer.extents.map(([rowBytes, rows], index) => ({ index, rowBytes, rows, file: buffer.files[index] ?? 0, ...buffer.planes[index] }));
  const linear = ["0x0", "0xffffffffffffff"].includes(buffer.modifier);
  const files = [...new Set(planes.map((plane) => plane.file))];
  const swatch = (index) => html("span", { class: "swatch", style: `background: var(--plane${index})` });
  return [
    linear
      ? html("p", { class: "legend" }, planes.flatMap((plane) => [swatch(plane.index), ` plane ${plane.index}`]),
        html("span", { class: "swatch padding" }), " padding", html("span", { class: "swatch gap" }), " not this buffer's")
      : note(`Modifier ${buffer.modifier} is tiled, so only the driver knows where each pixel is.`),
    html("div", { class: "row" },
      linear ? files.map((file) => drawFile(planes.filter((plane) => plane.file === file))) : null,
      table(["plane", "file", "offset", "stride", "row bytes", "padding", "rows"],
        planes.map((p) => [p.index, files.indexOf(p.file), p.offset, p.stride, p.rowBytes, p.stride - p.rowBytes, p.rows]))),
  ];
}

const picture = (base64, attributes) => html("img", { src: `data:image/png;base64,${base64}`, ...attributes });

function planesSection({ sample, width, height }) {
  const scale = 320 / Math.max(width, height);
  return html("div", { class: "row" }, sample.channels.map(({ name, size, full, picture: png }) =>
    html("figure", {}, picture(png, { alt: `The ${name} channel`, width: Math.max(8, size[0] * scale) }),
      html("figcaption", {}, `${name}: ${size[0]}×${size[1]}, 0 to ${full}`))));
}

function shaderSection({ layout, draw }) {
  const paths = draw?.fast_paths ?? [];
  return [
    draw ? null : note("This buffer was never drawn."),
    paths.length ? note(`Here the ${paths.join(" and ")} fast path did ${draw.shader ? "most of " : ""}this shader's work. --fast-paths off runs the shader alone.`) : null,
    ...Object.entries(data.shaders[layout]).map(([file, source]) =>
      html("details", file === `${layout.toLowerCase()}.glsl` ? { open: "" } : {}, html("summary", {}, `shaders/${file}`), html("pre", {}, source))),
  ];
}

function matrixSection({ colour, matrix }) {
  return [
    html("p", {}, `${colour.matrix}, ${colour.range} range, chroma sited ${colour.siting}. `,
      colour.guessed ? html("strong", { class: "warning" }, "The client did not say, so this is a guess.") : "The client said so."),
    table(["", "× Y", "× U", "× V", "+"], matrix.map((row, index) => ["RGB"[index], ...row.map((n) => n.toFixed(4))])),
  ];
}

async function inflate(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Float32Array(await new Response(stream).arrayBuffer());
}

function resultSection(buffer) {
  const { sample } = buffer, readout = html("pre", { id: "readout" }, "Point at a pixel.");
  const image = picture(sample.result, { id: "result", alt: "The shader's result", width: (480 * buffer.width) / Math.max(buffer.width, buffer.height) });
  const short = (n) => String(Math.round(n * 100) / 100);
  Promise.all([image.decode(), sample.values ? inflate(sample.values) : null]).then(([, values]) => {
    const columns = image.naturalWidth, rows = image.naturalHeight;
    const pen = html("canvas", { width: columns, height: rows }).getContext("2d", { willReadFrequently: true });
    pen.drawImage(image, 0, 0);
    image.onpointermove = (event) => {
      const x = Math.max(0, Math.min(columns - 1, Math.floor((event.offsetX * columns) / image.clientWidth)));
      const y = Math.max(0, Math.min(rows - 1, Math.floor((event.offsetY * rows) / image.clientHeight)));
      const codes = (sample.channels ?? []).map((_, index) => values[(index * rows + y) * columns + x]);
      const lines = [`Pixel (${x * sample.step}, ${y * sample.step})`, codes.map((code, index) => `${sample.channels[index].name} ${short(code)}`).join("   "), ""];
      for (const [index, row] of (sample.matrix ?? []).entries()) {
        const sum = row[3] + row[0] * codes[0] + row[1] * codes[1] + row[2] * codes[2];
        const terms = row.map((n, term) => `${n < 0 ? "−" : "+"} ${Math.abs(n).toFixed(3)}${term < 3 ? `×${short(codes[term])}` : ""}`);
        lines.push(`${"RGB"[index]} = ${terms.join(" ").slice(2)} = ${sum.toFixed(1)}`);
      }
      const [red, green, blue, alpha] = pen.getImageData(x, y, 1, 1).data;
      readout.textContent = [...lines, `The shader gave RGB (${red}, ${green}, ${blue}), alpha ${alpha}`].join("\n");
    };
    image.dataset.ready = "true";
  });
  return [
    sample.step > 1 ? note(`The pictures keep one pixel in ${sample.step} each way.`) : null,
    buffer.y_inverted ? note("The pictures are in memory order; on screen this buffer is the other way up.") : null,
    html("div", { class: "row" }, html("figure", {}, image), readout),
  ];
}

function showBuffer(buffer) {
  for (const other of data.buffers) other.lane.setAttribute("aria-pressed", other === buffer);
  const { sample, layout } = buffer;
  const steps = [
    ["Memory", memorySection(buffer)],
    ["Planes", sample?.channels ? planesSection(buffer) : note(layout ? "The trace keeps the pixels of only a few buffers, and not these. --dump saves them all." : "This buffer was never imported.")],
    layout && ["EGL calls", html("pre", { class: "wrap", id: "calls" }, buffer.calls.join("\n"))],
    layout && [`Shader for ${layout}`, shaderSection(buffer)],
    sample?.matrix && ["Matrix", matrixSection(sample)],
    sample && ["Result", resultSection(buffer)],
  ].filter(Boolean);
  const what = buffer.format ? `${buffer.width}×${buffer.height} ${buffer.format}` : "a buffer";
  byId("buffer").replaceChildren(html("div", {},
    html("h2", {}, `wl_buffer@${buffer.buffer}: ${what} by ${buffer.path}`),
    note(`Client ${buffer.client}${data.titles[buffer.client] ? `, “${data.titles[buffer.client]}”` : ""}. ` +
      (layout ? `Layout ${layout}, provider ${buffer.provider}, ${buffer.transfer}.` : "")),
    steps.flatMap(([title, body], index) => [html("h3", {}, `${index + 1}. ${title}`), body].flat())));
}

showSummary();
if (data.buffers.length) {
  showTimeline();
  showBuffer(data.buffers.find((b) => b.sample?.matrix) ?? data.buffers.find((b) => b.sample) ?? data.buffers[0]);
} else {
  byId("timeline-note").textContent = "No client made a buffer.";
}
