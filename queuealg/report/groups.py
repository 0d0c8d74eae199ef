"""A model's results in the groups in which a reader sees them."""

from __future__ import annotations

from queuealg.modeling.outline import Entry, Outline


def columns(outline: Outline) -> dict[str, Entry]:
    """By their labels: its own results, and those of its stations unless there is only one."""
    found = {key.replace("_", " "): entry for key, entry in outline.results.items()}
    beside = [each for parts in outline.parts.values() for each in parts if each.is_column]
    return found | {each.label: entry for each in beside if beside[1:] for entry in each.results.values()}


def groups(outline: Outline) -> dict[str, dict[str, Entry]]:
    """The results by the customers whom they concern, "" standing for all."""
    classes = [each for parts in outline.parts.values() for each in parts if not each.is_column]
    found = {"": columns(outline)} | {each.label: columns(each) for each in classes}
    return {label: results for label, results in found.items() if results}
