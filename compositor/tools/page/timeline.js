// The timeline: a lane for each buffer, which shows who held it when.

const HOLDER_AFTER = { wait: "wait", commit: "held", release: "client", destroy: null };
const TICK_SPACING = 90; // The least that there is between two times, in CSS pixels.

const lanes = new Map(); // By buffer.
const timelineStart = Math.min(...data.buffers.map((buffer) => buffer.created), data.timelineEnd);
const timelineSpan = Math.max(data.timelineEnd - timelineStart, 0.001);
const ticks = svg("g", {});
const times = svg("svg", {}, ticks);

const widthOf = (milliseconds) => `${(100 * milliseconds) / timelineSpan}%`;
const placeOf = (at) => widthOf(at - timelineStart);
const isOffTimeline = (at) => at < timelineStart || at > data.timelineEnd;

function holderBars(buffer) {
  const bars = [];
  let holder = "client";
  let reason; // Why its commit waits, while it does.
  let since = buffer.created;
  function endBar(at) {
    const width = widthOf(Math.max(at - since, timelineSpan / 4000));
    const bar = svg("rect", { class: holder, x: placeOf(since), width, y: 6, height: 12 });
    if (reason) {
      const words = `It waits ${time(at - since)} for ${waitingFor(reason)}`;
      fill(bar, { "data-reason": reason }, [svg("title", {}, words)]);
    }
    bars.push(bar);
  }
  for (const [event, at, nextReason] of buffer.marks) {
    const next = HOLDER_AFTER[event];
    const isTheSame = next === holder && nextReason === reason;
    if (next === undefined || isTheSame || !holder) continue;
    endBar(at);
    holder = next;
    reason = nextReason;
    since = at;
  }
  if (holder) endBar(data.timelineEnd);
  return bars;
}

// An entry of the legend for each reason that a commit in this run waited for.
function waitLegend() {
  const marks = data.buffers.flatMap((buffer) => buffer.marks);
  const reasons = new Set(marks.filter(([event]) => event === "wait").map((mark) => mark[2]));
  return [...reasons].map((reason) =>
    html(
      "span",
      {},
      html("span", { class: "swatch wait", "data-reason": reason }),
      ` its commit waits for ${waitingFor(reason)}`,
    ),
  );
}

function markShape([event, at]) {
  if (event === "draw")
    return svg("rect", { class: "drawn", x: placeOf(at), width: 1, y: 3, height: 18 });
  if (event === "discarded")
    return svg("rect", { class: event, x: placeOf(at), width: 2, y: 3, height: 18 });
  if (event === "acquire-point")
    return svg("circle", { class: event, cx: placeOf(at), cy: 5, r: 3 });
  if (event === "release-point")
    return svg("circle", { class: event, cx: placeOf(at), cy: 19, r: 3 });
  return null;
}

function laneOf(buffer) {
  const title = buffer.title && ` “${buffer.title}”`;
  const label = `${buffer.client}: @${buffer.buffer} ${describeBuffer(buffer)}${title}`;
  const content = [
    html("span", { class: "label" }, label),
    svg("svg", {}, holderBars(buffer), buffer.marks.map(markShape)),
  ];
  return button(content, { class: "lane", title: label }, () => showBuffer(buffer));
}

// The shortest of 1, 2 and 5 times a power of ten that is at least so long.
function roundInterval(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((interval) => interval >= least);
}

function showTimes() {
  const width = Math.max(times.getBoundingClientRect().width, TICK_SPACING);
  const interval = roundInterval((timelineSpan * TICK_SPACING) / width);
  const decimals = Math.max(0, -Math.floor(Math.log10(interval)));
  const first = Math.ceil(timelineStart / interval) * interval;
  const instants = Array.from(
    { length: Math.ceil(timelineSpan / interval) },
    (_, index) => first + index * interval,
  );
  replaceChildren(
    ticks,
    instants.map((at) => [
      svg("rect", { class: "drawn", x: placeOf(at), width: 1, y: 4, height: 20 }),
      svg("text", { x: placeOf(at), dx: 4, y: 16 }, `${at.toFixed(decimals)} ms`),
    ]),
  );
}

// Keeps the time that is in the middle there.
function zoomTimeline(zoom) {
  const timeline = byId("timeline");
  const labelWidth = timeline.scrollWidth - times.getBoundingClientRect().width;
  const halfShown = (timeline.clientWidth - labelWidth) / 2;
  const middle = (timeline.scrollLeft + halfShown) / times.getBoundingClientRect().width;
  timeline.style.setProperty("--zoom", zoom);
  timeline.scrollLeft = middle * times.getBoundingClientRect().width - halfShown;
  showTimes();
}

function chooseLane(chosen) {
  for (const [buffer, lane] of lanes) lane.setAttribute("aria-pressed", buffer === chosen);
}

// Draws a line down the timeline at this time, and scrolls to it and to the buffer, if there is one.
function pointAt(at, text, buffer) {
  const timeline = byId("timeline");
  for (const old of timeline.querySelectorAll(".cursor")) old.remove();
  if (!lanes.size || isOffTimeline(at)) return;
  for (const strip of timeline.querySelectorAll("svg")) {
    strip.append(svg("rect", { class: "cursor", x: placeOf(at), width: 2, y: 0, height: 24 }));
  }
  const isLate = at - timelineStart > timelineSpan / 2;
  const side = isLate ? { "text-anchor": "end", dx: -10 } : { dx: 12 };
  times.append(svg("text", { class: "cursor", x: placeOf(at), y: 16, ...side }, text));
  const strip = lanes.get(buffer) ?? times;
  strip.querySelector(".cursor").scrollIntoView({ block: "center", inline: "center" });
}

function showTimeline() {
  byId("timeline").append(
    html(
      "div",
      { class: "lane times" },
      html("span", { class: "label quiet" }, "Choose a buffer"),
      times,
    ),
  );
  for (const buffer of data.buffers) {
    lanes.set(buffer, laneOf(buffer));
    byId("timeline").append(lanes.get(buffer));
  }
  showTimes();
  addEventListener("resize", showTimes);
  byId("zoom").addEventListener("input", (event) => zoomTimeline(2 ** event.target.value));

  const hasPoints = data.totals["acquire-point"] || data.totals["release-point"];
  for (const entry of document.querySelectorAll(".legend .sync")) entry.hidden = !hasPoints;
  byId("discards").hidden = !data.totals.discarded;
  replaceChildren(byId("waits"), waitLegend());
  const shown = [];
  if (data.totals.create > data.buffers.length) shown.push(`${data.buffers.length} of the buffers`);
  if (data.timelineEnd < data.end)
    shown.push(`the first ${(data.timelineEnd / 1000).toFixed(1)} s`);
  if (shown.length)
    byId("timeline-note").textContent = `This shows ${list(shown)}. A trace holds the rest.`;
}
