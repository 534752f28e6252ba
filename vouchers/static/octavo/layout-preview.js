// Posts a layout's form as it stands, and shows the files that it would make.
document.addEventListener("click", async ({target}) => {
  const url = target.dataset?.layoutPreview;
  if (!url) return;
  const body = new FormData(document.getElementById("layout_form"));
  body.set("_group", document.getElementById("layout-vouchers").value);
  const shown = document.getElementById("layout-preview");
  shown.textContent = "Working…";
  const answer = await fetch(url, {method: "POST", body}).catch(() => null);
  if (answer?.ok && !answer.redirected) shown.innerHTML = await answer.text();
  else shown.textContent = "The preview could not be made. Your text is still here; are you still signed in?";
});
