# Users' expressions of the draws, and the comparisons in those that are events.

COMPARISONS <- c("<", "<=", ">", ">=")
CONNECTIVES <- c("&", "|")
# A product of matrices may round differently for fewer draws, by up to this share of its size.
LAST_DIGITS <- 1e-9
# An expression is tried on so many draws, one at a time.
SINGLE_DRAWS <- 30

# The same expression, in which an element such as b[1, 2] is the variable of that name.
with_elements <- function(expression, variables) {
  if (!is.call(expression)) {
    return(expression)
  }
  if (identical(expression[[1]], quote(`[`))) {
    indices <- vapply(as.list(expression)[-(1:2)], function(own) toString(as.character(own)), "")
    name <- paste0(deparse1(expression[[2]]), "[", paste(indices, collapse = ","), "]")
    if (name %in% variables) {
      return(as.name(name))
    }
  }
  for (k in seq_along(expression)[-1]) {
    if (is.call(expression[[k]])) {
      expression[[k]] <- with_elements(expression[[k]], variables)
    }
  }
  expression
}

# `columns` is a list with a vector for each variable.
evaluate <- function(quosure, columns) {
  expression <- with_elements(rlang::quo_get_expr(quosure), names(columns))
  # A simulation often keeps the true values of an array under its name, and R would use those.
  hiding <- new.env(parent = rlang::quo_get_env(quosure))
  hide <- function(array) {
    element <- names(columns)[is_element_of(names(columns), array)][1]
    fail <- function() stop("write each element of ", array, " out, as in ", element)
    if (!is.na(element)) makeActiveBinding(array, fail, hiding)
  }
  lapply(setdiff(all.vars(expression), names(columns)), hide)
  rlang::eval_tidy(expression, columns, hiding)
}

# A number or a logical value for each draw, which depends on that draw alone.
evaluate_by_draw <- function(name, quosure, columns) {
  failure <- function(error) {
    refuse(name, " cannot be evaluated (", conditionMessage(error), "); check its variables")
  }
  values <- tryCatch(evaluate(quosure, columns), error = failure)
  if (is.function(values) || is.character(values)) {
    refuse(name, " is no expression of draws; the columns are fixed, and `variables` picks rows")
  }
  if (!(is.numeric(values) || is.logical(values)) || length(values) != length(columns[[1]])) {
    refuse(name, " gives no number for each draw; use vectorised functions, such as pmax() and &")
  }
  check_by_draw(name, quosure, columns, values)
  as.vector(values)
}

# Refuses `values` that change when the other draws are left out. Those of x - mean(x) have a Monte
# Carlo error that no standard error would show, and x > max(y, z) is a slip.
check_by_draw <- function(name, quosure, columns, values) {
  again <- function(own) or_null(suppressWarnings(evaluate(quosure, own)))
  is_near <- function(own, other) {
    isTRUE(all.equal(as.double(own), as.double(other), tolerance = LAST_DIGITS))
  }
  # An expression that draws random numbers differs from itself too, and is welcome.
  if (!is_near(again(columns), values)) {
    return(invisible())
  }
  count <- length(columns[[1]])
  singles <- as.list(round(seq(1, count, length.out = SINGLE_DRAWS)))
  for (rows in c(singles, list(seq_len(count %/% 2 + 1)))) {
    own <- again(lapply(columns, `[`, rows))
    # It may need several draws to run at all, or use a vector that has a number for each.
    if (length(own) %in% c(0, count)) {
      next
    }
    expected <- if (length(values) == 1) values else values[rows]
    if (length(own) != length(expected)) {
      refuse(name, " gives several numbers for one draw; write an expression for each")
    }
    if (!is_near(own, expected)) {
      refuse(
        name, " gives a draw another value when the other draws are left out; take no mean or ",
        "quantile of the draws in it, and write pmax() for max()"
      )
    }
  }
}

# An event as the command takes it, or NULL if it is not made of comparisons. `operand` gives the
# text of anything else. The mean of a logical vector seldom gains over 10, but the probability of
# a - b > 0.3 follows from the distribution of a - b, which gains hundreds.
condition_text <- function(expression, operand) {
  operator <- if (is.call(expression) && is.name(expression[[1]])) as.character(expression[[1]])
  arguments <- if (is.call(expression)) as.list(expression)[-1]
  if (isTRUE(operator %in% COMPARISONS)) {
    parts <- lapply(arguments, side_text, operand)
  } else if (isTRUE(operator %in% c(CONNECTIVES, "!", "("))) {
    parts <- lapply(arguments, condition_text, operand)
  } else {
    return(NULL)
  }
  if (any(vapply(parts, is.null, TRUE))) {
    return(NULL)
  }
  paste0("(", if (operator == "!") "!", paste(parts, collapse = operator), ")")
}

side_text <- function(expression, operand) {
  if (!rlang::is_call(expression, "abs", n = 1)) {
    return(operand(expression))
  }
  inner <- operand(expression[[2]])
  if (!is.null(inner)) paste0("abs(", inner, ")")
}
