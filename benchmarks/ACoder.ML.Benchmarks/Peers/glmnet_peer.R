# Fits glmnet on request. Each input line is: alpha, threshold, and the lambdas in falling order.
# The answer holds the weights and then the bias, for each lambda that glmnet reached.
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1)
paths <- commandArgs(trailingOnly = TRUE)

data <- file(paths[1], "rb")
shape <- readBin(data, "integer", 3)
labels <- readBin(data, "integer", shape[1])
starts <- readBin(data, "integer", shape[1] + 1)
indices <- readBin(data, "integer", shape[3])
values <- readBin(data, "double", shape[3], size = 4)
close(data)
features <- Matrix::t(new("dgCMatrix", i = indices, p = starts, x = values, Dim = shape[2:1]))
if (3 * shape[3] > as.double(shape[1]) * shape[2]) features <- as.matrix(features)

requests <- file("stdin", "r")
cat("ready\n")
while (length(line <- readLines(requests, 1)) > 0) {
  numbers <- as.double(strsplit(line, " ")[[1]])
  start <- Sys.time()
  fit <- suppressWarnings(glmnet(features, labels, family = "binomial", alpha = numbers[1], thresh = numbers[2],
                                 lambda = numbers[-(1:2)], standardize = FALSE, maxit = 1e7))
  seconds <- as.double(Sys.time() - start, units = "secs")
  writeBin(as.vector(rbind(as.matrix(fit$beta), fit$a0)), paths[2])
  cat(seconds, "\n", sep = "")
}
