library(testthat)
library(lowvar)

test_check("lowvar")
