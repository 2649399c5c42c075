// The eight steps from a client's request to the screen, numbered as in docs/buffer-flow.md.
// Each is told of one buffer, in one turn, with the view of it that was taken then.
// `turn` is null if the buffer was never committed, and `view` is null if there is no picture.

const NEVER_COMMITTED = "This buffer was never committed, so it did not come this far.";
const TURN_NOT_KEPT = "The report has no room for the times of this commit. The trace has them.";

const WHAT_EGL_ANSWERS =
  "The answers are its layout, its size, and whether its top row comes first, " +
  "which EGL calls Y inverted.";
const WHY_EGL_SAYS_NO =
  "EGL knows only the buffers of wl_drm, so false is the usual answer for any other. " +
  "The compositor went by what the client had said.";

const whyNoTurn = (buffer) => (buffer.moments.length ? TURN_NOT_KEPT : NEVER_COMMITTED);
const waitingFor = (reason) =>
  Object.hasOwn(data.waitingFor, reason) ? data.waitingFor[reason] : reason;

const calls = (lines) => lines.length > 0 && html("pre", { class: "wrap" }, lines.join("\n"));

function bindStep({ buffer }) {
  const { bind } = data.header;
  // An older trace does not say, but only a bound display is queried.
  const isBound = bind === undefined ? Boolean(data.totals.query) : bind !== null;
  if (!isBound)
    return paragraph("The trace shows no bind of the display to EGL, so clients had no wl_drm.");
  const provider =
    { builtin: "our built-in provider", native: "the driver's provider" }[bind] ?? "EGL";
  return paragraph(
    `At start-up the compositor called eglBindWaylandDisplayWL, and ${provider} added the global wl_drm. `,
    buffer.path === "wl_drm"
      ? "This buffer came that way."
      : `This buffer came by ${buffer.path} instead.`,
  );
}

function createStep({ buffer, view }) {
  const format = formatOf(buffer);
  return [
    paragraph(
      `The client made the wl_buffer, and said how its pixels lie in memory. `,
      format && `The format is ${format.name}, whose fourcc is “${format.code}”. `,
      "No pixel was read.",
    ),
    memorySection(buffer, view),
  ];
}

function commitStep({ buffer, turn }) {
  if (!turn) return note(whyNoTurn(buffer));
  return paragraph(
    turn.attach && `At ${time(turn.attach)} the client attached it. `,
    turn.waits?.map(([reason, at]) => `From ${time(at)} it waited for ${waitingFor(reason)}. `),
    turn["acquire-point"] &&
      `At ${time(turn["acquire-point"])} its acquire point was found signalled. `,
    `At ${time(turn.committed)} the compositor took up its commit to wl_surface@${turn.surface}, damaging ${turn.damage}. `,
    "From a commit until its release, the client must not write to the buffer.",
  );
}

function queryStep({ buffer }) {
  if (!buffer.queries.length)
    return note(buffer.commits ? "With no bind, there was nobody to ask." : whyNoTurn(buffer));
  const isEgls = !buffer.queries[0].endsWith("EGL_FALSE");
  return [
    paragraph(
      "At its first commit, the compositor asked EGL what the buffer is. ",
      isEgls ? WHAT_EGL_ANSWERS : WHY_EGL_SAYS_NO,
    ),
    calls(buffer.queries),
  ];
}

function imageFigure(view, image, index) {
  const [columns, rows] = sizeOf(image, view.reading);
  const letters = Object.keys(image.holds).filter((letter) => letter !== "A");
  const canvas = channelCanvas(letters.map((letter) => view.channels[letter]));
  const places = Object.entries(image.holds).map(
    ([letter, component]) => `${letter} in ${component}`,
  );
  const caption =
    `Image ${index} is memory plane ${image.plane}, as ${columns}×${rows} texels of ` +
    `${count(image.texelBytes, "byte")}. The shader finds ${list(places)}.`;
  return figure(showAt(canvas, columns * thumbnailScale(view.reading)), [
    caption,
    letters.length === 2 && " Here U is drawn as red, and V as green.",
  ]);
}

function imageStep({ buffer, view }) {
  if (!buffer.layout) {
    return [
      note(
        buffer.commits
          ? "The import failed. The cause is under “Findings and errors”."
          : whyNoTurn(buffer),
      ),
      calls(buffer.images),
    ];
  }
  const hasPictures = view?.reading && buffer.layout === view.format.layout;
  return [
    paragraph(
      "An image is a memory plane seen as an ordinary picture, whose elements are called texels. ",
      "Its format only says how a texel is cut up, so it may not be the buffer's. EGL calls each image a plane. ",
      buffer.transfer === "zero-copy"
        ? "These are real EGLImages, through which the GPU reads the client's memory: that is zero-copy. "
        : "The GPU does not read this memory where it lies. These stand in for EGLImages, and will be copied. ",
      `The provider was ${buffer.provider === "native" ? "the driver" : "our built-in one"}.`,
    ),
    calls(buffer.images),
    hasPictures &&
      html(
        "div",
        { class: "row", id: "images" },
        view.format.images.map((image, index) => imageFigure(view, image, index)),
      ),
  ];
}

function texturesStep({ buffer, turn }) {
  if (!turn) return note(whyNoTurn(buffer));
  if (turn.upload?.boxes === "nothing")
    return paragraph("Nothing was uploaded, as nothing was damaged.");
  if (turn.upload) {
    return paragraph(
      `At ${time(turn.upload.at)}, ${turn.upload.boxes} was uploaded into the surface's textures. That is a copy.`,
    );
  }
  if (buffer.transfer === "zero-copy")
    return paragraph("The surface's textures were attached to the images. Nothing was copied.");
  return paragraph(
    "Nothing was uploaded: no frame was made while this commit was the surface's latest.",
  );
}

function channelFigures(buffer, view) {
  const scale = thumbnailScale(buffer);
  const caption = (letter, columns, rows, full) =>
    `${letter}: ${columns}×${rows}, from 0 to ${full}`;
  if (!view.channels) {
    return (view.picture.channels ?? []).map(({ name, size, full, picture }) =>
      figure(
        png(picture, { alt: `The ${name} channel`, width: Math.max(8, size[0] * scale) }),
        caption(name, ...size, full),
      ),
    );
  }
  return [...CHANNEL_ORDER]
    .filter((letter) => view.channels[letter])
    .map((letter) => {
      const channel = view.channels[letter];
      const canvas = showAt(channelCanvas([channel]), channel.columns * scale);
      return figure(canvas, caption(letter, channel.columns, channel.rows, channel.full));
    });
}

function channelsSection(buffer, view) {
  const figures = channelFigures(buffer, view);
  return (
    figures.length > 0 && [
      html("h4", {}, count(figures.length, "channel")),
      note("A channel is one of the numbers that make up a pixel, wherever it is stored."),
      html("div", { class: "row", id: "channels" }, figures),
    ]
  );
}

function matrixSection(format, colour) {
  const rows = matrixOf(format, colour).map((factors, index) => [
    "RGB"[index],
    ...factors.map((factor) => factor.toFixed(4)),
  ]);
  return [
    html("h4", {}, "The matrix"),
    paragraph(
      `${colour.matrix}, ${colour.range} range, chroma sited ${colour.siting}. `,
      colour.guessed
        ? html("strong", { class: "warning" }, "The client did not say, so this is a guess.")
        : "The client said so.",
    ),
    note(
      "Each row is a sum of the stored Y, U and V, with the standard's weights and the range multiplied out.",
    ),
    table(["", "× Y", "× U", "× V", "+"], rows),
  ];
}

function resultSection(buffer, view) {
  const inspector = new Inspector("result", "The shader");
  inspector.show(view);
  return [
    html("h4", {}, "The result"),
    view.step > 1 && note(`The trace has this picture at 1/${view.step} of its width and height.`),
    !view.reading && note(whyNoBytes(view)),
    buffer.y_inverted &&
      note("The pictures are in memory order. On screen this buffer is the other way up."),
    inspector.node,
  ];
}

function shaderSources(layout) {
  return Object.entries(data.shaders[layout]).map(([file, source]) => {
    const isTheLayouts = file === `${layout.toLowerCase()}.glsl`;
    return html(
      "details",
      isTheLayouts ? { open: "" } : {},
      html("summary", {}, `shaders/${file}`),
      html("pre", {}, source),
    );
  });
}

function shaderStep({ buffer, turn, view }) {
  const format = formatOf(buffer);
  const layout = buffer.layout ?? (view && format?.layout);
  if (!layout && !view) return note("No shader read this buffer.");
  const fastPaths = turn?.draw?.fast_paths ?? [];
  const colour = view?.colour ?? turn?.draw?.colour;
  return [
    layout && [
      paragraph(`The layout is ${layout}, and its shader runs once for each pixel.`),
      shaderSources(layout),
    ],
    fastPaths.length > 0 &&
      note(
        `On screen, the ${list(fastPaths)} fast path did ${turn.draw.shader ? "most of " : ""}` +
          "this shader's work. --fast-paths off runs the shader alone.",
      ),
    view && channelsSection(buffer, view),
    format?.isYuv && colour && matrixSection(format, colour),
    view ? resultSection(buffer, view) : note(whyNoBytes(view)),
  ];
}

function frameStep({ buffer, turn }) {
  if (!turn) return note(whyNoTurn(buffer));
  const happenings = [
    [turn.draw?.at, `it was drawn in frame ${turn.draw?.frame}`],
    [turn.discarded, "it was discarded, since no frame had shown it"],
    [turn.callback, "the frame callback told the client to draw again"],
    [turn.release, "it was released, so the client could write to it again"],
    [turn["release-point"], "its release point was signalled"],
  ];
  const inOrder = happenings
    .filter(([at]) => at !== undefined)
    .sort(([one], [other]) => one - other);
  return [
    !turn.draw && paragraph("This commit was never drawn."),
    inOrder.map(([at, what]) => paragraph(`At ${time(at)} ${what}.`)),
    turn.callback === undefined && note("The trace shows no frame callback for this commit."),
    turn.release === undefined && note("The trace shows no release of this commit."),
  ];
}

const STEPS = [
  ["Bind", bindStep],
  ["Create", createStep],
  ["Attach and commit", commitStep],
  ["Query", queryStep],
  ["An image a plane", imageStep],
  ["Textures", texturesStep],
  ["The shader", shaderStep],
  ["The frame", frameStep],
];
