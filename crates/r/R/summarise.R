METHODS <- c("auto", "plain", "zv", "langevin", "esvm")
DEFAULT_PROBS <- c(0.05, 0.95)
MEDIAN <- 0.5
MAX_DEGREE <- 255
ONLY_OWN_CONTROLS <- "the run has nothing to find scores from, so only the given controls were used"

#' Posterior summaries, made precise by control variates
#'
#' Each estimate is the average of \eqn{f + \theta \cdot G} over the draws. The controls
#' \eqn{G = \Delta \psi + s \cdot \nabla \psi} are built from the gradient \eqn{s} of the log
#' density, and have mean zero by Stein's identity. They shrink the Monte Carlo error, not the
#' posterior's uncertainty.
#'
#' @inheritParams score_draws
#' @param ... Further rows, as named expressions of the variables, such as `or = exp(b_x)`. An
#'   element is written `b[2]`, and a later expression may use an earlier one. A logical one, such
#'   as `p = b_x > 0`, is reported as a probability. Each is evaluated several times.
#' @param variables The names of the variables to report. A name such as `"b"` covers its elements.
#' @param probs The probabilities of the quantiles. The default is 2.5% and 97.5% for brms, and
#'   otherwise 5% and 95%.
#' @param method `"auto"` picks the best safe controls for each number on held-out draws.
#'   `"plain"` uses none, and needs no gradients. `"zv"`, `"langevin"` and `"esvm"` are fixed
#'   polynomial controls, for means and standard deviations.
#' @param degree The polynomial degree of those three, or the highest that `"auto"` tries.
#' @param effort Multiplies the work budget of `"auto"`, which matters for many variables.
#' @param log_weights Each draw's log weight: a variable's name, a formula such as
#'   `~ -log_lik[3]`, or numbers. All results are then those of the weighted target, and quantiles
#'   are plain weighted ones.
#' @param scores_of Whether weighted draws have the scores of the `"target"`, which gain far more,
#'   or of the `"sampler"`. A fit's are the sampler's. The draws are tested either way.
#' @param controls A list of series whose mean is known to be zero, each given as `log_weights` is.
#'   The run then needs no gradients.
#' @param next_means A named list with some variables' means after one more step, such as those of
#'   a Gibbs sampler's full conditionals. Each difference is a control.
#'
#' @return A tibble with a row for each variable and expression.
#'   * `mean`, `median`, `sd` and the quantiles, such as `q5`, use control variates.
#'   * `rhat`, `ess_bulk` and `ess_tail` are those of the plain draws, since they judge the chains.
#'   * `mcse_mean`, `mcse_q5` and so on are the Monte Carlo standard errors.
#'   * `gain` is how many times as long a run a plain mean would need.
#'
#'   What does not exist is `NA`, as the quantiles of an event are. The attributes `warnings` and
#'   `notes` hold the reasons to doubt the results, and remarks that cast no doubt. Only the printed
#'   form is rounded.
#' @references Mira, A., Solgi, R. and Imparato, D. (2013). Zero variance Markov chain Monte Carlo
#'   for Bayesian estimators. *Statistics and Computing* 23, 653-662.
#' @examples
#' # exp(x) has the Gamma(3) distribution, so the mean of x is digamma(3) = 0.92278...
#' draws <- cbind(x = log(rgamma(2000, shape = 3)))
#' table <- summarise_draws_cv(draws, scores = 3 - exp(draws), rate = exp(x), above = x > 1)
#' table
#' plot(table)
#' @export
summarise_draws_cv <- function(.x, ..., variables = NULL, probs = NULL, method = "auto",
                               degree = NULL, effort = NULL, log_weights = NULL, scores_of = NULL,
                               controls = NULL, next_means = NULL, scores = NULL,
                               log_density = NULL, lp = NULL, bounds = NULL, model = NULL,
                               data = NULL, unbounded = FALSE, threads = NULL) {
  options <- source_options(environment())
  derived <- rlang::enquos(..., .named = TRUE)
  run <- read_run(.x, options)
  if (!is.null(run$log_weights) && !is.null(log_weights)) {
    refuse("the draws have weights already; leave `log_weights` out, or remove .log_weight")
  }
  hidden <- hidden_variables(log_weights, controls, next_means)
  quantities <- gather_quantities(run, variables, derived, hidden)
  weights <- if (is.null(log_weights)) run$log_weights else log_weights
  request <- c(
    settings(Find(Negate(is.null), list(probs, run$probs, DEFAULT_PROBS)), method, degree, effort),
    add_weights_and_controls(quantities, weights, controls, next_means),
    list(event_names = names(quantities$events), events = unname(quantities$events))
  )
  check_choice("scores_of", scores_of, c("target", "sampler"))
  request$scores_of <- scores_of
  native("check_request", request)
  estimate(run, quantities, request, options)
}

settings <- function(probs, method, degree, effort) {
  check_choice("method", method, METHODS)
  check_count("degree", degree, MAX_DEGREE)
  check_number("effort", effort)
  if (!is.numeric(probs)) {
    refuse("`probs` are no numbers; give probabilities between 0 and 1")
  }
  list(quantiles = unique(c(MEDIAN, probs)), method = method, degree = degree, effort = effort)
}

estimate <- function(run, quantities, request, options) {
  has_own_controls <- length(c(request$controls, request$functions)) > 0
  without_scores <- function(error) {
    if (has_own_controls) list(notes = ONLY_OWN_CONTROLS) else stop(error)
  }
  scores <- if (request$method != "plain") {
    tryCatch(safe_scores(run, run$find_target(), options), lowvar_no_scores_error = without_scores)
  }
  if (length(scores$coordinates) == 0 && !has_own_controls) {
    # The warnings say why no coordinate is left.
    request[c("method", "degree", "effort")] <- list("plain", NULL, NULL)
  }
  # Stan knows nothing of the weights.
  if (isTRUE(scores$is_from_stan) && !is.null(request$log_weights) && is.null(request$scores_of)) {
    request$scores_of <- "sampler"
  }
  values <- c(quantities$values, quantities$operands)
  arrays <- native_run(run, scores, values, length(quantities$operands))
  json <- native("summarise", list(run = arrays, request = request, threads = options$threads))$json
  document <- jsonlite::parse_json(json)
  table <- as_table(document$quantities, quantities$rows, request$quantiles)
  attr(table, "warnings") <- as.character(c(scores$warnings, unlist(document$warnings)))
  attr(table, "notes") <- as.character(c(scores$notes, unlist(document$notes)))
  warn_of(attr(table, "warnings"))
  table
}

# `rows` are those of the command's JSON.
as_table <- function(rows, labels, probs) {
  rows <- rows[match(labels, vapply(rows, `[[`, "", "name"))]
  numbers <- function(field, from = rows) {
    vapply(from, function(own) if (is.null(own[[field]])) NA_real_ else own[[field]], 0)
  }
  quantiles <- function(field, prefix) {
    one <- function(k) numbers(field, lapply(rows, function(row) row$quantiles[[k]]))
    names <- ifelse(probs == MEDIAN, "median", paste0("q", 100 * probs))
    stats::setNames(lapply(seq_along(probs), one), paste0(prefix, names))
  }
  values <- quantiles("value", "")
  errors <- quantiles("mcse", "mcse_")
  columns <- c(
    list(variable = labels, mean = numbers("mean")),
    values[1], list(sd = numbers("sd")), values[-1],
    list(rhat = numbers("rhat"), ess_bulk = numbers("ess_bulk"), ess_tail = numbers("ess_tail")),
    list(mcse_mean = numbers("mcse")), errors[1], list(mcse_sd = numbers("sd_mcse")), errors[-1],
    list(gain = numbers("vrf"))
  )
  tibble::new_tibble(columns, nrow = length(labels), class = "lowvar_summary")
}
