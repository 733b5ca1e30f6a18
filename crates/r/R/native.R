# Calling the compiled library, and raising conditions.

MISMATCH <- c("lowvar_mismatch_error", "lowvar_score_error")
# Nothing was given that the scores could come from.
NO_SCORES <- c("lowvar_no_scores_error", "lowvar_score_error")
MAX_THREADS <- 4096

# `fields` is a named list. With a `remedy`, wrong gradients are taken to be those of another model.
native <- function(task, fields, remedy = NULL) {
  # R looks for an interrupt whenever it sleeps.
  fields$poll <- function() Sys.sleep(0)
  result <- .Call(C_native, task, as_native(fields)) # nolint: object_usage_linter.
  if (is.null(result[["error"]])) {
    return(result)
  }
  switch(result$kind,
    sign = refuse(result$error, "; so pass `scores = -scores`", class = "lowvar_score_error"),
    gradient = if (is.null(remedy)) {
      refuse(result$error, class = "lowvar_score_error")
    } else {
      refuse(result$error, remedy, class = MISMATCH)
    },
    scores = refuse(result$error, class = "lowvar_score_error"),
    refuse(result$error)
  )
}

# The library takes doubles and UTF-8.
as_native <- function(value) {
  if (is.list(value)) {
    lapply(value, as_native)
  } else if (is.integer(value)) {
    as.double(value)
  } else if (is.character(value)) {
    enc2utf8(value)
  } else {
    value
  }
}

# A message may quote names from a file that someone else wrote.
printable <- function(texts) {
  native("printable", list(texts = as.character(texts)))$texts
}

refuse <- function(..., class = NULL) {
  stop(errorCondition(printable(paste0(...)), class = c(class, "lowvar_error")))
}

warn_of <- function(messages) {
  for (text in printable(messages)) {
    warning(warningCondition(text, class = "lowvar_warning"))
  }
}

announce <- function(...) {
  rlang::inform(paste0(...), class = "lowvar_message")
}

check_count <- function(name, value, most) {
  is_count <- rlang::is_scalar_integerish(value, finite = TRUE) && value >= 1 && value <= most
  if (!is.null(value) && !is_count) {
    refuse("`", name, "` is no whole number from 1 to ", most, "; give one")
  }
}

check_number <- function(name, value) {
  if (!is.null(value) && !(is.numeric(value) && length(value) == 1)) {
    refuse("`", name, "` is no single number; give one")
  }
}

check_choice <- function(name, value, choices) {
  if (!is.null(value) && !(rlang::is_string(value) && value %in% choices)) {
    refuse("`", name, "` is not known; choose from ", toString(dQuote(choices, FALSE)))
  }
}
