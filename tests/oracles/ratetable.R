# Saves survival's US rate table, and the deaths that it and Slovenia's expect of a man aged 50 in 2000 and 51 in 2001.
# Usage: Rscript ratetable.R FOLDER slopop.rda
arguments <- commandArgs(trailingOnly = TRUE)
suppressWarnings(load(arguments[2]))
us <- survival::survexp.us
saveRDS(us, file.path(arguments[1], "us.rds"))
daily <- c(
  us = unclass(us)["50", "male", "2000"] + unclass(us)["51", "male", "2001"],
  slovenia = unclass(slopop)["50", "2000", "male"] + unclass(slopop)["51", "2001", "male"]
)
write.csv(data.frame(table = names(daily), expected = daily * 365.25), file.path(arguments[1], "expected.csv"), row.names = FALSE)
