# The values in tests/estimation/test_stages.py, from the survey package: Rscript stages.R
# Everyone is followed past the time of interest, so mortality is a weighted mean.
suppressMessages(library(survey))

patients <- function(group, dead, alive, unknown = 0) {
  data.frame(group = group, dead = rep(c(1, 0, NA), c(dead, alive, unknown)))
}
report <- function(name, ...) {
  cohort <- rbind(...)
  cohort$known <- !is.na(cohort$dead)
  design <- twophase(list(~1, ~1), strata = list(NULL, ~group), subset = ~known, data = cohort)
  mean <- svymean(~dead, design)
  cat(name, sprintf("%.10f", c(coef(mean), SE(mean))), "weights", unique(weights(design)), "\n")
}

report("phone", patients("in view", 100, 1900), patients("phone", 40, 360),
       patients("home", 60, 90, 450))
report("register and phone", patients("in view", 100, 1900), patients("register", 120, 0),
       patients("phone", 10, 340), patients("home", 30, 100, 400))
