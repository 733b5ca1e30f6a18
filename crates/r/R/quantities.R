# The columns and the events that a table is about.
#
# They are gathered in an environment. `rows` has the labels of all rows in order, `values` the
# columns that get rows, and `operands` those that only events, weights and controls use.

gather_quantities <- function(run, variables, derived, hidden) {
  quantities <- new.env()
  columns <- lapply(seq_len(ncol(run$values)), function(k) run$values[, k])
  names(columns) <- colnames(run$values)
  quantities$values <- columns[chosen_variables(names(columns), variables, hidden)]
  quantities$rows <- names(quantities$values)
  quantities$operands <- list()
  quantities$events <- character()
  for (k in seq_along(derived)) {
    name <- names(derived)[k]
    if (name %in% names(columns)) {
      refuse("two variables would be called ", name, "; give each its own name")
    }
    values <- evaluate_by_draw(name, derived[[k]], columns)
    if (is.logical(values)) {
      quantities$events[name] <- event_text(quantities, derived[[k]], values, columns)
    } else {
      quantities$values[[name]] <- as.double(values)
    }
    quantities$rows <- c(quantities$rows, name)
    columns[[name]] <- values
  }
  if (length(quantities$rows) == 0) {
    refuse("there is nothing to summarise; choose some `variables`")
  }
  quantities$columns <- columns
  quantities$chains <- run$chains
  quantities
}

chosen_variables <- function(known, variables, hidden) {
  if (is.null(variables)) {
    return(setdiff(known, unlist(lapply(hidden, elements_of, known))))
  }
  unique(as.character(unlist(lapply(variables, elements_of, known))))
}

elements_of <- function(variable, known) {
  found <- known[is_element_of(known, variable)]
  if (length(found) == 0) {
    offered <- toString(unique(sub("\\[.*", "", known)), width = 200)
    refuse("there is no variable ", variable, "; choose from ", offered)
  }
  found
}

# Adds a column without a row, and returns its name.
add_operand <- function(quantities, name, values) {
  quantities$operands[[name]] <- as.double(values)
  name
}

event_text <- function(quantities, quosure, indicator, columns) {
  before <- quantities$operands
  quoted <- function(values) {
    # Equal series get one name, as the two ends of a range need.
    place <- Position(function(own) identical(own, as.double(values)), quantities$operands)
    if (is.na(place)) {
      place <- length(quantities$operands) + 1
      add_operand(quantities, paste("operand", place, "of the events"), values)
    }
    paste0("`", names(quantities$operands)[place], "`")
  }
  operand <- function(expression) {
    side <- rlang::new_quosure(expression, rlang::quo_get_env(quosure))
    values <- evaluate(side, columns)
    # A side that draws random numbers would not be the one that was compared.
    is_usable <- is.numeric(values) && all(is.finite(values)) &&
      identical(values, evaluate(side, columns))
    if (is_usable) {
      check_by_draw(deparse1(expression), side, columns, values)
    }
    if (is_usable && length(values) == 1) {
      sprintf("%.17g", values)
    } else if (is_usable && length(values) == length(indicator)) {
      quoted(values)
    }
  }
  text <- suppressWarnings(condition_text(rlang::quo_get_expr(quosure), operand))
  if (is.null(text)) {
    quantities$operands <- before
    text <- paste0(quoted(indicator), "!=0")
  }
  text
}
