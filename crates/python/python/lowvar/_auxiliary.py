"""The log weights and the controls that a user gives beside the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lowvar._errors import LowvarError
from lowvar._options import ScoreOptions
from lowvar._quantities import Quantities, check_is_of_single_draws, evaluate, widened
from lowvar._sources.arrays import numbers

# The name of a variable, a function of the posterior, or an array with a value for each draw.
Series = Any


@dataclass(frozen=True)
class Auxiliary:
    log_weights: Series | None
    scores_of: str | None
    controls: Mapping[str, Series] | Sequence[str] | None
    next_means: Mapping[str, Series] | None

    def hidden_variables(self) -> set[str]:
        """The variables that are only there to serve."""
        given = [self.log_weights, *self._controls().values(), *self._next_means().values()]
        return {own for own in given if isinstance(own, str)}

    def add_to(self, quantities: Quantities, posterior: xr.Dataset, options: ScoreOptions) -> None:
        def add(name: str, series: Series, may_use_all_draws: bool = False) -> list[str]:
            values = _at_each_draw(name, series, posterior, options, may_use_all_draws)
            return quantities.add_operands(name, values)

        roles = quantities.roles
        roles.scores_of = self._scores_of(options)
        if self.log_weights is not None:
            # Weights are often normalised, which changes nothing.
            columns = add("the log weights", self.log_weights, may_use_all_draws=True)
            if len(columns) != 1:
                raise LowvarError(f"log_weights has {len(columns)} values at a draw; give one")
            roles.log_weights = f"`{columns[0]}`"
        for name, series in self._controls().items():
            roles.controls += add(f"the control {name}", series)
        for name, series in self._next_means().items():
            functions = add(f"the value of {name}", name)
            next_means = add(f"the next mean of {name}", series)
            if len(functions) != len(next_means):
                raise LowvarError(
                    f"{name!r} has {len(functions)} elements, and its next mean has "
                    f"{len(next_means)}; give one for each"
                )
            roles.next_means += zip(functions, next_means, strict=True)

    def _scores_of(self, options: ScoreOptions) -> str | None:
        if self.scores_of not in (None, "target", "sampler"):
            raise LowvarError(f"scores_of is {self.scores_of!r}; choose 'target' or 'sampler'")
        is_of_model = options.get("scores") is None and options.get("log_density") is None
        # The model that was sampled knows nothing of the weights.
        is_implied = self.log_weights is not None and is_of_model
        return self.scores_of or ("sampler" if is_implied else None)

    def _controls(self) -> Mapping[str, Series]:
        if self.controls is None or isinstance(self.controls, Mapping):
            return self.controls or {}
        names = [self.controls] if isinstance(self.controls, str) else self.controls
        if not isinstance(names, Sequence) or not all(isinstance(own, str) for own in names):
            raise LowvarError("controls is no list of names; give arrays as in {'c': values}")
        return {name: name for name in names}

    def _next_means(self) -> Mapping[str, Series]:
        if self.next_means is None or isinstance(self.next_means, Mapping):
            return self.next_means or {}
        raise LowvarError("next_means is no dict; write it as in {'mu': lambda p: 0.9 * p.nu}")


def _at_each_draw(
    what: str, series: Series, posterior: xr.Dataset, options: ScoreOptions, may_use_all_draws: bool
) -> xr.DataArray:
    if isinstance(series, str):
        if series not in posterior:
            raise LowvarError(f"there is no variable {series!r} for {what}; name one of the run")
        return evaluate(what, lambda own: own[series], posterior)
    if callable(series):
        posterior = widened(posterior)
        values = evaluate(what, series, posterior)
        if not may_use_all_draws:
            check_is_of_single_draws(what, series, posterior, values)
        return values
    if isinstance(series, xr.DataArray):
        return evaluate(what, lambda _: series, posterior)

    array = numbers(what, series)
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    if tuple(options.get("sample_dims") or ()) == ("draw", "chain") and array.ndim > 1:
        array = np.swapaxes(array, 0, 1)
    if shape[0] == 1 and array.shape[:2] != shape:
        array = array[np.newaxis]
    if array.shape[:2] != shape:
        raise LowvarError(
            f"the shape of {what} is {np.shape(series)}, for {shape[0]} chains of {shape[1]} "
            "draws; lay the array out like the draws"
        )
    return evaluate(what, lambda _: array, posterior)
