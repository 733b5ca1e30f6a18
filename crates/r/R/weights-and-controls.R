# The log weights and the controls that a user gives beside the run.

# The variables that are only there to serve, and so get no rows by default.
hidden_variables <- function(log_weights, controls, next_means) {
  as.character(unlist(Filter(is.character, c(list(log_weights), controls, next_means))))
}

# A list of columns, from the name of a variable, a formula such as `~ a - 1`, or numbers.
columns_of <- function(series, what, quantities, may_mix_draws = FALSE) {
  columns <- quantities$columns
  if (rlang::is_string(series)) {
    return(columns[elements_of(series, names(columns))])
  }
  if (rlang::is_formula(series, lhs = FALSE)) {
    quosure <- rlang::as_quosure(series)
    if (may_mix_draws) {
      series <- evaluate(quosure, columns)
    } else {
      series <- evaluate_by_draw(what, quosure, columns)
    }
  }
  stats::setNames(list(at_each_draw(series, what, length(columns[[1]]), quantities$chains)), "")
}

# Adds those columns as operands, and returns their names.
add_series <- function(quantities, series, what, ...) {
  columns <- columns_of(series, what, quantities, ...)
  names <- if (length(columns) == 1) what else paste0(what, " (", names(columns), ")")
  unname(unlist(Map(add_operand, list(quantities), names, columns)))
}

# The fields of the request that name the weights and the controls.
add_weights_and_controls <- function(quantities, log_weights, controls, next_means) {
  request <- list()
  if (!is.null(log_weights)) {
    # Weights are often normalised, which changes nothing.
    name <- add_series(quantities, log_weights, "the log weights", may_mix_draws = TRUE)
    if (length(name) != 1) {
      refuse("`log_weights` has ", length(name), " values at a draw; name one")
    }
    request$log_weights <- paste0("`", name, "`")
  }
  if (!is.null(controls) && !is.character(controls) && !is.list(controls)) {
    controls <- list(controls)
  }
  for (k in seq_along(controls)) {
    what <- paste("the control", if (is.character(controls[[k]])) controls[[k]] else k)
    request$controls <- c(request$controls, add_series(quantities, controls[[k]], what))
  }
  c(request, add_next_means(quantities, next_means))
}

add_next_means <- function(quantities, next_means) {
  request <- list()
  if (!is.null(next_means) && !rlang::is_named(next_means)) {
    refuse("`next_means` has no names; write it as in `list(mu = ~ 0.9 * nu)`")
  }
  for (name in names(next_means)) {
    functions <- add_series(quantities, name, paste("the value of", name))
    means <- add_series(quantities, next_means[[name]], paste("the next mean of", name))
    if (length(functions) != length(means)) {
      refuse(name, " and its next mean differ in their numbers of elements; give one for each")
    }
    request$functions <- c(request$functions, functions)
    request$next_means <- c(request[["next_means"]], means)
  }
  request
}
