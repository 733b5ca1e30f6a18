skip_without_stan("brms")

# With known standard errors, everything but the groups' scale is normal, so one integral gives all.
studies <- data.frame(
  y = c(1.9, 0.2, -1.3, 2.8, 0.9, 3.6, -0.4, 1.5, 4.1, 0.6),
  se = c(0.8, 1.1, 0.9, 1.3, 0.7, 1.0, 1.2, 0.6, 1.4, 0.9),
  x = c(0.3, -0.5, -1.2, 0.8, 0.1, 1.5, -0.2, 0.9, 0.4, -0.7),
  study = letters[1:10]
)
design <- cbind(1, studies$x)

# The likelihood of the scale, and the mean of the slope given it. Both coefficients are N(0, 3^2).
given_scale <- function(scale) {
  covariance <- 9 * tcrossprod(design) + diag(studies$se^2 + scale^2)
  solved <- solve(covariance, studies$y)
  log_determinant <- determinant(2 * pi * covariance)$modulus
  list(
    likelihood = exp(-0.5 * as.numeric(sum(studies$y * solved) + log_determinant)),
    slope = 9 * sum(studies$x * solved),
    scale = scale,
    one = 1
  )
}
integral <- function(part) {
  at <- function(scale) {
    given <- given_scale(scale)
    given$likelihood * given[[part]] * dgamma(scale, 4, 4)
  }
  integrate(Vectorize(at), 0, 10, rel.tol = 1e-11, abs.tol = 0)$value
}

for (backend in c("rstan", "cmdstanr")) {
  skip_if_not_installed(backend)
  priors <- c(brms::set_prior("normal(0, 3)", "b"), brms::set_prior("gamma(4, 4)", "sd"))
  fit <- brms::brm(
    y | se(se) ~ 0 + Intercept + x + (1 | study), studies,
    prior = priors, backend = backend, seed = 1, silent = 2, refresh = 0,
    control = list(adapt_delta = 0.9)
  )

  test_that(paste("a default multilevel fit keeps its names, with", backend), {
    set.seed(1)
    before <- .Random.seed
    said <- capture_messages(table <- summarise_draws_cv(fit, or = exp(b_x), p = b_x > 1.5))
    expect_match(said, "run again with the same seed", all = FALSE)
    expect_identical(.Random.seed, before)
    expect_equal(table$variable, c(posterior::variables(fit), "or", "p"))
    expect_near(table, "b_x", "mean", integral("slope") / integral("one"))
    expect_near(table, "sd_study__Intercept", "mean", integral("scale") / integral("one"))
    expect_gt(row_of(table, "b_x")$gain, 100)
    expect_true(all(c("q2.5", "q97.5") %in% names(table)))
  })

  test_that(paste("a fit with all its parameters is not run again, with", backend), {
    whole <- update(fit, save_pars = brms::save_pars(all = TRUE), seed = 2, silent = 2)
    said <- capture_messages(result <- expect_no_warning(evidence_cv(whole)))
    expect_false(any(grepl("run again", said)))
    expect_evidence(result, log(integral("one")))
    whole$data$y[1] <- 2.5
    expect_error(suppressMessages(summarise_draws_cv(whole)), class = "lowvar_mismatch_error")
  })

  test_that(paste("a fit whose data were edited is refused, with", backend), {
    fit$data$y[1] <- 2.5
    expect_error(suppressMessages(summarise_draws_cv(fit)), class = "lowvar_mismatch_error")
  })
}

test_that("a flat prior on any parameter is seen", {
  has_flat_prior <- function(...) {
    lowvar:::has_flat_prior(brms::validate_prior(c(...), y ~ x + se, studies))
  }
  one <- brms::set_prior("normal(0, 1)", coef = "x")
  expect_true(has_flat_prior(one))
  expect_false(has_flat_prior(one, brms::set_prior("normal(0, 1)", coef = "se")))
  all <- brms::set_prior("normal(0, 1)")
  expect_false(has_flat_prior(all))
  is_flat_in <- function(formula) {
    lowvar:::has_flat_prior(brms::validate_prior(all, formula, studies))
  }
  expect_true(is_flat_in(y ~ x + ar(p = 1)))
  expect_false(is_flat_in(y ~ x + (x | study)))
})
