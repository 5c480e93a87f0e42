// The page's state, and the parts of it that are text.

const BARRIERS_AT_ONCE = 500;
const state = { plan: null, resource: null, pass: null, barrierLimit: BARRIERS_AT_ONCE };
const heapMap = new HeapMap(byId("heap-map"), (resource) => select(resource, null));
const passGraph = new PassGraph(byId("pass-graph"), (pass) => select(null, pass));

function unpacked(entry) {
  const plan = { ...entry };
  for (const [name, table] of Object.entries(entry.tables)) plan[name] = rowsOf(table);
  let bottom = 0;
  for (const heap of plan.heaps) [heap.bottom, bottom] = [bottom, bottom + heap.size];
  for (const resource of plan.resources) {
    resource.bottom = plan.heaps[resource.heap].bottom + resource.offset;
  }
  return plan;
}

function facts(title, pairs) {
  const lines = pairs.filter(([, text]) => text);
  return [
    html("b", {}, title),
    ...lines.map(([key, text]) => html("div", {}, html("span", {}, `${key} `), text)),
  ];
}

function resourceFacts(resource) {
  const { order, resources, reuses, heaps } = state.plan;
  const pass = (position) => `${order[position].pass} (${position})`;
  const related = (own, other) =>
    listed(reuses.filter((it) => it[own] === resource.index).map((it) => resources[it[other]].resource));
  const heap = heaps.length > 1 ? ` in heap ${resource.heap}, ${heaps[resource.heap].heap_class}` : "";
  return facts(resource.resource, [
    [resource.kind, resource.texture || " "],
    ["size", exactBytes(resource.size)],
    ["offset", exactBytes(resource.offset) + heap],
    ["lives", `from ${pass(resource.first)} to ${pass(resource.last)}`],
    ["takes bytes from", related("part", "previous")],
    ["leaves bytes to", related("previous", "part")],
  ]);
}

function passFacts(pass) {
  const { uses, order, waits } = state.plan;
  const own = uses.filter((use) => use.row === pass.index);
  const used = (access) =>
    listed(own.filter((use) => use.access === access).map((use) => `${use.resource} (${use.usage})`), 12);
  const awaited = waits
    .filter((wait) => wait.position === pass.position)
    .map((wait) => order[wait.source].pass + (wait.previous_frame ? " of the last frame" : ""));
  return facts(pass.name, [
    ["culled:", pass.reason],
    [`${pass.kind} pass`, pass.reason ? "" : `${pass.position}, on the ${pass.queue} queue`],
    ["live", pass.reason ? "" : exactBytes(order[pass.position].live_bytes)],
    ["reads", used("read")],
    ["modifies", used("modify")],
    ["writes", used("write")],
    ["waits for", listed(awaited)],
  ]);
}

function showTooltip(event) {
  const { resource, pass } = event.target.closest?.("[data-resource], [data-pass]")?.dataset ?? {};
  const tooltip = byId("tooltip");
  tooltip.hidden = Boolean(event.buttons) || !(resource || pass);
  if (tooltip.hidden) return;
  const { resources, passes } = state.plan;
  tooltip.replaceChildren(...(resource ? resourceFacts(resources[resource]) : passFacts(passes[pass])));
  tooltip.style.left = "0"; // to measure it unsqueezed
  const beside = (at, size, room) => `${at + size + 20 > room ? Math.max(at - size - 14, 0) : at + 14}px`;
  tooltip.style.top = beside(event.clientY, tooltip.offsetHeight, innerHeight);
  tooltip.style.left = beside(event.clientX, tooltip.offsetWidth, innerWidth);
}

function barrierRow(barrier) {
  const cell = (text, note) => html("td", {}, text, html("small", {}, note));
  const words = (bits) => bits.replaceAll("|", ", ").replaceAll("_", " ").toLowerCase();
  const side = (end, layout) => {
    const notes = [words(barrier[`${end}_stage`])];
    if (barrier[`${end}_access`] !== "NONE") notes.push(words(barrier[`${end}_access`]));
    const queue = barrier.src_queue === barrier.dst_queue ? [] : [`${barrier[`${end}_queue`]} queue`];
    const layouts = barrier.new_layout === "undefined" ? [] : [words(layout)];
    return cell([...layouts, ...queue].join(", "), notes.join(": "));
  };
  return html(
    "tr",
    {},
    cell(barrier.pass, `${barrier.when} pass ${barrier.position}`),
    html("td", {}, barrier.resource),
    html("td", {}, barrier.kind),
    side("src", barrier.old_layout),
    side("dst", barrier.new_layout),
  );
}

function showBarriers(matches) {
  const { plan, resource, pass, barrierLimit } = state;
  const chosen = plan.barriers.filter((barrier) => {
    if (resource) return barrier.part === resource.index;
    if (pass) return barrier.position === pass.position;
    return matches(barrier.resource) || matches(barrier.pass);
  });
  const rows = chosen.slice(0, barrierLimit).map(barrierRow);
  const all = plan.barriers.length;
  byId("barriers").tBodies[0].replaceChildren(fragment(rows));
  byId("barrier-count").textContent = rows.length < all ? `${rows.length} of ${all}` : all;
  byId("more-barriers").hidden = chosen.length <= barrierLimit;
}

function detailLines() {
  if (state.resource) return resourceFacts(state.resource);
  if (state.pass) return passFacts(state.pass);
  const hint = state.plan.order.length
    ? "Hover for details. Click a resource or a pass to see its uses and barriers. " +
      "Scroll to zoom (with Shift, bytes alone), and drag to pan."
    : "The plan is empty: no pass has a side effect or changes a resource that outlives the frame.";
  return [html("div", { class: "hint" }, hint)];
}

function refresh() {
  const { plan, resource, pass } = state;
  const query = byId("search").value.toLowerCase();
  const matches = (name) => name.toLowerCase().includes(query);
  const uses = plan.uses.filter((use) => {
    if (resource) return use.part === resource.index;
    if (pass) return use.row === pass.index;
    return matches(use.resource) || matches(plan.passes[use.row].name);
  });
  const [parts, rows] = ["part", "row"].map((key) => new Set(uses.map((use) => use[key])));
  const marks = {
    resource,
    pass,
    stands: (it) => resource || parts.has(it.index),
    passStands: (it) => pass || rows.has(it.index) || (!resource && matches(it.name)),
  };
  const scaled = byId("one-scale").checked ? data.plans : [plan];
  heapMap.show(plan, Math.max(...scaled.map((it) => it.heap_bytes)), marks);
  passGraph.show(plan, marks);
  byId("details").replaceChildren(...detailLines());
  showBarriers(matches);
}

function select(resource, pass) {
  state.resource = resource === state.resource ? null : resource;
  state.pass = pass === state.pass ? null : pass;
  refresh();
}

function showLegend(id, fills, words, suffix = "") {
  const entries = Object.entries(fills).filter(([word]) => words.has(word));
  byId(id).replaceChildren(
    ...entries.map(([word, fill]) => html("span", {}, html("i", { style: `background:${fill}` }), word + suffix)),
  );
}

function showPlan(index) {
  const plan = (state.plan = unpacked(data.plans[index]));
  state.resource &&= plan.resources[state.resource.index];
  state.pass &&= plan.passes.find((pass) => pass.name === state.pass.name);
  [...byId("strategies").children].forEach((button, at) => button.setAttribute("aria-pressed", at === index));
  byId("summary").textContent =
    `${plan.order.length} of ${plan.passes.length} passes kept, ${plan.resources.length} transients, ` +
    `${byteText(plan.unaliased_bytes)} unaliased, lower bound ${byteText(plan.lower_bound)}. ` +
    `Schedule ${plan.schedule}, profile ${plan.profile}.`;
  showLegend("legend", data.fills.kind, new Set(plan.resources.map((it) => it.kind)));
  showLegend("queues", data.fills.queue, new Set(plan.order.map((it) => it.queue)), " queue");
  byId("queues").append(html("span", {}, "bars: live bytes"));
  const culled = plan.passes.filter((pass) => pass.reason);
  const rows = culled.map((pass) => html("tr", {}, html("td", {}, pass.name), html("td", {}, pass.reason)));
  byId("culled").tBodies[0].replaceChildren(fragment(rows));
  byId("culled").hidden = !culled.length;
  byId("culled-count").textContent = culled.length || "none";
  refresh();
}

function strategyButton(plan, index) {
  const most = Math.max(1, ...data.plans.map((it) => it.heap_bytes));
  const excess = (plan.heap_bytes / (plan.lower_bound || 1) - 1) * 100;
  const over = `${excess < 0.05 ? "<0.1" : excess.toFixed(1)}% over the bound`;
  const button = html(
    "button",
    { title: `${exactBytes(plan.heap_bytes)}, ${plan.barrier_count} barriers` },
    html("span", {}, plan.label),
    html("b", {}, byteText(plan.heap_bytes)),
    html("span", { class: "gauge", style: `width:${(100 * plan.heap_bytes) / most}%` }),
    html("small", {}, plan.optimal ? "proven optimal" : excess > 0 ? over : "at the bound"),
  );
  button.addEventListener("click", () => showPlan(index));
  return button;
}

byId("strategies").append(...data.plans.map(strategyButton));
byId("refusals").append(...data.refusals.map(([name, why]) => html("li", {}, `No plan by ${name}: ${why}`)));
byId("search").addEventListener("input", () => select(null, null));
byId("one-scale").addEventListener("change", refresh);
byId("zoom-in").addEventListener("click", () => heapMap.zoom(1.6));
byId("zoom-out").addEventListener("click", () => heapMap.zoom(1 / 1.6));
byId("zoom-reset").addEventListener("click", () => heapMap.reset());
byId("more-barriers").addEventListener("click", () => {
  state.barrierLimit *= 4;
  refresh();
});
addEventListener("pointermove", showTooltip);
addEventListener("wheel", () => (byId("tooltip").hidden = true));
addEventListener("keydown", (event) => event.key === "Escape" && select(null, null));
showPlan(data.shown);
