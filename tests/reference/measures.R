# Makes measures_cohort.csv and measures_expected.csv. Run it in this folder: Rscript measures.R
# The committed files are from R 4.2.2, survival 3.5-3 and survey 4.1-1. The tests need no R.
library(survival)
suppressMessages(library(survey))

set.seed(2)
sizes <- c(90, 30, 70, 40, 50, 80, 36, 64)
n <- sum(sizes)
site <- rep(seq_along(sizes), sizes)
d <- data.frame(
  site = LETTERS[site],
  stratum = c("north", "north", "north", "east", "east", "south", "south", "south")[site],
  site_weight = c(2, 7.5, 3, 5, 4, 1, 6, 2.5)[site],
  age = sample(18:65, n, replace = TRUE),
  stage = sample(c("I", "II", "III"), n, replace = TRUE),
  c = sample(12:36, n, replace = TRUE)
)
# Whole months, so that deaths, censorings, entries and the ends of periods tie.
risk <- 0.012 * (1 + site %% 3) * exp(0.02 * (d$age - 40) + 0.6 * (d$stage == "III"))
death <- ceiling(rexp(n, risk))
d$x <- pmin(death, d$c)
d$delta <- as.integer(death <= d$c)
d$robs <- as.integer(runif(n) > 0.3 + 0.3 * d$delta)
d$l <- ifelse(d$robs == 1, NA, floor(runif(n) * d$x))
d$s <- as.integer(d$robs == 0 & ave(runif(n) + d$robs, site, FUN = rank) <= 9)
recorded <- ifelse(d$robs == 1, d$x, d$l)
d$entered <- ifelse(runif(n) < 0.4, floor(runif(n) * recorded), 0)
d[d$robs == 0 & d$s == 0, c("x", "delta")] <- NA
d <- d[sample(n), ]
write.csv(d, "measures_cohort.csv", row.names = FALSE, quote = FALSE, na = "")

lost <- d$robs == 0
d$id <- seq_len(n)
d$known <- !lost | d$s == 1
d$cell <- paste(d$site, lost)
within <- ifelse(lost, ave(1 - d$robs, d$site, FUN = sum) / ave(d$s, d$site, FUN = sum), 1)
views <- list(
  naive = transform(d, time = ifelse(lost, l, x), died = ifelse(lost, 0, delta), w = 1),
  corrected = transform(d, time = x, died = delta, w = within)
)
periods <- list(all = c(0, Inf), first = c(0, 6), second = c(6, 12), later = c(12, Inf))

reference <- function(case, view, weighted = FALSE, late = FALSE, sites = "given") {
  v <- views[[view]]
  if (weighted) v$w <- v$w * v$site_weight
  v$from <- late * v$entered
  v$start <- ifelse(v$from > 0, v$from, -1)
  for (name in names(periods)) {
    ends <- periods[[name]]
    v[[paste0("years_", name)]] <- pmax(pmin(v$time, ends[2]) - pmax(v$from, ends[1]), 0) / 1200
    v[[paste0("died_", name)]] <- v$died * (v$time > ends[1] & v$time <= ends[2])
  }
  used <- v[!is.na(v$time), ]
  if (sites != "given") {
    strata <- if (sites == "stratified") ~stratum
    design <- svydesign(~site, strata = strata, weights = ~w, data = used)
    variance <- function(result) diag(as.matrix(vcov(result)))
  } else if (view == "naive") {
    # survey multiplies by n / (n - 1), which survival and dsengine do not.
    design <- svydesign(~1, weights = ~w, data = used)
    variance <- function(result) diag(as.matrix(vcov(result))) * (n - 1) / n
  } else {
    # Tracing is a second phase, stratified by site. Its first phase has that factor too.
    design <- twophase(list(~id, ~id), strata = list(NULL, ~cell), subset = ~known, data = v, method = "approx")
    variance <- function(result) {
      phases <- attr(vcov(result), "phases")
      diag(as.matrix(phases$phase1 * (n - 1) / n + phases$phase2))
    }
  }

  rates <- lapply(names(periods), function(name) {
    formulas <- lapply(paste0(c("~died_", "~years_"), name), as.formula)
    ratio <- svyratio(formulas[[1]], formulas[[2]], design)
    rate <- unname(coef(ratio))
    # The error of a ratio is that of this total. svyratio does not give it phase by phase.
    years <- paste0("years_", name)
    linear <- sprintf("~I((died_%s - %.17g * %s) / %.17g)", name, rate, years, sum(used$w * used[[years]]))
    total <- svytotal(as.formula(linear), design)
    stopifnot(all.equal(c(SE(total)), c(SE(ratio)), check.attributes = FALSE))
    data.frame(measure = name, value = rate, se = sqrt(unname(variance(total))))
  })

  model <- Surv(start, time, died) ~ I(age / 10) + stage
  fit <- coxph(model, used, weights = w, id = id, robust = TRUE, ties = "breslow")
  survey_fit <- svycoxph(model, design, method = "breslow")
  stopifnot(all.equal(coef(fit), coef(survey_fit)))
  se <- sqrt(variance(survey_fit))
  if (sites == "given" && view == "naive") stopifnot(all.equal(se, sqrt(diag(vcov(fit)))))
  ratios <- data.frame(measure = c("age", "stage: II", "stage: III"), value = exp(coef(fit)), se)
  cbind(case, view, do.call(rbind, c(rates, list(ratios))))
}

cases <- list(
  within = list(),
  `late-entry` = list(late = TRUE),
  clustered = list(sites = "sampled"),
  `weights-strata` = list(weighted = TRUE, sites = "stratified"),
  everything = list(weighted = TRUE, late = TRUE, sites = "stratified")
)
rows <- list()
for (case in names(cases)) for (view in names(views)) {
  rows[[length(rows) + 1]] <- do.call(reference, c(list(case, view), cases[[case]]))
}
write.csv(do.call(rbind, rows), "measures_expected.csv", row.names = FALSE, quote = FALSE)
