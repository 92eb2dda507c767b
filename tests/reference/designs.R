# Makes designs_cohort.csv and designs_expected.csv. Run it in this folder: Rscript designs.R
# The committed files are from R 4.2.2, survival 3.5-3 and survey 4.1-1. The tests need no R.
library(survival)
suppressMessages(library(survey))

set.seed(1)
sizes <- c(30, 8, 22, 12, 16, 26, 10, 20)
n <- sum(sizes)
site <- rep(seq_along(sizes), sizes)
d <- data.frame(
  site = LETTERS[site],
  stratum = c("north", "north", "north", "east", "east", "south", "south", "south")[site],
  site_weight = c(2, 7.5, 3, 5, 4, 1, 6, 2.5)[site],
  sex = sample(c("F", "M"), n, replace = TRUE),
  c = sample(12:36, n, replace = TRUE)
)
# Whole months, so that deaths, censorings and entries tie.
death <- ceiling(rexp(n, 0.02 * (1 + site %% 3)))
d$x <- pmin(death, d$c)
d$delta <- as.integer(death <= d$c)
d$robs <- as.integer(ave(seq_len(n), site, FUN = seq_along) %% 2 == 0)
d$l <- ifelse(d$robs == 1, NA, floor(runif(n) * d$x))
d$s <- as.integer(d$robs == 0 & ave(runif(n) + d$robs, site, FUN = rank) <= 4)
recorded <- ifelse(d$robs == 1, d$x, d$l)
d$entered <- ifelse(runif(n) < 0.4, floor(runif(n) * recorded), 0)
d[d$robs == 0 & d$s == 0, c("x", "delta")] <- NA
d <- d[sample(n), ]
write.csv(d, "designs_cohort.csv", row.names = FALSE, quote = FALSE, na = "")

times <- c(3, 6, 12, 24)
d$id <- seq_len(n)
lost <- d$robs == 0
within <- ifelse(lost, ave(1 - d$robs, d$site, FUN = sum) / ave(d$s, d$site, FUN = sum), 1)
views <- list(
  naive = transform(d, time = ifelse(lost, l, x), died = ifelse(lost, 0, delta), w = 1),
  `km-w` = transform(d, time = x, died = delta, w = within)[!lost | d$s == 1, ]
)

reference <- function(case, estimator, weighted = FALSE, late = FALSE, sites = "given") {
  v <- views[[estimator]]
  if (weighted) v$w <- v$w * v$site_weight
  v$start <- ifelse(late & v$entered > 0, v$entered, -1)
  fit <- survfit(Surv(start, time, died) ~ 1, v, weights = w, id = id, influence = TRUE)
  at <- summary(fit, times = times)
  se <- at$std.err
  freedom <- Inf
  if (sites != "given") {
    # survey adds up survival's own influence values, by site and stratum.
    v$influence <- fit$influence.surv[as.character(v$id), findInterval(times, fit$time)]
    strata <- if (sites == "stratified") ~stratum
    v$one <- 1
    design <- svydesign(~site, strata = strata, weights = ~one, data = v)
    se <- SE(svytotal(~influence, design))
    freedom <- degf(design)
    if (sites == "sampled") {
      clustered <- survfit(Surv(start, time, died) ~ 1, v, weights = w, id = id, cluster = site)
      stopifnot(all.equal(unname(se), summary(clustered, times = times)$std.err * sqrt(8 / 7)))
    }
  } else if (estimator == "km-w") {
    se <- NA  # survival takes the tracing weights as known, and dsengine does not
  }
  if (!late) {
    curve <- svykm(Surv(time, died) ~ 1, svydesign(~site, weights = ~w, data = v))
    stopifnot(all.equal(at$surv, curve$surv[findInterval(times, curve$time)]))
  }
  mortality <- 1 - at$surv
  data.frame(case, estimator, time = times, mortality, se, upper = mortality + qt(0.975, freedom) * se)
}

cases <- list(
  within = list(),
  weights = list(weighted = TRUE),
  clustered = list(sites = "sampled"),
  `weights-strata` = list(weighted = TRUE, sites = "stratified"),
  `late-entry` = list(late = TRUE),
  everything = list(weighted = TRUE, late = TRUE, sites = "stratified")
)
rows <- list()
for (case in names(cases)) for (estimator in names(views)) {
  rows[[length(rows) + 1]] <- do.call(reference, c(list(case, estimator), cases[[case]]))
}
write.csv(do.call(rbind, rows), "designs_expected.csv", row.names = FALSE, quote = FALSE, na = "")
