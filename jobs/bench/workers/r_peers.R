# Runs one R peer: Rscript r_peers.R JOB.json. The protocol is described in worker.py.

job <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])
package <- sub("-.*", "", job$method)
suppressMessages(library(package, character.only = TRUE))
library(Matrix)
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

arrange <- function(x) if (job$compress) as(x, "CsparseMatrix") else x

# glmnet takes any family object, by a slower way than its built-in ones.
tweedie <- function(p) {
  modifyList(poisson(), list(
    family = "Tweedie", variance = function(mu) mu^p, aic = function(...) NA,
    dev.resids = function(y, mu, wt) {
      2 * wt * (y^(2 - p) / ((1 - p) * (2 - p)) - y * mu^(1 - p) / (1 - p) + mu^(2 - p) / (2 - p))
    }
  ))
}

family <- switch(job$options$loss, logistic = "binomial", squared = "gaussian",
                 tweedie = tweedie(job$options$power), job$options$loss)
share <- if (is.null(job$options[["l1-ratio"]])) 1 else job$options[["l1-ratio"]]
offset <- NULL

# Each method takes the data and a request, and returns the model and its lambda.
run_glmnet <- function(x, y, request, updates) {
  # By default it ends a path early, which would be another job.
  glmnet.control(fdev = 0, devmax = 1)
  if (is.list(family)) glmnet.control(epsnr = request$tolerance, mxitnr = 1000)
  run <- function(fit, ...) {
    fit(x, y, family = family, alpha = share, offset = offset,
        lambda = request$lambdas, standardize = FALSE, thresh = request$tolerance, maxit = 1e7,
        type.gaussian = updates, ...)
  }
  if (request$folds == 0) {
    path <- run(glmnet)
    chosen <- length(path$lambda)
  } else {
    curve <- run(cv.glmnet, foldid = seq_len(nrow(x)) %% request$folds + 1)
    path <- curve$glmnet.fit
    chosen <- match(curve$lambda.min, path$lambda)
  }
  # A path that fails on its way is still judged at the lambda that was asked for.
  vectors <- if (is.list(path$beta)) path$beta else list(path$beta)
  intercepts <- matrix(path$a0, length(vectors))[, chosen]
  list(model = c(intercepts, sapply(vectors, function(beta) beta[, chosen])),
       lambda = if (request$folds == 0) min(request$lambdas) else curve$lambda.min)
}

# The l1 penalty as two more rows for each column, whose check losses add up to it.
run_quantreg <- function(fit, x, y, request) {
  height <- nrow(x) * request$lambdas
  penalty <- cbind(0, if (job$compress) Diagonal(ncol(x), height) else diag(height, ncol(x)))
  set.seed(1)
  result <- fit(rbind(cbind(1, x), penalty, -penalty), c(y, numeric(2 * ncol(x))),
                tau = job$options$tau, eps = request$tolerance)
  list(model = result$coefficients, lambda = request$lambdas)
}

sparse_interior_point <- function(x, y, tau, eps) {
  by_rows <- t(as(x, "CsparseMatrix"))
  design <- new("matrix.csr", ra = by_rows@x, ja = by_rows@i + 1L, ia = by_rows@p + 1L,
                dimension = dim(x))
  room <- ncol(x)^2 + 100 * ncol(x)
  rq.fit.sfn(design, y, tau, control = list(small = eps, nsubmax = room, tmpmax = room,
                                            nnzlmax = room, maxiter = 1000))
}

methods <- list(
  "glmnet" = function(...) run_glmnet(..., updates = "naive"),
  "glmnet-covariance" = function(...) run_glmnet(..., updates = "covariance"),
  "quantreg" = function(x, y, request) {
    # rq.fit.lasso weighs its penalty by a half.
    result <- rq.fit.lasso(cbind(1, x), y, job$options$tau, 2 * nrow(x) * request$lambdas,
                           eps = request$tolerance)
    list(model = result$coefficients, lambda = request$lambdas)
  },
  "quantreg-pfn" = function(...) run_quantreg(rq.fit.pfn, ...),
  "quantreg-pfnb" = function(...) run_quantreg(rq.fit.pfnb, ...),
  "quantreg-sfn" = function(...) run_quantreg(sparse_interior_point, ...)
)

reply <- function(...) {
  cat(jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = I(17)), "\n")
  flush(stdout())
}

# A tiny problem of the same kind triggers lazy loading and byte compilation.
warm_up <- function() {
  set.seed(1)
  x <- matrix(rnorm(10000), 1000)
  y <- x[, 1] + rnorm(1000)
  request <- list(tolerance = 1e-3, lambdas = c(if (job$folds > 0) 0.06, 0.03), folds = job$folds)
  methods[[job$method]](if (job$sparse) as(x, "CsparseMatrix") else arrange(x),
                        switch(job$options$loss, squared = , quantile = y,
                               logistic = 1 * (y > 0), (y > 0) + (y > 1)), request)
}

invisible(warm_up())
seconds <- system.time({
  x <- arrange(read_design())
  y <- read_npy("y.npy", "double", rows)
  if (isTRUE(job$offset)) offset <- read_npy("offset.npy", "double", rows)
})[["elapsed"]]
invisible(gc())
reply(seconds = seconds, version = as.character(packageVersion(package)))

requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1)) > 0) {
  request <- jsonlite::fromJSON(line)
  seconds <- system.time(result <- methods[[job$method]](x, y, request), gcFirst = FALSE)
  writeBin(as.numeric(result$model), job$answer)
  invisible(gc())
  reply(seconds = seconds[["elapsed"]], lambda = result$lambda)
}
