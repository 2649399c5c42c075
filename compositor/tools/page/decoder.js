// Turns bytes into pixels as the shaders do, for any row of the format table.
//
// A *reading* is one way to understand some bytes:
//   format         a row of `data.formats`
//   width, height  in pixels
//   planes         for each, { offset, stride, excerpt }
//   colour         { matrix, range, siting, alpha }
// An *excerpt* is the part of a file that the trace has kept: { start, bytes }.
// A *view* here is a format's plane, image or channel: { plane, texelBytes, hsub, vsub }.
// A *code* is a sample as it is stored, such as 0 to 255. It is NaN if its bytes were not kept.

// The columns and rows of a plane, an image or a channel. Odd sizes round up.
function sizeOf(view, { width, height }) {
  return [Math.ceil(width / view.hsub), Math.ceil(height / view.vsub)];
}

function rowBytesOf(view, size) {
  return sizeOf(view, size)[0] * view.texelBytes;
}

// The place in its file of the texel in this column and row.
function addressOf(reading, view, column, row) {
  const { offset, stride } = reading.planes[view.plane];
  return offset + row * stride + column * view.texelBytes;
}

// A texel is a little-endian word. These are the first and last of its bytes that a channel is in.
function bytesOf(channel) {
  return [channel.shift >> 3, (channel.shift + channel.bits - 1) >> 3];
}

function fromHalfFloat(bits) {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = (bits & 0x3ff) / 1024;
  if (exponent === 0) return sign * fraction * 2 ** -14;
  if (exponent === 0x1f) return fraction ? 0 : sign * Infinity; // Not a number is drawn as 0.
  return sign * (1 + fraction) * 2 ** (exponent - 15);
}

// One channel's codes, row after row, at its own resolution.
function unpackChannel(reading, channel) {
  const [columns, rows] = sizeOf(channel, reading);
  const { start, bytes } = reading.planes[channel.plane].excerpt;
  const [firstByte, lastByte] = bytesOf(channel);
  const mask = 2 ** channel.bits - 1;
  const codes = new Float32Array(columns * rows).fill(NaN);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const texel = addressOf(reading, channel, column, row) - start;
      if (texel + firstByte < 0 || texel + lastByte >= bytes.length) continue;
      let word = 0;
      for (let index = lastByte; index >= firstByte; index--)
        word = (word << 8) | bytes[texel + index];
      const code = (word >> (channel.shift & 7)) & mask;
      codes[row * columns + column] = reading.format.isFloat ? fromHalfFloat(code) : code;
    }
  }
  const full = reading.format.isFloat ? 1 : channel.largest; // The code that means all of it.
  return { columns, rows, codes, full, hsub: channel.hsub, vsub: channel.vsub };
}

// Every channel, by its letter.
function unpack(reading) {
  const channels = Object.entries(reading.format.channels);
  return Object.fromEntries(
    channels.map(([letter, channel]) => [letter, unpackChannel(reading, channel)]),
  );
}

const mix = (from, to, weight) => from + (to - from) * weight;

// A channel's code at a pixel. Where pixels share samples, it is a mix of the four nearest.
function codeAt({ columns, rows, codes, hsub, vsub }, siting, x, y) {
  if (hsub === 1 && vsub === 1) return codes[y * columns + x];
  const across = clamp((x - siting[0] * (hsub - 1)) / hsub, 0, columns - 1);
  const down = clamp((y - siting[1] * (vsub - 1)) / vsub, 0, rows - 1);
  const left = Math.floor(across);
  const right = Math.ceil(across);
  const upperRow = Math.floor(down) * columns;
  const lowerRow = Math.ceil(down) * columns;
  const upper = mix(codes[upperRow + left], codes[upperRow + right], across - left);
  const lower = mix(codes[lowerRow + left], codes[lowerRow + right], across - left);
  return mix(upper, lower, down - Math.floor(down));
}

// The rows that take the codes (Y, U, V, 1) to R, G and B from 0 to 255.
function matrixOf(format, colour) {
  return data.matrices[colour.matrix][colour.range][format.depth];
}

const applyRow = (row, y, u, v) => row[0] * y + row[1] * u + row[2] * v + row[3];

// What a colour must still be multiplied by, to be premultiplied. See surface.frag.
function stillToMultiply(alpha, mode) {
  if (mode === "straight") return alpha;
  return mode === "optical" ? alpha ** (1 - 1 / 2.2) : 1;
}

// Premultiplied RGBA. A pixel whose bytes were not kept is left clear, and counted in `missing`.
function decode(reading, channels) {
  const { width, height, format, colour } = reading;
  const siting = data.sitings[colour.siting];
  const matrix = matrixOf(format, colour);
  const [first, second, third] = [...(format.isYuv ? "YUV" : "RGB")].map(
    (letter) => channels[letter],
  );
  const rgba = new Uint8ClampedArray(4 * width * height);
  const rgb = new Float64Array(3);
  let missing = 0;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const a = codeAt(first, siting, x, y);
      const b = codeAt(second, siting, x, y);
      const c = codeAt(third, siting, x, y);
      const alpha = channels.A
        ? clamp(codeAt(channels.A, siting, x, y) / channels.A.full, 0, 1)
        : 1;
      if (Number.isNaN(a) || Number.isNaN(b) || Number.isNaN(c) || Number.isNaN(alpha)) {
        missing++;
        continue;
      }
      if (format.isYuv) {
        for (let index = 0; index < 3; index++) rgb[index] = applyRow(matrix[index], a, b, c);
      } else {
        rgb[0] = (255 * a) / first.full;
        rgb[1] = (255 * b) / second.full;
        rgb[2] = (255 * c) / third.full;
      }
      const factor = stillToMultiply(alpha, colour.alpha);
      const at = 4 * (y * width + x);
      for (let index = 0; index < 3; index++) rgba[at + index] = clamp(rgb[index], 0, 255) * factor;
      rgba[at + 3] = 255 * alpha;
    }
  }
  return { width, height, rgba, missing };
}
