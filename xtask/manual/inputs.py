"""Writes the files that the manual's commands call the user's own, into the current folder."""

import shutil
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

DRAWS = 4000
SHAPE = 3.0


def write_table(name: str, columns: dict[str, NDArray[np.float64]]) -> None:
    rows = np.column_stack(list(columns.values()))
    np.savetxt(name, rows, delimiter=",", header=",".join(columns), comments="")


def write_stan_run() -> None:
    example = Path("crates/cli/example")
    for chain in range(1, 5):
        shutil.copy(example / f"sample_{chain}.csv", f"output_{chain}.csv")
        shutil.copy(example / f"diagnostic_{chain}.csv", f"diagnostic_{chain}.csv")


def write_log_gammas(generator: np.random.Generator) -> None:
    """Draws of the logarithm of a Gamma variable: as a table, as arrays, and with weights."""
    gamma = generator.gamma(SHAPE, size=DRAWS)
    x = np.log(gamma)
    score = SHAPE - gamma
    controls = {"a": gamma - SHAPE, "b": 1 + x * score}
    write_table("draws.csv", {"x": x, "grad_x": score, "logp": SHAPE * x - gamma, **controls})
    for name, values in {"x": x, "g": score, "f": gamma}.items():
        np.save(f"{name}.npy", values[:, np.newaxis])
    # These weights raise the shape by a half.
    write_table("particles.csv", {"x": x, "grad_x": score + 0.5, "lw": 0.5 * x})
    write_table("weighted.csv", {"x": x, "grad_x": score + 0.5, "weight": np.sqrt(gamma)})


def write_gibbs_run(generator: np.random.Generator) -> None:
    """A count of 7 with a Poisson rate `lambda`, whose Gamma prior has the rate `beta`."""
    rate = np.ones(DRAWS)
    beta = np.ones(DRAWS)
    for draw in range(1, DRAWS):
        rate[draw] = generator.gamma(2 + 7) / (beta[draw - 1] + 1)
        beta[draw] = generator.gamma(3 + 2) / (rate[draw] + 1)
    means = {"mean_of_beta": 5 / (rate + 1), "mean_of_lambda": 9 / (beta + 1)}
    write_table("gibbs.csv", {"beta": beta, "lambda": rate, **means})


def main() -> None:
    generator = np.random.default_rng(1)
    write_stan_run()
    write_log_gammas(generator)
    write_gibbs_run(generator)


if __name__ == "__main__":
    main()
