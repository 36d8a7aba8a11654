# Writes policies.csv. Run it from this folder.
set.seed(1)
n <- 10000
area <- sample(c("town", "city", "country"), n, replace = TRUE, prob = c(2, 1, 1))
age <- sample(18:79, n, replace = TRUE)
power <- sample(seq(40, 160, 5), n, replace = TRUE)
years <- round(runif(n, 0.1, 1), 2)
claims <- rpois(n, years * 0.8 * c(town = 1, city = 1.5, country = 0.7)[area] * 0.98^age)
cost <- round(rgamma(n, shape = 2 * claims, scale = 1000 * 1.005^power / 2))
write.csv(data.frame(Area = area, Age = age, Power = power, Years = years, Claims = claims, Cost = cost), "policies.csv",
          row.names = FALSE, quote = FALSE)
