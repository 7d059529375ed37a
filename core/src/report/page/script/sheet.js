// The steps of the execution, with each thread in a column. A call and its rows light up together.

/** @param {Sheet | null} sheet */
function showSheet(sheet) {
  byId("sheet").hidden = !sheet;
  if (!sheet) return;
  byId("sheet-caption").textContent = sheet.caption;
  const headings = [...sheet.threads, "Where"].map((name) => element("th", "", name));
  byId("sheet-threads").replaceChildren(...headings);
  const rows = sheet.rows.map((row) => {
    const cells = sheet.threads.map(() => element("td", "code"));
    cells[row.thread].append(element("div", "text", row.text));
    if (row.note) cells[row.thread].append(element("div", "remark", row.note));
    const made = element("tr", `is-${row.kind}`, ...cells, element("td", "faint", row.place));
    if (row.call !== null) made.dataset.row = String(row.call);
    return made;
  });
  byId("sheet-rows").replaceChildren(...rows);
}

/**
 * Marks the rows of the call at `target`.
 * @param {EventTarget | null} target
 */
function markSheetRows(target) {
  const call = target instanceof Element ? target.closest("[data-call]") : null;
  if (!(call instanceof HTMLElement)) return;
  for (const row of byId("sheet-rows").querySelectorAll("tr")) {
    row.classList.toggle("chosen", row.dataset.row === call.dataset.call);
  }
}
