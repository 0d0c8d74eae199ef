"""Progress bars for long work."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 3


def watched(items: Iterable[Item], what: str, unit: str, total: int | None = None) -> Iterable[Item]:
    """The items, with a bar on standard error once they have taken a few seconds. TQDM_DISABLE=1 turns it off."""
    from tqdm import tqdm

    # With an iterator, tqdm does not take a list's present length for the total.
    return tqdm(iter(items), what, total, leave=False, unit=f" {unit}", delay=_QUIET_SECONDS, mininterval=0.5)
