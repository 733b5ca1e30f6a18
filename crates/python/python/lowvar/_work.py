"""The threads, the progress bar and the temporary files of one call."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from numbers import Integral
from typing import Any, TypeVar

from lowvar._errors import LowvarError

# In a notebook without widgets, tqdm warns that it will draw its bar as text.
with warnings.catch_warnings(action="ignore"):
    from tqdm.auto import tqdm

# The bar shows once a call has lasted so many seconds.
DELAY = 2.0
SECONDS_BETWEEN_UPDATES = 0.5
MAX_THREADS = 4096

T = TypeVar("T")


class Work(ExitStack):
    """A context that lasts for one call. What is entered into it is closed at the end."""

    def __init__(self, threads: int | None, progress: bool) -> None:
        super().__init__()
        if threads is not None:
            check_count("threads", threads, least=1, most=MAX_THREADS)
        self.threads = threads
        bar = tqdm(
            total=1,
            delay=DELAY,
            mininterval=SECONDS_BETWEEN_UPDATES,
            leave=False,
            disable=not progress,
            bar_format="lowvar: {desc} {bar} {elapsed}",
        )
        self._bar = self.enter_context(bar)

    def begin(self, stage: str) -> None:
        self._bar.set_description_str(stage, refresh=False)
        self.report(0, 1)

    def report(self, done: int, total: int) -> None:
        self._bar.total = max(total, 1)
        self._bar.n = min(done, total)
        # The bar goes back at each new stage, so it must not wait for a number of steps.
        self._bar.miniters = 0
        self._bar.update(0)

    def each(self, items: Sequence[T]) -> Iterator[T]:
        """Goes through the items, and fills the bar."""
        for done, item in enumerate(items):
            self.report(done, len(items))
            yield item


def check_count(name: str, value: Any, least: int, most: int = 2**31) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise LowvarError(f"{name} is {value!r}; give a whole number from {least} to {most}")
