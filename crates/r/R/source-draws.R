# Draws of the posterior package, or matrices, with their scores or a log density.

draws_run <- function(x, options) {
  check_options(options, "draws", c("scores", "log_density", "lp", "bounds"))
  draws <- as_array_of_draws(x, "the draws")
  check_order(x)
  all <- as_columns(draws)
  column <- function(name) if (name %in% colnames(all)) all[, name]
  lp <- column("lp__")
  if (!is.null(options$lp)) {
    lp <- at_each_draw(options$lp, "`lp`", nrow(all), posterior::nchains(draws))
  }
  variables <- setdiff(colnames(all), c(".log_weight", "divergent__"))
  parameters <- all[, setdiff(variables, "lp__"), drop = FALSE]
  new_run(
    draws[, , variables],
    function() draws_target(parameters, lp, options),
    divergences = column("divergent__"),
    log_weights = column(".log_weight"),
    # Only a model can tell a derived variable from a discrete parameter.
    possible_parameters = names(which(apply(parameters, 2, function(own) any(own != own[1]))))
  )
}

# posterior sorts a data frame, but could not sort the vectors that are given beside it.
check_order <- function(x) {
  keys <- if (is.data.frame(x)) unclass(x)[intersect(c(".chain", ".iteration"), names(x))]
  if (length(keys) > 0 && is.unsorted(do.call(order, unname(keys)))) {
    refuse("the draws are not in order; sort them and their scores by .chain and .iteration")
  }
}

as_array_of_draws <- function(x, what) {
  failure <- function(error) {
    refuse(
      what, " cannot be read (", conditionMessage(error), "); give numbers in chains of equal ",
      "length, as posterior::as_draws_array() takes them"
    )
  }
  tryCatch(posterior::as_draws_array(x), error = failure)
}

# A vector from one number for each draw, in a vector or in a matrix of iterations and chains.
at_each_draw <- function(values, what, count, chains) {
  if (!is.numeric(values) || length(values) != count) {
    refuse(what, " has no number for each of the ", count, " draws; give one for each")
  }
  if (!NROW(values) %in% c(count, count / chains)) {
    refuse(what, " has ", NROW(values), " rows; give a vector, or a column for each chain")
  }
  as.double(values)
}

draws_target <- function(parameters, lp, options) {
  if (is.null(options$scores) && is.null(options$log_density)) {
    refuse(
      "control variates need the gradient of the log density at each draw; pass `scores` or ",
      "`log_density`, or use `method = \"plain\"`",
      class = NO_SCORES
    )
  }
  scores <- if (!is.null(options$scores)) named_scores(options$scores, parameters)
  coordinates <- colnames(if (is.null(scores)) parameters else scores)
  target <- list(
    coordinates = coordinates,
    positions = t(parameters[, coordinates, drop = FALSE]),
    precision = "double",
    scores = if (!is.null(scores)) t(scores),
    log_densities = lp,
    may_be_edited = TRUE
  )
  if (is.null(options$log_density)) target else with_function(target, parameters, options)
}

# The scores, with a column for each variable that has one.
named_scores <- function(given, parameters) {
  has_names <- !is.null(dimnames(given)[[length(dim(given))]]) || !is.array(given)
  if (is.numeric(given) && is.null(dim(given))) {
    given <- matrix(given)
    has_names <- FALSE
  }
  scores <- as_columns(as_array_of_draws(given, "the scores"))
  if (nrow(scores) != nrow(parameters) || !has_names && ncol(scores) != ncol(parameters)) {
    refuse("the scores do not have the shape of the draws; lay them out alike, with the same names")
  }
  if (!has_names) {
    colnames(scores) <- colnames(parameters)
  }
  for (name in setdiff(colnames(scores), colnames(parameters))) {
    refuse("there are scores of ", name, " but no draws; use the same names")
  }
  scores
}

with_function <- function(target, parameters, options) {
  if (!is.function(options$log_density)) {
    refuse("`log_density` is no function; give one of a named vector, that returns a number")
  }
  at <- function(draw, point) {
    values <- stats::setNames(parameters[draw, ], colnames(parameters))
    values[target$coordinates] <- point
    as.double(options$log_density(values))
  }
  at_draws <- lapply(seq_len(nrow(parameters)), function(draw) at(draw, target$positions[, draw]))
  remedy <- "pass the log density that was sampled, with the data that it had then"
  if (any(lengths(at_draws) != 1) || !all(is.finite(unlist(at_draws)))) {
    refuse("the log density is no finite number at some draws; ", remedy, class = MISMATCH)
  }
  target$stored <- target$log_densities
  target$remedy <- remedy
  target$log_densities <- unlist(at_draws)
  target$log_density <- point_by_point(at, length(target$coordinates))
  target
}

# The log density of many points, from a function of one for which an error is a rejection. That
# function must have been tried at the draws, so that this hides no mistake in it.
point_by_point <- function(at, dim) {
  function(points, draws) {
    points <- matrix(points, nrow = dim)
    one <- function(k) tryCatch(at(draws[k], points[, k]), error = function(error) NaN)
    # A model may complain far from its draws, where its user never asked it to go.
    suppressWarnings(vapply(seq_along(draws), one, 0))
  }
}
