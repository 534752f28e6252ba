// On a voucher's form: suggests known vendors, and fills in the code and address of the one that is typed.
"use strict";
addEventListener("DOMContentLoaded", () => {
  const box = document.querySelector("input[data-vendors]");
  if (!box) return;
  const names = Object.assign(document.createElement("datalist"), { id: "known-vendors" });
  box.after(names);
  box.setAttribute("list", names.id);
  box.autocomplete = "off";
  let filled = {};

  async function lookUp() {
    const name = box.value;
    const answer = await fetch(`${box.dataset.vendors}?${new URLSearchParams({ name })}`);
    if (!answer.ok || box.value !== name) return;
    const known = await answer.json();
    names.replaceChildren(...known.names.map((each) => new Option(each)));
    // What was filled in for another vendor goes. What the user has typed stays.
    for (const [field, value] of Object.entries(filled)) {
      if (box.form[field].value === value) box.form[field].value = "";
    }
    filled = {};
    const hasAddress = Object.keys(known.details).some((field) => field.startsWith("vendor_") && box.form[field].value);
    for (const [field, value] of Object.entries(known.details)) {
      if (value && !box.form[field].value && !(hasAddress && field.startsWith("vendor_"))) {
        box.form[field].value = filled[field] = value;
      }
    }
  }

  let timer;
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => lookUp().catch(() => {}), 200); // without an answer, the user simply types on
  });
});
