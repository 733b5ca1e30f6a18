"""Marginal likelihoods and Bayes factors."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from lowvar import _native
from lowvar._arrays import Floats, floats
from lowvar._errors import LowvarError, ScoreError, warn_caller
from lowvar._options import ScoreOptions
from lowvar._quantities import Quantities
from lowvar._run import as_arrays
from lowvar._safety import listed, safe_scores
from lowvar._sources import read_fit
from lowvar._target import Scores, Target
from lowvar._work import Work


@dataclass(frozen=True)
class Evidence:
    """The logarithm of a marginal likelihood, with its Monte Carlo standard error `mcse`."""

    log_evidence: float
    mcse: float
    warnings: list[str]
    notes: list[str]

    def to_json(self) -> str:
        """The document that `lowvar evidence --format json` prints."""
        return _native.read_evidence(json.dumps({"format_version": 1, **vars(self)}))[0]

    @classmethod
    def from_json(cls, text: str) -> "Evidence":
        """Reads such a document."""
        own = json.loads(_native.read_evidence(text)[0])
        return cls(own["log_evidence"], own["mcse"], own["warnings"], own["notes"])

    def __str__(self) -> str:
        return _native.read_evidence(self.to_json())[1].rstrip()


@dataclass(frozen=True)
class BayesFactor:
    """The natural logarithm of a Bayes factor, with its Monte Carlo standard error `mcse`."""

    log_bayes_factor: float
    mcse: float
    warnings: list[str]
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text.rstrip()


def evidence(
    data: Any,
    *,
    offset: float | None = None,
    threads: int | None = None,
    progress: bool = True,
    **options: Unpack[ScoreOptions],
) -> Evidence:
    """`log Z`, where `Z` is the integral of `exp(log density)` over the sampler's coordinates.

    That is the log marginal likelihood if the density has every constant of the likelihood and of a
    proper prior. PyMC's and NumPyro's have. Stan drops those of its `~` statements.

    A normalised density `q` is fitted to the scores. With a model or a `log_density`, 4160 further
    evaluations bridge between `q` and the posterior (Meng and Wong, 1996). Without one, the draws
    alone give `1 / Z = E[q / p]` (Gelfand and Dey, 1994), which is refused more often. Neither can
    see a mode that all chains missed.

    Parameters
    ----------
    data, **options
        The run, and where its scores come from, as for `compute_scores`. Arrays with `scores` need
        `lp` too.
    offset
        The sum of the constants that the log density lacks. Even 0 silences the warning about Stan.
    threads
        By default, all cores. It changes no result.
    progress
        Whether to show a bar on work that lasts over two seconds.

    Raises
    ------
    ModelMismatchError
        If the model does not reproduce the stored log density, even if only by a constant.
    ScoreError
        If the scores are missing, or do not belong to the log density.
    LowvarError
        If the result could not be trusted, as with divergences, or discrete or circular variables.

    Examples
    --------
    >>> import numpy as np, lowvar
    >>> x = np.log(np.random.default_rng(1).gamma(3.0, size=(4, 1000)))
    >>> result = lowvar.evidence(x, scores=3 - np.exp(x), lp=3 * x - np.exp(x))
    >>> print(f"{result.log_evidence:.3f}")    # exactly log(2) = 0.69314...
    0.693
    """
    with Work(threads, progress) as work:
        fit = read_fit(data, options)
        work.begin("scores")
        target = fit.find_scores(work)
        if isinstance(target, Target):
            target = _with_exact_densities(target)
        can_bridge = isinstance(target, Target) and target.log_density is not None
        scores = safe_scores(target, fit, options, work, keeps_walled=can_bridge)
        _check_is_whole(scores)
        # Only Stan writes its draws with a number of decimal digits.
        is_from_stan = getattr(target, "is_unconstrained", scores.precision.isdigit())
        arrays = as_arrays(fit, scores, Quantities(), is_from_stan)
        function = _of_kept_coordinates(target, scores) if isinstance(target, Target) else None
        work.begin("evidence")
        result = Evidence.from_json(_native.evidence(arrays, offset, function, work))
    warnings = scores.warnings + result.warnings
    warn_caller(warnings)
    return replace(result, warnings=warnings, notes=fit.notes + scores.notes + result.notes)


def bayes_factor(first: Evidence, second: Evidence) -> BayesFactor:
    """`Z₁ / Z₂`, in favour of the first of two models for the same data, from independent runs.

    Examples
    --------
    >>> import lowvar
    >>> first = lowvar.Evidence(-31.0, 3e-4, warnings=[], notes=[])
    >>> second = lowvar.Evidence(-33.5, 4e-4, warnings=[], notes=[])
    >>> lowvar.bayes_factor(first, second).log_bayes_factor
    2.5
    """
    if not isinstance(first, Evidence) or not isinstance(second, Evidence):
        raise LowvarError("a Bayes factor compares two results of lowvar.evidence; pass those")
    text, lines = _native.bayes_factor(first.to_json(), second.to_json())
    document = json.loads(text)
    return BayesFactor(document["log_bayes_factor"], document["mcse"], document["warnings"], lines)


def _with_exact_densities(target: Target) -> Target:
    """A constant in the log density does not matter to a mean, but it is all that matters here."""
    if target.discrete:
        raise LowvarError(
            f"the evidence needs a gradient for every variable, and {listed(target.discrete)} has "
            "none; sum discrete variables out of the model"
        )
    if target.stored is None or target.log_densities is None:
        return target
    # Some converters store the potential under the name of the log density.
    is_potential = np.nansum(target.stored.values * target.log_densities) < 0
    values = -target.stored.values if is_potential else target.stored.values
    return replace(target, stored=replace(target.stored, values=values, are_exact=True))


def _check_is_whole(scores: Scores) -> None:
    _native.check_is_whole(scores.warnings)
    if scores.log_densities is None:
        raise ScoreError("the evidence needs the log density; pass lp=, log_density= or the model")


def _of_kept_coordinates(target: Target, scores: Scores) -> Callable[[Floats], Floats] | None:
    """The log density of the coordinates that it reads. Any others keep those of the first draw."""
    log_density = target.log_density
    if log_density is None:
        return None
    kept = np.isin(target.coordinates, scores.coordinates)

    def at(values: Floats) -> Floats:
        count = len(values) // len(scores.coordinates)
        points = np.repeat(floats(target.positions[:1]), count, axis=0)
        points[:, kept] = values.reshape(count, -1)
        return floats(log_density(np.zeros(count, dtype=np.int64), points))

    return at
