"""The errors that the library raises."""


class QueueAlgError(Exception):
    """Base of every error that the library raises on purpose.

    Examples
    --------
    >>> issubclass(qa.UnstableError, qa.QueueAlgError)
    True
    """


class ModelError(QueueAlgError, ValueError):
    """A parameter or an argument has a value that makes no sense.

    Examples
    --------
    >>> qa.Bernoulli(1.5)
    Traceback (most recent call last):
    queuealg.errors.ModelError: p of Bernoulli is 1.5; give a probability, from 0 to 1.
    """


class UnstableError(ModelError):
    """The queue has no steady state.

    Examples
    --------
    >>> qa.ConstantServiceQueue(qa.Poisson(4.2), servers=4)
    Traceback (most recent call last):
    queuealg.errors.UnstableError: load is 1.05 (4.2 arrivals per slot, capacity 4); 5 servers would be stable.
    """


class LimitError(QueueAlgError):
    """The work asked for is past a stated limit on size.

    Examples
    --------
    >>> qa.Poisson(1).moment(101)
    Traceback (most recent call last):
    queuealg.errors.LimitError: the order of the moment is 101; the limit is 100.
    """


class AccuracyError(QueueAlgError):
    """A result could not be computed to the promised accuracy.

    Examples
    --------
    >>> qa.Poisson(1e6).moment(100)
    Traceback (most recent call last):
    queuealg.errors.AccuracyError: ... too large for a float; use precision=20.
    """


class NoClosedFormError(QueueAlgError):
    """The result has no formula of the kind asked for.

    Examples
    --------
    >>> qa.Poisson(sympy.Symbol("a")).ppf(0.9)
    Traceback (most recent call last):
    queuealg.errors.NoClosedFormError: a percentile has no closed form unless the tail is one exponential; ...
    """


class SkippedRowsWarning(UserWarning):
    """Rows of a log could not be read, and were left out on request.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error"):
    ...     qa.read_trace([3, 1, "?", 2], skip_unreadable=True)
    Traceback (most recent call last):
    queuealg.errors.SkippedRowsWarning: ...
    """


# A report notes these, and goes on to its other results.
OUT_OF_REACH = (AccuracyError, LimitError, NoClosedFormError)
