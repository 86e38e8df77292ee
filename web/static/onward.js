// Sends the form of the page that posts onward. It is a classic script in ES5,
// since the browsers of some test tools and embedded views run no modules.

(function () {
  var form = document.querySelector("form#onward");
  var arrival = window.performance && performance.navigation;
  // Sending the form again after Back would make Back useless.
  if (!form || (arrival && arrival.type === 2)) return;

  // An operator's copy of an older forms.js would find the form by its id, and send it once more.
  form.removeAttribute("id");
  form.className += " sending";
  // A field named "submit" would hide the form's own method.
  HTMLFormElement.prototype.submit.call(form);
})();
