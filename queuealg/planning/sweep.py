"""Measures of a model at each point of a grid of parameters."""

from __future__ import annotations

import inspect
import itertools
import math
import numbers
import pickle
import queue
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal
from multiprocessing.reduction import ForkingPickler
from typing import Any

import numpy as np
import sympy

from queuealg.arguments.containers import is_pandas
from queuealg.errors import LimitError, ModelError, QueueAlgError, UnstableError
from queuealg.numerics.progress import watched
from queuealg.planning.sweep_table import Outcome, Point, SweepTable, tabulated

_MOST_POINTS = 100_000
_MOST_PENDING = 512
_UNNAMED = "value"
_IMPORTABLE = (
    "A process pool needs functions that are defined with def at the top level of a module that its workers can import"
)

Measure = Callable[[Any], Any]


def _bounded(values: Iterable[Any], name: str) -> list[Any]:
    found = list(itertools.islice(values, _MOST_POINTS + 1))
    if not found:
        raise ModelError(f"{name} is empty; give at least one value.")
    if len(found) > _MOST_POINTS:
        raise LimitError(f"{name} has more than {_MOST_POINTS:,} values, which is the limit; sweep it in parts.")
    return found


def _is_many(values: Any) -> bool:
    return not isinstance(values, str | bytes | Mapping) and isinstance(values, Iterable) and np.iterable(values)


def _points(grid: Any) -> list[Point]:
    points: list[Any] = []
    if is_pandas(grid):
        grid = grid.to_dict("records") if grid.ndim == 2 else grid.to_dict()
    if isinstance(grid, Mapping):
        sides = [_bounded(each, f"grid[{name!r}]") if _is_many(each) else [each] for name, each in grid.items()]
        if (size := math.prod(map(len, sides))) > _MOST_POINTS:
            raise LimitError(f"the grid has {size:,} points, and the limit is {_MOST_POINTS:,}; sweep it in parts.")
        points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*sides)]
    elif _is_many(grid):
        points = _bounded(grid, "grid")
    if not points or not all(isinstance(p, Mapping) and p and all(isinstance(n, str) for n in p) for p in points):
        raise ModelError(
            f'grid is {grid!r:.80}; give a dict from names to values, as in {{"servers": [4, 8]}}, or a list of dicts.'
        )
    return [dict(point) for point in points]


def _check_build(build: Any, points: list[Point]) -> None:
    if not callable(build):
        raise ModelError(f"build is {build!r:.60}; give a function of the grid's parameters.")
    try:
        signature = inspect.signature(build, follow_wrapped=False)
    except ValueError:  # Some built-in functions have none.
        return
    for names in dict.fromkeys(map(tuple, points)):
        try:
            signature.bind(**dict.fromkeys(names))
        except TypeError as error:
            raise ModelError(
                f"build cannot take the grid's parameters ({', '.join(names)}) as keywords: {error}."
            ) from None


def _measures(measure: Any) -> dict[str, Measure]:
    found = {str(name): each for name, each in measure.items()} if isinstance(measure, Mapping) else {_UNNAMED: measure}
    if not found or not all(map(callable, found.values())):
        raise ModelError(f"measure is {measure!r:.80}; give a function of a model, or a dict from names to functions.")
    return found


def _number(value: Any, name: str) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | Decimal | sympy.Expr) or value != value or value is sympy.nan:
        raise ModelError(f"{name} is {value!r:.60}; a measure must give a real number, or a dict of them.")
    return value


def _reason(error: Exception) -> str:
    if isinstance(error, UnstableError):
        return f"unstable: {error}"
    return f"{type(error).__name__}: {error}".removesuffix(": ")


@dataclass(frozen=True)
class _Task:
    """What a worker does for one point. Failures travel as text, since not every exception can be pickled."""

    build: Callable[..., Any]
    measures: dict[str, Measure]

    def __call__(self, index: int, point: Point) -> tuple[int, Outcome]:
        values: dict[str, Any] = {}
        reasons = []
        try:
            model = self.build(**point)
        except Exception as error:
            return index, Outcome(values, _reason(error))
        for name, measure in self.measures.items():
            try:
                found = measure(model)
                if not isinstance(found, Mapping) or not found:
                    found = {name: found}
                elif len(self.measures) > 1:
                    found = {f"{name} {key}": value for key, value in found.items()}
                # An entry that is no number costs only itself.
                for key, value in found.items():
                    try:
                        values[str(key)] = _number(value, str(key))
                    except ModelError as error:
                        reasons.append(_reason(error))
            except Exception as error:
                reasons.append(_reason(error))
        return index, Outcome(values, " ".join(dict.fromkeys(reasons)) or None)


def _executor(given: Any) -> Executor:
    if callable(getattr(given, "get_executor", None)):
        # A Dask Client. It would otherwise take equal calls to have equal results, which simulations do not.
        return given.get_executor(pure=False)
    if isinstance(given, type) or not callable(getattr(given, "submit", None)):
        raise ModelError(f"executor is {given!r:.60}; give a concurrent.futures executor, a Dask Client, or None.")
    return given


def _check_pickles(task: _Task, points: list[Point]) -> None:
    """A process pool would find this out in a thread of its own, and can then hang as it shuts down."""
    for name, thing in (("build", task.build), ("measure", task.measures), ("grid", points)):
        try:
            ForkingPickler.dumps(thing)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise ModelError(f"{name} cannot be pickled ({error}). {_IMPORTABLE}; Dask also takes lambdas.") from error


def _executor_error(error: Exception) -> QueueAlgError:
    if isinstance(error, BrokenExecutor):
        return QueueAlgError(
            f"the executor is broken: a worker died, or could not load build or measure. {_IMPORTABLE}, and a script "
            'needs if __name__ == "__main__". Start a new executor, or leave it out to see the failure here.'
        )
    if isinstance(error, CancelledError):
        return QueueAlgError("the executor cancelled a point; keep it open until the sweep returns.")
    return QueueAlgError(
        f"the executor could not run a point ({_reason(error):.300}). It must be open, and build, measure and the "
        "grid's values must be such that they can be pickled."
    )


def _run(task: _Task, points: list[Point], executor: Executor) -> Generator[tuple[int, Outcome], None, None]:
    """The outcomes as they come. Whatever ends this early cancels the points that are pending."""
    waiting = enumerate(points)
    pending: set[Future[tuple[int, Outcome]]] = set()
    # concurrent.futures.wait would never hear of the futures that an executor cancels as it shuts down.
    done: queue.SimpleQueue[Future[tuple[int, Outcome]]] = queue.SimpleQueue()
    try:
        for _ in points:
            for index, point in itertools.islice(waiting, _MOST_PENDING - len(pending)):
                future = executor.submit(task, index, point)
                pending.add(future)
                future.add_done_callback(done.put)
            future = done.get()
            pending.remove(future)
            yield future.result()
    except Exception as error:
        raise _executor_error(error) from error
    finally:
        for future in pending:
            future.cancel()


def sweep(
    build: Callable[..., Any],
    grid: Mapping[str, Any] | Iterable[Mapping[str, Any]],
    measure: Measure | Mapping[str, Measure],
    executor: Any = None,
) -> SweepTable:
    """A table of `measure(build(**point))`, with a row for each point of the grid, in the grid's order.

    A point that is unstable or fails is marked with its reason, and the rest are kept.

    Parameters
    ----------
    build
        A function from the parameters, as keywords, to a model.
    grid
        A dict from the names of parameters to their values, for every combination, with the last name changing
        fastest; or a list of dicts, one for each point.
    measure
        A function of a model that gives a number or a dict of numbers; or a dict from names to such functions.
    executor
        Any `concurrent.futures` executor, or a Dask Client. It is left open. By default the points are solved here.

    Returns
    -------
    SweepTable
        Its columns are the parameters and the measures.

    Examples
    --------
    >>> build = lambda rate: qa.ConstantServiceQueue(qa.Poisson(rate), servers=1)
    >>> qa.sweep(build, {"rate": [0.5, 0.9]}, {"delay": lambda q: round(q.delay.mean(), 9)})["delay"]
    [1.5, 5.5]
    """
    points = _points(grid)
    _check_build(build, points)
    task = _Task(build, _measures(measure))
    if executor is None:
        coming = (task(index, point) for index, point in enumerate(points))
    else:
        if isinstance(executor, ProcessPoolExecutor):
            _check_pickles(task, points)
        coming = _run(task, points, _executor(executor))
    with closing(coming):
        found = dict(watched(coming, "sweep", "points", len(points)))
    return tabulated(points, [found[index] for index in range(len(points))], list(task.measures))
