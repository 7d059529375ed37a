// Writes pages with the histcheck binary, and opens them in headless Chromium.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import puppeteer from "puppeteer-core";

const HISTCHECK =
  process.env.HISTCHECK ?? fileURLToPath(new URL("../../target/debug/histcheck", import.meta.url));

const folder = mkdtempSync(join(tmpdir(), "histcheck-page-"));
const browser = await puppeteer.launch({
  executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
  userDataDir: join(folder, "profile"),
  pipe: true,
  defaultViewport: { width: 1200, height: 800 },
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    // Chromium does not start its sandbox as root.
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  ],
});

/** Script errors, dialogs and requests for anything but the page itself. */
export const /** @type {string[]} */ surprises = [];

/**
 * The two events of a call that overlaps no other.
 * @param {number | string} thread
 * @param {string} op
 * @param {{key?: unknown, value?: unknown, result?: unknown}} parts
 */
export function call(thread, op, { key, value, result } = {}) {
  return [
    { type: "inv", thread, op, key, value },
    { type: "ret", thread, value: result },
  ];
}

/**
 * Checks a history, and opens its page.
 * @param {string} spec
 * @param {(object | object[])[]} events
 * @param {string[]} flags
 */
export function open(spec, events, ...flags) {
  const history = join(folder, "history.jsonl");
  const lines = [{ histcheck: 1, spec }, ...events.flat()].map((line) => JSON.stringify(line));
  writeFileSync(history, `${lines.join("\n")}\n`);
  return openPageOf("check", history, ...flags);
}

/**
 * Checks a history against the store of the guide to services, and opens its page.
 * @param {(object | object[])[]} events
 */
export function openService(events) {
  const model = fileURLToPath(new URL("../../examples/service/python/model.py", import.meta.url));
  const history = join(folder, "service.jsonl");
  const lines = events.flat().map((line) => JSON.stringify(line));
  writeFileSync(history, `${lines.join("\n")}\n`);
  return openPageOf("check", history, "--spec-command", `python3 ${JSON.stringify(model)}`);
}

/**
 * Runs a command of histcheck, and opens the page that it writes.
 * @param {string[]} command
 */
export async function openPageOf(...command) {
  const html = join(folder, "page.html");
  const run = spawnSync(HISTCHECK, [...command, "--html", html]);
  assert.ok(run.status === 0 || run.status === 1, String(run.error ?? run.stderr));

  const url = pathToFileURL(html).href;
  const page = await browser.newPage();
  page.on("pageerror", (error) => surprises.push(String(error)));
  page.on("request", (request) => request.url() === url || surprises.push(request.url()));
  page.on("dialog", (dialog) => {
    surprises.push(dialog.message());
    dialog.dismiss();
  });
  await page.goto(url);
  return page;
}

export async function close() {
  await browser.close();
  rmSync(folder, { recursive: true, force: true });
}
