// Gives each box for a day a button that opens the browser's calendar. A time that was typed after the day stays.
"use strict";
{
  function addCalendar(box) {
    const calendar = Object.assign(document.createElement("input"), { type: "date", tabIndex: -1, ariaHidden: "true" });
    const button = Object.assign(document.createElement("button"), {
      type: "button",
      className: "material-symbols-outlined",
      textContent: "calendar_today",
      ariaLabel: "Open the calendar",
    });
    button.addEventListener("click", () => {
      calendar.value = box.value.slice(0, 10);
      calendar.showPicker();
    });
    calendar.addEventListener("change", () => {
      if (!calendar.value) return;
      box.value = calendar.value + (box.value.match(/ \d\d?:\d\d.*/)?.[0] ?? "");
      box.dispatchEvent(new Event("change", { bubbles: true }));
    });
    const frame = Object.assign(document.createElement("div"), { className: "o-calendar" });
    box.replaceWith(frame);
    frame.append(box, calendar, button);
  }

  addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll(":not(.o-calendar) > input[data-calendar]").forEach(addCalendar);
  });
}
