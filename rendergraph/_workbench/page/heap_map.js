// The heap map. Its view is a window of passes and bytes, and is drawn again whenever that moves.

class HeapMap {
  static MARGIN = { left: 74, right: 12, top: 8 };
  static NARROWEST = { x: 1, y: 256 };

  constructor(element, onSelect) {
    this.element = element;
    this.view = null; // null shows everything
    element.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    element.addEventListener("dblclick", () => this.reset());
    element.addEventListener("keydown", (event) => this.onKey(event));
    element.addEventListener("pointerdown", (event) => this.onPress(event, onSelect));
    new ResizeObserver(() => this.plan && this.draw()).observe(element);
  }

  // `marks` has the selected resource and pass, and the test of what is not dimmed.
  show(plan, ceiling, marks) {
    Object.assign(this, { plan, marks });
    this.whole = { x: Math.max(plan.order.length, 1), y: Math.max(ceiling, 1) * 1.06 };
    const longest = plan.order.reduce((most, row) => Math.max(most, row.pass.length), 0);
    this.bottomMargin = Math.min(24 + longest * 5, 104); // for the slanted names
    this.moveTo(this.window());
  }

  window() {
    const whole = { x: [0, this.whole.x], y: [0, this.whole.y] };
    return this.view ?? whole;
  }

  frame() {
    const { left, right, top } = HeapMap.MARGIN;
    const box = this.element.getBoundingClientRect();
    const width = Math.max(box.width - left - right, 1);
    return { box, left, top, width, height: box.height - top - this.bottomMargin };
  }

  moveTo(wanted) {
    const within = (axis) => {
      const span = Math.min(wanted[axis][1] - wanted[axis][0], this.whole[axis]);
      const start = clamp(wanted[axis][0], 0, this.whole[axis] - span);
      return [start, start + span];
    };
    const view = { x: within("x"), y: within("y") };
    const isWhole = (axis) => view[axis][1] - view[axis][0] >= this.whole[axis] * 0.9999;
    this.view = isWhole("x") && isWhole("y") ? null : view;
    this.draw();
  }

  reset() {
    this.view = null;
    this.draw();
  }

  // `anchor` stays in place. It is a share of the window, as is the step of `pan`.
  zoom(factor, anchor = { x: 0.5, y: 0.5 }, bytesOnly = false) {
    const scaled = (axis, by) => {
      const [start, end] = this.window()[axis];
      const span = Math.max((end - start) / by, HeapMap.NARROWEST[axis]);
      const moved = start + (end - start - span) * anchor[axis];
      return [moved, moved + span];
    };
    this.moveTo({ x: scaled("x", bytesOnly ? 1 : factor), y: scaled("y", factor) });
  }

  pan(x, y, from = this.window()) {
    const moved = ([start, end], by) => [start + (end - start) * by, end + (end - start) * by];
    this.moveTo({ x: moved(from.x, x), y: moved(from.y, y) });
  }

  onWheel(event) {
    const delta = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
    if (delta > 0 && !this.view) return; // nothing to zoom out of, so the page scrolls
    event.preventDefault();
    const { box, left, top, width, height } = this.frame();
    const anchor = {
      x: clamp((event.clientX - box.left - left) / width, 0, 1),
      y: clamp(1 - (event.clientY - box.top - top) / height, 0, 1),
    };
    this.zoom(Math.exp(-delta / 400), anchor, event.shiftKey);
  }

  onKey(event) {
    const action = {
      "+": () => this.zoom(1.6),
      "=": () => this.zoom(1.6),
      "-": () => this.zoom(1 / 1.6),
      0: () => this.reset(),
      ArrowLeft: () => this.pan(-0.2, 0),
      ArrowRight: () => this.pan(0.2, 0),
      ArrowUp: () => this.pan(0, 0.2),
      ArrowDown: () => this.pan(0, -0.2),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  }

  onPress(press, onSelect) {
    if (press.button) return;
    const from = this.window();
    const { width, height } = this.frame();
    const released = new AbortController();
    const listen = (type, listener) => addEventListener(type, listener, { signal: released.signal });
    let dragged = false;
    listen("pointermove", (move) => {
      const [x, y] = [press.clientX - move.clientX, move.clientY - press.clientY];
      dragged ||= Math.hypot(x, y) > 3;
      if (dragged) this.pan(x / width, y / height, from);
    });
    listen("pointercancel", () => released.abort());
    listen("pointerup", () => {
      released.abort();
      if (!dragged) onSelect(this.plan.resources[press.target.dataset.resource]);
    });
  }

  draw() {
    const frame = this.frame();
    const { x, y } = this.window();
    const toX = (position) => frame.left + ((position - x[0]) / (x[1] - x[0])) * frame.width;
    const toY = (bytes) => frame.top + (1 - (bytes - y[0]) / (y[1] - y[0])) * frame.height;
    // The part of a rectangle that is in the window, in pixels.
    const visible = (first, end, bottom, top) => {
      if (end <= x[0] || first >= x[1] || top <= y[0] || bottom >= y[1]) return null;
      const [left, right] = [first, end].map((at) => toX(clamp(at, ...x)));
      const [low, high] = [bottom, top].map((at) => toY(clamp(at, ...y)));
      return { x: left, y: high, width: right - left, height: Math.max(low - high, 0.5) };
    };
    const scene = { frame, x, y, toX, toY, visible };
    this.element.replaceChildren(
      fragment([
        ...this.boxes(scene),
        ...this.levels(scene),
        ...this.byteAxis(scene),
        ...this.passAxis(scene),
      ]),
    );
  }

  *boxes({ visible }) {
    const { plan, marks } = this;
    const extent = (it) => visible(it.first, it.last + 1, it.bottom, it.bottom + it.size);
    const unused = visible(0, this.whole.x, 0, plan.heap_bytes);
    if (unused) yield svg("rect", { class: "unused", ...unused });
    for (const resource of plan.resources) {
      const box = extent(resource);
      if (!box) continue;
      const dimmed = marks.stands(resource) ? "" : " dimmed";
      yield svg("rect", {
        ...box,
        class: `resource${dimmed}`,
        fill: data.fills.kind[resource.kind],
        "stroke-width": Math.min(1, box.width / 6, box.height / 6),
        "data-resource": resource.index,
      });
      if (!dimmed) yield* this.label(resource.resource, box);
    }
    const position = marks.pass?.position ?? -1;
    const band = position >= 0 && visible(position, position + 1, 0, this.whole.y);
    if (band) yield svg("rect", { class: "band", ...band });
    const outline = marks.resource && extent(marks.resource);
    if (outline) yield svg("rect", { class: "outline", ...outline });
  }

  *label(name, box) {
    const level = box.height >= 11 ? fitted(name, box.width - 5) : "";
    const upright = level !== name && box.width >= 12 ? fitted(name, box.height - 5) : "";
    const turned = upright.length > level.length;
    const centre = `translate(${box.x + box.width / 2} ${box.y + box.height / 2})`;
    const transform = centre + (turned ? " rotate(-90)" : "");
    if (level || upright) yield svg("text", { class: "label", transform }, turned ? upright : level);
  }

  *levels({ frame, y, toY }) {
    const [x1, x2] = [frame.left, frame.left + frame.width];
    const inView = (bytes) => bytes > y[0] && bytes < y[1];
    const line = (kind, bytes) => svg("line", { class: kind, x1, x2, y1: toY(bytes), y2: toY(bytes) });
    const { heaps, lower_bound: bound } = this.plan;
    for (const heap of heaps.length > 1 ? heaps : []) {
      if (inView(heap.bottom + heap.size)) yield line("axis", heap.bottom + heap.size);
    }
    if (inView(bound)) {
      yield line("bound", bound);
      const place = { x: x2 - 4, y: toY(bound) - 5, "text-anchor": "end" };
      yield svg("text", place, `lower bound, ${byteText(bound)}`);
    }
  }

  static roundStep(least) {
    const power = 10 ** Math.floor(Math.log10(least));
    return [1, 2, 5, 10].find((multiple) => multiple * power >= least) * power;
  }

  *byteAxis({ frame, y, toY }) {
    const [size, unit] = unitFor(y[1] / 2);
    const step = HeapMap.roundStep(Math.max((y[1] - y[0]) / 8, 1) / size) * size;
    const { left, top, width, height } = frame;
    yield svg("path", { class: "axis", fill: "none", d: `M${left} ${top}v${height}h${width}` });
    for (let tick = Math.ceil(y[0] / step); tick * step <= y[1]; tick++) {
      const at = toY(tick * step);
      const text = `${Number(((tick * step) / size).toPrecision(12))} ${unit}`;
      yield svg("line", { class: "axis", x1: left - 4, x2: left, y1: at, y2: at });
      yield svg("text", { class: "muted", x: left - 7, y: at + 4, "text-anchor": "end" }, text);
    }
  }

  *passAxis({ frame, x, toX }) {
    const pixels = frame.width / (x[1] - x[0]);
    const named = pixels >= 14;
    const step = named ? 1 : HeapMap.roundStep(70 / pixels);
    const base = frame.top + frame.height;
    const end = Math.min(x[1] - 0.5, this.plan.order.length - 1);
    for (let position = Math.ceil((x[0] - 0.5) / step) * step; position <= end; position += step) {
      const at = toX(position + 0.5);
      const name = this.plan.order[position].pass;
      const look = named
        ? { transform: `translate(${at + 3} ${base + 12}) rotate(-45)`, "text-anchor": "end" }
        : { x: at, y: base + 17, "text-anchor": "middle" };
      const text = named ? fitted(name, Math.min(124, at * 1.4)) : `pass ${position}`;
      yield svg("line", { class: "axis", x1: at, x2: at, y1: base, y2: base + 4 });
      yield svg("text", { class: "muted", ...look }, text);
    }
  }
}
