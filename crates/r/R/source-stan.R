# What the routes through CmdStan and through RStan share.

check_has_moved <- function(columns) {
  if (!"lp__" %in% colnames(columns) || all(columns[, "lp__"] == 0)) {
    refuse("the sampler moved no parameter; use `method = \"plain\"`", class = NO_SCORES)
  }
}

# The target of `scored` draws, which is held to the lp__ among the `columns`.
stan_target <- function(scored, columns, precision, log_density, remedy) {
  scored$positions <- matrix(scored$positions, ncol = nrow(columns))
  has_unit_vectors <- length(scored$circular) > 0
  further <- list(
    precision = precision,
    log_density = log_density,
    stored = if (!has_unit_vectors) columns[, "lp__"],
    remedy = remedy,
    is_unconstrained = TRUE
  )
  c(scored, further)
}

variable_of <- function(names) {
  sub("[.[].*", "", names)
}
