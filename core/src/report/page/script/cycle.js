// A cycle of transactions: a ring of arrows, and a table of the reason for each.

const NODE_RADIUS = 30;
const LEAST_RING_RADIUS = 72;
/** Room for the arrows' labels. */
const RING_MARGIN = 76;

/**
 * @param {string} tag
 * @param {Record<string, number | string>} attributes
 * @param {(string | Node)[]} children
 */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * The calls stand on a circle, clockwise from the left, and each arrow is an arc of it.
 * @param {Link[]} cycle
 */
function drawRing(cycle) {
  const radius = Math.max(LEAST_RING_RADIUS, cycle.length * NODE_RADIUS * 0.62);
  const [step, gap] = [(2 * Math.PI) / cycle.length, (NODE_RADIUS + 6) / radius];
  /** @type {(angle: number, distance?: number) => {x: number, y: number}} */
  const at = (angle, distance = radius) => ({
    x: -distance * Math.cos(angle),
    y: -distance * Math.sin(angle),
  });
  const parts = cycle.flatMap(({ call, number, kind }, index) => {
    const angle = index * step;
    const [centre, from, to] = [at(angle), at(angle + gap), at(angle + step - gap)];
    const thread = data.threads[callById.get(call)?.lane ?? -1] ?? "";
    const d = `M ${from.x} ${from.y} A ${radius} ${radius} 0 0 1 ${to.x} ${to.y}`;
    const middle = angle + step / 2;
    return [
      shape("path", { d, "marker-end": "url(#arrowhead)" }),
      shape("text", at(middle, radius + 14 + 22 * Math.abs(Math.cos(middle))), kind),
      shape("circle", { cx: centre.x, cy: centre.y, r: NODE_RADIUS }),
      shape("text", { ...centre, dy: -7, class: "number" }, `#${number}`),
      shape("text", { ...centre, dy: 9, class: "thread" }, `thread ${thread}`),
    ];
  });
  const head = { id: "arrowhead", viewBox: "0 0 8 8", refX: 6, refY: 4, orient: "auto" };
  const marker = shape("marker", head, shape("polygon", { points: "0,0 8,4 0,8" }));
  const [x, y] = [radius + RING_MARGIN, radius + NODE_RADIUS + 4];
  const size = { width: 2 * x, height: 2 * y, viewBox: `${-x} ${-y} ${2 * x} ${2 * y}` };
  return shape("svg", size, marker, ...parts);
}

/** @param {Link[]} cycle */
function showCycle(cycle) {
  byId("cycle").hidden = cycle.length === 0;
  byId("ring").replaceChildren(...(cycle.length === 0 ? [] : [drawRing(cycle)]));
  const rows = cycle.map(({ call, number, kind, words }, index) => {
    const arrow = `#${number} → #${cycle[(index + 1) % cycle.length].number}`;
    const cells = [arrow, kind, words].map((text) => element("td", "", text));
    const place = element("td", "faint", callById.get(call)?.place ?? "");
    const row = element("tr", "", ...cells, place);
    row.dataset.row = String(call);
    return row;
  });
  byId("links").replaceChildren(...rows);
}
