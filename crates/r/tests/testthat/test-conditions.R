run <- log_gammas(iterations = 100)
summary_with <- function(...) summarise_draws_cv(run$draws, scores = run$scores, ...)

test_that("wrong or missing scores are refused with a remedy", {
  expect_error(summarise_draws_cv(run$draws), "pass `scores`", class = "lowvar_score_error")
  expect_error(
    summarise_draws_cv(run$draws, scores = -run$scores), "-scores",
    class = "lowvar_score_error"
  )
  expect_error(summarise_draws_cv(run$draws, scores = run$scores[1:50, , ]), "shape")
  expect_equal(summarise_draws_cv(run$draws, method = "plain")$gain, c(1, 1))
})

test_that("malformed arguments are refused by name", {
  refusals <- list(
    "no variable y" = list(variables = "y"),
    "`probs` has 95" = list(probs = 95),
    "`method` is not known" = list(method = "best"),
    "`degree`" = list(degree = 1.5),
    "`threads`" = list(threads = 0),
    "`data` has no meaning" = list(data = list(a = 1)),
    "`bounds` is malformed" = list(bounds = c(0, 1)),
    "outside the bounds" = list(bounds = list(x = c(0, Inf))),
    "`lp` has no number" = list(lp = 1:3),
    "column for each chain" = list(log_weights = matrix(0, 4, 100)),
    "columns are fixed" = list("mean"),
    "only with `log_weights`" = list(scores_of = "target")
  )
  for (words in names(refusals)) {
    expect_error(do.call(summary_with, refusals[[words]]), words, class = "lowvar_error")
  }
  shuffled <- as.data.frame(posterior::as_draws_df(run$draws))[400:1, ]
  expect_error(summarise_draws_cv(shuffled, method = "plain"), "not in order")
  expect_error(summarise_draws_cv(lm(dist ~ speed, cars)), "no MCMC run", class = "lowvar_error")
})

test_that("an expression must be a function of single draws", {
  expect_error(summary_with(centred = x[1] - mean(x[1])), "other draws", class = "lowvar_error")
  expect_error(summary_with(top = max(x[1], x[2])), "pmax", class = "lowvar_error")
  expect_error(summary_with(typo = exp(z)), "cannot be evaluated", class = "lowvar_error")
  expect_error(summary_with(best = x[1] > max(x[2], 0)), "other draws", class = "lowvar_error")
  expect_error(summary_with(far = x[1] > quantile(x[1], 0.999)), "other draws")
  expect_error(summary_with(line = x[1] + x[2] * 1:4), "several numbers", class = "lowvar_error")
  x <- c(10, 20)
  expect_error(summary_with(total = x[1] + sum(x)), "each element of x", class = "lowvar_error")
  set.seed(1)
  table <- summary_with(noisy = rnorm(length(x[1])) > 0)
  expect_near(table, "noisy", "mean", 0.5)
})

test_that("divergences are a warning, which the table keeps", {
  flags <- posterior::draws_array(divergent__ = rep(0:1, c(398, 2)), .nchains = 4)
  draws <- posterior::bind_draws(run$draws, flags)
  expect_warning(
    table <- summarise_draws_cv(draws, scores = run$scores), "2 of the draws",
    class = "lowvar_warning"
  )
  expect_output(print(table), "Warning: .*2 of the draws")
  expect_equal(table$variable, c("x[1]", "x[2]"))
})

test_that("a condition in the log density passes through the library", {
  calls <- 0
  log_density <- function(x) {
    calls <<- calls + 1
    if (calls > 450) rlang::interrupt()
    sum(SHAPES * x - exp(x))
  }
  outcome <- tryCatch(summary_with(log_density = log_density), interrupt = function(own) "stopped")
  expect_equal(outcome, "stopped")
})

test_that("an interrupt stops the estimation", {
  set.seed(1)
  x <- matrix(log(rgamma(4000 * 150, 3)), 4000)
  # The work takes many seconds, and the signal comes after one.
  system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
  outcome <- tryCatch(
    repeat summarise_draws_cv(x, scores = 3 - exp(x), threads = 1),
    interrupt = function(own) "stopped"
  )
  expect_equal(outcome, "stopped")
  expect_s3_class(summary_with(), "lowvar_summary")
})

test_that("the table prints rounded and as text, and plots", {
  draws <- run$draws
  scores <- run$scores
  posterior::variables(draws) <- c("a\033[2J", "b")
  posterior::variables(scores) <- c("a\033[2J", "b")
  table <- summarise_draws_cv(draws, scores = scores, p = b > 0)
  text <- paste(capture.output(print(table)), collapse = "\n")
  expect_match(text, " 0\\.92[0-9]{0,2} ")
  expect_match(text, "Note: the standard errors assume")
  expect_false(grepl("\033", text, fixed = TRUE))
  expect_output(print(table, n = 1), "2 more rows")
  expect_output(print(table[c("variable", "sd")]), "tibble")
  expect_output(print(table[0, ]), "tibble")

  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(table, main = "Means")
  limits <- graphics::par("usr")
  expect_true(limits[1] < table$q5[2] && table$q95[1] < limits[2])
})
