// Polls the server for the order's status, and updates the waiting page.
// Without JavaScript, the page reloads itself instead.

import { submitting, touch } from "./forms.js";

/**
 * The response to a poll.
 * @typedef {object} Status
 * @property {"pending" | "reload"} state "reload" means that the wait is over, and that no other property is set.
 * @property {"qr" | "app" | "push"} mode How the order reaches the eID's app.
 * @property {string} stage How far the order has come, or "unavailable" while the eID service does not answer.
 * @property {string} message
 * @property {string} [qr] An image, as a data: URL.
 * @property {string} [appLink]
 * @property {boolean} [spent] The app link has too little time left, and is not sent.
 * @property {string} [timeLeft] The time left to scan or tap, as m:ss.
 * @property {string} [warning] Set when that time is about to run out.
 */

const POLL_INTERVAL_MS = 1000;
// Once the app has the order, the approval is near and the answers hold no picture. So the page asks more often.
const IN_APP_POLL_INTERVAL_MS = 250;
// A QR code is hidden at this age, because the BankID app refuses one that is more than a few seconds old.
const STALE_MS = 3000;
// An app link is disabled at this age. The server sends a link only while its order has well over this long left.
const LINK_STALE_MS = 5000;
// An app may take this long to start and take the order, so the order is not replaced this soon after a tap.
const APP_START_MS = 12_000;
// A second tap this soon after the first is part of a double tap, and no sign that the app did not open.
const DOUBLE_TAP_MS = 1000;
const REQUEST_TIMEOUT_MS = 15_000;

/** @param {string} id */
const byId = (id) => document.getElementById(id);

const main = document.querySelector("main");
const { address, unreachable: unreachableText, fault: serverErrorText = unreachableText } = byId("order").dataset;
const qr = byId("qr");
const appLink = byId("app-link");

// When the server made the status that is shown. This is wall-clock time, because performance.now stops while a phone sleeps.
let statusTime = Date.now() - msSincePageResponse();
let staleTimer = 0;
let polling = false;
let linkExpiring = false;
let timeIsUp = false;
// When the person last opened the app link.
let openedTime = 0;
// The person has tapped a link that could not be used, and has yet to open the next.
let linkRequested = false;
/** @type {"pending" | "needsReload" | "reloading"} */
let phase = "pending";

function msSincePageResponse() {
  const [navigation] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));
  return performance.now() - (navigation?.responseStart ?? 0);
}

const isStale = () => Date.now() - statusTime >= STALE_MS;

function isLinkUsable() {
  // In push mode the link only opens the app, so it never expires.
  if (main.dataset.mode !== "app") return true;
  return !linkExpiring && Date.now() - statusTime < LINK_STALE_MS;
}

/** Whether a link that is too old to open keeps its order, because the app may still be starting. */
const isLinkHeld = () => linkExpiring && !linkRequested && Date.now() - openedTime < APP_START_MS;

/** Returns what to tell the person about the app link, or undefined if it needs no explanation. */
function linkNote() {
  const texts = byId("link-note")?.dataset;
  if (main.dataset.stage !== "waiting") return undefined;
  if (isLinkHeld()) return texts?.held;
  if (!linkRequested) return undefined;
  return isLinkUsable() ? texts?.ready : texts?.renewing;
}

// An unusable link is disabled and not hidden. Hiding it would drop the focus, and move another button under the person's finger.
function showLinkState() {
  appLink?.setAttribute("aria-disabled", String(!isLinkUsable() && !isLinkHeld()));
  setText("link-note", linkNote());
}

function hideStaleCode() {
  clearTimeout(staleTimer);
  if (!qr) return;
  if (isStale()) qr.hidden = true;
  else staleTimer = setTimeout(hideStaleCode, statusTime + STALE_MS - Date.now());
}

/**
 * Sets an element's text, unless it is unchanged: a screen reader would then announce it again.
 * @param {string} id
 * @param {string} [text]
 */
function setText(id, text = "") {
  const element = byId(id);
  if (element && element.textContent !== text) element.textContent = text;
}

/**
 * Sets an element's URL, or hides the element if there is no URL.
 * @param {HTMLElement | null} element
 * @param {"src" | "href"} attribute
 * @param {string} [url]
 */
function setURL(element, attribute, url) {
  if (!element) return;
  if (url && element.getAttribute(attribute) !== url) element.setAttribute(attribute, url);
  element.hidden = !url;
}

/** @param {Status} status */
function showStatus(status) {
  main.dataset.stage = status.stage;
  if (status.stage !== "waiting") setEnlarged(false);
  setText("status", status.message);
  setText("warning", status.warning);
  setText("time-left", status.timeLeft);
  byId("timer")?.toggleAttribute("hidden", !status.timeLeft);
  linkExpiring = Boolean(status.spent);
  timeIsUp = linkExpiring && !status.timeLeft;
  if (!linkExpiring) setURL(appLink, "href", status.appLink);
  showLinkState();
  setURL(qr, "src", status.qr);
  hideStaleCode();
}

/**
 * Makes a request with a timeout, and never throws.
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<{ok: boolean, status?: Status} | null>} Null if no answer came.
 */
async function request(url, options) {
  const abort = new AbortController();
  const timeout = setTimeout(() => abort.abort(), REQUEST_TIMEOUT_MS);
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
 * Posts an action as its form would, but without leaving the page.
 * @param {"extend" | "renew"} action
 */
function postAction(action) {
  return request(address, { method: "POST", body: new URLSearchParams({ action }), redirect: "manual" });
}

/** Fetches the status once, and shows it or acts on it. */
async function refresh() {
  const requestTime = Date.now();
  const response = await request(`${address}/status${touch ? "?touch=1" : ""}`);
  const status = response?.status;
  if (submitting()) return;

  // The mode differs when another tab has started a new order.
  const modeChanged = status?.state === "pending" && status.mode !== main.dataset.mode;
  if (status?.state === "reload" || modeChanged) {
    phase = "needsReload";
    reloadIfNeeded();
  } else if (status?.state !== "pending") {
    // The poll failed. Say so only once the last good status is stale.
    if (isStale()) setText("status", response ? serverErrorText : unreachableText);
  } else if (status.stage !== "unavailable") {
    // The server made the status at some time between the request and now.
    statusTime = (requestTime + Date.now()) / 2;
    showStatus(status);
  } else if (isStale()) {
    // The eID service did not answer. One missed poll is no cause for alarm, so this too waits until the status is stale.
    showStatus(status);
  }
}

function shouldRenewLink() {
  if (!linkExpiring || isLinkHeld()) return false;
  return phase === "pending" && !document.hidden && !submitting();
}

async function poll() {
  reloadIfNeeded();
  showLinkState();
  if (polling || phase !== "pending" || submitting()) return;
  polling = true;
  await refresh();
  if (shouldRenewLink()) {
    if (timeIsUp && linkRequested) await postAction("extend");
    await postAction("renew");
    await refresh();
  }
  polling = false;
}

// Loading the login's page can finish the login, so only a visible tab does it.
// On iOS the app may have returned to a new tab, and the login must finish in the one that the person sees.
function reloadIfNeeded() {
  if (phase !== "needsReload" || document.hidden || submitting()) return;
  phase = "reloading";
  location.replace(address);
}

function resume() {
  hideStaleCode();
  poll();
}

/** @param {boolean} large */
function setEnlarged(large) {
  if (document.body.classList.contains("enlarged") === large) return;
  document.body.classList.toggle("enlarged", large);
  byId("keep-large").toggleAttribute("disabled", !large);
  byId(large ? "shrink" : "enlarge").focus({ preventScroll: large });
  if (large) scrollTo(0, 0);
}

for (const element of document.querySelectorAll("#enlarge, #shrink, #cut-off, .code .frame")) {
  element.addEventListener("click", (event) => {
    event.preventDefault();
    setEnlarged(!document.body.classList.contains("enlarged"));
  });
}

appLink?.addEventListener("click", (event) => {
  if (isLinkUsable()) {
    openedTime = Date.now();
    linkRequested = false;
    showLinkState();
    return;
  }
  event.preventDefault();
  if (Date.now() - openedTime < DOUBLE_TAP_MS) return;
  // A phone opens an app only at a tap, so the person must tap again once the new link has come.
  linkRequested = true;
  poll();
});

byId("timer")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  // Otherwise forms.js would mark the form as being submitted, which stops the polling.
  event.stopPropagation();
  setText("extended");
  const response = await postAction("extend");
  if (response?.ok) setText("extended", byId("extended")?.dataset.text);
  poll();
});

// Warn when part of the QR code is below the edge of the window. It cannot be scanned then,
// and a person who cannot see the screen has no other way to know.
if (qr && byId("cut-off")) {
  new IntersectionObserver((entries) => {
    const { intersectionRatio, boundingClientRect } = entries[entries.length - 1];
    const isCutOff = intersectionRatio < 0.97 && boundingClientRect.top > 0;
    setText("cut-off", isCutOff ? byId("cut-off").dataset.text : "");
  }, { threshold: [0, 0.97] }).observe(qr.parentElement);
}

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") setEnlarged(false);
});
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) resume();
});
addEventListener("pageshow", (event) => {
  if (event.persisted) resume();
});

// This is an iPad, which the server took for a Mac. The link that it made would not return to the browser
// from the app, so hide it until a poll with touch=1 has fetched the right one.
if (appLink && touch && navigator.userAgent.includes("Macintosh")) {
  appLink.hidden = true;
  poll();
}

byId("help")?.removeAttribute("hidden");
hideStaleCode();
setInterval(poll, POLL_INTERVAL_MS);
setInterval(() => {
  const isInApp = !["waiting", "unavailable"].includes(main.dataset.stage);
  if (isInApp && !document.hidden) poll();
}, IN_APP_POLL_INTERVAL_MS);
