# Writes insurance.tsv: R's glm on counts, pure premiums and severities. Run it from this folder, with the data folder as its argument.
library(statmod)
single <- function(x) readBin(writeBin(as.double(x), raw(), size = 4), "numeric", length(x), size = 4)
commonest <- function(x) relevel(factor(x), names(which.max(table(x))))

rows <- function(set, path, exposure, claims, cost, categories, numbers) {
  all <- read.csv(path)
  all[numbers] <- lapply(all[numbers], single)
  fit <- function(model, power, label, exposure) {
    data <- cbind(all[c(categories, numbers)], y = label, e = single(exposure))[exposure > 0, ]
    data[categories] <- lapply(data[categories], commonest)
    terms <- paste(c(categories, numbers), collapse = "+")
    family <- if (power == 2) Gamma("log") else tweedie(power, 0)
    run <- function(start, steps) {
      control <- glm.control(epsilon = 1e-13, maxit = steps)
      if (model == "counts") glm(as.formula(paste("y ~ offset(log(e)) +", terms)), poisson, data, control = control)
      else suppressWarnings(glm(as.formula(paste("y / e ~", terms)), family, data, weights = e, control = control, start = start,
                                mustart = if (is.null(start)) rep(sum(data$y) / sum(data$e), nrow(data))))
    }
    fitted <- run(NULL, 25)

    # On swmotorcycle's amounts glm's steps overshoot for ever, so it gets a start that is found by half steps.
    if (!fitted$converged) {
      start <- coef(fitted)
      for (step in 1:60) start <- (start + coef(run(start, 1))) / 2
      fitted <- run(start, 25)
    }
    stopifnot(fitted$converged)
    table <- summary(fitted)$coefficients
    names <- sub(paste0("^(", paste(categories, collapse = "|"), ")"), "\\1.", sub("(Intercept)", "(Bias)", rownames(table), fixed = TRUE))
    pearson <- sum(residuals(fitted, "pearson")^2) / fitted$df.residual
    data.frame(set, model, name = c(names, "deviances", "dispersion and freedom"),
               first = sprintf("%.12g", c(table[, 1], fitted$deviance, pearson)),
               second = sprintf("%.12g", c(table[, 2], fitted$null.deviance, fitted$df.residual)))
  }
  rbind(fit("counts", 1, all[[claims]], all[[exposure]]), fit("premium", 1.5, all[[cost]], all[[exposure]]),
        fit("severity", 2, all[[cost]], all[[claims]]))
}

public <- function(name) file.path(commandArgs(TRUE)[1], "families", paste0(name, ".csv.gz"))
write.table(rbind(
  rows("policies", "../../../samples/data/policies.csv", "Years", "Claims", "Cost", "Area", c("Age", "Power")),
  rows("beMTPL97", public("beMTPL97"), "expo", "nclaims", "amount", c("coverage", "fuel"), c("ageph", "bm", "power", "agec", "long", "lat")),
  rows("swmotorcycle", public("swmotorcycle"), "Exposure", "ClaimNb", "ClaimAmount", c("Gender", "RiskClass"), c("OwnerAge", "VehAge"))
), "insurance.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
