"""The keywords that tell a function where the scores come from."""

from collections.abc import Callable, Collection, Mapping, Sequence
from os import PathLike
from typing import Any, TypedDict

from lowvar._errors import LowvarError


class ScoreOptions(TypedDict, total=False):
    """See `lowvar.compute_scores` for the meaning of each."""

    model: Any
    stan_data: Mapping[str, Any] | str | PathLike[str] | None
    model_args: Sequence[Any] | None
    model_kwargs: Mapping[str, Any] | None
    scores: Any
    log_density: Callable[[Any], Any] | None
    lp: Any
    diverging: Any
    names: Sequence[str] | None
    sample_dims: Sequence[str] | None
    discard: int | None
    thin: int | None
    bounds: Mapping[str, tuple[float | None, float | None]] | None
    unbounded: bool


def check_options(options: ScoreOptions, source: str, allowed: Collection[str]) -> None:
    """Refuses any keyword that this kind of run has no use for."""
    for name, value in options.items():
        if name not in ScoreOptions.__annotations__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        if value is not None and name not in {"unbounded", *allowed}:
            choice = f", and choose from {', '.join(sorted(allowed))}" if allowed else ""
            raise LowvarError(f"{name}= has no meaning for {source}; leave it out{choice}")
