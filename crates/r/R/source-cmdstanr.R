# The fits of cmdstanr. The compiled model is only run, so CmdStan itself is never touched.

CMDSTAN_REMEDY <- "pass the `model` and the `data` that were given to $sample()"

cmdstanr_run <- function(fit, options) {
  check_options(options, "a fit of cmdstanr", c("model", "data"))
  draws <- fit$draws(format = "draws_array")
  columns <- as_columns(draws)
  diagnostics <- or_null(as_columns(fit$sampler_diagnostics(format = "draws_array")))
  new_run(
    draws,
    function() cmdstanr_target(fit, columns, options),
    divergences = if ("divergent__" %in% colnames(diagnostics)) diagnostics[, "divergent__"],
    precision = stan_precision(columns)
  )
}

# cmdstanr raises an error where a fit has no such file or method.
or_null <- function(value) {
  tryCatch(value, error = function(error) NULL)
}

existing <- function(paths) {
  if (length(paths) > 0 && all(file.exists(paths))) paths
}

stan_precision <- function(columns) {
  native("stan_precision", list(draws = t(columns)))$precision
}

cmdstanr_target <- function(fit, columns, options) {
  check_has_moved(columns)
  model <- cmdstanr_model(fit, options)
  samples <- existing(or_null(fit$output_files()))
  diagnostics <- existing(or_null(fit$latent_dynamics_files()))
  if (is.null(samples) || is.null(diagnostics)) {
    if (is.null(model)) {
      refuse("the fit's model or data is gone; ", CMDSTAN_REMEDY, class = NO_SCORES)
    }
    return(cmdstan_target(model, columns, CMDSTAN_REMEDY))
  }
  scored <- native("stan_files", list(files = c(samples, diagnostics), threads = options$threads))
  if (!isTRUE(all.equal(scored$log_densities, columns[, "lp__"], tolerance = LAST_BITS))) {
    refuse("the fit's files have changed since it was made; sample again", class = MISMATCH)
  }
  # The model can be evaluated only with all its coordinates.
  is_whole <- length(scored$warnings) == 0
  log_density <- if (!is.null(model) && is_whole) cmdstan_density(model, CMDSTAN_REMEDY)
  stan_target(scored, columns, stan_precision(columns), log_density, CMDSTAN_REMEDY)
}

# Two readers of one text may differ by this share.
LAST_BITS <- 1e-12

# The program and its file of data, or NULL if either is gone.
cmdstanr_model <- function(fit, options) {
  if (!is.null(options$model) && !inherits(options$model, "CmdStanModel")) {
    refuse("`model` is a ", class(options$model)[1], "; pass the CmdStanModel")
  }
  source <- if (is.null(options$model)) fit$runset else options$model
  executable <- existing(or_null(source$exe_file()))
  data <- options$data
  if (is.null(data)) {
    data <- or_null(fit$data_file())
    if (length(data) > 0 && is.null(existing(data))) {
      return(NULL)
    }
  }
  if (!is.null(executable)) cmdstan_program(executable, data, options$threads)
}

# `data` is a list, the path of a file, or empty.
cmdstan_program <- function(executable, data, threads) {
  path <- data
  if (is.list(data) && length(data) > 0) {
    path <- tempfile(fileext = ".json")
    cmdstanr::write_stan_json(data, path)
  }
  list(executable = executable, data_file = if (length(path) > 0) path, threads = threads)
}

# `columns` have Stan's own names, and hold every parameter and lp__.
cmdstan_target <- function(program, columns, remedy) {
  announce("Finding the gradients from the compiled model, which may take as long as sampling did.")
  variables <- columns[, colnames(columns) != "lp__", drop = FALSE]
  fields <- c(program, list(columns = colnames(variables), draws = t(variables)))
  scored <- native("stan_scores", fields, paste0("; ", remedy))
  stan_target(scored, columns, stan_precision(columns), cmdstan_density(program, remedy), remedy)
}

cmdstan_density <- function(program, remedy) {
  function(points, draws) {
    fields <- c(program, list(points = points, count = length(draws)))
    native("stan_log_densities", fields, paste0("; ", remedy))$values
  }
}
