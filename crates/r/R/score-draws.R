# The form of what score_draws() returns, which users may save.
FORMAT_VERSION <- 1

#' Find the gradients once, and keep them with the draws
#'
#' The *score* is the gradient of the log density on the sampler's unconstrained scale.
#' [summarise_draws_cv()] and [evidence_cv()] find it themselves. Call this first to pay for that
#' only once, or to keep the run without its model.
#'
#' A model must reproduce the log density that the sampler stored. It is then evaluated beyond the
#' draws, so that angles and hard walls are kept out of the controls.
#'
#' @param .x A finished run. Each kind takes the arguments beside it.
#'   * A `CmdStanMCMC`: nothing, or `model` and `data` once its temporary files are gone.
#'   * A `brmsfit`: nothing. If brms has dropped some parameters, as it does in multilevel models,
#'     the sampler is run again with the same seed.
#'   * A `stanfit`: nothing, or `data` after it was saved and loaded.
#'   * Draws, as [posterior::as_draws_array()] takes them: `scores` or `log_density`, and perhaps
#'     `lp` and `bounds`. The variables `lp__`, `divergent__` and `.log_weight` have their usual
#'     meanings.
#'   * The result of `score_draws()`: nothing.
#' @param scores The gradient of the log density at each draw, laid out like the draws. Variables
#'   that it does not name are only reported.
#' @param log_density A function of one draw, which is a named vector. Without `scores`, it is
#'   evaluated twice for each variable of each draw.
#' @param lp The sampler's log density at each draw.
#' @param bounds The support of variables that are on their own scale, as in
#'   `list(rate = c(0, Inf))`. A `log_density` shows it by itself.
#' @param model The `CmdStanModel` that was sampled.
#' @param data The data that were sampled.
#' @param unbounded `TRUE` promises that there is no other bound, wall or angle, so that none is
#'   looked for.
#' @param threads By default, all cores. It changes no result.
#'
#' @return An object of the class `lowvar_scores`, which can be saved with [saveRDS()].
#' @examples
#' draws <- cbind(rate = rexp(1000))
#' log_density <- function(draw) dexp(draw[["rate"]], log = TRUE)
#' scored <- score_draws(draws, log_density = log_density)
#' scored
#' summarise_draws_cv(scored)
#' @export
score_draws <- function(.x, scores = NULL, log_density = NULL, lp = NULL, bounds = NULL,
                        model = NULL, data = NULL, unbounded = FALSE, threads = NULL) {
  options <- source_options(environment())
  run <- read_run(.x, options)
  run$scores <- safe_scores(run, run$find_target(), options)
  warn_of(run$scores$warnings)
  run$find_target <- NULL
  run$format_version <- FORMAT_VERSION
  structure(run, class = "lowvar_scores")
}

# The arguments of score_draws(), which the other functions have too.
source_options <- function(arguments) {
  mget(setdiff(names(formals(score_draws)), ".x"), envir = arguments)
}

stored_run <- function(stored, options) {
  check_options(options, "a run that has its scores", NULL)
  run <- unclass(stored)
  if (!identical(run$format_version, FORMAT_VERSION)) {
    refuse("the stored scores have the format ", run$format_version, "; upgrade lowvar")
  }
  run$find_target <- function() run$scores
  run
}

#' @export
print.lowvar_scores <- function(x, ...) {
  cat(
    "# ", nrow(x$values), " draws of ", ncol(x$values), " variables in ", x$chains,
    " chains, with scores along ", length(x$scores$coordinates), " coordinates\n",
    sep = ""
  )
  invisible(x)
}
