# Writes reference.tsv: glmnet's and glm's answers on the sample data. Run it from the root of the checkout.
suppressMessages(library(glmnet))
glmnet.control(fdev = 0)
lines <- strsplit(readLines("samples/data/spambase.libsvm"), " ")
y <- as.integer(sapply(lines, `[`, 1) == "+1")
x <- t(sapply(lines, function(line) {
  pairs <- matrix(as.double(unlist(strsplit(line[-1], ":"))), 2)
  replace(numeric(57), pairs[1, ], pairs[2, ])
}))

# Sums to 57, so that glmnet's rescaling leaves it alone.
factors <- c(0, 0, 2, 2, rep(1, 53))
fit <- function(..., alpha = 0.5, standardize = FALSE) {
  model <- glmnet(x, y, "binomial", alpha = alpha, lambda = 0.01 * 2^(6:0), standardize = standardize, thresh = 1e-18, maxit = 1e8, ...)
  c(model$beta[, 7], model$a0[7])
}
first <- function(...) glmnet(x, y, "binomial", thresh = 1e-18, ...)$lambda[1]
plain <- glm(y ~ x[, c(1:8, 57)], binomial, control = glm.control(1e-14, 100))
table <- summary(plain)$coefficients[c(2:10, 1), ]

answers <- list(
  "class weight" = fit(weights = 1 + 2 * y),
  "balanced" = fit(weights = ifelse(y == 1, 1 / sum(y), 1 / sum(1 - y))),
  "non-negative" = fit(lower.limits = 0),
  "bounds" = fit(lower.limits = -0.3, upper.limits = rep(c(0.2, Inf, 0), 19), alpha = 1),
  "factors" = fit(penalty.factor = factors, alpha = 1),
  "standardised" = fit(standardize = TRUE),
  "standardised, no bias" = fit(standardize = TRUE, intercept = FALSE),
  "all together" = fit(standardize = TRUE, penalty.factor = factors, lower.limits = 0, weights = 1 + 2 * y),
  "first strengths" = c(first(standardize = FALSE), first(alpha = 0.5), first(alpha = 0), first(penalty.factor = factors, weights = 1 + 2 * y)),
  "glm weights" = table[, 1], "glm errors" = table[, 2], "glm p" = table[, 4], "glm lower" = confint.default(plain)[c(2:10, 1), 1])
writeLines(paste(names(answers), sapply(answers, function(values) paste(signif(values, 9), collapse = " ")), sep = "\t"),
           "tests/ACoder.ML.Tests/Selection/reference.tsv")
