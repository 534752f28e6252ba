// Select2 hides a select behind elements of its own, and gives them no name that a screen reader could say.
"use strict";
{
  const PARTS = ".select2-selection, .select2-selection__rendered[role], .select2-search__field";

  function label() {
    for (const select of document.querySelectorAll("select.select2-hidden-accessible")) {
      const name = select.labels[0]?.textContent.replace("*", "").trim() || select.ariaLabel;
      for (const part of select.nextElementSibling?.querySelectorAll(PARTS) ?? []) {
        part.removeAttribute("aria-labelledby");
        part.ariaLabel = name;
      }
      // Its "remove all" is a span directly in a list.
      select.nextElementSibling?.querySelector("ul > .select2-selection__clear")?.setAttribute("role", "listitem");
    }
  }

  // Choosers are made after the page has loaded, and again for each added row.
  addEventListener("DOMContentLoaded", () => {
    new MutationObserver(label).observe(document.body, { childList: true, subtree: true });
    label();
  });
}
