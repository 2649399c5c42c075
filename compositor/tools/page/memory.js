// Shows how a buffer lies in its files: a map of each file, and the bytes of each plane.

const LINEAR_OR_UNSAID = ["0x0", "0xffffffffffffff"]; // The modifiers that mean plain rows.
const MAP_WIDTH = 832; // In the canvas's pixels.
const LEAST_MAP_HEIGHT = 96;
const MOST_LINES_A_ROW = 64; // Of the map, for one row or its padding, which can be gigabytes long.
const MOST_PADDING_SHOWN = 256; // Bytes a row.
const MOST_COLUMNS = 16384; // A canvas can be no wider.

function planesOf(buffer, format) {
  return format.planes.map((view, index) => ({
    ...buffer.planes[index],
    index,
    file: buffer.files[index] ?? 0,
    rowBytes: rowBytesOf(view, buffer),
    rows: sizeOf(view, buffer)[1],
  }));
}

// A file's bytes, wrapped at its first stride, so that the area of everything is to scale.
function fileMap(planes) {
  const wrap = Math.max(planes[0].stride, 1);
  const first = Math.min(...planes.map((plane) => plane.offset));
  const end = Math.max(...planes.map((plane) => plane.offset + plane.stride * plane.rows));
  // What lies before the buffer is shown too, unless it would dwarf it.
  const linesBefore = first > 4 * wrap * planes[0].rows ? 0 : Math.ceil(first / wrap);
  const origin = first - linesBefore * wrap; // So each line begins where a row does.
  const lines = Math.ceil((end - origin) / wrap);
  const height = clamp(Math.round((MAP_WIDTH * lines) / wrap), LEAST_MAP_HEIGHT, MAP_WIDTH / 2);
  const canvas = html("canvas", { class: "memory", width: MAP_WIDTH, height });
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(document.body);

  function paint(colour, address, length) {
    pen.fillStyle = style.getPropertyValue(colour);
    let at = address - origin;
    const stop = Math.min(at + length, at + MOST_LINES_A_ROW * wrap);
    while (at < stop) {
      const line = Math.floor(at / wrap);
      const column = at % wrap;
      const run = Math.min(stop - at, wrap - column);
      const top = Math.floor((line * height) / lines);
      const bottom = Math.ceil(((line + 1) * height) / lines);
      pen.fillRect((column * MAP_WIDTH) / wrap, top, (run * MAP_WIDTH) / wrap, bottom - top);
      at += run;
    }
  }

  for (const { index, offset, stride, rowBytes, rows } of planes) {
    for (let row = 0; row < rows; row++) {
      paint(`--plane${index}`, offset + row * stride, rowBytes);
      paint("--padding", offset + row * stride + rowBytes, stride - rowBytes);
    }
  }
  return figure(canvas, `The file from byte ${Math.max(origin, 0)}, with ${wrap} bytes to a line.`);
}

function mapLegend(planes) {
  const entry = (attributes, text) =>
    html("span", {}, html("span", { class: "swatch", ...attributes }), ` ${text}`);
  return html(
    "p",
    { class: "legend" },
    planes.map(({ index }) =>
      entry({ style: `background: var(--plane${index})` }, `plane ${index}`),
    ),
    entry({ class: "swatch padding" }, "padding"),
    entry({ class: "swatch gap" }, "not this buffer's"),
  );
}

const columnsShown = ({ stride, rowBytes }) =>
  Math.min(stride, rowBytes + MOST_PADDING_SHOWN, MOST_COLUMNS);

// Each byte of a plane as one grey dot. Padding is tinted yellow.
function planePicture(reading, plane, scale) {
  const { index, offset, stride, rowBytes, rows } = plane;
  const { start, bytes } = reading.planes[index].excerpt;
  const columns = columnsShown(plane);
  const canvas = canvasOf(columns, rows, (shown, at, x, y) => {
    const byte = bytes[offset + y * stride + x - start] ?? 0;
    const isPadding = x >= rowBytes;
    shown[at] = isPadding ? 160 + byte / 3 : byte;
    shown[at + 1] = isPadding ? 130 + byte / 3 : byte;
    shown[at + 2] = isPadding ? 40 + byte / 3 : byte;
  });
  showAt(canvas, columns * scale);
  const channels = Object.entries(reading.format.channels);
  const letters = channels
    .filter(([, channel]) => channel.plane === index)
    .map(([letter]) => letter);
  return figure(
    canvas,
    `Plane ${index} holds ${list(letters)}, in ${count(rows, "row")} of ${count(rowBytes, "byte")}.`,
  );
}

function planePictures(reading, planes) {
  const widest = Math.max(...planes.map(columnsShown));
  const scale = Math.min(480 / widest, thumbnailScale(reading));
  return html(
    "div",
    { class: "row", id: "planes" },
    planes.map((plane) => planePicture(reading, plane, scale)),
  );
}

function memorySection(buffer, view) {
  const format = formatOf(buffer);
  if (!format) return note("Only the driver knows how this buffer lies in memory.");
  if (!LINEAR_OR_UNSAID.includes(buffer.modifier)) {
    return [
      note(`Modifier ${buffer.modifier} is tiled, so only the driver knows where each pixel is.`),
      table(
        ["plane", "offset", "stride"],
        buffer.planes.map(({ offset, stride }, index) => [index, offset, stride]),
      ),
    ];
  }
  const planes = planesOf(buffer, format);
  const files = [...new Set(planes.map((plane) => plane.file))];
  const numbers = planes.map(({ index, file, offset, stride, rowBytes, rows }) => [
    index,
    files.indexOf(file),
    offset,
    stride,
    rowBytes,
    stride - rowBytes,
    rows,
  ]);
  return [
    mapLegend(planes),
    row(
      files.map((file) => fileMap(planes.filter((plane) => plane.file === file))),
      table(["plane", "file", "offset", "stride", "row bytes", "padding", "rows"], numbers),
    ),
    html("h4", {}, count(planes.length, "memory plane")),
    note(
      "A memory plane is a run of rows with its own offset and stride. ",
      view?.reading
        ? "Here each byte is a dot, from black for 0 to white for 255. Padding is tinted yellow."
        : whyNoBytes(view),
    ),
    view?.reading && planePictures(view.reading, planes),
  ];
}
