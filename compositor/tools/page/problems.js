// Findings and errors: one entry for each kind, which leads to the buffers and frames concerned.

const EVIDENCE_CAPTIONS = { before: "Before", after: "After", area: "The offending pixels" };

// The picture that was taken for this finding, or else the commit that it is about.
function momentOf(buffer, problem) {
  const ofItsTurn = buffer.moments.filter((moment) => moment.turn?.nth === (problem.nth ?? 1));
  return (
    ofItsTurn.find((moment) => moment.picture?.findings.includes(problem.group)) ?? ofItsTurn.at(-1)
  );
}

function leadButton(problem) {
  const buffer = data.buffers.find((candidate) => candidate.serial === problem.serial);
  const when = problem.frame === undefined ? time(problem.at) : `frame ${problem.frame}`;
  const text = buffer ? `Show wl_buffer@${buffer.buffer} at ${when}` : `Show ${when}`;
  if (!buffer && isOffTimeline(problem.at)) return null;
  return button(text, { class: "lead" }, async () => {
    if (buffer) await showBuffer(buffer, momentOf(buffer, problem));
    pointAt(problem.at, when, buffer);
    byId("holders").scrollIntoView();
    if (buffer) byId("buffer").querySelector("h2").focus({ preventScroll: true });
  });
}

function evidenceRow(evidence) {
  const figures = Object.entries(EVIDENCE_CAPTIONS).map(([key, caption]) => {
    const picture = html(
      "button",
      { class: "enlarge", "aria-pressed": false },
      png(evidence[key], { alt: caption }),
    );
    return figure(picture, caption);
  });
  return html("div", { class: "row evidence" }, figures);
}

function occurrence(problem) {
  return [
    paragraph(
      `Client ${problem.client}, at ${time(problem.at)}: ${problem.message}.`,
      leadButton(problem),
    ),
    problem.messages?.length > 0 && html("pre", { class: "wrap" }, problem.messages.join("\n")),
    problem.evidence && evidenceRow(problem.evidence),
  ];
}

// Protocol errors share a group, though compositors differ in which of them they refuse.
function fatalForAll(problems) {
  const lists = problems.map((problem) => problem.punished_by ?? []);
  return lists[0].filter((judge) => lists.every((others) => others.includes(judge)));
}

function advice(problems) {
  const { rule, fix } = problems[0];
  const judges = fatalForAll(problems);
  return (
    fix &&
    note(
      rule && `Rule: ${rule}. `,
      judges.length > 0 && `Fatal on ${list(judges)}. `,
      `Fix: ${fix}.`,
    )
  );
}

function groupSection(group, [first, ...others]) {
  const { times, or_more: orMore } = data.problemCounts[group];
  const severity = first.severity ?? "error";
  return html(
    "div",
    { class: "problem" },
    paragraph(
      html(
        "strong",
        { class: severity === "warning" ? "warning" : "error" },
        `${severity} ${group}`,
      ),
      times > 1 && `, ${orMore ? "at least " : ""}${count(times, "time")}`,
    ),
    occurrence(first),
    advice([first, ...others]),
    others.length > 0 &&
      html("details", {}, html("summary", {}, `The next ${others.length}`), others.map(occurrence)),
  );
}

function showProblems() {
  const groups = new Map();
  for (const problem of data.problems)
    groups.set(problem.group, [...(groups.get(problem.group) ?? []), problem]);
  if (!groups.size) return;
  replaceChildren(
    byId("problems"),
    html("h2", {}, "Findings and errors"),
    [...groups].map(([group, problems]) => groupSection(group, problems)),
  );
}
