# Rscript histories.R FOLDER
# Writes real histories from Epi and survival, in years, with the episodes of cutLexis and tmerge and coxph's fits.
suppressMessages({ library(Epi); library(survival) })
folder <- commandArgs(TRUE)[1]
save_as <- function(table, name) write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE, na = "")
episodes <- function(id, entry, exit, level, event) data.frame(id, entry, exit, level, event = event == 1)

# Danish diabetes patients, from the first insulin on.
data(DMlate, package = "Epi")
d <- subset(DMlate[1:1500, ], dox > dodm)
d <- with(d, data.frame(id = seq_along(dox), born = dobth, entry = dodm, exit = dox, died = !is.na(dodth), start = doins))
save_as(d[1:5], "diabetes")
save_as(na.omit(d[c("id", "start")]), "diabetes_history")
lexis <- Lexis(entry = list(per = entry, age = entry - born), exit = list(per = exit), id = id, data = d, notes = FALSE,
               exit.status = factor(died, labels = c("alive", "dead")))
cut <- cutLexis(lexis, lexis$start, "per", new.state = "insulin", precursor.states = "alive")
save_as(with(cut, episodes(lex.id, per, per + lex.dur, lex.Cst == "insulin", lex.Xst == "dead")), "diabetes_episodes")
fit <- coxph(Surv(age, age + lex.dur, lex.Xst == "dead") ~ I(lex.Cst == "insulin"), cut)
save_as(data.frame(coef = coef(fit)), "diabetes_cox")

# Biliary cirrhosis, with the latest bilirubin.
d <- with(pbc[1:312, ], data.frame(id, entry = 0, exit = time / 365.25, died = status == 2))
visits <- with(pbcseq, data.frame(id, start = day / 365.25, bili))
save_as(d, "cirrhosis")
save_as(visits, "cirrhosis_history")
cut <- tmerge(tmerge(d, d, id, dead = event(exit, died)), visits, id, level = tdc(start, bili))
save_as(with(cut, episodes(id, tstart, tstop, level, dead)), "cirrhosis_episodes")

# Chronic granulomatous disease, with recurrent infections.
d <- with(cgd0, data.frame(id, entry = 0, exit = futime / 365.25))
infections <- na.omit(data.frame(id = cgd0$id, start = unlist(cgd0[paste0("etime", 1:7)]) / 365.25))
save_as(d, "granuloma")
save_as(infections, "granuloma_history")
cut <- tmerge(tmerge(d, d, id, tstop = exit), infections, id, infected = event(start), level = cumtdc(start))
save_as(with(cut, episodes(id, tstart, tstop, level, infected)), "granuloma_episodes")
