// The pass graph: a row for each pass in the order it runs, and its dependencies as rails beside.
// Only the rows near the visible ones are drawn, so a graph of any length scrolls smoothly.

class PassGraph {
  static ROW = 22;
  static SPARE_ROWS = 200;

  constructor(element, onSelect) {
    this.element = element;
    this.scroller = element.parentElement;
    element.addEventListener("click", (event) => {
      onSelect(this.plan.passes[event.target.closest("[data-pass]")?.dataset.pass]);
    });
    this.scroller.addEventListener("scroll", () => {
      if (Math.abs(this.topRow() - this.drawnAt) > PassGraph.SPARE_ROWS / 2) this.draw();
    });
    new ResizeObserver(() => this.plan && this.draw()).observe(this.scroller);
  }

  show(plan, marks) {
    Object.assign(this, { plan, marks });
    this.draw();
  }

  topRow() {
    return Math.floor(this.scroller.scrollTop / PassGraph.ROW);
  }

  draw() {
    const { ROW, SPARE_ROWS } = PassGraph;
    const { passes, links } = this.plan;
    this.element.setAttribute("height", passes.length * ROW);
    const width = this.scroller.clientWidth;
    this.element.setAttribute("width", width);
    const lanes = passes.reduce((most, pass) => Math.max(most, pass.lane + 1), 1);
    const laneWidth = Math.min(14, (width * 0.45) / lanes);
    const place = (pass) => [10 + pass.lane * laneWidth, (pass.index + 0.5) * ROW];
    this.drawnAt = this.topRow();
    const [first, end] = [Math.max(this.drawnAt - SPARE_ROWS, 0), this.drawnAt + SPARE_ROWS];
    const near = links.filter((link) => link.target >= first && link.source < end);
    const left = 14 + lanes * laneWidth;
    this.element.replaceChildren(
      fragment([
        ...near.map((link) => this.rail(link, place)),
        ...passes.slice(first, end).map((pass) => this.row(pass, place(pass), left, width)),
      ]),
    );
  }

  rail(link, place) {
    const [source, target] = [this.plan.passes[link.source], this.plan.passes[link.target]];
    const [[x1, y1], [x2, y2]] = [place(source), place(target)];
    const bend = clamp(x2 - x1, -9, 9);
    const kinds = ["link", target.reason ? "culled" : link.data ? "" : "ordering"];
    if ([source, target].includes(this.marks.pass)) kinds.push("selected");
    return svg("path", {
      class: kinds.join(" "),
      d: `M${x1} ${y1}V${y2 - 9}Q${x1} ${y2} ${x1 + bend} ${y2}H${x2}`,
    });
  }

  row(pass, [cx, y], left, width) {
    const { ROW } = PassGraph;
    const kinds = ["pass", pass.reason ? "culled" : "", pass === this.marks.pass ? "selected" : ""];
    if (!this.marks.passStands(pass)) kinds.push("dimmed");
    const right = width - 6;
    const row = svg(
      "g",
      { class: kinds.join(" "), "data-pass": pass.index },
      svg("rect", { class: "row", y: y - ROW / 2, width, height: ROW, rx: 4 }),
      svg("circle", { cx, cy: y, r: pass.reason ? 4 : 5.5, fill: data.fills.queue[pass.queue] }),
      svg("text", { class: "name", x: left, y }, fitted(pass.name, right - left - 128, 12)),
    );
    const note = (text) => svg("text", { class: "muted", x: right, y, "text-anchor": "end" }, text);
    if (pass.reason) {
      row.append(note("culled"));
    } else {
      const live = this.plan.order[pass.position].live_bytes;
      const share = live / (this.plan.lower_bound || 1);
      const gauge = { x: right - 120, y: y - 3, width: 50 * share, height: 6, rx: 1 };
      row.append(svg("rect", { class: share === 1 ? "live peak" : "live", ...gauge }));
      row.append(note(byteText(live)));
    }
    return row;
  }
}
