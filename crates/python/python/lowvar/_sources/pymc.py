"""The scores of a PyMC model at draws from any of its samplers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pymc.backends.arviz import find_constants, find_observations
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import replace_vars_in_graphs
from pytensor.gradient import NullTypeGradError

from lowvar._arrays import Floats, Layout, floats, one_after_another, precision_of
from lowvar._errors import LowvarError, ModelMismatchError
from lowvar._safety import listed
from lowvar._target import StoredDensities, Target, point_by_point, quietly
from lowvar._work import Work


def target(model: Any, groups: Mapping[str, xr.Dataset], lp: Floats | None, work: Work) -> Target:
    posterior = groups["posterior"]
    missing = [variable.name for variable in model.free_RVs if variable.name not in posterior]
    if missing:
        raise ModelMismatchError(
            f"the run has no draws of {listed(missing)}; pass the model that was sampled, and keep "
            "all its free variables in the var_names of pm.sample"
        )
    changed = _changed_data(model, groups)
    data = listed(changed) or "its data"
    remedy = f"pass the model that was sampled, and restore {data} with pm.set_data"
    # PyMC stores zeros where another step method follows NUTS, as it does for discrete variables.
    stored = None if lp is None or not lp.any() else StoredDensities(lp.ravel(), remedy)
    if stored is None and changed:
        raise ModelMismatchError(f"the model's data are not those stored with the run; {remedy}")

    try:
        values = _unconstrained(model, posterior, work)
        is_continuous = {name: own.dtype.kind == "f" for name, own in values.items()}
        continuous = {name: own for name, own in values.items() if is_continuous[name]}
        given = {name: own for name, own in values.items() if not is_continuous[name]}
        layout = Layout(continuous, given)
        density = _Density(model, layout, first={name: own[0] for name, own in values.items()})
        draws = range(len(layout.positions))
        results = [density(draw, layout.positions[draw]) for draw in work.each(draws)]
    except LowvarError:
        raise
    except (ValueError, TypeError, IndexError, AssertionError) as error:
        reason = str(error).partition("\n")[0]
        raise ModelMismatchError(f"the model fails on the draws: {reason}; {remedy}") from error

    compared = "only its data were" if "observed_data" in groups else "nothing was"
    unchecked = f"the run has no log density to check the model against, so {compared} compared"
    return Target(
        coordinates=layout.names(posterior),
        positions=layout.positions,
        precision=precision_of(continuous.values()),
        scores=floats([score for _, score in results]) if density.has_gradient else None,
        log_densities=floats([value for value, _ in results]),
        log_density=point_by_point(lambda draw, point: density(draw, point)[0]),
        stored=stored,
        discrete=list(given),
        notes=[unchecked] if stored is None else [],
    )


class _Density:
    """The function that PyMC's own NUTS compiles, so that its cache serves here too."""

    def __init__(self, model: Any, layout: Layout, first: dict[str, Any]) -> None:
        self.layout = layout
        self.value_names = {own.name: model.rvs_to_values[own].name for own in model.free_RVs}
        point = {self.value_names[name]: np.asarray(value) for name, value in first.items()}
        variables = [model[name] for name in layout.shapes]
        settings = {"ravel_inputs": True, "initial_point": point}
        self.has_gradient = True
        with quietly():
            try:
                self.function = model.logp_dlogp_function(variables, **settings)
            except (NotImplementedError, NullTypeGradError):
                # The scores are then finite differences, which a note says.
                self.has_gradient = False
                self.function = model.logp_dlogp_function(
                    variables, compute_grads=False, **settings
                )

    def __call__(self, draw: int, point: Floats) -> tuple[float, Any]:
        given = self.layout.given_at(draw).items()
        self.function.set_extra_values(
            {self.value_names[name]: np.array(own) for name, own in given}
        )
        result = self.function([point.astype(self.function.dtype)])
        if self.has_gradient:
            return float(result[0]), np.array(result[1])
        return float(np.ravel(result)[0]), None


def _unconstrained(model: Any, posterior: xr.Dataset, work: Work) -> dict[str, NDArray[Any]]:
    """Each free variable on the sampler's scale. A transform may depend on other variables."""
    variables = model.free_RVs
    inputs = [variable.type() for variable in variables]
    outputs = []
    for variable, value in zip(variables, inputs, strict=True):
        transform = model.rvs_to_transforms[variable]
        outputs.append(
            value if transform is None else transform.forward(value, *variable.owner.inputs)
        )
    outputs = replace_vars_in_graphs(outputs, dict(zip(variables, inputs, strict=True)))
    columns = [one_after_another(posterior[own.name]).astype(own.dtype) for own in variables]
    with quietly():
        # These few operations run faster in Python than they would compile.
        forward = compile_graph(inputs, outputs, mode="FAST_COMPILE", on_unused_input="ignore")
        draws = work.each(range(len(columns[0])))
        rows = [forward(*(column[draw] for column in columns)) for draw in draws]
    dtypes = [model.rvs_to_values[variable].dtype for variable in variables]
    by_variable = zip(variables, zip(*rows, strict=True), dtypes, strict=True)
    return {variable.name: np.array(values, dtype) for variable, values, dtype in by_variable}


def _changed_data(model: Any, groups: Mapping[str, xr.Dataset]) -> list[str]:
    """The names of the model's data that differ from the copies that the run keeps."""
    changed = []
    with quietly():
        current = {
            "constant_data": find_constants(model),
            "observed_data": find_observations(model),
        }
    for group, arrays in current.items():
        for name, values in arrays.items():
            if (
                group in groups
                and name in groups[group]
                and np.asarray(values).dtype.kind in "biuf"
            ):
                kept = np.ravel(groups[group][name])
                if not np.array_equal(kept, np.ravel(values), equal_nan=True):
                    changed.append(name)
    return changed
