# Runs one R peer: Rscript r_peers.R JOB.json. The protocol is described in worker.py.

job <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])
package <- sub("-.*", "", job$method)
suppressMessages(library(package, character.only = TRUE))
weight <- job$options$lambda
rows <- job$shape[1]
columns <- job$shape[2]

read_npy <- function(name, type, count) {
  connection <- file(file.path(job$folder, name), "rb")
  on.exit(close(connection))
  readBin(connection, "raw", 8)
  readBin(connection, "raw", readBin(connection, "integer", size = 2, endian = "little"))
  readBin(connection, type, count, endian = "little")
}

read_design <- function() {
  if (!job$sparse) {
    values <- read_npy("x.npy", "double", rows * columns)
    dim(values) <- c(columns, rows)
    return(t(values))
  }
  starts <- read_npy("x.indptr.npy", "integer", columns + 1)
  count <- starts[columns + 1]
  new("dgCMatrix", Dim = as.integer(job$shape), p = starts,
      i = read_npy("x.indices.npy", "integer", count), x = read_npy("x.data.npy", "double", count))
}

run_glmnet <- function(fit, x, y, tolerance, lambdas, ...) {
  glmnet.control(fdev = 0, devmax = 1)
  fit(x, y, family = if (job$options$loss == "logistic") "binomial" else "gaussian",
      lambda = lambdas, standardize = FALSE, thresh = tolerance, maxit = 1e7,
      type.gaussian = if (rows > columns) "covariance" else "naive", ...)
}

# The l1 penalty as two more rows for each column, whose check losses add up to it.
run_quantreg <- function(fit, x, y, tolerance) {
  penalty <- cbind(0, diag(nrow(x) * weight, ncol(x)))
  set.seed(1)
  result <- fit(rbind(cbind(1, x), penalty, -penalty), c(y, numeric(2 * ncol(x))),
                tau = job$options$tau, eps = tolerance)
  list(model = result$coefficients, lambda = weight)
}

methods <- list(
  "glmnet" = function(...) {
    list(model = coef(run_glmnet(glmnet, ..., lambdas = weight))[, 1], lambda = weight)
  },
  "glmnet-cv" = function(x, ...) {
    lambdas <- weight * 1000^seq(1, 0, length.out = 100)
    curve <- run_glmnet(cv.glmnet, x, ..., lambdas = lambdas, foldid = seq_len(nrow(x)) %% 10 + 1)
    list(model = coef(curve, s = "lambda.min")[, 1], lambda = curve$lambda.min)
  },
  "quantreg" = function(x, y, tolerance) {
    # rq.fit.lasso weighs its penalty by a half.
    result <- rq.fit.lasso(cbind(1, x), y, job$options$tau, 2 * nrow(x) * weight, eps = tolerance)
    list(model = result$coefficients, lambda = weight)
  },
  "quantreg-pfn" = function(...) run_quantreg(rq.fit.pfn, ...),
  "quantreg-pfnb" = function(...) run_quantreg(rq.fit.pfnb, ...)
)

reply <- function(...) {
  cat(jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = I(17)), "\n")
  flush(stdout())
}

seconds <- system.time({
  x <- read_design()
  y <- read_npy("y.npy", "double", rows)
})[["elapsed"]]
# A corner of the data triggers lazy loading and byte compilation.
corner <- seq_len(min(rows, 1000))
invisible(methods[[job$method]](x[corner, 1:10], y[corner], 1e-3))
invisible(gc())
reply(seconds = seconds, version = as.character(packageVersion(package)))

requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1)) > 0) {
  seconds <- system.time(result <- methods[[job$method]](x, y, as.numeric(line)), gcFirst = FALSE)
  writeBin(as.numeric(result$model), job$answer)
  invisible(gc())
  reply(seconds = seconds[["elapsed"]], lambda = result$lambda)
}
