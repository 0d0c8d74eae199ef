"""The errors that the library raises."""


class QueueAlgError(Exception):
    """Base of every error that the library raises on purpose."""


class ModelError(QueueAlgError, ValueError):
    """A parameter or an argument has a value that makes no sense."""


class UnstableError(ModelError):
    """The queue has no steady state."""


class LimitError(QueueAlgError):
    """The work asked for is past a stated limit on size."""


class AccuracyError(QueueAlgError):
    """A result could not be computed to the promised accuracy."""


class NoClosedFormError(QueueAlgError):
    """The result has no formula of the kind asked for."""


class SkippedRowsWarning(UserWarning):
    """Rows of a log could not be read, and were left out on request."""
