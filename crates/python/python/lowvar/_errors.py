"""The package's exceptions and its warning."""

import warnings
from collections.abc import Iterable

from lowvar._native import printable


class LowvarError(ValueError):
    """A refusal. Its message names the cause and the remedy."""

    def __init__(self, message: str) -> None:
        # A message may quote names from a file that someone else wrote.
        super().__init__(printable(message))


class ScoreError(LowvarError):
    """The gradients of the log density are missing, or do not belong to the draws."""


class NoScoresError(ScoreError):
    """Nothing was given that the scores could come from."""


class ModelMismatchError(ScoreError):
    """The model or its data are not those that were sampled."""


class LowvarWarning(UserWarning):
    """A reason to doubt some of the results."""


def warn_caller(messages: Iterable[str]) -> None:
    """Raises warnings at the line that called the public function that calls this one."""
    for message in messages:
        warnings.warn(printable(message), LowvarWarning, stacklevel=3)
