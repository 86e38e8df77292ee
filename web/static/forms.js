// What every page's forms share. They all work without it.

// How long a form may be on its way before we take it that the person stopped it.
const PATIENCE_MS = 20_000;

/** An iPad calls itself a Mac, so the server needs our word for it. */
export const touch = navigator.maxTouchPoints > 1;

/** @type {HTMLFormElement | null} */
let sent = null;
let patience = 0;

/** Whether a form is on its way, so that nothing else may navigate. */
export function submitting() {
  return sent !== null;
}

/** @param {HTMLFormElement} form */
function hold(form) {
  sent = form;
  form.classList.add("sending");
  patience = setTimeout(release, PATIENCE_MS);
}

function release() {
  clearTimeout(patience);
  sent?.classList.remove("sending");
  sent = null;
}

document.addEventListener("submit", (event) => {
  const form = /** @type {HTMLFormElement} */ (event.target);
  // A slow start must not keep the person from cancelling.
  if (sent === form || (sent && !form.querySelector("#cancel"))) {
    event.preventDefault();
    return;
  }
  release();
  hold(form);
});

// Back can bring the page out of the browser's cache just as it was left.
addEventListener("pageshow", (event) => {
  if (event.persisted) release();
});

// Left as a POST in the history, this page would be the browser's own error page after Back.
const revisit = document.querySelector("main")?.dataset.revisit;
if (revisit) history.replaceState(null, "", revisit);

if (touch) {
  for (const field of document.querySelectorAll('input[name="action"][value="start"]')) {
    field.after(Object.assign(document.createElement("input"), { type: "hidden", name: "touch", value: "1" }));
  }
}

// onward.js has sent this one already.
const onward = document.querySelector("form.sending");
if (onward instanceof HTMLFormElement) hold(onward);
