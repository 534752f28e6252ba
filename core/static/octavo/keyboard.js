// Unfold's Filters, account menu and a few others answer only to the mouse. This makes each a button for the keyboard.
"use strict";
{
  const NAMES = {
    "openUserLinks = !openUserLinks": "Account menu",
    "sidebarMobileOpen = !sidebarMobileOpen": "Menu",
  };
  const NATIVE = "a[href], button, input, select, textarea, summary, #changelist-filter-close";
  const FOCUSABLE = "a[href], button, input:not([type=hidden]), select, [role=button]";

  function focusSoon(panel) {
    setTimeout(() => panel?.querySelector(FOCUSABLE)?.focus(), 200); // once Alpine has shown it
  }

  function makeButton(element) {
    const action = element.getAttribute("x-on:click");
    element.tabIndex = 0;
    element.role = "button";
    element.ariaLabel = NAMES[action] ?? element.ariaLabel;
    element.addEventListener("keydown", (event) => {
      if (event.target !== element || !["Enter", " "].includes(event.key)) return;
      event.preventDefault();
      element.click();
    });
    // Both panels stand before their button in the page, or far from it, so Tab alone would not lead there.
    const panel = action.startsWith("filterOpen")
      ? document.getElementById("changelist-filter")
      : action.startsWith("openUserLinks") && element.parentElement.querySelector("nav");
    if (!panel) return;
    element.addEventListener("click", () => focusSoon(panel));
    panel.addEventListener("keydown", (event) => {
      if (event.key !== "Escape") return;
      if (action.startsWith("openUserLinks")) element.click();
      element.focus();
    });
  }

  addEventListener("DOMContentLoaded", () => {
    for (const element of document.querySelectorAll("[x-on\\:click]")) {
      if (!element.matches(NATIVE) && element.textContent.trim() && !element.querySelector(FOCUSABLE)) makeButton(element);
    }
  });
}
