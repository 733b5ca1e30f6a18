skip_without_stan("cmdstanr")

model <- cmdstanr::cmdstan_model(test_path("model.stan"), dir = tempdir())
sample_with <- function(data, ...) {
  model$sample(data, seed = 1, show_messages = FALSE, show_exceptions = FALSE, ...)
}
fit <- sample_with(STAN_DATA)

test_that("a default fit is summarised, after a word that it takes time", {
  expect_message(table <- summarise_draws_cv(fit), "may take", class = "lowvar_message")
  expect_conjugate(table)
  expect_equal(table$variable, fit$summary()$variable)
})

test_that("diagnostic files give the command's numbers", {
  with_files <- sample_with(STAN_DATA, save_latent_dynamics = TRUE, sig_figs = 18)
  table <- expect_silent(summarise_draws_cv(with_files))
  theirs <- command(with_files$output_files(), with_files$latent_dynamics_files())
  for (name in c("rate", "wait", "w[2]")) {
    expect_same_numbers(row_of(table, name), Find(function(own) own$name == name, theirs))
  }
})

test_that("changed data are refused, and a fit from files needs its model", {
  changed <- modifyList(STAN_DATA, list(counts = c(3, 1, 4, 3)))
  suppressMessages(expect_error(
    summarise_draws_cv(fit, data = changed), "does not reproduce",
    class = "lowvar_mismatch_error"
  ))
  loaded <- cmdstanr::as_cmdstan_fit(fit$output_files())
  expect_error(summarise_draws_cv(loaded), "pass the `model`", class = "lowvar_score_error")
  expect_conjugate(suppressMessages(summarise_draws_cv(loaded, model = model, data = STAN_DATA)))
})

test_that("a wall that the model does not declare is found", {
  hard <- suppressMessages(sample_with(modifyList(STAN_DATA, list(hard = 1))))
  expect_warning(table <- suppressMessages(summarise_draws_cv(hard)), "divergence")
  expect_hard(table)
})

test_that("the evidence is the marginal likelihood", {
  expect_warning(result <- suppressMessages(evidence_cv(fit)), "Stan drops constants")
  expect_evidence(result, log_evidence_of_counts())
})
