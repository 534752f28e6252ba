"""Form fields for the admin."""

from datetime import date
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from unfold.widgets import INPUT_CLASSES

INPUT = {"class": " ".join(INPUT_CLASSES)}


class DayField(forms.DateField):
    default_validators = [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(9998, 12, 31))]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(widget=forms.DateInput(INPUT | {"type": "date"}, "%Y-%m-%d"), **kwargs)
