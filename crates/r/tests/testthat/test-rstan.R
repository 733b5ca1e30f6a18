skip_without_stan("rstan")

model <- rstan::stan_model(test_path("model.stan"))
sample_with <- function(data, ...) {
  rstan::sampling(model, data, seed = 1, refresh = 0, ...)
}
fit <- sample_with(STAN_DATA)

test_that("a default fit is summarised", {
  expect_conjugate(expect_silent(summarise_draws_cv(fit)))
})

test_that("a fit that was saved needs its data, and no others", {
  file <- tempfile()
  saveRDS(fit, file)
  loaded <- readRDS(file)
  expect_error(summarise_draws_cv(loaded), "as `data`", class = "lowvar_score_error")
  expect_equal(summarise_draws_cv(loaded, data = STAN_DATA), summarise_draws_cv(fit))
  changed <- modifyList(STAN_DATA, list(counts = c(3, 1, 4, 3)))
  expect_error(summarise_draws_cv(loaded, data = changed), class = "lowvar_mismatch_error")
})

test_that("a fit that lacks a parameter is refused", {
  partial <- sample_with(STAN_DATA, pars = c("rate", "C"), iter = 1000)
  expect_error(summarise_draws_cv(partial), "lack the model's parameter \"w\"")
})

test_that("a wall that the model does not declare is found", {
  hard <- suppressWarnings(sample_with(modifyList(STAN_DATA, list(hard = 1))))
  expect_warning(table <- summarise_draws_cv(hard), "divergence")
  expect_hard(table)
})

test_that("the evidence is far closer than that of bridgesampling", {
  skip_if_not_installed("bridgesampling")
  truth <- log_evidence_of_counts()
  ours <- evidence_cv(fit, offset = 0)
  expect_evidence(ours, truth)
  set.seed(1)
  theirs <- bridgesampling::bridge_sampler(fit, silent = TRUE)
  their_error <- bridgesampling::error_measures(theirs)$cv
  expect_lt(abs(theirs$logml - ours$log_evidence), ALLOWED_ERRORS * their_error)
  expect_lt(ours$mcse, their_error / 3)
  message(sprintf(
    "log evidence: exact %.5f, lowvar %.5f (%.5f), bridgesampling %.5f (%.5f)",
    truth, ours$log_evidence, ours$mcse, theirs$logml, their_error
  ))
})
