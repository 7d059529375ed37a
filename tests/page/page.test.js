import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { call, close, open, openPageOf, openService, surprises } from "./browser.js";

/** @typedef {import("puppeteer-core").Page} Page */

after(close);
afterEach(() => assert.deepEqual(surprises.splice(0), []));

/** @type {(page: Page, selector: string) => Promise<string[]>} */
const texts = (page, selector) =>
  page.$$eval(selector, (found) => found.map((element) => element.textContent ?? ""));

/** @type {(page: Page, selector: string) => Promise<string>} */
const text = async (page, selector) => (await texts(page, selector)).join("|");

/** @type {(page: Page) => Promise<number>} */
const culpritWidth = (page) => page.$eval("#chart .culprit", (bar) => bar.clientWidth);

/**
 * The labels of the core's calls that a user can see, with nothing over them.
 * @param {Page} page
 */
function visibleCore(page) {
  return page.$$eval("#chart .core", (bars) =>
    bars
      .filter((bar) => {
        const { left, right, top } = bar.getBoundingClientRect();
        return [left + 4, right - 4].every((x) =>
          bar.contains(document.elementFromPoint(x, top + 8)),
        );
      })
      .map((bar) => bar.textContent),
  );
}

/** @type {(from: number, count: number) => object[][]} */
const rounds = (from, count) =>
  Array.from({ length: count }, (_, index) => from + index).flatMap((value) => [
    call(value % 4, "push", { value }),
    call((value + 1) % 4, "pop", { result: value }),
  ]);

const fault = [call(0, "push", { value: 1 }), call(0, "push", { value: 2 })];
const wrongPop = call(1, "pop", { result: 1 });
const CORE = ["push(1)", "push(2)", "pop → 1"];
const failing = [...rounds(10, 50), ...fault, wrongPop, ...rounds(100, 50)];

test("the core is highlighted, and in view among its neighbours on opening", async () => {
  const page = await open("stack", failing);
  assert.deepEqual(await visibleCore(page), CORE);
  assert.equal((await texts(page, "#chart .call")).length, 203);
  assert.match(await text(page, "#reason"), /2 was pushed after 1 and was still on the stack/);
  const fills = await page.$$eval("#chart .call", (bars) =>
    bars.map((bar) => getComputedStyle(bar).backgroundColor),
  );
  assert.equal(new Set(fills).size, 3);
});

test("a core that is spread too wide to read opens by itself", async () => {
  const page = await open("stack", [...fault, ...rounds(10, 100), wrongPop]);
  assert.deepEqual(await visibleCore(page), CORE);
  await page.click("#core-only");
  assert.equal((await texts(page, "#chart .call")).length, 203);
});

test("a long core opens on the refused call, whose label has the part that differs", async () => {
  const keys = [..."abcdefghijklmnop"];
  const puts = Array.from({ length: 160 }, (_, value) =>
    call(value % 4, "put", { key: keys[value % 16], value, result: value + 1 }),
  );
  const stale = { ...Object.fromEntries(keys.map((key, index) => [key, 144 + index])), h: 135 };
  // A call that runs throughout keeps the core from starting late.
  const page = await openService([
    { type: "inv", thread: 9, op: "range", value: ["y", "z"] },
    ...puts,
    call(0, "range", { value: ["a", "p"], result: stale }),
  ]);
  const label = 'range(["a","p"]) → … 135 at .h';
  assert.ok((await texts(page, "#chart .core")).length > 100);
  assert.ok((await visibleCore(page)).includes(label));
  assert.ok(await page.$eval("#chart .culprit span", (it) => it.scrollWidth <= it.clientWidth));
  assert.match(await text(page, "#reason"), /gives 151; it misses put\("h", 151\)/);
});

test("a tooltip gives a call's lines, and why it is refused", async () => {
  const page = await open("stack", failing);
  await page.hover("#chart .culprit");
  await page.waitForSelector("#tooltip", { visible: true });
  assert.deepEqual(await texts(page, "#tooltip div"), [
    "pop → 1",
    "Thread 1, lines 206, 207",
    "Refused: the specification gives 2",
  ]);
});

test("buttons, keys and the wheel zoom, and dragging pans", async () => {
  const page = await open("stack", failing);
  const width = await culpritWidth(page);
  await page.click("#zoom-in");
  assert.ok((await culpritWidth(page)) > 1.4 * width);
  await page.keyboard.press("-");
  assert.equal(await culpritWidth(page), width);

  await page.hover("#chart .culprit");
  await page.keyboard.down("Control");
  await page.mouse.wheel({ deltaY: -100 });
  await page.keyboard.up("Control");
  await page.waitForFunction(() => document.getElementById("zoom")?.textContent === "140%");

  const scrolled = () => page.$eval("#viewport", (viewport) => viewport.scrollLeft);
  const before = await scrolled();
  await page.mouse.down();
  await page.mouse.move(200, 300, { steps: 4 });
  await page.mouse.up();
  assert.ok((await scrolled()) > before + 100);
  await page.keyboard.press("0");
  assert.equal(await scrolled(), 0);
});

test("the keyboard reaches the core and moves between calls", async () => {
  const page = await open("stack", failing);
  await page.keyboard.press("c");
  assert.equal(await text(page, ":focus"), "pop → 1");
  await page.keyboard.press("ArrowUp");
  assert.equal(await text(page, ":focus"), "push(2)");
  await page.keyboard.press("ArrowLeft");
  assert.match(await text(page, "#tooltip:not([hidden])"), /^push\(1\).*Step 1 leaves \[1\]$/);
});

test("a violation at the very first call is shown", async () => {
  const page = await open("stack", [wrongPop, ...rounds(10, 50)]);
  assert.deepEqual(await visibleCore(page), ["pop → 1"]);
  assert.match(await text(page, "#steps"), /refused.*the specification gives empty/);
});

test("markup in a value, a thread, a key, a field or a note stays text", async () => {
  const markup = "</script><img src=x onerror=alert(1)><!--{data}";
  const [invocation, ending] = call(markup, "get", { key: markup, result: markup });
  const events = [{ ...invocation, [markup]: markup }, { type: "note", text: markup }, ending];
  const page = await open("map", events);
  await page.hover("#chart .culprit");
  for (const selector of ["#reason", "#tooltip", "#key", "#chart .note"]) {
    assert.ok((await text(page, selector)).includes(markup), selector);
  }
  assert.deepEqual(await texts(page, "img"), []);
});

test("a history that holds has its points, states, pending calls and quiescent points", async () => {
  const pendingPush = { type: "inv", thread: 2, op: "push", value: 1 };
  const page = await open("stack", [call(0, "push", { value: 5 }), pendingPush, wrongPop]);
  assert.deepEqual(await texts(page, "#chart .point"), ["1", "2", "3"]);
  assert.deepEqual(await texts(page, "#steps td:nth-child(4)"), ["[5]", "[5, 1]", "[5]"]);
  assert.equal((await texts(page, "#chart .quiescent")).length, 1);
  await page.hover("#chart .pending span");
  assert.match(await text(page, "#tooltip"), /Pending: takes effect/);
});

test("each condition has a tab", async () => {
  const page = await open(
    "stack",
    [...fault.slice(0, 1), call(1, "pop", { result: null })],
    "-c",
    "all",
  );
  assert.deepEqual(await texts(page, "#tabs button"), ["lin violated", "sc holds", "qc violated"]);
  await page.click("#tabs .holds");
  assert.equal(await text(page, "#finding"), "sequentially consistent");
  assert.deepEqual(await visibleCore(page), []);
});

test("calls can be filtered by key", async () => {
  const puts = ["x", "y", "x"].map((key, value) => call(0, "put", { key, value }));
  const page = await open("map", puts);
  await page.select("#key", '"x"');
  assert.deepEqual(await texts(page, "#chart .call"), ['put("x", 0)', 'put("x", 2)']);
});

test("a long history has a window round the core, and says what it leaves out", async () => {
  const page = await open("stack", [...rounds(10, 5000), ...fault, wrongPop]);
  assert.deepEqual(await visibleCore(page), CORE);
  assert.match(await text(page, "#omissions"), /shows the 3,000 calls .* leaves out 7,003 calls/);
});

test("a history without calls has a page", async () => {
  assert.equal(await text(await open("stack", []), "#finding"), "linearizable");
});

test("the page follows the system's light or dark scheme", async () => {
  const page = await open("stack", failing);
  /** @param {string} value */
  const brightness = async (value) => {
    await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value }]);
    const color = await page.$eval("body", (body) => getComputedStyle(body).backgroundColor);
    return Number(color.match(/\d+/)?.[0]);
  };
  assert.ok((await brightness("light")) > 200);
  assert.ok((await brightness("dark")) < 50);
});

test("a trace has a column for each thread, and a call on the timeline marks its rows", async () => {
  const page = await openPageOf("explore", "treiber-aba");
  assert.deepEqual(await texts(page, "#sheet-threads th"), ["thread 0", "thread 1", "Where"]);
  assert.match(await text(page, "#sheet .is-switch"), /preempted before this line.*\.rs:\d+/);
  await page.hover("#chart .culprit");
  await page.waitForSelector("#sheet .chosen");
  const chosen = await texts(page, "#sheet .chosen .text");
  assert.match(chosen[0] ?? "", /^pop/);
  assert.ok(chosen.length < (await texts(page, "#sheet .text")).length);
});

test("a cycle of transactions is drawn, with the reason for each arrow", async () => {
  const page = await open("list-append", [
    call(0, "txn", { value: [["append", "<b>", 1]] }),
    call(1, "txn", { value: [["read", "<b>", null]], result: [["read", "<b>", []]] }),
  ]);
  assert.equal(await text(page, "#ring text"), "realtime|#1|thread 0|rw|#2|thread 1");
  assert.equal((await texts(page, "#ring path[marker-end]")).length, 2);
  assert.deepEqual(await texts(page, "#links tr:last-child td"), [
    "#2 → #1",
    "rw",
    '#2 read key "<b>" without 1, which #1 appended',
    "lines 4, 5",
  ]);
  await page.click("#links tr:last-child");
  assert.equal(await text(page, ":focus"), 'txn: read("<b>") → []');
  assert.equal(await (await open("stack", failing)).$("#cycle:not([hidden])"), null);
});
