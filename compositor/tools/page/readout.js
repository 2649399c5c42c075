// Says all that is known of one pixel: its bytes, its codes, the sums, and its colour.

const CHANNEL_ORDER = "YUVRGBA";

const short = (number) => String(Math.round(number * 100) / 100);

// The letters of the channels that this pixel has in the byte at this address.
function channelsAt(reading, plane, address, x, y) {
  return [...CHANNEL_ORDER]
    .filter((letter) => {
      const channel = reading.format.channels[letter];
      if (channel?.plane !== plane) return false;
      const texel = addressOf(
        reading,
        channel,
        Math.floor(x / channel.hsub),
        Math.floor(y / channel.vsub),
      );
      const [firstByte, lastByte] = bytesOf(channel);
      return texel + firstByte <= address && address <= texel + lastByte;
    })
    .join("");
}

function byteCell(reading, plane, address, x, y) {
  const { start, bytes } = reading.planes[plane].excerpt;
  const letters = channelsAt(reading, plane, address, x, y);
  const value = bytes[address - start] ?? "?";
  return html(
    "span",
    { class: "byte", "data-channels": letters },
    html("strong", {}, `${letters} ${value}`.trim()),
    html("small", {}, `at ${address}`),
  );
}

// The texel of one plane that the pixel is in. It may have bytes of other pixels, or unused ones.
function planeBytes(reading, view, x, y) {
  const { offset, stride } = reading.planes[view.plane];
  const column = Math.floor(x / view.hsub);
  const row = Math.floor(y / view.vsub);
  const address = addressOf(reading, view, column, row);
  const across = view.hsub > 1 ? `(${x} div ${view.hsub})` : x;
  const down = view.vsub > 1 ? `(${y} div ${view.vsub})` : y;
  const sum = `offset ${offset} + ${down} × stride ${stride} + ${across} × ${count(view.texelBytes, "byte")}`;
  const cells = Array.from({ length: view.texelBytes }, (_, index) =>
    byteCell(reading, view.plane, address + index, x, y),
  );
  const hasSpare = cells.some((cell) => !cell.dataset.channels);
  return [
    paragraph(`Plane ${view.plane}: ${sum} = ${address}`),
    html("div", { class: "bytes" }, cells),
    hasSpare && note("A dashed byte is unused, or is another pixel's."),
  ];
}

// The pixel's code in each channel, by its letter. `column` and `row` count the view's pixels.
function codesAt(view, column, row) {
  const codes = new Map();
  if (view.channels) {
    const siting = data.sitings[view.colour.siting];
    for (const letter of CHANNEL_ORDER) {
      const channel = view.channels[letter];
      if (channel) codes.set(letter, codeAt(channel, siting, column * view.step, row * view.step));
    }
  } else if (view.grid) {
    const { width, height } = view.pixels;
    view.picture.channels.forEach(({ name }, index) =>
      codes.set(name, view.grid[(index * height + row) * width + column]),
    );
  }
  return codes;
}

function matrixSums(view, codes) {
  const yuv = [..."YUV"].map((letter) => codes.get(letter));
  return matrixOf(view.format, view.colour).map((factors, index) => {
    const terms = factors.map((factor, term) => {
      const sign = factor < 0 ? "−" : "+";
      const code = term < 3 ? `×${short(yuv[term])}` : "";
      return `${sign} ${Math.abs(factor).toFixed(3)}${code}`;
    });
    const sum = terms.join(" ").replace(/^\+ /, "");
    return paragraph(`${"RGB"[index]} = ${sum} = ${applyRow(factors, ...yuv).toFixed(1)}`);
  });
}

function codesSection(view, column, row) {
  const codes = codesAt(view, column, row);
  if (!codes.size) return null;
  if ([...codes.values()].some(Number.isNaN))
    return paragraph("Some of its bytes are outside those that the trace kept.");
  const chroma = view.format?.channels.U;
  const isShared = chroma && chroma.hsub * chroma.vsub > 1;
  return [
    paragraph(
      [...codes].map(([letter, code]) => `${letter} ${short(code)}`).join(", "),
      isShared && " (U and V are mixed with their neighbours)",
    ),
    view.format?.isYuv && matrixSums(view, codes),
  ];
}

// `maker` is what made the view's pixels.
function readout(view, column, row, maker) {
  const { reading, pixels, step } = view;
  const x = column * step;
  const y = row * step;
  const at = 4 * (row * pixels.width + column);
  const [red, green, blue, alpha] = pixels.rgba.subarray(at, at + 4);
  const isShrunk = step > 1 && view.picture.kind === "still";
  return [
    paragraph(html("strong", {}, `Pixel (${x}, ${y})`)),
    reading?.format.planes.map((plane) => planeBytes(reading, plane, x, y)),
    codesSection(view, column, row),
    paragraph(
      `${maker} gave RGB (${red}, ${green}, ${blue}), alpha ${alpha}`,
      isShrunk && `, on average over the ${step}×${step} pixels from here`,
      alpha < 255 && ". That colour is premultiplied: it has been multiplied by its alpha.",
    ),
  ];
}
