// Where things go, in pixels at full zoom. Only the order of events is to scale: each takes the
// first place that is after the one before it, and that leaves room for its call's label.

const EVENT_GAP = 12;
const EDGE = 28;
const CHARACTER = 7.3;
const LABEL_PADDING = 20;

/**
 * @typedef {{call: Call, row: number, left: number, right: number}} Bar
 * @typedef {{kind: "quiescent" | "note" | "gap", x: number, text: string}} Mark
 * @typedef {{bars: Map<number, Bar>, marks: Mark[], lanes: number[], width: number}} Layout
 * @typedef {{at: number, instant?: number, bar?: Bar, isEnd?: boolean, mark?: Mark}} Happening
 */

/**
 * The marks that fall among `calls`. Of several quiescent points in a row, one is enough.
 * @param {Call[]} calls
 * @returns {Happening[]}
 */
function marksAmong(calls) {
  /** @type {(at: number, kind: Mark["kind"], text?: string) => Happening} */
  const mark = (at, kind, text = "") => ({ at, mark: { kind, x: 0, text } });
  const marks = data.quiescent.map((event) => mark(event + 0.25, "quiescent"));
  marks.push(...data.notes.map(([event, text]) => mark(event, "note", text)));
  if (calls.length === data.calls.length) {
    calls.forEach((call, index) => {
      const missing = call.id - (calls[index - 1]?.id ?? -1) - 1;
      const text = `${missing.toLocaleString("en")} left out`;
      if (missing > 0) marks.push(mark(call.start[0] - 0.25, "gap", text));
    });
    return marks;
  }
  const first = calls[0]?.start[0] ?? 0;
  const last = Math.max(...calls.map((call) => (call.end ?? call.start)[0]));
  return marks.filter(({ at }) => first < at && at < last);
}

/**
 * @param {Call[]} calls
 * @returns {Layout}
 */
function layOut(calls) {
  const lanes = [...new Set(calls.map((call) => call.lane))].sort((a, b) => a - b);
  const bars = calls.map((call) => ({ call, row: lanes.indexOf(call.lane), left: 0, right: 0 }));
  const happenings = marksAmong(calls);
  for (const bar of bars) {
    const { start, end } = bar.call;
    happenings.push({ at: start[0], instant: start[1], bar });
    if (end) happenings.push({ at: end[0], instant: end[1], bar, isEnd: true });
  }
  happenings.sort((a, b) => a.at - b.at);

  /** @type {Mark[]} */
  const marks = [];
  const freeFrom = lanes.map(() => 0);
  let x = EDGE - EVENT_GAP;
  happenings.forEach(({ instant, bar, isEnd, mark }, index) => {
    const previous = happenings[index - 1];
    if (mark?.kind === "quiescent" && previous?.mark?.kind === "quiescent") return;
    if (instant === undefined || instant !== previous?.instant) x += EVENT_GAP;
    if (mark) marks.push({ ...mark, x });
    if (!bar) return;
    x = Math.max(x, freeFrom[bar.row]);
    bar[isEnd ? "right" : "left"] = x;
    freeFrom[bar.row] = x + (isEnd ? 2 : bar.call.label.length * CHARACTER + LABEL_PADDING);
  });
  const width = Math.max(x, ...freeFrom) + EDGE;
  for (const bar of bars) bar.right ||= width;
  return { bars: new Map(bars.map((bar) => [bar.call.id, bar])), marks, lanes, width };
}

/**
 * A point for each step. Under lin the points can run from left to right, each within its call, so
 * each goes midway between the earliest and the latest place that it could have.
 * @param {View} view
 * @param {Layout} layout
 */
function placePoints(view, layout) {
  const points = view.order.flatMap((step) => {
    const bar = layout.bars.get(step.call);
    return bar ? [{ step, bar, x: (bar.left + bar.right) / 2 }] : [];
  });
  if (view.condition !== "lin") return points;
  let earliest = 0;
  for (const point of points) point.x = earliest = Math.max(earliest + EVENT_GAP, point.bar.left);
  let latest = layout.width;
  for (const point of points.toReversed()) {
    const right = point.step.completion ? layout.width : point.bar.right;
    latest = Math.min(latest - EVENT_GAP, right);
    point.x = Math.min(Math.max((point.x + latest) / 2, point.bar.left), right);
  }
  return points;
}
