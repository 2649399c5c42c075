// Opens the pictures that a trace has kept, and puts pixels on canvases.
//
// An opened picture is a *view*:
//   picture   the picture as the page's data has it, with its `format` and `colour` beside it
//   pixels    { width, height, rgba }, premultiplied: what the shader made
//   step      how many of the buffer's pixels, each way, one of those stands for
//   reading   how the client described its bytes (see decoder.js), or null if they were not kept
//   channels  what the decoder unpacked from that reading
//   grid      with no reading, the codes of each channel at each of those pixels, if they were kept

const LEAST_SIDE = 360; // A smaller picture is enlarged to about this, in CSS pixels.
const SQUARE = 8; // The side of a square in the chessboard behind translucent pixels.

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

const formatOf = (buffer) =>
  Object.hasOwn(data.formats, buffer.format) ? data.formats[buffer.format] : null;

async function openPicture(buffer, picture) {
  const [width, height] = picture.size;
  const reading = await readingOf(buffer, picture);
  return {
    picture,
    format: formatOf(buffer),
    colour: picture.colour,
    step: picture.step,
    pixels: { width, height, rgba: new Uint8ClampedArray(await inflate(picture.rgba)) },
    reading,
    channels: reading && unpack(reading),
    grid: picture.values ? new Float32Array(await inflate(picture.values)) : null,
  };
}

async function readingOf(buffer, picture) {
  const format = formatOf(buffer);
  const excerpts = new Map();
  for (const { file, start, bytes } of picture.memory) {
    excerpts.set(file, { start, bytes: new Uint8Array(await inflate(bytes)) });
  }
  const planes = buffer.planes.map((plane, index) => ({
    ...plane,
    excerpt: excerpts.get(buffer.files[index]),
  }));
  if (!format || !planes.every((plane) => plane.excerpt)) return null;
  return { format, width: buffer.width, height: buffer.height, planes, colour: picture.colour };
}

// `paint(rgba, at, x, y)` sets the red, green and blue of one pixel, from `rgba[at]` on.
function canvasOf(width, height, paint) {
  const image = new ImageData(width, height);
  image.data.fill(255);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) paint(image.data, 4 * (y * width + x), x, y);
  }
  const canvas = html("canvas", { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// Enlarged pixels keep their edges. Shrunk ones are blended, so that text stays readable.
function showAt(canvas, cssWidth) {
  canvas.style.width = `${cssWidth}px`;
  canvas.classList.toggle("enlarged", cssWidth > canvas.width);
  return canvas;
}

// Premultiplied pixels, laid over a chessboard by the sum that a compositor uses.
function overChessboard({ width, height, rgba }) {
  const zoom = Math.ceil(LEAST_SIDE / Math.max(width, height));
  const square = Math.ceil(SQUARE / zoom);
  const canvas = canvasOf(width, height, (shown, at, x, y) => {
    const isLight = (Math.floor(x / square) + Math.floor(y / square)) % 2 === 0;
    const behind = (isLight ? 153 : 102) * (1 - rgba[at + 3] / 255);
    for (let index = at; index < at + 3; index++) shown[index] = rgba[index] + behind;
  });
  return showAt(canvas, width * zoom);
}

// One channel as grey. Two are drawn as red and green, and three as red, green and blue.
function channelCanvas(channels) {
  const { columns, rows } = channels[0];
  const sources = channels.length === 1 ? [channels[0], channels[0], channels[0]] : channels;
  return canvasOf(columns, rows, (shown, at) => {
    for (let index = 0; index < 3; index++) {
      const source = sources[index];
      shown[at + index] = source ? (255 * source.codes[at / 4]) / source.full : 0;
    }
  });
}

// The CSS pixels for each of a buffer's pixels, in the small pictures of its parts.
const thumbnailScale = ({ width, height }) => 320 / Math.max(width, height);

// Says why a view has no bytes to show. `view` is null if the trace has no picture at all.
function whyNoBytes(view) {
  if (!view)
    return "The trace keeps the pixels of only some commits, and not of this one. --dump saves them all.";
  const { kind, no_memory: reason, channels } = view.picture;
  if (reason === "too-large") {
    return `This buffer was too large: a trace keeps the bytes of those up to ${data.mostBytes / 2 ** 20} MiB.`;
  }
  if (kind === "sample" && channels.length)
    return "The trace has a grid of this commit's pixels, and not its bytes.";
  return "The CPU cannot read this buffer as rows of pixels, so the trace has none of its bytes.";
}
