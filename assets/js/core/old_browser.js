// Tells a browser that lacks what the page uses. It is written in ES5, so that any browser runs it.
(function () {
  var able =
    window.CSS && CSS.supports("selector(:has(a))") &&
    window.OffscreenCanvas &&
    window.structuredClone &&
    window.HTMLDialogElement &&
    window.AbortSignal && AbortSignal.timeout &&
    [].findLast &&
    "ariaPressed" in Element.prototype;
  if (able) return;
  var notice = document.createElement("p");
  notice.id = "old-browser";
  notice.setAttribute("role", "alert");
  notice.textContent =
    "This browser is too old for Symbioscope, and parts of the page will not work. " +
    "Update it, or use Safari 16.4, Firefox 121, Chrome or Edge 105, or a later one.";
  document.body.insertBefore(notice, document.body.firstChild);
})();
