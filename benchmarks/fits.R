# lmom's side of benchmarks/fits.py.
# Usage: Rscript fits.R JOB CODE WIDTH INPUT OUTPUT. INPUT holds doubles, WIDTH to a case: a series
# for the job "fit", and parameters for "lmoments". OUTPUT gets the seconds a case of a plain loop
# over those that lmom can do, those of a guarded loop over all, and then a result for each case:
# the fit's 0.9 quantile, or tau4.

words <- commandArgs(trailingOnly = TRUE)
options(warn = -1)
own <- function(prefix) getExportedValue("lmom", paste0(prefix, words[2]))
numbers <- readBin(words[4], "double", file.size(words[4]) / 8)
cases <- unname(split(numbers, (seq_along(numbers) - 1) %/% as.integer(words[3])))

samlmu <- lmom::samlmu
pel <- own("pel")
lmr <- own("lmr")
nmom <- if (words[2] == "wak") 5 else 4
job <- if (words[1] == "fit") function(x) pel(samlmu(x, nmom)) else function(para) lmr(para, 4)
guarded <- function(case) tryCatch(job(case), error = function(condition) NULL)
shown <- if (words[1] == "fit") function(para) own("qua")(0.9, para) else function(found) found[4]

seconds <- function(step, cases) {
  min(replicate(2, sum(system.time(for (case in cases) step(case))[1:2]))) / length(cases)
}
found <- lapply(cases, guarded)
done <- !vapply(found, is.null, TRUE)
results <- rep(NaN, length(cases))
results[done] <- vapply(found[done], shown, 0)
plain <- seconds(job, cases[done])
writeBin(c(plain, if (all(done)) plain else seconds(guarded, cases), results), words[5])
