// The page's data, as data.rs writes it, and the helpers that every part uses.

/**
 * @typedef {[event: number, instant: number]} Moment
 *
 * @typedef {object} Call
 * @property {number} id
 * @property {number} lane
 * @property {Moment} start
 * @property {Moment | null} end
 * @property {"returned" | "failed" | "pending"} outcome
 * @property {string} label
 * @property {string | null} detail
 * @property {string} place
 * @property {string[]} keys
 * @property {string} fields
 *
 * @typedef {{call: number, number: number, state: string, completion: string | null}} Step
 *
 * @typedef {{call: number, number: number, kind: string, words: string}} Link
 *
 * @typedef {object} View
 * @property {string} condition
 * @property {string} verdict
 * @property {string} finding
 * @property {string} reason
 * @property {string[]} remarks
 * @property {string[]} hints
 * @property {number[]} core
 * @property {number | null} culprit
 * @property {number[]} named
 * @property {string} caption
 * @property {Step[]} order
 * @property {[call: number, why: string][]} refusals
 * @property {Link[]} cycle
 *
 * @typedef {object} Row
 * @property {"call" | "step" | "fault" | "fold" | "switch"} kind
 * @property {number} thread
 * @property {number | null} call
 * @property {string} text
 * @property {string} place
 * @property {string} note
 *
 * @typedef {{caption: string, threads: string[], rows: Row[]}} Sheet
 *
 * @typedef {object} Data
 * @property {string} title
 * @property {string} subtitle
 * @property {string[]} omissions
 * @property {string[]} threads
 * @property {Call[]} calls
 * @property {[event: number, text: string][]} notes
 * @property {number[]} quiescent
 * @property {View[]} views
 * @property {Sheet | null} sheet
 */

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * The only way that the history's text reaches the page.
 * @param {string} tag
 * @param {string} className
 * @param {(string | Node)[]} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {HTMLElement} target
 * @param {Record<string, number | string>} variables
 */
function setVariables(target, variables) {
  for (const [name, value] of Object.entries(variables)) {
    target.style.setProperty(`--${name}`, String(value));
  }
  return target;
}

/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");
const callById = new Map(data.calls.map((call) => [call.id, call]));
