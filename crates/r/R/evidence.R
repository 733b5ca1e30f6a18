#' Marginal likelihoods and Bayes factors
#'
#' `evidence_cv()` estimates \eqn{\log Z}, where \eqn{Z} is the integral of the exponential of the
#' log density over the sampler's coordinates. That is the log marginal likelihood if the density
#' has every constant of the likelihood and of a proper prior. The code of brms has them all, but
#' Stan drops those of its `~` statements.
#'
#' A normalised density is fitted to the gradients. With a model, 4160 further evaluations bridge
#' between that density and the posterior. Without one, the draws alone serve, and are refused more
#' often. Neither can see a mode that all chains missed.
#'
#' @inheritParams score_draws
#' @param offset The sum of the constants that the log density lacks. Even 0 silences the warning
#'   about Stan.
#' @param first,second Results of `evidence_cv()` for two models of the same data, from independent
#'   runs. A factor above 1 favours the first.
#' @return A list with `log_evidence` or `log_bayes_factor`, its Monte Carlo standard error `mcse`,
#'   and the `warnings`. The evidence has `notes` too.
#' @references Meng, X.-L. and Wong, W. H. (1996). Simulating ratios of normalizing constants via a
#'   simple identity: a theoretical exploration. *Statistica Sinica* 6, 831-860.
#' @examples
#' # The integral of exp(a x - exp(x)) is gamma(a).
#' evidence <- function(a) {
#'   x <- cbind(x = log(rgamma(2000, a)))
#'   evidence_cv(x, scores = a - exp(x), lp = a * x - exp(x))
#' }
#' first <- evidence(4)
#' first
#' bayes_factor_cv(first, evidence(3))
#' @export
evidence_cv <- function(.x, offset = NULL, scores = NULL, log_density = NULL, lp = NULL,
                        bounds = NULL, model = NULL, data = NULL, unbounded = FALSE,
                        threads = NULL) {
  options <- source_options(environment())
  check_number("offset", offset)
  run <- read_run(.x, options)
  if (length(unique(run$log_weights)) > 1) {
    refuse("the draws have weights, which the evidence cannot use; give unweighted ones")
  }
  target <- run$find_target()
  # A constant in the log density does not matter to a mean, but it is all that matters here.
  target$is_exact <- TRUE
  can_bridge <- !is.null(target[["log_density"]])
  safe <- safe_scores(run, target, options, keeps_walled = can_bridge)
  if (is.null(safe$log_densities)) {
    refuse("the evidence needs the log density; pass `lp` or `log_density`", class = NO_SCORES)
  }
  unscored <- setdiff(run$possible_parameters, safe$coordinates)
  if (length(unscored) > 0) {
    refuse(
      "the evidence needs a usable gradient for every variable, and has none for ",
      toString(unscored, width = 200), "; leave derived variables out, sum discrete ones out of ",
      "the model, and transform bounded ones"
    )
  }
  safe$is_from_stan <- safe$is_from_stan && !isTRUE(run$has_constants)
  fields <- list(
    run = native_run(run, safe),
    warnings = safe$warnings,
    offset = offset,
    log_density = if (can_bridge) of_kept_coordinates(target, safe$coordinates),
    threads = threads
  )
  result <- read_document(native("evidence", fields)$json)
  result$warnings <- c(run$evidence_warnings, safe$warnings, result$warnings)
  result$notes <- c(safe$notes, as.character(result$notes))
  warn_of(result$warnings)
  structure(result, class = "lowvar_evidence")
}

# The log density of the coordinates that it reads. Any others keep those of the first draw.
of_kept_coordinates <- function(target, kept) {
  function(values) {
    count <- length(values) / length(kept)
    points <- target$positions[, rep(1, count), drop = FALSE]
    points[target$coordinates %in% kept, ] <- values
    target$log_density(as.vector(points), rep(1, count))
  }
}

read_document <- function(json) {
  document <- jsonlite::parse_json(json, simplifyVector = TRUE)
  document$warnings <- as.character(document$warnings)
  document
}

as_document <- function(evidence) {
  if (!inherits(evidence, "lowvar_evidence")) {
    refuse("a Bayes factor compares two results of evidence_cv(); pass those")
  }
  fields <- unclass(evidence)
  fields[c("warnings", "notes")] <- lapply(fields[c("warnings", "notes")], I)
  as.character(jsonlite::toJSON(fields, auto_unbox = TRUE, digits = I(17)))
}

#' @rdname evidence_cv
#' @export
bayes_factor_cv <- function(first, second) {
  compared <- native("compare", list(documents = c(as_document(first), as_document(second))))
  structure(read_document(compared$json), text = compared$text, class = "lowvar_bayes_factor")
}

#' @export
print.lowvar_evidence <- function(x, ...) {
  cat(native("compare", list(documents = as_document(x)))$text)
  print_remarks(x$warnings, x$notes)
  invisible(x)
}

#' @export
print.lowvar_bayes_factor <- function(x, ...) {
  cat(attr(x, "text"))
  print_remarks(x$warnings, NULL)
  invisible(x)
}
