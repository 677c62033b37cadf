"""A form cannot show a stored value. It shows a mark in its place, and the mark keeps it."""

import functools
from typing import Any

from django import forms

from .._errors import Error
from .._objects import Ciphertext
from .._orm.columns import PREFIX, parsed

MARK = "(encrypted)"


class Kept:
    """The cleaned value of a field that still shows the mark."""

    def __str__(self) -> str:
        return MARK


class _KeepsStored(forms.Field):
    model_field: Any
    widget: Any

    def prepare_value(self, value: Any) -> Any:
        return MARK if isinstance(value, Ciphertext) else super().prepare_value(value)

    def get_bound_field(self, form: Any, name: str) -> Any:
        bound = super().get_bound_field(form, name)
        if isinstance(form.get_initial_for_field(self, name), Ciphertext):
            if isinstance(self.widget, forms.NullBooleanSelect):  # it shows no other choice than its own
                self.widget = forms.Select(self.widget.attrs, self.widget.choices)
            if hasattr(self.widget, "choices"):
                self.widget.choices = [
                    (MARK, MARK),
                    *(each for each in self.widget.choices if each[0] != MARK),
                ]
            elif not self.widget.is_hidden and not isinstance(self.widget, forms.Textarea):
                self.widget = forms.TextInput(self.widget.attrs)  # a browser empties one for numbers or dates
        return bound

    def has_changed(self, initial: Any, data: Any) -> bool:
        if isinstance(initial, Ciphertext) or initial == MARK:
            return not self.disabled and data != MARK
        return bool(super().has_changed(initial, data))

    def clean(self, value: Any) -> Any:
        if isinstance(value, Ciphertext) or value == MARK:
            return Kept()
        if isinstance(value, str) and value.startswith(PREFIX):
            try:
                return parsed(value)
            except Error:
                raise forms.ValidationError("This encrypted value is damaged.", code="invalid") from None
        if isinstance(value, str) and (MARK in value or PREFIX in value):
            raise forms.ValidationError(
                "An encrypted value cannot be edited. Replace all of it.", code="invalid"
            )
        value = super().clean(value)
        if value in self.empty_values:
            return None if self.model_field.null else value
        return next((key for key, _ in self.model_field.flatchoices if str(key) == value), value)


class _PassesMark(forms.Widget):
    """Before Django 4, the widget that reads a post is not the one that showed the mark."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        if data.get(name) == MARK or (name in data and isinstance(self, forms.MultiWidget)):
            return data[name]
        return super().value_from_datadict(data, files, name)


@functools.cache
def _mixed(mixin: type, kind: type) -> type:
    return kind if issubclass(kind, mixin) else type(kind.__name__, (mixin, kind), {})


def keeping(form_field: Any, model_field: Any) -> Any:
    form_field.__class__ = _mixed(_KeepsStored, form_field.__class__)
    form_field.widget.__class__ = _mixed(_PassesMark, form_field.widget.__class__)
    form_field.model_field = model_field
    return form_field
