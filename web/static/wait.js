// Keeps the waiting page in step with its order. Without it, the page refreshes itself.

import { submitting, touch } from "./forms.js";

/**
 * @typedef {object} Status
 * @property {"pending" | "reload"} state
 * @property {"qr" | "app" | "push"} mode
 * @property {string} stage
 * @property {string} message
 * @property {string} [qr] An image, as a data: URL.
 * @property {string} [appLink]
 * @property {string} [timeLeft]
 * @property {string} [warning]
 */

const INTERVAL_MS = 1000;
// The BankID app refuses a code that is more than a few seconds old.
const STALE_MS = 3000;
const TIMEOUT_MS = 15_000;

/** @param {string} id */
const byId = (id) => document.getElementById(id);

const main = document.querySelector("main");
const { address, unreachable } = byId("order").dataset;
const qr = byId("qr");
const appLink = byId("app-link");

// Ages go by the wall clock, since performance.now stands still while a phone sleeps.
let freshAt = Date.now() - sinceResponse();
let staleTimer = 0;
let polling = false;
/** @type {"pending" | "changed" | "left"} */
let phase = "pending";

function sinceResponse() {
  const [arrival] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));
  return performance.now() - (arrival?.responseStart ?? 0);
}

const stale = () => Date.now() - freshAt >= STALE_MS;

function hideStaleCode() {
  clearTimeout(staleTimer);
  if (!qr) return;
  if (stale()) qr.hidden = true;
  else staleTimer = setTimeout(hideStaleCode, freshAt + STALE_MS - Date.now());
}

/**
 * Leaves an unchanged text alone, or a screen reader would say it again.
 * @param {string} id
 * @param {string} [text]
 */
function say(id, text = "") {
  const element = byId(id);
  if (element && element.textContent !== text) element.textContent = text;
}

/**
 * @param {HTMLElement | null} element
 * @param {"src" | "href"} attribute
 * @param {string} [url]
 */
function point(element, attribute, url) {
  if (!element) return;
  if (url && element.getAttribute(attribute) !== url) element.setAttribute(attribute, url);
  element.hidden = !url;
}

/** @param {Status} status */
function show(status) {
  main.dataset.stage = status.stage;
  if (status.stage !== "waiting") enlarge(false);
  say("status", status.message);
  say("warning", status.warning);
  say("time-left", status.timeLeft);
  byId("timer")?.toggleAttribute("hidden", !status.timeLeft);
  point(appLink, "href", status.appLink);
  point(qr, "src", status.qr);
  hideStaleCode();
}

/** @returns {Promise<Status | null>} Null if this poll failed. */
async function fetchStatus() {
  const abort = new AbortController();
  const timeout = setTimeout(() => abort.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(`${address}/status${touch ? "?touch=1" : ""}`, { signal: abort.signal });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  } finally {
    clearTimeout(timeout);
  }
}

async function poll() {
  leave();
  if (polling || phase !== "pending" || submitting()) return;
  polling = true;
  const asked = Date.now();
  const status = await fetchStatus();
  polling = false;
  if (submitting()) return;

  // The mode differs when another tab has started a new order.
  if (status?.state === "reload" || (status?.state === "pending" && status.mode !== main.dataset.mode)) {
    phase = "changed";
    leave();
  } else if (status?.state === "pending") {
    // The answer was made somewhere between the question and now.
    freshAt = (asked + Date.now()) / 2;
    show(status);
  } else if (stale()) {
    say("status", unreachable);
  }
}

// iOS may have returned in a new tab, and the tab that the person sees must be the one that finishes.
function leave() {
  if (phase !== "changed" || document.hidden || submitting()) return;
  phase = "left";
  location.replace(address);
}

function wake() {
  hideStaleCode();
  poll();
}

/** @param {boolean} large */
function enlarge(large) {
  if (document.body.classList.contains("enlarged") === large) return;
  document.body.classList.toggle("enlarged", large);
  byId("keep-large").toggleAttribute("disabled", !large);
  byId(large ? "shrink" : "enlarge").focus({ preventScroll: large });
  if (large) scrollTo(0, 0);
}

for (const id of ["enlarge", "shrink"]) {
  byId(id)?.addEventListener("click", (event) => {
    event.preventDefault();
    enlarge(id === "enlarge");
  });
}
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") enlarge(false);
});
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) wake();
});
addEventListener("pageshow", (event) => {
  if (event.persisted) wake();
});

// The server took this iPad for a Mac, and the link that it made has no way back.
if (appLink && touch && navigator.userAgent.includes("Macintosh")) {
  appLink.hidden = true;
  poll();
}

hideStaleCode();
setInterval(poll, INTERVAL_MS);
