# Times a five-fold lasso search in a new process: loading glmnet, reading the data, and cv.glmnet. It prints the whole time, and then
# that of cv.glmnet alone. Arguments: the family and the file; for a table, the places of the label, any exposure, the categories
# and the numbers. Any other file is a matrix that is already featurised.
words <- commandArgs(trailingOnly = TRUE)
places <- function(text) as.integer(strsplit(text, ",")[[1]]) + 1
start <- Sys.time()
suppressMessages(library(glmnet))
offset <- NULL
if (length(words) > 2) {
  table <- read.csv(words[2])
  labels <- table[[places(words[3])]]
  if (nzchar(words[4])) offset <- log(table[[places(words[4])]])
  encode <- function(place) Matrix::t(Matrix::fac2sparse(table[[place]]))
  features <- do.call(cbind, c(lapply(places(words[5]), encode), list(as.matrix(table[places(words[6])]))))
} else {
  data <- file(words[2], "rb")
  shape <- readBin(data, "integer", 3)
  labels <- readBin(data, "double", 2 * shape[1], size = 4)[seq_len(shape[1])]
  starts <- readBin(data, "integer", shape[1] + 1)
  indices <- readBin(data, "integer", shape[3])
  features <- Matrix::t(new("dgCMatrix", i = indices, p = starts, x = readBin(data, "double", shape[3], size = 4), Dim = shape[2:1]))
  close(data)
}
set.seed(1)
searching <- Sys.time()
fit <- suppressWarnings(cv.glmnet(features, labels, family = words[1], offset = offset, nfolds = 5, standardize = FALSE))
cat(as.double(Sys.time() - start, units = "secs"), as.double(Sys.time() - searching, units = "secs"))
