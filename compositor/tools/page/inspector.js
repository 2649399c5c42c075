// A picture, beside the readout of whichever pixel is pointed at, tapped or reached with the keys.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const LONG_MOVE = 10; // The pixels that an arrow key moves while Shift is held.

class Inspector {
  // `maker` is what made the pixels, as a sentence would begin with it.
  constructor(id, maker) {
    this.maker = maker;
    this.chosen = null; // The column and row.
    this.mark = html("span", { class: "mark", hidden: "" });
    this.frame = html("div", {
      class: "frame",
      tabindex: 0,
      role: "application",
      "aria-label": "A picture. The arrow keys choose a pixel.",
    });
    this.readout = html(
      "div",
      { class: "readout", "aria-live": "polite" },
      "Point at a pixel or tap it. The arrow keys move by one pixel, or by ten with Shift.",
    );
    this.node = html("div", { class: "row", id }, html("figure", {}, this.frame), this.readout);

    this.frame.addEventListener("pointerdown", (event) => this.onPointer(event));
    this.frame.addEventListener("pointermove", (event) => this.onPointer(event));
    this.frame.addEventListener("keydown", (event) => this.onKey(event));
  }

  // The chosen pixel stays chosen.
  show(view) {
    this.view = view;
    replaceChildren(this.frame, overChessboard(view.pixels), this.mark);
    if (this.chosen) this.choose(...this.chosen);
  }

  choose(wantedColumn, wantedRow) {
    const { width, height } = this.view.pixels;
    const column = clamp(wantedColumn, 0, width - 1);
    const row = clamp(wantedRow, 0, height - 1);
    this.chosen = [column, row];
    this.mark.hidden = false;
    this.mark.style.left = `${(100 * (column + 0.5)) / width}%`;
    this.mark.style.top = `${(100 * (row + 0.5)) / height}%`;
    replaceChildren(this.readout, readout(this.view, column, row, this.maker));
  }

  onPointer(event) {
    const box = this.frame.getBoundingClientRect();
    const { width, height } = this.view.pixels;
    const column = Math.floor(((event.clientX - box.left) * width) / box.width);
    const row = Math.floor(((event.clientY - box.top) * height) / box.height);
    this.choose(column, row);
  }

  onKey(event) {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault(); // Or the page would scroll.
    if (!this.chosen) {
      this.choose(0, 0);
      return;
    }
    const distance = event.shiftKey ? LONG_MOVE : 1;
    const [column, row] = this.chosen;
    this.choose(column + arrow[0] * distance, row + arrow[1] * distance);
  }
}
