# Fits glmnet on request. Each input line is the family, and then L1, L2 and the threshold; or "cv", for cv.glmnet with no settings,
# at its best lambda. The answer holds the weights and then the bias, for each score.
suppressMessages(library(glmnet))
paths <- commandArgs(trailingOnly = TRUE)

data <- file(paths[1], "rb")
shape <- readBin(data, "integer", 3)
labels <- readBin(data, "double", shape[1], size = 4)
weights <- readBin(data, "double", shape[1], size = 4)
starts <- readBin(data, "integer", shape[1] + 1)
indices <- readBin(data, "integer", shape[3])
features <- Matrix::t(new("dgCMatrix", i = indices, p = starts, x = readBin(data, "double", shape[3], size = 4), Dim = shape[2:1]))
close(data)
if (4 * shape[3] > as.double(shape[1]) * shape[2]) features <- as.matrix(features)

fit_given <- function(family, l1, l2, threshold) {
  glmnet.control(fdev = 0, devmax = 1, mxit = 1000)
  # glmnet scales a Gaussian label to unit variance, which weakens its ridge.
  lambda <- l1 + l2 * (if (family == "gaussian") sqrt(mean((labels - mean(labels))^2)) else 1)
  glmnet(features, labels, family = family, weights = weights, alpha = l1 / lambda, lambda = lambda, thresh = threshold,
         standardize = FALSE, maxit = 1e8)
}

set.seed(1)
requests <- file("stdin", "r")
cat("ready\n")
while (length(line <- readLines(requests, 1)) > 0) {
  words <- strsplit(line, " ")[[1]]
  family <- tolower(words[1])
  searches <- words[2] == "cv"
  start <- Sys.time()
  result <- suppressWarnings(
    if (searches) cv.glmnet(features, labels, family = family) else do.call(fit_given, c(list(family), as.double(words[-1]))))
  seconds <- as.double(Sys.time() - start, units = "secs")
  fit <- if (searches) result$glmnet.fit else result
  point <- if (searches) result$index[1] else 1
  betas <- if (family == "multinomial") fit$beta else list(fit$beta)
  writeBin(as.vector(rbind(sapply(betas, function(beta) beta[, point]), rbind(fit$a0)[, point])), paths[2])
  cat(seconds, "\n", sep = "")
}
