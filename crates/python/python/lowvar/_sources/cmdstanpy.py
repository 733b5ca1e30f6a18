"""CmdStanPy's fits and models."""

import itertools
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from cmdstanpy import CmdStanMCMC, CmdStanModel, write_stan_json

from lowvar import _native
from lowvar._arrays import REAL_KINDS, Floats, dataset, floats, one_after_another, side_by_side
from lowvar._errors import LowvarError, ModelMismatchError, NoScoresError, ScoreError
from lowvar._options import ScoreOptions, check_options
from lowvar._target import Fit, StoredDensities, Target
from lowvar._work import Work

OPTIONS = ("model", "stan_data")
REMEDY = "pass the model= and the stan_data= that were given to sample"
COMPLEX_PARTS = {"real": 1, "imag": 2}


def read(fit: Any, options: ScoreOptions) -> Fit:
    if not isinstance(fit, CmdStanMCMC):
        raise LowvarError(f"a {type(fit).__name__} is no MCMC run; pass what sample returned")
    check_options(options, "CmdStanPy", OPTIONS)
    everything = np.swapaxes(fit.draws(), 0, 1)
    columns = dict(zip(fit.column_names, np.moveaxis(everything, -1, 0), strict=True))
    variables = {name: values for name, values in columns.items() if not name.endswith("__")}
    draws = floats(one_after_another(side_by_side(variables.values(), everything.shape[:2])))
    precision = _native.stan_precision(draws.ravel())
    lp = floats(columns["lp__"]).ravel()

    def find_scores(work: Work) -> Target:
        if not lp.any():
            raise ScoreError("the sampler moved no parameter; use method='plain'")
        files = _files_with_gradients(fit)
        if files:
            return _target_from_files(files, lp, precision, options, work)
        if options.get("model") is None:
            raise NoScoresError(f"a CmdStanMCMC holds neither its model nor its data; {REMEDY}")
        return _target_from_model(list(variables), draws, lp, precision, options, work)

    diverging = columns["divergent__"] != 0 if "divergent__" in columns else None
    return Fit(_as_dataset(variables), diverging, precision, find_scores)


def target(posterior: xr.Dataset, lp: Floats | None, options: ScoreOptions, work: Work) -> Target:
    """For what `arviz.from_cmdstanpy` made of a fit."""
    variables = {name: own for name, own in posterior.items() if own.dtype.kind in REAL_KINDS}
    columns = []
    for name, variable in variables.items():
        for indices in itertools.product(*(range(1, size + 1) for size in variable.shape[2:])):
            columns.append(f"{name}[{','.join(map(str, indices))}]" if indices else str(name))
    arrays = [one_after_another(own) for own in variables.values()]
    draws = side_by_side(arrays, (len(arrays[0]),))
    precision = _native.stan_precision(draws.ravel())
    stored = None if lp is None else lp.ravel()
    return _target_from_model(columns, draws, stored, precision, options, work)


def _target_from_model(
    columns: list[str],
    draws: Floats,
    lp: Floats | None,
    precision: str,
    options: ScoreOptions,
    work: Work,
) -> Target:
    model = _compiled_model(options, work)
    scored, unit_vectors = _with_remedy(lambda: model.score_draws(columns, draws, work))
    coordinates, positions, scores, log_densities = scored
    found = Target(coordinates, positions, precision, scores, log_densities, is_unconstrained=True)
    if unit_vectors:
        found = replace(found, circular=unit_vectors, warnings=[_native.UNIT_VECTOR_WARNING])
    elif lp is None:
        found = replace(found, notes=["the run has no lp__ to check the model against"])
    return _with_density(found, model, None if unit_vectors else lp, work)


def _target_from_files(
    files: list[str], lp: Floats, precision: str, options: ScoreOptions, work: Work
) -> Target:
    scored, left_out = _native.read_stan_diagnostics(files, work)
    coordinates, positions, scores, log_densities = scored
    if not np.array_equal(log_densities, lp):
        raise LowvarError("the fit's files have changed since it was made; load it again")
    found = Target(coordinates, positions, precision, scores, lp, is_unconstrained=True)
    # The model can be evaluated only with all its coordinates.
    if options.get("model") is None or left_out:
        return replace(found, warnings=left_out)
    return _with_density(found, _compiled_model(options, work), lp, work)


def _with_density(found: Target, model: _native.StanModel, lp: Floats | None, work: Work) -> Target:
    return replace(
        found,
        log_density=lambda _, points: _with_remedy(lambda: model.log_densities(points, work)),
        stored=None if lp is None else StoredDensities(lp, REMEDY),
    )


def _with_remedy(evaluate: Callable[[], Any]) -> Any:
    try:
        return evaluate()
    except ModelMismatchError as error:
        raise ModelMismatchError(f"{error}; check model= and stan_data=") from None


def _compiled_model(options: ScoreOptions, work: Work) -> _native.StanModel:
    model = options["model"]
    if not isinstance(model, CmdStanModel):
        raise LowvarError(f"model is a {type(model).__name__}; pass the CmdStanModel")
    data = options.get("stan_data")
    if data is None or isinstance(data, str | os.PathLike):
        return _native.StanModel(str(model.exe_file), data)
    path = os.path.join(work.enter_context(tempfile.TemporaryDirectory()), "data.json")
    write_stan_json(path, data)
    return _native.StanModel(str(model.exe_file), path)


def _files_with_gradients(fit: Any) -> list[str]:
    """The sample files and the diagnostic files, if the fit has both."""
    # CmdStanPy 1 keeps their names in a `runset`.
    holder = getattr(fit, "runset", fit)
    diagnostics = holder.diagnostic_files or [""]
    files = [*holder.csv_files, *diagnostics]
    return files if all(map(os.path.isfile, files)) else []


def _as_dataset(columns: dict[str, Floats]) -> xr.Dataset:
    """Gathers columns such as `A[2,1]` into arrays. A tuple's `t[1].2[3]` goes into `t.2`."""
    elements: dict[str, dict[tuple[int, ...], Floats]] = defaultdict(dict)
    complex_names = set()
    for column, values in columns.items():
        name = re.sub(r"\[.*?\]", "", column)
        words = [word for part in re.findall(r"\[(.*?)\]", column) for word in part.split(",")]
        elements[name][tuple(int(COMPLEX_PARTS.get(word, word)) - 1 for word in words)] = values
        if words and words[-1] in COMPLEX_PARTS:
            complex_names.add(name)
    arrays = {}
    for name, by_index in elements.items():
        shape = [last + 1 for last in max(by_index)]
        stacked = np.stack([by_index[index] for index in sorted(by_index)], axis=-1)
        arrays[name] = stacked.reshape(*stacked.shape[:2], *shape)
    posterior = dataset(arrays)
    parts = {posterior[name].dims[-1]: list(COMPLEX_PARTS) for name in complex_names}
    return posterior.assign_coords(parts)
