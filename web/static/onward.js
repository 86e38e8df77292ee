// Submits the form in post.html as soon as the page loads. This is a classic script in ES5,
// because the browsers in some test tools and embedded views cannot run modules.

(function () {
  var TYPE_BACK_FORWARD = 2;
  var form = document.querySelector("form#onward");
  var navigation = window.performance && performance.navigation;
  // If the person came here with Back, submitting again would send them straight forward.
  if (!form || (navigation && navigation.type === TYPE_BACK_FORWARD)) return;

  // An operator's copy of an older forms.js would find the form by its id, and send it once more.
  form.removeAttribute("id");
  form.className += " sending";
  // A field named "submit" would hide the form's own method.
  HTMLFormElement.prototype.submit.call(form);
})();
