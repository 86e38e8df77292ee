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
 * @property {boolean} [spent] The app link has too little time left, and is not sent.
 * @property {string} [timeLeft]
 * @property {string} [warning]
 */

const INTERVAL_MS = 1000;
// The BankID app refuses a code that is more than a few seconds old.
const STALE_MS = 3000;
// The server sends a link only while its order has well over this long left.
const LINK_STALE_MS = 5000;
const TIMEOUT_MS = 15_000;

/** @param {string} id */
const byId = (id) => document.getElementById(id);

const main = document.querySelector("main");
const { address, unreachable, fault = unreachable } = byId("order").dataset;
const qr = byId("qr");
const appLink = byId("app-link");

// Ages go by the wall clock, since performance.now stands still while a phone sleeps.
let freshAt = Date.now() - sinceResponse();
let staleTimer = 0;
let polling = false;
let spent = false;
/** @type {string | undefined} The link that the person last opened. */
let opened;
/** @type {"pending" | "changed" | "left"} */
let phase = "pending";

function sinceResponse() {
  const [arrival] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));
  return performance.now() - (arrival?.responseStart ?? 0);
}

const stale = () => Date.now() - freshAt >= STALE_MS;

// A pushed order's link only opens the app, and never runs out.
const linkUsable = () => main.dataset.mode !== "app" || (!spent && Date.now() - freshAt < LINK_STALE_MS);

// The link stays where it is, since hiding it would drop the focus and move what is below it under the finger.
function markLink() {
  appLink?.setAttribute("aria-disabled", String(!linkUsable()));
}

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
  spent = Boolean(status.spent);
  if (!spent) point(appLink, "href", status.appLink);
  markLink();
  point(qr, "src", status.qr);
  hideStaleCode();
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<{ok: boolean, status?: Status} | null>} Null if no answer came.
 */
async function ask(url, options) {
  const abort = new AbortController();
  const timeout = setTimeout(() => abort.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(url, { ...options, signal: abort.signal });
    if (response.type === "opaqueredirect") return { ok: true };
    return response.ok ? { ok: true, status: await response.json() } : { ok: false };
  } catch {
    return null;
  } finally {
    clearTimeout(timeout);
  }
}

/**
 * Does what a form would, and stays on the page.
 * @param {"extend" | "renew"} action
 */
const act = (action) => ask(address, { method: "POST", body: new URLSearchParams({ action }), redirect: "manual" });

async function refresh() {
  const asked = Date.now();
  const answer = await ask(`${address}/status${touch ? "?touch=1" : ""}`);
  const status = answer?.status;
  if (submitting()) return;

  // The mode differs when another tab has started a new order.
  if (status?.state === "reload" || (status?.state === "pending" && status.mode !== main.dataset.mode)) {
    phase = "changed";
    leave();
  } else if (status?.state !== "pending") {
    if (stale()) say("status", answer ? fault : unreachable);
  } else if (status.stage !== "unavailable") {
    // The answer was made somewhere between the question and now.
    freshAt = (asked + Date.now()) / 2;
    show(status);
  } else if (stale()) {
    // One missed poll is not worth alarming anyone.
    show(status);
  }
}

async function poll() {
  leave();
  markLink();
  if (polling || phase !== "pending" || submitting()) return;
  polling = true;
  await refresh();
  // A link that was opened keeps its order to the end, since the app may still be starting.
  if (spent && opened !== appLink?.href && phase === "pending" && !document.hidden && !submitting()) {
    await act("renew");
    await refresh();
  }
  polling = false;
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

for (const element of document.querySelectorAll("#enlarge, #shrink, #cut-off, .code .frame")) {
  element.addEventListener("click", (event) => {
    event.preventDefault();
    enlarge(!document.body.classList.contains("enlarged"));
  });
}

appLink?.addEventListener("click", (event) => {
  if (linkUsable()) opened = appLink.href;
  else event.preventDefault();
});

byId("timer")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  // Otherwise forms.js would take it that the page is being left.
  event.stopPropagation();
  say("extended");
  if ((await act("extend"))?.ok) say("extended", byId("extended")?.dataset.text);
  poll();
});

// Half a code cannot be scanned, and whoever cannot see the screen has no other way to know.
if (qr && byId("cut-off")) {
  new IntersectionObserver((entries) => {
    const { intersectionRatio, boundingClientRect } = entries[entries.length - 1];
    const cut = intersectionRatio < 0.97 && boundingClientRect.top > 0;
    say("cut-off", cut ? byId("cut-off").dataset.text : "");
  }, { threshold: [0, 0.97] }).observe(qr.parentElement);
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

byId("help")?.removeAttribute("hidden");
hideStaleCode();
setInterval(poll, INTERVAL_MS);
