// Shows each line of a textarea as a row of boxes. The textarea changes only when the user edits a row.
"use strict";
{
  const MOST_ROWS = 200;

  function enhance(area) {
    const lines = area.value ? area.value.split("\n") : [];
    if (area.hidden || area.name.includes("__prefix__") || lines.length > MOST_ROWS) return;
    const pairs = area.dataset.listEditor === "pairs";
    const label = area.labels[0]?.textContent.trim() ?? "Item";
    const editor = Object.assign(document.createElement("div"), { className: "o-editor" });
    const rows = editor.appendChild(document.createElement("div"));

    function store() {
      const filled = [...rows.children].map((row) => [...row.querySelectorAll("input")].map((box) => box.value));
      area.value = filled.filter((row) => row.some(Boolean)).map((row) => row.join(": ")).join("\n");
    }

    function button(parent, text, name, onclick) {
      parent.append(Object.assign(document.createElement("button"), {
        type: "button", className: "o-button", textContent: text, ariaLabel: name, onclick,
      }));
    }

    function addRow(line) {
      const row = rows.appendChild(document.createElement("div"));
      const colon = line.indexOf(": ");
      const texts = !pairs ? [line] : colon < 0 ? ["", line] : [line.slice(0, colon), line.slice(colon + 2)];
      texts.forEach((value, at) => {
        const placeholder = pairs ? ["Name", "Value"][at] : "";
        row.append(Object.assign(document.createElement("input"), {
          className: area.className, value, placeholder, ariaLabel: `${label} ${placeholder}`.trim(), oninput: store,
        }));
      });
      button(row, "Remove", `Remove from ${label}`, () => { row.remove(); store(); });
      return row;
    }

    // A column that is pasted from a spreadsheet becomes a row for each cell.
    rows.addEventListener("paste", (event) => {
      const pasted = event.clipboardData.getData("text").trim().split(/\r?\n/);
      if (pasted.length < 2) return;
      event.preventDefault();
      pasted.forEach(addRow);
      store();
    });
    lines.forEach(addRow);
    button(editor, "Add", `Add to ${label}`, () => addRow("").firstChild.focus());
    area.hidden = true;
    area.after(editor);
  }

  const enhanceAll = (event) => event.target.querySelectorAll("[data-list-editor]").forEach(enhance);
  document.addEventListener("DOMContentLoaded", enhanceAll);
  document.addEventListener("formset:added", enhanceAll);
}
