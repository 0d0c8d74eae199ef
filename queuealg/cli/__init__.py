"""The command line, and the model files that it reads."""

from queuealg.cli.command import main
from queuealg.cli.model_file import read_model

__all__ = ["main", "read_model"]
