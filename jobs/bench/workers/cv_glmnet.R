# Rscript cv_glmnet.R FILE...: cv.glmnet with its defaults on each table of real_selection.py.
# Prints a line for each: the intercept and the coefficients at lambda.min, or nothing if it fails.

suppressMessages(library(glmnet))

choose_model <- function(file) {
  rows <- as.matrix(read.csv(file))
  family <- if (endsWith(file, ".logistic.csv")) "binomial" else "gaussian"
  set.seed(1)
  curve <- suppressWarnings(cv.glmnet(rows[, -ncol(rows)], rows[, ncol(rows)], family = family))
  sprintf("%.17g", coef(curve, s = "lambda.min")[, 1])
}

for (file in commandArgs(trailingOnly = TRUE)) {
  model <- tryCatch(choose_model(file), error = function(error) message(file, ": ", error))
  writeLines(paste(model, collapse = " "))
}
