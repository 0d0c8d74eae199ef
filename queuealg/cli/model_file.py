"""The top level of a model file: its format version, and the model."""

from __future__ import annotations

import os

from queuealg.cli.constructors import check_keys
from queuealg.cli.document import MOST_BYTES, tables
from queuealg.cli.schema import MODEL
from queuealg.cli.values import described
from queuealg.errors import ModelError
from queuealg.modeling.model import Model
from queuealg.traces.decoding import unreadable

FORMAT = 1


def model_from_bytes(data: bytes) -> Model:
    """The model that a file's content describes."""
    document = tables(data)
    # The version comes first, since a newer format may have keys that this one lacks.
    version = document.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise ModelError(f"format is {described(version)}; write format = {FORMAT}.")
    if version > FORMAT:
        raise ModelError(
            f"format is {described(version)}, but only formats up to {FORMAT} are known; upgrade queuealg."
        )
    if not document.keys() & {"format", "model"} or document.keys() == {"model"}:
        raise ModelError(f"format is missing; start the file with format = {FORMAT}, and then [model].")
    check_keys(document, "", known=["format", "model"], required=["format", "model"])
    return MODEL(document["model"], "model")


def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a TOML file. Nothing in the file is run as code, and any fault is a `QueueAlgError`."""
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise unreadable(error) from None
    return model_from_bytes(data)
