# What each kind of fit is turned into.
#
# A run has the named `draws`, which are enough to check a request. Its target can take long, and so
# comes from the function `find_target`. That is a list with the `coordinates`, `positions`,
# `scores` and `log_densities` on the sampler's scale, and perhaps a function `log_density` of other
# points. The matrices of a target have a column for each draw, with one chain after another.

new_run <- function(draws, find_target, divergences = NULL, precision = "double", ...) {
  draws <- posterior::as_draws_array(draws)
  if (length(draws) == 0) {
    refuse("the fit has no draws; let the sampler finish, or keep more of them")
  }
  run <- list(
    chains = posterior::nchains(draws),
    values = as_columns(draws),
    divergences = if (!is.null(divergences)) as.vector(divergences) != 0,
    precision = precision,
    find_target = find_target
  )
  c(run, list(...))
}

# A matrix with a row for each draw, from an array of iterations, chains and variables.
as_columns <- function(draws) {
  names <- dimnames(draws)[[3]]
  matrix(as.double(draws), ncol = length(names), dimnames = list(NULL, names))
}

read_run <- function(x, options) {
  check_count("threads", options$threads, MAX_THREADS)
  if (inherits(x, "lowvar_scores")) {
    stored_run(x, options)
  } else if (inherits(x, "brmsfit")) {
    brms_run(x, options)
  } else if (inherits(x, c("CmdStanMCMC", "CmdStanMCMC_CSV"))) {
    cmdstanr_run(x, options)
  } else if (inherits(x, "stanfit")) {
    rstan_run(x, options)
  } else if (inherits(x, c("draws", "mcmc", "mcmc.list", "matrix", "array", "data.frame"))) {
    draws_run(x, options)
  } else {
    refuse(
      "a ", class(x)[1], " is no MCMC run that lowvar knows; pass a CmdStanMCMC, a brmsfit, a ",
      "stanfit, or draws with their `scores`"
    )
  }
}

# Refuses any argument that this kind of run has no use for.
check_options <- function(options, source, allowed) {
  given <- names(Filter(Negate(is.null), options))
  for (name in setdiff(given, c(allowed, "unbounded", "threads"))) {
    refuse("`", name, "` has no meaning for ", source, "; leave it out")
  }
}

# The run's scores after the checks, with only the coordinates that controls may use.
safe_scores <- function(run, target, options, keeps_walled = FALSE) {
  if (isTRUE(target$is_checked)) {
    target$is_unbounded <- target$is_unbounded || isTRUE(options$unbounded)
    return(target)
  }
  circumstances <- list(
    bounds = declared_bounds(target$coordinates, options$bounds),
    is_unbounded = isTRUE(options$unbounded),
    has_divergences = any(run$divergences),
    keeps_walled = keeps_walled
  )
  safe <- native("safe_scores", c(target, circumstances), remedy = "")
  list(
    is_checked = TRUE,
    coordinates = target$coordinates[safe$kept],
    positions = target$positions[safe$kept, , drop = FALSE],
    scores = matrix(safe$scores, ncol = ncol(target$positions)),
    log_densities = target$log_densities,
    bounds = matrix(safe$bounds, nrow = 2),
    precision = target$precision,
    is_unbounded = safe$is_unbounded,
    is_from_stan = isTRUE(target$is_unconstrained),
    relative_bias = safe$relative_bias,
    warnings = c(target$warnings, safe$warnings),
    notes = c(target$notes, safe$notes)
  )
}

# A matrix with the lower and the upper bound of each coordinate.
declared_bounds <- function(coordinates, given) {
  bounds <- matrix(rep(c(-Inf, Inf), length(coordinates)), nrow = 2)
  is_pair <- function(pair) is.numeric(pair) && length(pair) == 2 && isTRUE(pair[1] < pair[2])
  if (!is.null(given) && !(rlang::is_named(given) && all(vapply(given, is_pair, TRUE)))) {
    refuse("`bounds` is malformed; write it as in `bounds = list(rate = c(0, Inf))`")
  }
  for (name in names(given)) {
    is_named <- is_element_of(coordinates, name)
    if (!any(is_named)) {
      refuse("`bounds` names ", name, ", which has no scores; name a variable that has")
    }
    bounds[, is_named] <- given[[name]]
  }
  bounds
}

is_element_of <- function(names, variable) {
  names == variable | startsWith(names, paste0(variable, "["))
}

# The run as the library takes it. `scores` are safe ones, or NULL.
native_run <- function(run, scores, values = NULL, auxiliary_quantities = 0) {
  arrays <- list(
    chains = run$chains,
    divergences = run$divergences,
    quantities = names(values),
    values = do.call(rbind, unname(as.list(values))),
    auxiliary_quantities = auxiliary_quantities
  )
  if (length(scores$coordinates) == 0) {
    scores <- list(precision = run$precision)
  }
  c(arrays, scores)
}
