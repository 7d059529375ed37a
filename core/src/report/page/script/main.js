// The controls, and what is chosen with them.

const ZOOM_STEP = 1.5;
/** Below this, labels begin to be cut. */
const READABLE_ZOOM = 0.95;

const chart = new Chart();
const coreOnly = /** @type {HTMLInputElement} */ (byId("core-only"));
const keyChoice = /** @type {HTMLSelectElement} */ (byId("key"));
const keys = [...new Set(data.calls.flatMap((call) => call.keys))];
/** @type {View | undefined} */
let chosen;

function redraw() {
  const core = new Set(chosen?.core);
  const key = keys[keyChoice.selectedIndex - 1];
  const calls = data.calls
    .filter((call) => !coreOnly.checked || core.has(call.id))
    .filter((call) => key === undefined || call.keys.includes(key));
  chart.draw(calls, chosen);
  showOrder(chosen, chart.layout);
  showTooltip(null, chosen);
  if (core.size > 0) return chart.frame([...core]);
  return chart.frame(calls.slice(0, 1).map((call) => call.id));
}

/** @param {View | undefined} view */
function choose(view) {
  chosen = view;
  [...byId("tabs").children].forEach((tab, index) => {
    tab.setAttribute("aria-pressed", String(data.views[index] === view));
  });
  const hasCore = Boolean(view?.core.length);
  byId("to-core").hidden = byId("core-filter").hidden = !hasCore;
  showVerdict(view);
  showCycle(view?.cycle ?? []);
  coreOnly.checked = false;
  keyChoice.selectedIndex = 0;
  // A core that is spread too wide to read opens by itself.
  if (!redraw() && hasCore) {
    coreOnly.checked = true;
    redraw();
    frameCore();
  }
}

/** A core that cannot be read whole gives way to the calls that the reason names, or to the culprit. */
function frameCore() {
  const { core = [], named = [], culprit = null } = chosen ?? {};
  for (const calls of [core, named, culprit === null ? [] : [culprit]]) {
    if (calls.length === 0) continue;
    chart.frame(calls);
    if (chart.zoom >= READABLE_ZOOM) return;
  }
  if (culprit !== null) chart.frameLabel(culprit);
}

function goToCore() {
  const core = chosen?.core ?? [];
  if (core.some((id) => !chart.layout.bars.has(id))) {
    keyChoice.selectedIndex = 0;
    redraw();
  }
  frameCore();
  chart.focus(chosen?.culprit ?? core[0]);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || target === keyChoice) return;
  /** @type {Record<string, (() => void) | undefined>} */
  const actions = {
    "+": () => chart.setZoom(chart.zoom * ZOOM_STEP),
    "=": () => chart.setZoom(chart.zoom * ZOOM_STEP),
    "-": () => chart.setZoom(chart.zoom / ZOOM_STEP),
    0: () => chart.fit(),
    c: goToCore,
    Escape: () => showTooltip(null, chosen),
  };
  if (target instanceof HTMLElement && target.dataset.call) {
    const id = Number(target.dataset.call);
    actions.ArrowLeft = () => chart.move(id, -1, 0);
    actions.ArrowRight = () => chart.move(id, 1, 0);
    actions.ArrowUp = () => chart.move(id, 0, -1);
    actions.ArrowDown = () => chart.move(id, 0, 1);
  }
  const action = actions[event.key];
  if (!action) return;
  event.preventDefault();
  action();
}

function listen() {
  chart.listenToPointer();
  document.addEventListener("keydown", onKey);
  byId("zoom-in").onclick = () => chart.setZoom(chart.zoom * ZOOM_STEP);
  byId("zoom-out").onclick = () => chart.setZoom(chart.zoom / ZOOM_STEP);
  byId("fit").onclick = () => chart.fit();
  byId("to-core").onclick = goToCore;
  coreOnly.onchange = keyChoice.onchange = () => void redraw();
  for (const rows of ["steps", "links", "sheet-rows"]) {
    byId(rows).onclick = ({ target }) => {
      if (target instanceof Element) chart.focus(Number(target.closest("tr")?.dataset.row));
    };
  }
  for (const type of ["pointerover", "focusin"]) {
    document.addEventListener(type, ({ target }) => showTooltip(target, chosen));
    document.addEventListener(type, ({ target }) => markSheetRows(target));
  }
  const follow = () => byId("tooltip").hidden || showTooltip(document.activeElement, chosen);
  document.addEventListener("scroll", follow, { capture: true });
}

document.title = `${data.title} · histcheck`;
byId("title").textContent = data.title;
byId("subtitle").textContent = data.subtitle;
byId("omissions").textContent = data.omissions.join(" ");
for (const view of data.views) {
  const tab = element("button", view.verdict, `${view.condition} `, element("b", "", view.verdict));
  tab.onclick = () => choose(view);
  byId("tabs").append(tab);
}
keys.sort(new Intl.Collator("en", { numeric: true }).compare);
for (const key of ["all", ...keys]) keyChoice.append(element("option", "", key));
byId("key-filter").hidden = keys.length === 0;
showSheet(data.sheet);
listen();
choose(data.views.find((view) => view.verdict === "violated") ?? data.views[0]);
