"""Import with a preview, and export of the list as it is filtered."""

import io
import tempfile
import zipfile
from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from unfold.widgets import UnfoldAdminFileFieldWidget, UnfoldAdminSelectWidget, UnfoldBooleanWidget

from core.admin.operations import Operation, OperationsAdmin
from core.admin.widgets import INPUT
from core.loading import cells, files
from core.loading.exporting import FORMATS, export
from core.loading.identity import matchable
from core.loading.loader import load
from core.loading.rejects import Rejects
from core.loading.rows import Conventions, Row
from core.loading.staleness import StaleRows
from core.models import StagedFile
from core.problems import Refused
from core.wire.serializers import RecordSerializer, resource_for

MAX_UPLOAD = 20 * 2**20
SHOWN_ROWS, SHOWN_ERRORS = 10, 200
# The loader's messages name the command's options.
ON_THIS_PAGE = {
    "--date-order dmy, mdy or ymd": "“Dates” above",
    "--decimal point or --decimal comma": "“Numbers” above",
    "--encoding": "“Encoding” above",
    "give --overwrite-newer": "tick “Overwrite changes” above",
    "--sheet": "“Sheet” above",
}


def in_this_pages_words(text: str) -> str:
    for option, label in ON_THIS_PAGE.items():
        text = text.replace(option, label)
    return text


def _choice(label: str, automatic: str, options: dict[str, str]) -> forms.ChoiceField:
    choices = {"": automatic} | options
    return forms.ChoiceField(label=label, choices=choices, required=False, widget=UnfoldAdminSelectWidget)


class FileForm(forms.Form):
    file = forms.FileField(
        required=False, widget=UnfoldAdminFileFieldWidget, help_text="Excel, CSV or JSON, up to 20 MiB."
    )
    staged = forms.UUIDField(required=False, widget=forms.HiddenInput)
    date_order = _choice("Dates", "Tell from the file", {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"})
    decimal = _choice("Numbers", "Tell from the file", {".": "1,234.50", ",": "1.234,50"})
    encoding = _choice(
        "Encoding",
        "Tell from the file",
        {"cp1252": "Western", "cp1250": "Central European", "cp1251": "Cyrillic", "mac_roman": "Mac", "cp850": "DOS"},
    )
    sheet = forms.CharField(required=False, widget=forms.TextInput(INPUT), help_text="If a workbook has several.")
    skip_invalid = forms.BooleanField(
        label="Import the valid rows even if others are not", required=False, widget=UnfoldBooleanWidget
    )

    def __init__(self, request: Any, *args: Any) -> None:
        super().__init__(*args)
        self.user_id = request.user.pk

    def conventions(self) -> Conventions:
        return Conventions(
            *(self.cleaned_data[name] or None for name in ("encoding", "date_order", "decimal", "sheet"))
        )

    def clean(self) -> None:
        """The file waits in the database between preview and import, since another host may take the next request."""
        if upload := self.cleaned_data.get("file"):
            if upload.size > MAX_UPLOAD:
                raise forms.ValidationError({"file": "The file is over 20 MiB. Use the load command for it."})
            staged = StagedFile.objects.create(user_id=self.user_id, name=upload.name, content=upload.read())
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["staged"] = self.cleaned_data["staged"] = staged.pk
        staged_id = self.cleaned_data.get("staged")
        self.staged_file = StagedFile.objects.filter(pk=staged_id, user_id=self.user_id).first() if staged_id else None
        if self.staged_file is None and not self.errors:
            raise forms.ValidationError({"file": "Choose a file."})


class ImportForm(FileForm):
    match = _choice("Rows without an id", "", {})
    overwrite_newer = forms.BooleanField(
        label="Overwrite changes made since the file was exported", required=False, widget=UnfoldBooleanWidget
    )
    field_order = ["file", "staged", "match"]

    def __init__(self, request: Any, resource: RecordSerializer, *args: Any) -> None:
        super().__init__(request, *args)
        names = {path: resource.paths[path].column.verbose_name for path in matchable(resource)}
        usable = [path for path in names if path != "id" and not path.startswith("metadata.")]
        updates = {path: f"Update the record with the same {names[path]}" for path in usable}
        self.fields["match"].choices = {"": "Add as new records"} | updates  # type: ignore[attr-defined]


class _Import:
    """One pass over a staged file, which keeps what the page shows."""

    def __init__(self, resource: RecordSerializer, form: Any, *, dry_run: bool) -> None:
        self.file, options = form.staged_file, form.cleaned_data
        self.first_rows: list[Row] = []
        self.errors: list[dict[str, str]] = []
        self.remarks: list[str] = []
        self.rejects = Rejects(lambda suffix: io.StringIO(newline=""))
        rows = files.rows(resource, self.file.name, io.BytesIO(self.file.content), form.conventions(), self._remark)
        match = [options["match"]] if options["match"] else []
        self.report = load(
            resource,
            self._noted(rows),
            self._reject,
            match=match,
            dry_run=dry_run,
            skip_invalid=options["skip_invalid"],
            stale_rows=StaleRows.LOAD if options["overwrite_newer"] else StaleRows.REFUSE,
            say=self._remark,
        )

    def _noted(self, rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            if len(self.first_rows) < SHOWN_ROWS and isinstance(row.data, dict):
                self.first_rows.append(row)
            yield row

    def _remark(self, text: str) -> None:
        if len(self.remarks) < SHOWN_ERRORS:
            self.remarks.append(in_this_pages_words(text))

    def _reject(self, row: Row) -> None:
        for problem in row.problems:
            if row.fatal:
                self._remark(f"{row}: {problem}")
            elif len(self.errors) < SHOWN_ERRORS:
                self.errors.append(
                    {"place": row.place} | vars(problem) | {"message": in_this_pages_words(problem.message)}
                )
        if not row.fatal:
            self.rejects.add(row)

    def sample(self) -> dict[str, Any]:
        rows = [row for row in self.first_rows if row.from_table]
        header = list(rows[0].data) if rows else []
        return {"header": header, "rows": [[cells.write(row.data.get(path))[:80] for path in header] for row in rows]}

    def rejected_rows(self) -> FileResponse:
        contents = [("csv" if layout else "jsonl", file.getvalue()) for layout, file in self.rejects.files.items()]  # type: ignore[attr-defined]
        suffix, text = contents[0] if contents else ("csv", "")
        content = io.BytesIO(text.encode())
        if len(contents) > 1:
            suffix, content = "zip", io.BytesIO()
            with zipfile.ZipFile(content, "w") as archive:
                for number, (ending, text) in enumerate(contents, 1):
                    archive.writestr(f"rejected-{number}.{ending}", text)
            content.seek(0)
        return FileResponse(content, as_attachment=True, filename=f"rejected-rows.{suffix}")


class FormatForm(forms.Form):
    file_format = forms.ChoiceField(label="Format", choices=list(FORMATS.items())[::-1], widget=UnfoldAdminSelectWidget)


class FilesAdmin(OperationsAdmin):
    @property
    def resource(self) -> RecordSerializer:
        return resource_for(self.model)

    @Operation("Import", "{app}.add_{model} {app}.change_{model}", on="list", own_page=True)
    def import_file(self, request: HttpRequest, subject: None) -> HttpResponseBase:
        answered = "staged" in request.POST
        form = ImportForm(request, self.resource, *((request.POST, request.FILES) if answered else ()))
        outcome = None
        if form.is_valid():
            # A file that has just been chosen has not been previewed yet.
            outcome = _Import(self.resource, form, dry_run="_confirm" not in request.POST or "file" in request.FILES)
            if "_rejects" in request.POST:
                return outcome.rejected_rows()
            if outcome.report.saved:
                outcome.file.delete()
                messages.success(request, f"Imported {outcome.file.name}: {outcome.report}.")
                return redirect(self.url("changelist"))
        title = f"Import {self.opts.verbose_name_plural}"
        return self.page(
            request, "admin/octavo/import.html", title, form=form, outcome=outcome, back=self.url("changelist")
        )

    @Operation(
        "Export list",
        "",
        on="list",
        question="The file holds every record that the list's search and filters find, and can be imported again.",
        form=FormatForm,
    )
    def export_list(self, request: HttpRequest, subject: None, file_format: str) -> HttpResponseBase:
        try:
            rows = self.get_changelist_instance(request).get_queryset(request)
        except IncorrectLookupParameters:
            raise Refused.because("The list's filters are not valid.") from None
        if hasattr(request, "search_error"):
            raise Refused.because(f"Nothing was exported. {request.search_error}")
        file = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            export(self.resource, rows, file_format, file)
        except BaseException:
            file.close()
            raise
        file.seek(0)
        name = f"{self.resource.Meta.resource}-{timezone.localdate()}.{file_format}"
        return FileResponse(file, as_attachment=True, filename=name)
