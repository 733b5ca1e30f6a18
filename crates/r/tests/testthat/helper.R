# As in the tests of the crates, a Monte Carlo estimate may miss by five standard errors.
ALLOWED_ERRORS <- 5

row_of <- function(table, variable) {
  table[table$variable == variable, ]
}

expect_near <- function(table, variable, column, truth) {
  row <- row_of(table, variable)
  # An exact fit leaves only the rounding of its arithmetic.
  allowed <- ALLOWED_ERRORS * row[[paste0("mcse_", column)]] + 1e-10
  testthat::expect_lte(abs(row[[column]] - truth), allowed, label = paste(column, "of", variable))
}

expect_evidence <- function(result, truth) {
  testthat::expect_lte(abs(result$log_evidence - truth), ALLOWED_ERRORS * result$mcse)
  testthat::expect_lt(result$mcse, 0.01)
}

# Independent draws of the logarithms of Gamma(3) and Gamma(1.5) variables.
SHAPES <- c(3, 1.5)
log_gammas <- function(seed = 1, iterations = 500) {
  set.seed(seed)
  shapes <- rep(SHAPES, each = 4 * iterations)
  x <- array(log(stats::rgamma(length(shapes), shapes)), c(iterations, 4, 2))
  dimnames(x) <- list(NULL, NULL, c("x[1]", "x[2]"))
  list(
    draws = posterior::as_draws_array(x),
    scores = posterior::as_draws_array(shapes - exp(x)),
    lp = rowSums(shapes * x - exp(x), dims = 2)
  )
}

# The tests with real fits compile Stan models, which takes minutes.
skip_without_stan <- function(package) {
  testthat::skip_if(Sys.getenv("LOWVAR_STAN_TESTS") == "", "LOWVAR_STAN_TESTS is not set")
  testthat::skip_if_not_installed(package)
}

# The JSON of `lowvar estimate`, which the variable LOWVAR_COMMAND names.
command <- function(...) {
  program <- Sys.getenv("LOWVAR_COMMAND")
  testthat::skip_if(program == "", "LOWVAR_COMMAND is not set")
  flags <- c("--format", "json", "--sd", "--quantiles", "0.5,0.05,0.95")
  output <- system2(program, shQuote(c("estimate", ..., flags)), stdout = TRUE, stderr = FALSE)
  jsonlite::parse_json(paste(output, collapse = "\n"))$quantities
}

expect_same_numbers <- function(row, quantity) {
  theirs <- c(quantity[c("mean", "mcse", "sd", "vrf", "rhat")], quantity$quantiles[[2]]["value"])
  ours <- row[c("mean", "mcse_mean", "sd", "gain", "rhat", "q5")]
  testthat::expect_equal(unname(unlist(ours)), unname(unlist(theirs)), tolerance = 1e-9)
}

# model.stan has a rate with the posterior Gamma(12, 5), a Dirichlet simplex and a correlation.
STAN_DATA <- list(N = 4, counts = c(3, 1, 4, 2), concentrations = c(8, 3, 5), hard = 0)

expect_conjugate <- function(table) {
  expect_near(table, "rate", "mean", 12 / 5)
  expect_near(table, "rate", "q5", stats::qgamma(0.05, 12, 5))
  expect_near(table, "wait", "mean", 5 / 11)
  expect_near(table, "w[2]", "mean", 3 / 16)
  expect_near(table, "w[2]", "q95", stats::qbeta(0.95, 3, 13))
  expect_near(table, "C[2,1]", "sd", 1 / sqrt(7))
  testthat::expect_gt(min(row_of(table, "rate")$gain, row_of(table, "w[2]")$gain), 1000)
}

expect_hard <- function(table) {
  expect_near(table, "cut[1]", "mean", 2.5 + stats::dnorm(2.5) / stats::pnorm(2.5))
  testthat::expect_match(attr(table, "notes"), "hard bounds on cut", all = FALSE)
}

log_evidence_of_counts <- function() {
  lgamma(12) - 12 * log(5) - sum(lfactorial(STAN_DATA$counts))
}
