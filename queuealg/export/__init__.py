"""Formulas, tables and whole documents, for a paper."""

from queuealg.export.documents import Document, document
from queuealg.export.formulas import latex
from queuealg.export.tables import Table, table

__all__ = ["Document", "Table", "document", "latex", "table"]
