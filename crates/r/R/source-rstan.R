# The fits of RStan.

RSTAN_REMEDY <- "pass the `data` that were sampled, and keep all parameters in `pars`"

rstan_run <- function(fit, options) {
  check_options(options, "a fit of RStan", "data")
  draws <- stanfit_draws(fit)
  new_run(
    draws,
    function() rstan_target(live_model(fit, options$data), as_columns(draws), RSTAN_REMEDY),
    divergences = stanfit_divergences(fit)
  )
}

stanfit_draws <- function(fit) {
  rlang::check_installed("rstan")
  if (fit@mode != 0 || !isTRUE(fit@stan_args[[1]]$method %in% c("sampling", "sample"))) {
    refuse("this stanfit holds no MCMC draws; pass what sampling() returned")
  }
  rstan::extract(fit, permuted = FALSE)
}

stanfit_divergences <- function(fit) {
  of_chain <- function(own) if ("divergent__" %in% colnames(own)) own[, "divergent__"]
  unlist(lapply(rstan::get_sampler_params(fit, inc_warmup = FALSE), of_chain))
}

# A stanfit whose model can be evaluated. One that was saved and loaded again has lost its data.
live_model <- function(fit, data) {
  if (!is.null(data)) {
    fit <- suppressMessages(rstan::sampling(fit@stanmodel, data = data, chains = 0))
  }
  if (!is.null(or_null(rstan::get_num_upars(fit)))) {
    return(fit)
  }
  if (is.null(data)) {
    refuse("the fit was loaded, and has lost its data; pass them as `data`", class = NO_SCORES)
  }
  refuse("the model does not take the `data`; ", RSTAN_REMEDY, class = MISMATCH)
}

rstan_coordinates <- function(model) {
  model@.MISC$stan_fit_instance$unconstrained_param_names(FALSE, FALSE)
}

# `columns` have Stan's own names and order, and hold every parameter and lp__.
rstan_target <- function(model, columns, remedy) {
  check_has_moved(columns)
  coordinates <- rstan_coordinates(model)
  variables <- columns[, colnames(columns) != "lp__", drop = FALSE]
  fields <- list(columns = colnames(variables), draws = t(variables), coordinates = coordinates)
  # This also refuses draws that lack a parameter.
  scored <- native("stan_unit_vectors", fields, paste0("; ", remedy))

  shapes <- model@.MISC$stan_fit_instance$param_dims()
  is_needed <- names(shapes) %in% variable_of(coordinates) | vapply(shapes, prod, 0) == 0
  shapes <- shapes[is_needed]
  places <- lapply(names(shapes), function(name) which(is_element_of(colnames(columns), name)))
  shaped <- function(shape, values) if (length(shape) == 0) values else array(values, shape)
  score <- function(draw) {
    values <- Map(function(shape, own) shaped(shape, unname(columns[draw, own])), shapes, places)
    position <- rstan::unconstrain_pars(model, values)
    gradient <- rstan::grad_log_prob(model, position)
    c(attr(gradient, "log_prob"), position, gradient)
  }
  failure <- function(error) {
    reason <- conditionMessage(error)
    refuse("the model fails on the draws: ", reason, "; ", remedy, class = MISMATCH)
  }
  dim <- length(coordinates)
  all <- tryCatch(vapply(seq_len(nrow(columns)), score, numeric(1 + 2 * dim)), error = failure)
  scored$coordinates <- coordinates
  scored$log_densities <- all[1, ]
  scored$positions <- all[1 + seq_len(dim), ]
  scored$scores <- all[1 + dim + seq_len(dim), ]
  log_density <- point_by_point(function(draw, point) rstan::log_prob(model, point), dim)
  stan_target(scored, columns, "double", log_density, remedy)
}
