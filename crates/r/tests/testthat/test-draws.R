run <- log_gammas()

test_that("means, sds and quantiles are exact within their errors", {
  table <- expect_silent(summarise_draws_cv(run$draws, scores = run$scores))
  expect_s3_class(table, "tbl_df")
  usual <- names(posterior::summarise_draws(run$draws))
  expect_equal(intersect(names(table), usual), setdiff(usual, "mad"))
  for (k in 1:2) {
    variable <- paste0("x[", k, "]")
    expect_near(table, variable, "mean", digamma(SHAPES[k]))
    expect_near(table, variable, "sd", sqrt(trigamma(SHAPES[k])))
    expect_near(table, variable, "median", log(qgamma(0.5, SHAPES[k])))
    expect_near(table, variable, "q95", log(qgamma(0.95, SHAPES[k])))
  }
  expect_gt(min(table$gain), 100)
  expect_equal(table$rhat, as.numeric(posterior::summarise_draws(run$draws)$rhat), tolerance = 1e-6)
})

test_that("every form of the same draws, on any number of threads, gives the same table", {
  table <- summarise_draws_cv(run$draws, scores = run$scores)
  forms <- list(posterior::as_draws_df, posterior::as_draws_matrix, posterior::as_draws_rvars)
  for (form in forms) {
    expect_equal(summarise_draws_cv(form(run$draws), scores = form(run$scores), threads = 1), table)
  }
  expect_equal(summarise_draws_cv(run$draws, scores = run$scores[, , 2:1])$mean, table$mean)
  expect_equal(summarise_draws_cv(unclass(run$draws), scores = unname(unclass(run$scores))), table)
})

test_that("the numbers are those of the command", {
  columns <- cbind(rep(1:4, each = 500), matrix(run$draws, ncol = 2), matrix(run$scores, ncol = 2))
  file <- tempfile(fileext = ".csv")
  rows <- apply(columns, 1, function(row) paste(sprintf("%.17g", row), collapse = ","))
  writeLines(c("chain,x[1],x[2],grad_x[1],grad_x[2]", rows), file)
  theirs <- command(file)
  table <- summarise_draws_cv(run$draws, scores = run$scores)
  expect_same_numbers(table[1, ], theirs[[1]])
  expect_same_numbers(table[2, ], theirs[[2]])
})

test_that("expressions give quantities, and comparisons gain as ranges", {
  limit <- 2
  table <- summarise_draws_cv(
    run$draws,
    u = exp(x[1]), total = u + exp(`x[2]`), inside = u > 1 & u < limit, odd = round(u) == 3,
    scores = run$scores, variables = "x[2]", probs = 0.025
  )
  expect_equal(table$variable, c("x[2]", "u", "total", "inside", "odd"))
  expect_near(table, "total", "q2.5", qgamma(0.025, 4.5))
  expect_near(table, "inside", "mean", diff(pgamma(1:2, 3)))
  expect_near(table, "odd", "mean", diff(pgamma(c(2.5, 3.5), 3)))
  expect_gt(row_of(table, "inside")$gain, 50)
  expect_true(is.na(row_of(table, "inside")$q2.5))
})

test_that("a log density gives scores, bounds and angles", {
  set.seed(1)
  draws <- cbind(rate = rexp(1000), noise = rnorm(1000))
  table <- summarise_draws_cv(draws, log_density = function(draw) dexp(draw[["rate"]], log = TRUE))
  expect_near(table, "rate", "mean", 1)
  expect_gt(table$gain[1], 1e4)
  rate <- draws[, "rate", drop = FALSE]
  declared <- summarise_draws_cv(rate, scores = rep(-1, 1000), bounds = list(rate = c(0, Inf)))
  expect_near(declared, "rate", "mean", 1)
  angles <- cbind(angle = runif(1000, -pi, pi))
  expect_warning(
    summarise_draws_cv(angles, log_density = function(draw) 0.01 * cos(draw[["angle"]])),
    "circular",
    class = "lowvar_warning"
  )
})

test_that("weights and the user's own controls are used", {
  scores <- run$scores
  scores[, , 1] <- scores[, , 1] + 1
  table <- summarise_draws_cv(run$draws, scores = scores, log_weights = ~ x[1])
  expect_near(table, "x[1]", "mean", digamma(4))
  weighted <- posterior::weight_draws(run$draws, as.vector(run$draws[, , 1]), log = TRUE)
  expect_equal(summarise_draws_cv(weighted, scores = scores)$mean, table$mean)
  expect_warning(summarise_draws_cv(weighted, scores = run$scores), "`scores_of`")

  table <- summarise_draws_cv(run$draws, controls = list(~ exp(x[1]) - 3))
  expect_near(table, "x[1]", "mean", digamma(3))
  expect_gt(table$gain[1], 3)
  set.seed(1)
  chain <- cbind(y = as.vector(stats::filter(2 * runif(4000), 0.9, "recursive", init = 10)))
  table <- summarise_draws_cv(chain, next_means = list(y = ~ 0.9 * y + 1))
  expect_equal(table$mean, 10, tolerance = 1e-8)
})

test_that("the evidence and a Bayes factor are right, with and without a bridge", {
  truth <- sum(lgamma(SHAPES))
  alone <- evidence_cv(run$draws, scores = run$scores, lp = run$lp, offset = 2)
  expect_evidence(alone, truth + 2)
  log_density <- function(x) sum(SHAPES * x - exp(x))
  bridged <- evidence_cv(run$draws, scores = run$scores, log_density = log_density)
  expect_evidence(bridged, truth)
  factor <- bayes_factor_cv(alone, bridged)
  difference <- alone$log_evidence - bridged$log_evidence
  expect_equal(factor$log_bayes_factor, difference, tolerance = 1e-12)
  expect_output(print(factor), "Bayes factor +7\\.")
  expect_output(print(alone), "log evidence  2\\.57")
  expect_error(
    evidence_cv(run$draws, log_density = log_density, lp = run$lp + 1),
    "does not reproduce",
    class = "lowvar_mismatch_error"
  )
})

test_that("the evidence is refused where a variable has no score", {
  coin <- posterior::draws_array(k = rep(0:1, 1000), .nchains = 4)
  scored <- score_draws(posterior::bind_draws(run$draws, coin), scores = run$scores, lp = run$lp)
  expect_error(evidence_cv(scored), "none for k", class = "lowvar_error")
})

test_that("scores are kept with the draws, also those that a release saved", {
  scored <- score_draws(run$draws, scores = run$scores, lp = run$lp)
  expect_output(print(scored), "2000 draws of 2 variables in 4 chains")
  table <- summarise_draws_cv(run$draws, scores = run$scores, lp = run$lp)
  expect_equal(summarise_draws_cv(scored), table)
  saved <- readRDS(test_path("fixtures", "scores-1.rds"))
  expect_near(summarise_draws_cv(saved), "x[1]", "mean", digamma(3))
  expect_evidence(evidence_cv(saved), sum(lgamma(SHAPES)))
  scored$format_version <- 2
  expect_error(summarise_draws_cv(scored), "upgrade", class = "lowvar_error")
})
