# The fits of brms, with either backend.
#
# brms renames Stan's parameters, and by default drops some. A run of a few iterations shows which
# are which. If any was dropped, the sampler is run again with its seed, and gives the same draws.

BRMS_REMEDY <- "do not edit the fit's data, and fit it with the versions that are installed now"
# The run that shows the names has so many iterations of warm-up, and as many after it.
TRIAL_ITERATIONS <- 20
# The user's own files must not be written again.
FILE_ARGUMENTS <- c(
  "sample_file", "diagnostic_file", "output_dir", "output_basename", "save_latent_dynamics"
)
FLAT_PRIOR <- paste(
  "some parameters have brms's flat default prior, which is not normalised, so this gives no",
  "Bayes factor; set a prior on all that prior_summary() shows as flat"
)

brms_run <- function(fit, options) {
  check_options(options, "a fit of brms", NULL)
  rlang::check_installed("brms")
  if (fit$algorithm != "sampling" || inherits(fit, "brmsfit_multiple")) {
    refuse("this brmsfit is no single MCMC run; pass what brm() returns by default")
  }
  draws <- posterior::as_draws_array(fit)
  columns <- as_columns(draws)
  new_run(
    draws,
    function() keeping_random_seed(brms_target(fit, columns, options$threads)),
    divergences = stanfit_divergences(fit$fit),
    precision = if (fit$backend == "rstan") "double" else stan_precision(columns),
    probs = c(0.025, 0.975),
    has_constants = !grepl("_lup[dm]f", fit$model),
    evidence_warnings = if (has_flat_prior(fit$prior)) FLAT_PRIOR
  )
}

# A row of brms's table without a prior takes that of a more general row, if one has any.
has_flat_prior <- function(prior) {
  rows <- as.data.frame(prior)
  equal <- function(field) outer(rows[[field]], rows[[field]], "==")
  equal_or_open <- function(field) equal(field) | rows[[field]] == ""
  # Its element [i, j] says whether the row i applies to the parameters of the row j.
  covers <- equal("class") & equal("dpar") & equal("nlpar") &
    equal_or_open("resp") & equal_or_open("group") & equal_or_open("coef")
  is_most_specific <- rowSums(covers) == 1
  any(is_most_specific & colSums(covers & rows$prior != "") == 0)
}

keeping_random_seed <- function(value) {
  seed <- globalenv()$.Random.seed
  on.exit(if (!is.null(seed)) rlang::env_poke(globalenv(), ".Random.seed", seed))
  value
}

# The same fit with all of Stan's variables, under Stan's names.
sample_again <- function(fit, ...) {
  fit$stan_args[FILE_ARGUMENTS] <- NULL
  # The user has seen whatever the sampler has to say.
  suppressMessages(suppressWarnings(stats::update(
    fit,
    seed = as.numeric(fit$fit@stan_args[[1]]$seed),
    save_pars = brms::save_pars(all = TRUE),
    rename = FALSE,
    silent = 2,
    refresh = 0,
    ...
  )))
}

brms_target <- function(fit, columns, threads) {
  has_rstan <- fit$backend == "rstan"
  compiled <- attr(fit$fit, "CmdStanModel")
  is_gone <- !has_rstan && is.null(existing(or_null(compiled$exe_file())))
  if (is_gone) {
    announce("The fit's compiled model is gone, so it is compiled again.")
  }
  if (is.list(fit$stan_args$init)) {
    first_init <- list(init = fit$stan_args$init[1])
  } else {
    first_init <- NULL
  }
  lengths <- list(chains = 1, iter = 2 * TRIAL_ITERATIONS, warmup = TRIAL_ITERATIONS, thin = 1)
  trial <- do.call(sample_again, c(list(fit, recompile = is_gone), lengths, first_init))
  if (has_rstan) {
    parameters <- variable_of(rstan_coordinates(trial$fit))
  } else {
    compiled <- attr(trial$fit, "CmdStanModel")
    fit$fit <- `attr<-`(fit$fit, "CmdStanModel", compiled)
    parameters <- names(compiled$variables()$parameters)
  }

  own <- under_stans_names(columns, trial, parameters)
  if (is.null(own)) {
    own <- repeated_draws(fit, columns, threads)
  }
  if (has_rstan) {
    return(rstan_target(trial$fit, own, BRMS_REMEDY))
  }
  program <- cmdstan_program(compiled$exe_file(), unclass(brms::standata(fit)), threads)
  cmdstan_target(program, own, BRMS_REMEDY)
}

# The fit's `columns` of the `parameters` and lp__ under Stan's names, or NULL if it lacks any.
under_stans_names <- function(columns, trial, parameters) {
  series <- function(values) apply(values, 2, paste, collapse = " ")
  original <- as_columns(stanfit_draws(trial$fit))
  renamed <- as_columns(posterior::as_draws_array(brms::rename_pars(trial)))
  renamed <- renamed[, colnames(renamed) %in% colnames(columns), drop = FALSE]
  needed <- original[, variable_of(colnames(original)) %in% c(parameters, "lp__"), drop = FALSE]
  twins <- match(series(needed), series(renamed))
  if (anyNA(twins)) {
    return(NULL)
  }
  `colnames<-`(columns[, colnames(renamed)[twins], drop = FALSE], colnames(needed))
}

repeated_draws <- function(fit, columns, threads) {
  announce(
    "brms has dropped some parameters, so the sampler is run again with the same seed. To avoid ",
    "that, fit with `save_pars = save_pars(all = TRUE)`, or call score_draws() once."
  )
  # brms does not keep the number of cores, which changes no draw.
  available <- if (is.null(threads)) parallel::detectCores() else threads
  cores <- min(fit$fit@sim$chains, available, na.rm = TRUE)
  again <- as_columns(stanfit_draws(sample_again(fit, recompile = FALSE, cores = cores)$fit))
  if (!isTRUE(all.equal(again[, "lp__"], columns[, "lp__"], tolerance = LAST_BITS))) {
    refuse(
      "the sampler did not repeat the fit's draws, as after a change of the data or the machine, ",
      "or with random initial values of your own; fit with `save_pars = save_pars(all = TRUE)`",
      class = MISMATCH
    )
  }
  again
}
