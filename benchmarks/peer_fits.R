# Times survreg on a weighted life table, from a warm start. Prints JSON for peers.py.
library(survival)
rows <- read.csv(commandArgs(TRUE)[1])
rows$lower[rows$lower == 0] <- NA
fit <- function(init = NULL) {
  survreg(Surv(lower, upper, type = "interval2") ~ 1, rows, weights = count, init = init)
}
first <- fit(c(6, log(0.7)))
warm <- c(coef(first), log(first$scale))
times <- replicate(15, system.time(for (i in 1:100) fit(warm))[["elapsed"]] / 100)
cat(sprintf('{"R survreg": {"seconds": %g, "shape": %.10g, "scale": %.10g}}\n',
            median(times), 1 / first$scale, exp(coef(first))))
