// Shows one buffer at one of its moments. A moment is { at, turn, picture }.
// Its turn or its picture is null if the page has not kept it.

let latestRequest = 0; // Pictures take a while to open, and a later choice must win.

function describeBuffer(buffer) {
  const what = buffer.format ? `${buffer.width}×${buffer.height} ${buffer.format}` : "a buffer";
  return `${what} by ${buffer.path}`;
}

function describeMoment({ at, turn, picture }) {
  const words = [
    turn ? `Commit ${turn.nth}, at ${time(turn.committed)}` : `A later commit, at ${time(at)}`,
  ];
  // Most pictures are taken at their commit, but a finding can come while the buffer is held.
  if (picture?.findings.length)
    words.push(`as it was at ${time(at)} with ${list(picture.findings)}`);
  if (!picture) words.push("no picture");
  if (picture?.kind === "sample") words.push("a grid of its pixels");
  return words.join(", ");
}

// The latest of those that have most to show.
function bestMoment(buffer) {
  const { moments } = buffer;
  return (
    moments.findLast((moment) => moment.picture?.kind === "still") ??
    moments.findLast((moment) => moment.picture) ??
    moments[0]
  );
}

function momentChoices(buffer, chosen) {
  const choices = buffer.moments.map((moment) =>
    button(describeMoment(moment), { "aria-pressed": moment === chosen }, async () => {
      await showBuffer(buffer, moment);
      document.querySelector("#moments [aria-pressed=true]").focus(); // This button has been replaced.
    }),
  );
  return html("div", { class: "choices", id: "moments" }, choices);
}

async function showBuffer(buffer, moment = bestMoment(buffer)) {
  const request = ++latestRequest;
  byId("buffer").setAttribute("aria-busy", true);
  chooseLane(buffer);
  const view = moment?.picture ? await openPicture(buffer, moment.picture) : null;
  if (request !== latestRequest) return;

  const subject = { buffer, turn: moment?.turn ?? null, view };
  replaceChildren(
    byId("buffer"),
    html("h2", { tabindex: -1 }, `wl_buffer@${buffer.buffer}: ${describeBuffer(buffer)}`),
    note(
      `Client ${buffer.client}`,
      buffer.title && `, “${buffer.title}”`,
      ". ",
      buffer.commits > 0 && `It was in ${count(buffer.commits, "commit")}. `,
      buffer.commits > buffer.moments.length && "The buttons are for those that this page keeps. ",
      view?.reading && ["If it looks wrong, try ", html("a", { href: "#what-if" }, "What if"), "."],
    ),
    momentChoices(buffer, moment),
    STEPS.map(([title, tell], index) =>
      html(
        "section",
        { id: `step-${index + 1}` },
        html("h3", {}, `${index + 1}. ${title}`),
        tell(subject),
      ),
    ),
    whatIfSection(view),
  );
  byId("buffer").setAttribute("aria-busy", false);
}
