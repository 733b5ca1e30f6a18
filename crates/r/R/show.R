# A larger gain is shown only as being above this. Those of exact fits mean nothing.
HUGE_GAIN <- 1e6
LEGEND <- "A plain mean would need a run `gain` times as long. rhat and ess are of the plain draws."

#' Print or plot a summary
#'
#' Each value is printed down to the first digit of its standard error. The plot has each row's
#' mean, and a line between its outermost quantiles.
#'
#' @param x A result of [summarise_draws_cv()].
#' @param n The number of rows to print.
#' @param all_errors Whether to print the standard errors of the other columns than the mean too.
#' @param ... Passed on to [graphics::plot.default()], and ignored by `print()`.
#' @return `x`, invisibly.
#' @examples
#' draws <- cbind(a = log(rgamma(1000, 3)), b = log(rgamma(1000, 8)))
#' table <- summarise_draws_cv(draws, scores = t(c(3, 8) - t(exp(draws))))
#' print(table, all_errors = TRUE)
#' plot(table, xlab = "Logarithm of the rate")
#' @export
print.lowvar_summary <- function(x, n = 30, all_errors = FALSE, ...) {
  # Without its usual columns, as after dplyr::select(), it is an ordinary tibble.
  if (nrow(x) == 0 || !all(c("variable", "mean", "mcse_mean", "gain") %in% names(x))) {
    return(NextMethod())
  }
  shown <- utils::head(as.data.frame(x), n)
  is_further_error <- startsWith(names(x), "mcse_") & names(x) != "mcse_mean"
  names <- names(x)[all_errors | !is_further_error]
  cells <- stats::setNames(lapply(names, format_column, shown), printable(names))
  noun <- ngettext(nrow(x), " variable", " variables")
  cat("# A lowvar summary of ", nrow(x), noun, ", with ", ncol(x), " columns\n", sep = "")
  print(as.data.frame(cells, check.names = FALSE), row.names = FALSE)
  remarks <- c(
    if (nrow(x) > nrow(shown)) paste(nrow(x) - nrow(shown), "more rows; print(n = ) shows them."),
    LEGEND
  )
  writeLines(strwrap(remarks, prefix = "# "))
  print_remarks(attr(x, "warnings"), attr(x, "notes"))
  invisible(x)
}

# The warnings were signalled once, but a result that is saved or knitted must show them too.
print_remarks <- function(warnings, notes) {
  lines <- c(sprintf("Warning: %s.", printable(warnings)), sprintf("Note: %s.", printable(notes)))
  writeLines(strwrap(lines, prefix = "# "))
}

format_column <- function(name, table) {
  values <- table[[name]]
  if (!is.double(values)) {
    return(format(printable(values)))
  }
  or_missing <- function(column) if (is.null(column)) rep(NA_real_, length(values)) else column
  texts <- if (name == "gain") {
    ifelse(values < HUGE_GAIN, sprintf("%.10g", signif(values, 2)), ">1e6")
  } else if (name == "rhat") {
    sprintf("%.2f", values)
  } else if (startsWith(name, "ess_")) {
    sprintf("%.0f", values)
  } else if (startsWith(name, "mcse_")) {
    sprintf("%.1e", values)
  } else {
    fields <- list(
      values = ifelse(is.finite(values), values, 0),
      errors = or_missing(table[[paste0("mcse_", name)]]),
      spreads = or_missing(table[["sd"]])
    )
    native("round", fields)$texts
  }
  ifelse(is.finite(values), texts, format(values, trim = TRUE))
}

#' @rdname print.lowvar_summary
#' @export
plot.lowvar_summary <- function(x, ...) {
  if (!all(c("variable", "mean") %in% names(x)) || !any(is.finite(x$mean))) {
    refuse("the table has no means to plot; keep the columns variable and mean")
  }
  # The log density is on a scale of its own.
  rows <- if (all(x$variable == "lp__")) x else x[x$variable != "lp__", ]
  quantiles <- grep("^q[0-9]", names(rows), value = TRUE)
  quantiles <- quantiles[order(as.numeric(substring(quantiles, 2)))]
  ends <- if (length(quantiles) >= 2) quantiles[c(1, length(quantiles))]
  labels <- printable(rows$variable)
  heights <- rev(seq_along(labels))

  margins <- graphics::par("mai")
  widest <- max(graphics::strwidth(labels, "inches")) + 2 * graphics::par("csi")
  margins[2] <- min(widest, graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  defaults <- list(
    x = rows$mean, y = heights, pch = 19, yaxt = "n", ylab = "",
    xlim = range(unlist(rows[c("mean", ends)]), finite = TRUE),
    ylim = range(heights) + c(-0.5, 0.5),
    xlab = paste0("Mean", if (!is.null(ends)) paste(", with", ends[1], "to", ends[2]))
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)))
  if (!is.null(ends)) {
    graphics::segments(rows[[ends[1]]], heights, rows[[ends[2]]], heights)
  }
  graphics::axis(2, at = heights, labels = labels, las = 1)
  invisible(x)
}
