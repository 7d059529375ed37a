// The timeline: drawing it, zooming and panning it, and moving through its calls.

const MAX_ZOOM = 4;
/** Below this, labels are too cut to read. */
const LEGIBLE_ZOOM = 0.3;
const SVG = "http://www.w3.org/2000/svg";

class Chart {
  viewport = byId("viewport");
  canvas = byId("chart");
  zoom = 1;
  layout = layOut([]);
  /** @type {Map<number, HTMLElement>} */
  buttons = new Map();

  /**
   * @param {Call[]} calls
   * @param {View | undefined} view
   */
  draw(calls, view) {
    const layout = layOut(calls);
    this.layout = layout;
    const core = new Set(view?.core);
    const names = layout.lanes.map((lane) => element("div", "", `thread ${data.threads[lane]}`));
    byId("lanes").replaceChildren(...names);
    this.buttons.clear();
    for (const { call, row, left, right } of layout.bars.values()) {
      const button = element("button", `call ${call.outcome}`, element("span", "", call.label));
      button.classList.toggle("core", core.has(call.id));
      button.classList.toggle("culprit", call.id === view?.culprit);
      button.dataset.call = String(call.id);
      button.tabIndex = -1;
      button.setAttribute("aria-describedby", "tooltip");
      this.buttons.set(call.id, setVariables(button, { x: left, w: right - left, y: row }));
    }
    const entry = this.buttons.get(view?.culprit ?? view?.core[0] ?? -1);
    (entry ?? this.buttons.values().next().value)?.setAttribute("tabindex", "0");
    const marks = layout.marks.map(({ kind, x, text }) =>
      setVariables(element(kind === "note" ? "button" : "div", kind, text), { x }),
    );
    const points = view ? this.drawPoints(view) : [];
    this.canvas.replaceChildren(...marks, ...points, ...this.buttons.values());
    this.canvas.classList.toggle("has-core", core.size > 0);
    const margin = `${byId("lanes").offsetWidth}px`;
    setVariables(this.canvas, { width: layout.width, lanes: layout.lanes.length, margin });
    this.setZoom(this.zoom);
  }

  /** @param {View} view */
  drawPoints(view) {
    const points = placePoints(view, this.layout);
    const line = document.createElementNS(SVG, "polyline");
    line.setAttribute("points", points.map(({ x, bar }) => `${x},${bar.row + 0.82}`).join(" "));
    const svg = document.createElementNS(SVG, "svg");
    svg.setAttribute("viewBox", `0 0 ${this.layout.width} ${this.layout.lanes.length}`);
    svg.setAttribute("preserveAspectRatio", "none");
    svg.append(line);
    const dots = points.map(({ step, bar, x }) => {
      const dot = element("div", "point", String(step.number));
      dot.dataset.call = String(step.call);
      return setVariables(dot, { x, y: bar.row });
    });
    return [svg, ...dots];
  }

  /** The width that the lanes' names leave for the calls. */
  get room() {
    return this.viewport.clientWidth - byId("lanes").offsetWidth;
  }

  /**
   * @param {number} zoom
   * @param {number} anchor How far into the room is the place that stays still.
   */
  setZoom(zoom, anchor = this.room / 2) {
    const x = (this.viewport.scrollLeft + anchor) / this.zoom;
    const least = Math.min(this.room / this.layout.width, LEGIBLE_ZOOM);
    this.zoom = Math.min(Math.max(zoom, least, 0.001), MAX_ZOOM);
    setVariables(this.canvas, { zoom: this.zoom });
    this.canvas.classList.toggle("tiny", this.zoom < LEGIBLE_ZOOM);
    this.viewport.scrollLeft = x * this.zoom - anchor;
    byId("zoom").textContent = `${Math.max(1, Math.round(this.zoom * 100))}%`;
  }

  fit() {
    this.setZoom(this.room / this.layout.width);
  }

  /**
   * Brings calls into view, and tells whether they all fit at their full size.
   * @param {number[]} ids
   */
  frame(ids) {
    const bars = ids.flatMap((id) => this.layout.bars.get(id) ?? []);
    if (bars.length === 0) return false;
    const labelEnd = (/** @type {Bar} */ bar) => bar.left + bar.call.label.length * CHARACTER;
    const left = Math.min(...bars.map((bar) => bar.left)) - EDGE;
    const right = Math.max(...bars.map((bar) => (bar.call.end ? bar.right : labelEnd(bar)))) + EDGE;
    const fitsWhole = this.room / this.layout.width;
    this.setZoom(fitsWhole > 1 ? Math.min(fitsWhole, 2) : Math.min(1, this.room / (right - left)));
    this.viewport.scrollLeft = ((left + right) / 2) * this.zoom - this.room / 2;
    const boxes = bars.flatMap((bar) => this.buttons.get(bar.call.id) ?? []);
    const top = Math.min(...boxes.map((box) => box.offsetTop));
    const bottom = Math.max(...boxes.map((box) => box.offsetTop + box.offsetHeight));
    this.viewport.scrollTop = (top + bottom - this.viewport.clientHeight) / 2;
    return this.zoom >= 1 && bottom - top <= this.viewport.clientHeight;
  }

  /**
   * Shows the start of a call that is too long to fit, at its full size.
   * @param {number} id
   */
  frameLabel(id) {
    this.setZoom(1);
    this.viewport.scrollLeft = (this.layout.bars.get(id)?.left ?? 0) - EDGE;
  }

  /** @param {number} id */
  focus(id) {
    const button = this.buttons.get(id);
    if (!button) return;
    this.canvas.querySelector(".call[tabindex='0']")?.setAttribute("tabindex", "-1");
    button.tabIndex = 0;
    button.scrollIntoView({ block: "nearest", inline: "nearest" });
    button.focus({ preventScroll: true });
  }

  /**
   * Moves to the next call along a lane, or to the nearest one in the next lane.
   * @param {number} id
   * @param {number} across -1 for left, 1 for right.
   * @param {number} down -1 for up, 1 for down.
   */
  move(id, across, down) {
    const from = this.layout.bars.get(id);
    if (!from) return;
    const distance = (/** @type {Bar} */ bar) => Math.abs(bar.left - from.left);
    const [nearest] = [...this.layout.bars.values()]
      .filter((bar) => bar.row === from.row + down)
      .filter((bar) => down !== 0 || (bar.left - from.left) * across > 0)
      .sort((a, b) => distance(a) - distance(b));
    if (nearest) this.focus(nearest.call.id);
  }

  listenToPointer() {
    const { viewport, canvas } = this;
    canvas.addEventListener("pointermove", (event) => {
      const isDrag = event.buttons === 1 && event.pointerType === "mouse";
      if (isDrag) viewport.scrollBy(-event.movementX, -event.movementY);
    });
    /** @param {WheelEvent} event */
    const zoomAtPointer = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const anchor = event.clientX - byId("lanes").getBoundingClientRect().right;
      this.setZoom(this.zoom * Math.exp(-event.deltaY / 300), anchor);
    };
    viewport.addEventListener("wheel", zoomAtPointer, { passive: false });
  }
}
