"""Products and reciprocals of power series with non-negative coefficients.

Nothing here subtracts or rounds an FFT, so every coefficient keeps its relative accuracy however small it is.
The first axis of an array counts powers; a series of matrices has shape (terms, rows, columns).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.compensated import cumulative_sums
from queuealg.numerics.integers import from_integers, polynomial_product, to_integers

# Multiplications in one product; each limit is about a minute's work.
_MOST_WORK = {"d": 4e11, "g": 2e10, "O": 6e7}
_MOST_BITS = 2**27
# Between these sizes, a product of floats is quickest as one product of matrices.
_SHORT_PRODUCT, _MOST_AT_ONCE = 100_000, 2**25
# With more than four states, only a very small one is.
_MOST_WITH_MANY_STATES = 25_000
_BLOCK = 32
_FIRST_TERMS = 32
_LONG_RUN = 500


def support(series: Array) -> tuple[int, int]:
    """The range of powers outside which all coefficients are zero."""
    if series.ndim > 1 and series.dtype.hasobject:
        series = np.asarray(series.any(axis=tuple(range(1, series.ndim))))
    found, width = series.ravel().nonzero()[0], series.size // (len(series) or 1)
    return (int(found[0]) // width, int(found[-1]) // width + 1) if len(found) else (0, 0)


def padded(series: Array, length: int) -> Array:
    """Exactly the first `length` coefficients."""
    if len(series) >= length:
        return series[:length]
    result = np.zeros((length, *series.shape[1:]), series.dtype)
    result[: len(series)] = series
    return result


def as_columns(series: list[Array], length: int) -> Array:
    """The first `length` coefficients of scalar series, side by side."""
    if len(series) == 1:
        return padded(series[0], length)[:, None]
    result = np.zeros((length, len(series)), series[0].dtype)
    for k, each in enumerate(series):
        result[: len(each), k] = each[:length]
    return result


def tail_sums(series: Array) -> Array:
    """Entry n is the sum of the coefficients from n on."""
    if len(series) > 2000 and series.dtype == np.float64:
        return cumulative_sums(series[::-1])[::-1]
    return np.add.accumulate(series[::-1])[::-1]


def geometric_sums(series: Array, ratio: Number) -> Array:
    """u[k] = series[k] + ratio u[k - 1], in a logarithmic number of steps."""
    total, lag = series.copy(), 1
    while lag < len(total) and ratio:
        total[lag:] += ratio * total[:-lag]
        ratio, lag = ratio * ratio, 2 * lag
    return total


def _check_work(work: float, series: Array) -> None:
    if work > _MOST_WORK.get(series.dtype.char, _MOST_WORK["d"]):
        raise LimitError(
            f"this needs {work:.1e} multiplications in one step, which is past the limit; "
            "count in larger units, or ask for fewer digits."
        )


def _convolve_objects(a: Array, b: Array) -> Array:
    ctx = getattr(a[0], "context", None) or getattr(b[0], "context", None)
    if ctx is None or min(len(a), len(b)) < 4:
        return np.convolve(a, b)
    # Scaled so that even the smallest coefficient keeps all its bits, the product is exact.
    sizes = [[ctx.mag(each) for each in series if each] for series in (a, b)]
    a_bits, b_bits = (ctx.prec - min(each) for each in sizes)
    width = sum(ctx.prec + max(each) - min(each) for each in sizes)
    if width * (len(a) + len(b)) < min(_MOST_BITS, 100 * len(a) * len(b)):
        whole = polynomial_product(to_integers(a, a_bits, ctx), to_integers(b, b_bits, ctx))
        return from_integers(whole, a_bits + b_bits, ctx)
    _check_work(len(a) * len(b), a)
    left, right, last = list(a), list(b[::-1]), len(b) - 1
    windows = ((left[max(0, n - last) : n + 1], right[max(0, last - n) :]) for n in range(len(a) + last))
    return np.array([ctx.fdot(*window) for window in windows], object)


def _convolve_floats(a: Array, b: Array, length: int) -> Array:
    _check_work(len(a) * len(b), a)
    if a.dtype == b.dtype == float and _SHORT_PRODUCT < len(a) * len(b) < _MOST_AT_ONCE:
        return _in_one_product(a[:, None, None], b[:, None, None], 0, length)[:, 0, 0]
    return np.convolve(a, b)[:length]


def _window_sums(series: Array, width: int) -> Array:
    """The product with `width` ones. Each window is the end of one block and the start of the next."""
    length = len(series) + width - 1
    blocks = padded(series, -(-length // width) * width).reshape(-1, width).T
    sums = cumulative_sums(blocks)
    sums[:-1, 1:] += cumulative_sums(blocks[:0:-1, :-1])[::-1]
    return sums.T.ravel()[:length]


def convolve(a: Array, b: Array, stop: int | None = None) -> Array:
    """The product of two scalar series; or its coefficients before `stop`, which costs less."""
    if len(a) * len(b) < _SHORT_PRODUCT and not a.dtype.hasobject:
        return np.convolve(a, b)[:stop]
    flat = int((b != b[0]).argmax()) if b.dtype == float and b[0] else 0
    if flat > _LONG_RUN:
        # A survival function starts with a long run of one value.
        rest = np.concatenate([np.zeros(flat), convolve(a, b[flat:])])
        return (rest + padded(_window_sums(a, flat), len(rest)) * b[0])[:stop]
    result = np.zeros(len(a) + len(b) - 1, a.dtype)[:stop]
    (a0, a1), (b0, b1) = support(a), support(b)
    if a1 and b1 and (length := len(filled := result[a0 + b0 : a1 + b1 - 1])):
        a, b = a[a0:a1][:length], b[b0:b1][:length]
        filled[:] = _convolve_objects(a, b)[:length] if a.dtype == object else _convolve_floats(a, b, length)
    return result


def _in_one_product(a: Array, b: Array, start: int, stop: int) -> Array:
    """Overlapping windows of a, times b at every shift within a block: one product of matrices, which is quick."""
    (length, rows, inner), (terms, _, columns) = a.shape, b.shape
    if terms * rows > length * columns:
        return _in_one_product(b.transpose(0, 2, 1), a.transpose(0, 2, 1), start, stop).transpose(0, 2, 1)
    # BLAS works on panels of eight, and is a third slower on a ragged width.
    block = min(8 * (round(math.sqrt((stop - start) * rows / columns) / 8) or 1), terms, 2 * _BLOCK)
    count, span = -(-(stop - start) // block), terms + block - 1
    wide, tall = np.zeros((rows, length + 2 * span, inner)), np.zeros((inner, span + block, columns))
    wide[:, terms - 1 : terms - 1 + length] = a.transpose(1, 0, 2)
    tall[:, block - 1 : span] = b.transpose(1, 0, 2)
    across, along, item = wide.strides
    windows = np.ndarray((count, rows, span * inner), float, wide, start * along, (block * along, across, item))
    across, along, item = tall.strides
    shifts = np.ndarray((span, inner, block * columns), float, tall, (span - 1) * along, (-along, across, item))
    product = windows.copy().reshape(count * rows, -1) @ shifts.copy().reshape(span * inner, -1)
    return product.reshape(count, rows, block, -1).transpose(0, 2, 1, 3).reshape(-1, rows, columns)[: stop - start]


def multiply(a: Array, b: Array, start: int = 0, stop: int | None = None) -> Array:
    """The product of two series of matrices; or its coefficients from `start` up to `stop`, which costs less."""
    if stop is not None:
        a, b = a[:stop], b[:stop]
    (_, rows, inner), columns, length = a.shape, b.shape[2], len(a) + len(b) - 1
    stop = length if stop is None else min(stop, length)
    size = (stop - start) * min(len(a) * columns, len(b) * rows) * inner
    is_scalar, most = rows * inner * columns == 1, _MOST_AT_ONCE if inner <= 4 else _MOST_WITH_MANY_STATES
    if a.dtype == b.dtype == float and _SHORT_PRODUCT * is_scalar < size < most:
        return _in_one_product(a, b, start, stop)
    if is_scalar:
        return convolve(a[:, 0, 0], b[:, 0, 0])[start:stop, None, None]
    return _whole_product(a, b)[start:stop]


def _whole_product(a: Array, b: Array) -> Array:
    (_, rows, inner), columns = a.shape, b.shape[2]
    entries = rows * inner * columns
    result = np.zeros((len(a) + len(b) - 1, rows, columns), a.dtype)
    _check_work((len(a) + len(b) if a.dtype == object else len(a) * len(b)) * entries, a)
    if a.dtype == object or entries <= min(len(a), len(b), 100):
        for i, k, j in np.ndindex(rows, inner, columns):
            result[:, i, j] += convolve(a[:, i, k], b[:, k, j])
    elif len(b) <= len(a):
        stacked = a.reshape(-1, inner)
        for n in range(*support(b)):
            result[n : n + len(a)] += (stacked @ b[n]).reshape(len(a), rows, columns)
    else:
        spread = b.transpose(1, 0, 2).reshape(inner, -1)
        for n in range(*support(a)):
            result[n : n + len(b)] += (a[n] @ spread).reshape(rows, len(b), columns).transpose(1, 0, 2)
    return result


@cache
def _gaps(length: int) -> Array:
    return np.maximum(np.arange(length) - np.arange(length)[:, None], 0)


def _first_terms(kernel: Array) -> Array:
    """As many terms of (I - kernel)^-1 as are given of the kernel: (I + T)(I + T^2)(I + T^4)... for its Toeplitz T."""
    length, states, _ = kernel.shape
    power = kernel[_gaps(length)].transpose(0, 2, 1, 3).reshape(length * states, -1)
    row = power[:states] + np.eye(states, length * states)
    for _ in range((length - 1).bit_length() - 1):
        power = power @ power
        row += row @ power
    return row.reshape(states, length, states).transpose(1, 0, 2)


def renewal(kernel: Array, length: int, arithmetic: Arithmetic) -> Array:
    """The first `length` coefficients of (I - kernel)^-1, for a kernel with no constant term."""
    states = kernel.shape[1]
    if kernel.dtype == float and len(kernel) > 1 and states <= 4:
        series = _first_terms(padded(kernel, min(length, _FIRST_TERMS // states)))
    else:
        series = arithmetic.eye(states)[None]
    while len(series) < length and len(kernel) > 1:
        wanted, recent = min(len(series), length - len(series)), series[-len(kernel) :]
        carry = multiply(recent, kernel, len(recent), len(recent) + wanted)
        series = np.concatenate([series, multiply(carry, series, 0, wanted)])
    return padded(series, length)


def renewal_from(source: Array, kernel: Array, series: Array) -> Array:
    """The f that obeys f = source + f * kernel, given `series` = renewal(kernel, len(source))."""
    result, size = source.copy(), max(len(kernel), 8 * _BLOCK)
    for start in range(0, len(source), size):
        part, recent = result[start : start + size], result[:start][-len(kernel) :]
        if start:
            part += padded(multiply(recent, kernel, len(recent), len(recent) + len(part)), len(part))
        part[:] = multiply(part, series, 0, len(part))
    return result


def renewal_blocks(history: Array, kernel: Array, block: Array) -> Iterator[Array]:
    """Continue a series that obeys f = f * kernel, given `block` = renewal(kernel, block length)."""
    while True:
        recent = history[-len(kernel) :]
        carry = multiply(recent, kernel, len(recent), len(recent) + len(block))
        following = multiply(carry, block, 0, len(block))
        yield following
        history = np.concatenate([recent, following])
