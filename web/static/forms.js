// Loaded by every page. It prevents double submits, keeps Back working after a POST,
// and tells the server about touch screens. All forms also work without it.

// If the page is still here this long after a submit, we assume that the person stopped the navigation.
const SUBMIT_TIMEOUT_MS = 20_000;

/** Whether the device has a touch screen. An iPad has a Mac's User-Agent, so the server cannot tell them apart without this. */
export const touch = navigator.maxTouchPoints > 1;

/** @type {HTMLFormElement | null} */
let submittedForm = null;
let submitTimer = 0;

/** Whether a form is being submitted. Other scripts must not navigate while it is. */
export function submitting() {
  return submittedForm !== null;
}

/** @param {HTMLFormElement} form */
function markSubmitting(form) {
  submittedForm = form;
  form.classList.add("sending");
  submitTimer = setTimeout(clearSubmitting, SUBMIT_TIMEOUT_MS);
}

function clearSubmitting() {
  clearTimeout(submitTimer);
  submittedForm?.classList.remove("sending");
  submittedForm = null;
}

document.addEventListener("submit", (event) => {
  const form = /** @type {HTMLFormElement} */ (event.target);
  // Only one form is submitted at a time, except that the person can always cancel while a slow request is under way.
  const isCancel = form.querySelector("#cancel") !== null;
  if (submittedForm === form || (submittedForm && !isCancel)) {
    event.preventDefault();
    return;
  }
  clearSubmitting();
  markSubmitting(form);
});

// Back can restore the page from the back/forward cache, with its form still marked as being submitted.
addEventListener("pageshow", (event) => {
  if (event.persisted) clearSubmitting();
});

// If this page stayed in the history as a POST, going back to it would show the browser's own error page.
const revisit = document.querySelector("main")?.dataset.revisit;
if (revisit) history.replaceState(null, "", revisit);

if (touch) {
  for (const field of document.querySelectorAll('input[name="action"][value="start"]')) {
    field.after(Object.assign(document.createElement("input"), { type: "hidden", name: "touch", value: "1" }));
  }
}

// onward.js runs before this module, and may have submitted a form already.
const autoSubmitted = document.querySelector("form.sending");
if (autoSubmitted instanceof HTMLFormElement) markSubmitting(autoSubmitted);
