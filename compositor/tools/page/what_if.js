// "What if": draws a buffer's own bytes as if its client had described them in another way.

// Where wl_shm puts the later planes: each follows the one before, with a stride scaled from the first.
function stackedAfter(first, format, size) {
  const planes = [first];
  for (const view of format.planes.slice(1)) {
    const before = planes.at(-1);
    const [, rowsBefore] = sizeOf(format.planes[view.plane - 1], size);
    const scaled = Math.floor(
      (first.stride * view.texelBytes) / (format.planes[0].texelBytes * view.hsub),
    );
    planes.push({
      offset: before.offset + before.stride * rowsBefore,
      stride: Math.max(scaled, rowBytesOf(view, size)),
      excerpt: first.excerpt,
    });
  }
  return planes;
}

function isStacked(reading) {
  const stacked = stackedAfter(reading.planes[0], reading.format, reading);
  return reading.planes.every((plane, index) =>
    ["offset", "stride", "excerpt"].every((key) => plane[key] === stacked[index][key]),
  );
}

const haveLikePlanes = (one, other) => JSON.stringify(one.planes) === JSON.stringify(other.planes);

// The planes that a buffer would most likely have in another format.
function planesAs(format, declared) {
  if (haveLikePlanes(format, declared.format))
    return declared.planes.map((plane) => ({ ...plane }));
  const first = declared.planes[0];
  const stride = Math.max(first.stride, rowBytesOf(format.planes[0], declared));
  return stackedAfter({ ...first, stride }, format, declared);
}

function labelled(text, control) {
  return html("label", {}, html("span", {}, text), control);
}

function menu(name, choices, chosen, onChoose) {
  const select = html(
    "select",
    { name },
    choices.map((choice) => html("option", {}, choice)),
  );
  select.value = chosen;
  select.addEventListener("change", () => onChoose(select.value));
  return select;
}

class WhatIf {
  // `declared` is the reading that the client gave.
  constructor(declared) {
    this.declared = declared;
    this.inspector = new Inspector("what-if-result", "This reading");
    this.form = html("form", {});
    this.remarks = html("p", { class: "quiet", id: "what-if-remarks" });
    this.node = html("div", {}, this.form, this.remarks, this.inspector.node);
    this.reset();
  }

  reset() {
    const { declared } = this;
    this.reading = { ...declared, colour: { ...declared.colour } };
    this.planeFields = html("span", { class: "planes" });
    this.follow = html("input", { type: "checkbox", name: "follow" });
    this.follow.addEventListener("change", () => this.draw());
    this.colourMenus = [
      this.colourMenu("Matrix", "matrix", Object.keys(data.matrices)),
      this.colourMenu("Range", "range", Object.keys(data.matrices[declared.colour.matrix])),
      this.colourMenu("Chroma siting", "siting", Object.keys(data.sitings)),
    ];
    const formats = menu("format", Object.keys(data.formats), declared.format.name, (name) =>
      this.setFormat(name),
    );
    const resetButton = button("Reset", { name: "again" }, () => {
      this.reset();
      this.form.elements.again.focus(); // The old button has gone, and the keyboard's place with it.
    });
    replaceChildren(
      this.form,
      labelled("Format", formats),
      this.colourMenus,
      this.planeFields,
      resetButton,
    );
    this.setFormat(declared.format.name);
  }

  colourMenu(text, key, choices) {
    return labelled(
      text,
      menu(key, choices, this.reading.colour[key], (choice) => {
        this.reading.colour[key] = choice;
        this.draw();
      }),
    );
  }

  setFormat(name) {
    const { reading } = this;
    reading.format = data.formats[name];
    reading.planes = planesAs(reading.format, this.declared);
    this.follow.checked = isStacked(reading);
    for (const label of this.colourMenus) label.hidden = !reading.format.isYuv;
    replaceChildren(
      this.planeFields,
      reading.planes.map((_, plane) => [
        this.numberField(plane, "offset"),
        this.numberField(plane, "stride"),
      ]),
      reading.planes.length > 1 && html("label", {}, this.follow, " Later planes follow the first"),
    );
    this.draw();
  }

  numberField(plane, key) {
    const input = html("input", { type: "number", min: 0, name: `${key}${plane}` });
    input.addEventListener("input", () => {
      const isUsable = Number.isSafeInteger(input.valueAsNumber) && input.valueAsNumber >= 0;
      if (!isUsable) return;
      this.reading.planes[plane][key] = input.valueAsNumber;
      if (plane > 0) this.follow.checked = false;
      this.draw();
    });
    return labelled(`Plane ${plane} ${key}`, input);
  }

  draw() {
    const { reading } = this;
    if (this.follow.checked)
      reading.planes = stackedAfter(reading.planes[0], reading.format, reading);
    this.showNumbers();
    const channels = unpack(reading);
    const pixels = decode(reading, channels);
    this.inspector.show({
      format: reading.format,
      colour: reading.colour,
      step: 1,
      pixels,
      reading,
      channels,
    });
    this.remarks.textContent = this.remarksOn(pixels).join(" ");
  }

  showNumbers() {
    this.reading.planes.forEach((plane, index) => {
      for (const key of ["offset", "stride"]) {
        const input = this.form.elements[`${key}${index}`];
        if (input.valueAsNumber !== plane[key]) input.value = plane[key];
      }
    });
  }

  remarksOn(pixels) {
    const { reading } = this;
    const remarks = [];
    for (const view of reading.format.planes) {
      const rowBytes = rowBytesOf(view, reading);
      if (reading.planes[view.plane].stride < rowBytes) {
        remarks.push(
          `A row of plane ${view.plane} is ${rowBytes} bytes, so a compositor would refuse that stride.`,
        );
      }
    }
    if (pixels.missing) {
      const where = "past the end of the file, or of the part of it that the trace kept";
      remarks.push(
        `${count(pixels.missing, "pixel")} would lie ${where}. The chessboard shows there.`,
      );
    }
    return remarks;
  }
}

function whatIfSection(view) {
  const introduction =
    "These are the same bytes, drawn by this page as the shader would draw them. " +
    "Describe them in another way. If the picture comes right, that is how the client really wrote them.";
  return html(
    "section",
    { id: "what-if" },
    html("h3", {}, "What if"),
    view?.reading
      ? [paragraph(introduction), new WhatIf(view.reading).node]
      : note(whyNoBytes(view)),
  );
}
