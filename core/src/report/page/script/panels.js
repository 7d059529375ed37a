// The words round the timeline: the verdict, the table of the order, and the tooltip.

/** @param {View | undefined} view */
function showVerdict(view) {
  byId("verdict").hidden = !view;
  if (!view) return;
  byId("verdict").className = view.verdict;
  byId("finding").textContent = view.finding;
  byId("reason").textContent = view.reason;
  byId("remarks").replaceChildren(
    ...view.remarks.map((remark) => element("li", "", `${remark}.`)),
    ...view.hints.map((hint) => element("li", "hint", `Hint: ${hint}.`)),
  );
}

/**
 * @param {View | undefined} view
 * @param {Layout} layout Only its calls get a row.
 */
function showOrder(view, layout) {
  /** @type {(id: number, className: string, step: string, outcome: Node) => HTMLElement[]} */
  const row = (id, className, step, outcome) => {
    const call = layout.bars.get(id)?.call;
    if (!call) return [];
    const label = element("td", "code", call.label);
    const thread = element("td", "", data.threads[call.lane]);
    const made = element("tr", className, element("td", "", step), thread, label, outcome);
    made.append(element("td", "faint", call.place));
    made.dataset.row = String(id);
    return [made];
  };
  const steps = (view?.order ?? []).flatMap(({ call, number, state, completion }) => {
    const step = completion ? `${number} (pending)` : String(number);
    return row(call, completion ? "completed" : "", step, element("td", "code", state));
  });
  const refusals = (view?.refusals ?? []).flatMap(([call, why]) =>
    row(call, "refused", "refused", element("td", "", why)),
  );
  byId("order").hidden = steps.length + refusals.length === 0;
  byId("caption").textContent = view?.caption ?? "";
  byId("steps").replaceChildren(...steps, ...refusals);
}

/**
 * @param {Call} call
 * @param {View | undefined} view
 */
function describeCall(call, view) {
  const step = view?.order.find((candidate) => candidate.call === call.id);
  const refusal = view?.refusals.find(([id]) => id === call.id);
  const fate = step?.completion ?? "may take effect at any later time, or never";
  const outcomes = {
    returned: "",
    failed: "Failed, and had no effect",
    pending: `Pending: ${fate}`,
  };
  return [
    call.detail ?? call.label,
    `Thread ${data.threads[call.lane]}, ${call.place}`,
    outcomes[call.outcome],
    step ? `Step ${step.number} leaves ${step.state}` : "",
    refusal ? `Refused: ${refusal[1]}` : "",
    call.fields,
  ].filter((line) => line !== "");
}

/**
 * Describes the call, point or note at `target`, or hides the tooltip if there is none.
 * @param {EventTarget | null} target
 * @param {View | undefined} view
 */
function showTooltip(target, view) {
  const tooltip = byId("tooltip");
  const subject = target instanceof Element ? target.closest("[data-call], .note") : null;
  tooltip.hidden = !subject;
  if (!(subject instanceof HTMLElement)) return;
  const call = callById.get(Number(subject.dataset.call));
  const lines = call ? describeCall(call, view) : ["Note", subject.textContent ?? ""];
  tooltip.replaceChildren(...lines.map((line) => element("div", "", line)));
  tooltip.style.left = "0";
  const box = subject.getBoundingClientRect();
  const left = Math.max(box.left, byId("lanes").getBoundingClientRect().right);
  const fitsBelow = box.bottom + tooltip.offsetHeight + 16 < innerHeight;
  tooltip.style.top = `${fitsBelow ? box.bottom + 12 : box.top - tooltip.offsetHeight - 6}px`;
  tooltip.style.left = `${Math.max(4, Math.min(left, innerWidth - tooltip.offsetWidth - 20))}px`;
}
