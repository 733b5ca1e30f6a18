#' More precise posterior summaries
#'
#' Call [summarise_draws_cv()] in place of [posterior::summarise_draws()], and [evidence_cv()] for
#' a marginal likelihood. `vignette("lowvar")` has a worked example.
#'
#' @section Conditions:
#' * `lowvar_warning`: a reason to doubt a result, such as divergences or chains that disagree.
#' * `lowvar_message`: something slow is about to be done.
#' * `lowvar_error`: a refusal. Its message names the cause and the remedy. It is also a
#'   `lowvar_score_error` if the gradients are missing or clearly wrong, and a
#'   `lowvar_mismatch_error` if the model or its data are not those that were sampled.
#'
#' @useDynLib lowvar, .registration = TRUE, .fixes = "C_"
#' @keywords internal
"_PACKAGE"
