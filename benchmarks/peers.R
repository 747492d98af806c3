# The L-moments of lmom or lmomco, for benchmarks/scoreboard.py.
# Usage: Rscript peers.R PACKAGE FAMILY, with lines of "trim_low trim_high shapes..." as input.
# Each gives a line of "warned lambda1 lambda2 tau3 tau4". With no family, it prints the versions.

# Both packages follow Hosking: the name of each distribution, and its parameters from our shapes.
placed <- function(shapes) c(0, 1, shapes)
hosking <- list(
  exponential = list("exp", placed), gev = list("gev", placed), glo = list("glo", placed),
  gno = list("gno", placed), gpd = list("gpa", placed), gumbel = list("gum", placed),
  kappa4 = list("kap", placed), normal = list("nor", placed), pe3 = list("pe3", placed),
  weibull = list("wei", placed), gamma = list("gam", function(shapes) c(shapes, 1)),
  logistic = list("glo", function(shapes) c(0, 1, 0)),
  lognormal = list("ln3", function(shapes) c(0, 0, shapes)),
  wakeby = list("wak", function(shapes) c(0, shapes))
)
asquith <- list(
  asymmetric_exponential_power = list("aep4", placed), burr12 = list("smd", placed),
  cauchy = list("cau", placed), eta_mu = list("emu", identity),
  govindarajulu = list("gov", placed), kappa_mu = list("kmu", identity),
  kumaraswamy = list("kur", identity), laplace = list("lap", placed),
  polynomial_density_quantile3 = list("pdq3", placed),
  polynomial_density_quantile4 = list("pdq4", placed), rayleigh = list("ray", placed),
  reverse_gumbel = list("revgum", placed),
  student_t = list("st3", placed),
  generalized_exponential_poisson = list("gep", function(shapes) c(1, shapes)),
  gld_rs = list("gld", function(shapes) c(0, sign(sum(shapes)), shapes)),
  linear_mean_residual = list("lmrq", function(shapes) c(1, shapes)),
  rice = list("rice", function(shapes) c(shapes, 1)),
  triangular = list("tri", function(shapes) c(0, shapes, 1)),
  truncated_exponential = list("texp", function(shapes) c(shapes, 1, 0))
)
known <- list(lmom = hosking, lmomco = c(hosking, asquith))
SECONDS <- 10  # of CPU for one case, after which it counts as declined

by_lmom <- function(type, para, trim) {
  own <- function(prefix) getExportedValue("lmom", paste0(prefix, type))
  if (all(trim == 0)) own("lmr")(para, nmom = 4) else lmom::lmrq(own("qua"), para, trim = trim)
}

by_lmomco <- function(type, para, trim) {
  para <- lmomco::vec2par(para, type = type)
  if (is.null(para)) stop("invalid parameters")
  result <- if (type == "gpa" && all(trim == 1)) {
    lmomco::lmomTLgpa(para)
  } else if (type != "cau" && all(trim == 0)) {  # lmomcau has three decimals, and is trimmed
    lmomco::par2lmom(para)
  } else {
    lmomco::theoTLmoms(para, nmom = 4, leftrim = trim[1], rightrim = trim[2])
  }
  if (any(result$monte_carlo)) warning("integration failed")
  if (is.null(result$lambdas)) result <- lmomco::lmorph(result)
  c(result$lambdas[1:2], result$ratios[3:4])
}

words <- commandArgs(trailingOnly = TRUE)
package <- words[1]
if (length(words) == 1) cat(sprintf("%s (R %s)\n", packageVersion(package), getRversion()))
entry <- if (length(words) == 2) known[[package]][[words[2]]]
if (!is.null(entry)) {
  set.seed(1)
  for (line in readLines(file("stdin"))) {
    numbers <- as.numeric(strsplit(line, " ")[[1]])
    warned <- FALSE
    setTimeLimit(cpu = SECONDS, transient = TRUE)
    capture.output(values <- tryCatch(
      withCallingHandlers(
        get(paste0("by_", package))(entry[[1]], entry[[2]](numbers[-(1:2)]), numbers[1:2]),
        warning = function(condition) {
          warned <<- TRUE
          invokeRestart("muffleWarning")
        }
      ),
      error = function(condition) NULL
    ))
    setTimeLimit()
    values <- as.numeric(values)[1:4]
    cat(as.integer(warned), sprintf("%.17g", ifelse(is.na(values), NaN, values)), "\n")
  }
}
