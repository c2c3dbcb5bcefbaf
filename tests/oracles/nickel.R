# Rscript nickel.R DATA_FOLDER > nickel.csv
# The Welsh nickel refiners by cause and time since first employment, from Epi::splitLexis.
# Follow-up after 1981 takes the last period's rates.
suppressMessages(library(Epi))
folder <- commandArgs(TRUE)[1]
men <- read.table(file.path(folder, "nickel.txt"), header = TRUE)
rates <- read.table(file.path(folder, "ewrates.txt"), header = TRUE)
for (name in grep("^date", names(men), value = TRUE))
  men[[name]] <- 1970 + as.numeric(as.Date(men[[name]], "%d/%m/%Y")) / 365.25
men$id <- NULL
lexis <- Lexis(entry = list(per = date.in, age = date.in - date.bth, since = date.in - date.1st),
               exit = list(per = date.out), entry.status = 0, exit.status = icd, data = men, notes = FALSE)
breaks <- list(age = sort(unique(rates$age)), per = sort(unique(rates$year)), since = c(0, 20, 30, 40, 50))
for (scale in names(breaks)) lexis <- splitLexis(lexis, breaks[[scale]], scale)
pieces <- merge(rates, data.frame(age = timeBand(lexis, "age", "left"), year = timeBand(lexis, "per", "left"),
                                  since = timeBand(lexis, "since", "left"), years = lexis$lex.dur, icd = lexis$lex.Xst))
stopifnot(nrow(pieces) == nrow(lexis))
codes <- list(lung = c(162, 163), nasal = 160)
result <- do.call(rbind, lapply(names(codes), function(cause) aggregate(
  data.frame(person_time = pieces$years, events = pieces$icd %in% codes[[cause]], expected = pieces$years * pieces[[cause]] / 1e6),
  list(since = pieces$since, cause = rep(cause, nrow(pieces))), sum)))
write.csv(result[order(result$since), ], row.names = FALSE)
