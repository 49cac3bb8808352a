"""The progress bar of long work."""

import threading
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


class _Bar(tqdm):
    """A bar without tqdm's lock between processes, which a killed worker would leak."""


_Bar.set_lock(threading.RLock())


def bar(description: str, show: bool, total: int | None, initial: int = 0) -> tqdm:
    """A bar with the time left, drawn if `show` is set and stderr is a terminal."""
    hidden = not show or None
    return _Bar(
        desc=description, total=total, initial=initial, leave=False, disable=hidden
    )


def track(
    items: Iterable[Item], description: str, show: bool, total: int | None = None
) -> Iterable[Item]:
    """Iterate over `items`, with a bar if `show` is set and stderr is a terminal."""
    return _Bar(
        items, desc=description, total=total, leave=False, disable=not show or None
    )
