-- `make reference` writes this.
CREATE OR REPLACE MACRO epi_version() AS '0.2.0';

CREATE OR REPLACE MACRO _epi_help_lines() AS 'person_time|summary|Tabulate person-years and events by group, age, period and time since an origin.
person_time|cohort|The records of follow-up: one or more for each person.
person_time|birth := NULL|The date or decimal year of birth. Age bands need it.
person_time|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
person_time|exit|The end of follow-up.
person_time|event := false|Whether follow-up ends in the event: 0/1, or a condition.
person_time|age_breaks := NULL|The age bands'' lower bounds. Time below the first has band -inf.
person_time|period_breaks := NULL|The periods'' starts: years or ISO dates.
person_time|by := []|Give results for each group of these columns.
person_time|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
person_time|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
person_time|since_breaks := NULL|The lower bounds of bands of years since origin, in a column called since.
person_time|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
person_time|first_date := NULL|Leave out what comes before this ISO date or decimal year.
person_time|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
person_time|youngest_age := NULL|Leave out what comes before this birthday.
person_time|oldest_age := NULL|Leave out what comes after this birthday.
person_time|result|age, period, person_time, events
person_time|FROM|''demo/workers.csv'', birth := born, entry := hired, exit := last_seen, age_breaks := [15, 45, 65], by := [''first_job'']
person_time|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC.
split|summary|Split follow-up at the breaks of each time scale, into a row for each piece.
split|details|The cohort''s own columns come first. The rows are in no set order.
split|cohort|The records of follow-up: one or more for each person.
split|birth := NULL|The date or decimal year of birth. Age bands need it.
split|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
split|exit|The end of follow-up.
split|event := false|Whether follow-up ends in the event: 0/1, or a condition.
split|age_breaks := NULL|The age bands'' lower bounds. Time below the first has band -inf.
split|period_breaks := NULL|The periods'' starts: years or ISO dates.
split|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
split|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
split|since_breaks := NULL|The lower bounds of bands of years since origin, in a column called since.
split|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
split|first_date := NULL|Leave out what comes before this ISO date or decimal year.
split|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
split|youngest_age := NULL|Leave out what comes before this birthday.
split|oldest_age := NULL|Leave out what comes after this birthday.
split|result|age, period, piece_entry, piece_exit, person_time, events
split|FROM|''demo/workers.csv'', birth := born, entry := hired, exit := last_seen, age_breaks := [15, 45, 65]
expected|summary|Tabulate person-years, observed and expected events in the bands of reference rates.
expected|details|The rates may be in another engine than the cohort.
expected|cohort|The records of follow-up: one or more for each person.
expected|rates|The reference rates.
expected|birth := NULL|The date or decimal year of birth. Age bands need it.
expected|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
expected|exit|The end of follow-up.
expected|event|Whether follow-up ends in the event: 0/1, or a condition.
expected|rate := NULL|The rate.
expected|per := 1|The person-years that rate is per.
expected|rate_age := NULL|The age band''s lower bound.
expected|rate_period := NULL|The period''s start. The last is as wide as the one before it.
expected|match := []|Columns that both tables have, such as sex.
expected|by := []|Give results for each group of these columns.
expected|max_age := NULL|The end of the last age band, which is otherwise open.
expected|uncovered := ''error''|Follow-up with no rate: refuse it, leave it out, use the closest rate, or expect nothing. One of ''error'', ''drop'', ''nearest'', ''zero''.
expected|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
expected|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
expected|since_breaks := NULL|The lower bounds of bands of years since origin, in a column called since.
expected|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
expected|first_date := NULL|Leave out what comes before this ISO date or decimal year.
expected|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
expected|youngest_age := NULL|Leave out what comes before this birthday.
expected|oldest_age := NULL|Leave out what comes after this birthday.
expected|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
expected|rate_kind := NULL|Whether rate is a rate, or the chance of death or survival in its band. One of ''rate'', ''death'', ''survival''.
expected|cells := true|Give a row for each match group, age band and period. Totals alone are quicker for many groups.
expected|result|age, period, person_time, events, expected, uncovered_time, uncovered_events
expected|FROM|''demo/workers.csv'', ''demo/mortality.csv'', birth := born, entry := hired, exit := last_seen, event := (icd LIKE ''C3%'') IS TRUE, per := 1e5, rate_age := age, rate_period := year, uncovered := ''nearest'', rate := lung
expected|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC.
expected_by_cause|summary|Give person-years, observed and expected events for each cause.
expected_by_cause|details|Without cause_map, the codes are the causes of the rates. Causes may overlap.
expected_by_cause|cohort|The records of follow-up: one or more for each person.
expected_by_cause|rates|The reference rates.
expected_by_cause|birth := NULL|The date or decimal year of birth. Age bands need it.
expected_by_cause|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
expected_by_cause|exit|The end of follow-up.
expected_by_cause|event|Whether follow-up ends in the event: 0/1, or a condition.
expected_by_cause|cause|The code of the event that ends a record.
expected_by_cause|cause_map := ''_epi_no_map''|Which codes make each cause: a table of cause and codes.
expected_by_cause|rate := NULL|The rate.
expected_by_cause|rate_cause := NULL|The cause, in rates with a row for each.
expected_by_cause|rate_columns := []|The causes, in rates with a column for each.
expected_by_cause|per := 1|The person-years that rate is per.
expected_by_cause|rate_age := NULL|The age band''s lower bound.
expected_by_cause|rate_period := NULL|The period''s start. The last is as wide as the one before it.
expected_by_cause|match := []|Columns that both tables have, such as sex.
expected_by_cause|by := []|Give results for each group of these columns.
expected_by_cause|max_age := NULL|The end of the last age band, which is otherwise open.
expected_by_cause|uncovered := ''error''|Follow-up with no rate: refuse it, leave it out, use the closest rate, or expect nothing. One of ''error'', ''drop'', ''nearest'', ''zero''.
expected_by_cause|unmapped := ''error''|Events of no cause: refuse them, or only count them. One of ''error'', ''drop''.
expected_by_cause|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
expected_by_cause|total := NULL|Add a row of this name for all the causes together.
expected_by_cause|cells := false|Give a row for each match group, age band and period too.
expected_by_cause|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
expected_by_cause|since_breaks := NULL|The lower bounds of bands of years since origin, in a column called since.
expected_by_cause|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
expected_by_cause|first_date := NULL|Leave out what comes before this ISO date or decimal year.
expected_by_cause|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
expected_by_cause|youngest_age := NULL|Leave out what comes before this birthday.
expected_by_cause|oldest_age := NULL|Leave out what comes after this birthday.
expected_by_cause|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
expected_by_cause|rate_kind := NULL|Whether rate is a rate, or the chance of death or survival in its band. One of ''rate'', ''death'', ''survival''.
expected_by_cause|most_specific := false|Give a code that several causes hold to the narrowest alone.
expected_by_cause|result|cause, person_time, events, expected, uncovered_time, uncovered_events, unmapped_events
expected_by_cause|FROM|''demo/workers.csv'', ''demo/mortality.csv'', birth := born, entry := hired, exit := last_seen, event := icd IS NOT NULL, per := 1e5, rate_age := age, rate_period := year, uncovered := ''nearest'', rate_columns := [''lung'', ''heart'', ''other''], cause := icd, cause_map := ''demo/causes.csv''
expected_by_person|summary|Give person-years, observed and expected events for each person, for models on individuals.
expected_by_person|details|Name a person''s covariates in by. One that changes between their records gives them several rows.
expected_by_person|cohort|The records of follow-up: one or more for each person.
expected_by_person|rates|The reference rates.
expected_by_person|id|What tells people apart.
expected_by_person|birth := NULL|The date or decimal year of birth. Age bands need it.
expected_by_person|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
expected_by_person|exit|The end of follow-up.
expected_by_person|event|Whether follow-up ends in the event: 0/1, or a condition.
expected_by_person|rate := NULL|The rate.
expected_by_person|per := 1|The person-years that rate is per.
expected_by_person|rate_age := NULL|The age band''s lower bound.
expected_by_person|rate_period := NULL|The period''s start. The last is as wide as the one before it.
expected_by_person|match := []|Columns that both tables have, such as sex.
expected_by_person|by := []|Give results for each group of these columns.
expected_by_person|max_age := NULL|The end of the last age band, which is otherwise open.
expected_by_person|uncovered := ''error''|Follow-up with no rate: refuse it, leave it out, use the closest rate, or expect nothing. One of ''error'', ''drop'', ''nearest'', ''zero''.
expected_by_person|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
expected_by_person|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
expected_by_person|since_breaks := NULL|The lower bounds of bands of years since origin, in a column called since.
expected_by_person|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
expected_by_person|first_date := NULL|Leave out what comes before this ISO date or decimal year.
expected_by_person|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
expected_by_person|youngest_age := NULL|Leave out what comes before this birthday.
expected_by_person|oldest_age := NULL|Leave out what comes after this birthday.
expected_by_person|overlapping := ''error''|What to do with records that overlap under one id. One of ''error'', ''keep''.
expected_by_person|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
expected_by_person|rate_kind := NULL|Whether rate is a rate, or the chance of death or survival in its band. One of ''rate'', ''death'', ''survival''.
expected_by_person|result|id, person_time, events, expected, uncovered_time, uncovered_events
expected_by_person|FROM|''demo/workers.csv'', ''demo/mortality.csv'', birth := born, entry := hired, exit := last_seen, event := (icd LIKE ''C3%'') IS TRUE, per := 1e5, rate_age := age, rate_period := year, uncovered := ''nearest'', rate := lung, id := id
map_codes|summary|List a table''s codes, with the causes that a map gives them.
map_codes|cohort|The records of follow-up: one or more for each person.
map_codes|cause|The code of the event that ends a record.
map_codes|cause_map|Which codes make each cause: a table of cause and codes.
map_codes|most_specific := false|Give a code that several causes hold to the narrowest alone.
map_codes|result|code, cause, records
map_codes|FROM|''demo/workers.csv'', cause := icd, cause_map := ''demo/causes.csv''
people|summary|Count the different people who are followed up in each group.
people|cohort|The records of follow-up: one or more for each person.
people|id|What tells people apart.
people|birth := NULL|The date or decimal year of birth. Age bands need it.
people|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
people|exit|The end of follow-up.
people|event := false|Whether follow-up ends in the event: 0/1, or a condition.
people|by := []|Give results for each group of these columns.
people|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
people|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
people|since_breaks := NULL|The lower bounds of bands of years since origin, in a column called since.
people|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
people|first_date := NULL|Leave out what comes before this ISO date or decimal year.
people|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
people|youngest_age := NULL|Leave out what comes before this birthday.
people|oldest_age := NULL|Leave out what comes after this birthday.
people|overlapping := ''error''|What to do with records that overlap under one id. One of ''error'', ''keep''.
people|result|people, records, person_time, events
people|FROM|''demo/workers.csv'', birth := born, entry := hired, exit := last_seen, id := id, by := [''first_job'']
flow|summary|Count the people, records, time and events that each rule removes, for a flow chart.
flow|details|The rules are a record''s own problems, and then the limits of the study window. People are counted by id.
flow|cohort|The records of follow-up: one or more for each person.
flow|id := NULL|What tells people apart.
flow|birth := NULL|The date or decimal year of birth. Age bands need it.
flow|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
flow|exit|The end of follow-up.
flow|event := false|Whether follow-up ends in the event: 0/1, or a condition.
flow|by := []|Give results for each group of these columns.
flow|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
flow|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
flow|first_date := NULL|Leave out what comes before this ISO date or decimal year.
flow|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
flow|youngest_age := NULL|Leave out what comes before this birthday.
flow|oldest_age := NULL|Leave out what comes after this birthday.
flow|overlapping := ''error''|What to do with records that overlap under one id. One of ''error'', ''keep''.
flow|result|step, rule, people, records, person_time, events
flow|FROM|''demo/workers.csv'', birth := born, entry := hired, exit := last_seen, id := id, first_date := ''1980-01-01'', oldest_age := 85
check|summary|List the records that cannot be followed up, each with its problem.
check|details|Given an id, records that overlap are listed too. As a command, it exits with 1 if it lists any.
check|cohort|The records of follow-up: one or more for each person.
check|birth := NULL|The date or decimal year of birth. Age bands need it.
check|entry|The start of follow-up, which is (entry, exit]: a date or a decimal year.
check|exit|The end of follow-up.
check|event := false|Whether follow-up ends in the event: 0/1, or a condition.
check|id := NULL|What tells people apart.
check|origin := NULL|What a third time scale counts from, such as the date of diagnosis.
check|dates := ''decimal''|Calendar dates count whole days, birthdays and 1 January. One of ''decimal'', ''calendar''.
check|result|problem
check|FROM|''demo/workers.csv'', birth := born, entry := hired, exit := last_seen, id := id
year|summary|Turn a date into a decimal year: 1970 + days since 1970-01-01 / 365.25.
year|x|A date, a timestamp or ISO text. A number is unchanged.
year|SELECT|DATE ''1934-04-01''
risk_sets|summary|Draw controls for each case from those then at risk, for a nested case-control study.
risk_sets|details|The cohort''s own columns come first. A person may be a control in many sets, and later a case.
risk_sets|cohort|The records of follow-up.
risk_sets|id|What tells people apart.
risk_sets|entry := NULL|The start of follow-up, if not time 0.
risk_sets|exit|The end of follow-up.
risk_sets|event|Whether follow-up ends in the event: 0/1, or a condition.
risk_sets|origin := NULL|What time is counted from, such as birth, if it is not calendar time.
risk_sets|match := []|Columns in which all members of a set agree.
risk_sets|controls := 5|How many to draw for each set.
risk_sets|seed := 0|The same seed gives the same sample, on any engine.
risk_sets|caliper_on := NULL|A number or date in which they are close, such as birth.
risk_sets|caliper := NULL|How close: for dates years, or text such as 30 days.
risk_sets|result|set_id, is_case, index_time
risk_sets|FROM|''demo/patients.csv'', id := id, entry := date_in, exit := date_out, event := died, origin := born, match := [''sex'']
risk_sets|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC.
matched_cohort|summary|Draw comparators for each person who becomes exposed from those not yet exposed.
matched_cohort|details|The cohort''s own columns come first. Follow-up runs from the set''s index time.
matched_cohort|cohort|The records of follow-up.
matched_cohort|id|What tells people apart.
matched_cohort|entry := NULL|The start of follow-up, if not time 0.
matched_cohort|exit|The end of follow-up.
matched_cohort|start|When exposure begins. It is missing if it never does.
matched_cohort|match := []|Columns in which all members of a set agree.
matched_cohort|controls := 5|How many to draw for each set.
matched_cohort|seed := 0|The same seed gives the same sample, on any engine.
matched_cohort|event := false|Whether follow-up ends in the event: 0/1, or a condition.
matched_cohort|origin := NULL|What time is counted from, such as birth, if it is not calendar time.
matched_cohort|caliper_on := NULL|A number or date in which they are close, such as birth.
matched_cohort|caliper := NULL|How close: for dates years, or text such as 30 days.
matched_cohort|censor := true|End a comparator''s follow-up when they become exposed.
matched_cohort|result|set_id, is_exposed, index_time, follow_up_time, follow_up_event
matched_cohort|FROM|''demo/patients.csv'', id := id, entry := date_in, exit := date_out, event := died, start := first_bleed, match := [''sex''], caliper_on := born, caliper := 1
episodes|summary|Cut follow-up into episodes of constant exposure, from dated spells, doses or measurements.
episodes|details|The cohort''s own columns come first, and the rows are in no set order. A span of time is a number of years, or text such as 30 days or 6 months.
episodes|cohort|The records of follow-up, or the episodes of an earlier step.
episodes|history|The dated rows of each person.
episodes|id|The person, in both tables.
episodes|entry := NULL|The start of follow-up. For episodes it defaults to their own.
episodes|exit := NULL|The end of follow-up. For episodes it defaults to their own.
episodes|event := NULL|Whether follow-up ends in the event: 0/1, or a condition.
episodes|cause := NULL|The event''s cause, which is kept in episode_cause.
episodes|origin := NULL|What episode_time_in and episode_time_out count from, if not the first entry.
episodes|kind := ''ever''|Ever exposed; never, current or former; the latest value; or cumulative duration or dose. One of ''ever'', ''current'', ''latest'', ''duration'', ''dose''.
episodes|start|When each spell begins, or the date of a measurement.
episodes|stop := NULL|When each spell ends, if not at its start.
episodes|value := NULL|The measurement, for the kind latest.
episodes|dose := NULL|A spell''s total dose.
episodes|intensity := NULL|A spell''s dose per year, in place of dose.
episodes|breaks := NULL|The thresholds of duration, in years, or of dose.
episodes|lag := 0|Exposure counts this much later.
episodes|grace := 0|Exposure outlasts each spell or measurement by this much.
episodes|overlap := NULL|Spells that overlap count once (the default), add up (the default for doses) or queue. One of ''merge'', ''add'', ''queue''.
episodes|ties := ''error''|Which of different values at one time counts. One of ''error'', ''lowest'', ''highest''.
episodes|include := true|A condition that picks the rows to use.
episodes|name := ''exposure''|The name of the exposure''s column.
episodes|dates := ''decimal''|Calendar dates count whole days, with both ends. One of ''decimal'', ''calendar''.
episodes|invalid := ''error''|What to do with bad rows of either table. One of ''error'', ''drop''.
episodes|unmatched := ''error''|What to do with rows of people who are not in the cohort. One of ''error'', ''drop''.
episodes|result := ''episodes''|The episodes, what each rule removed, or the history''s bad rows. One of ''episodes'', ''flow'', ''problems''.
episodes|history_id := NULL|The person, if the column''s name is not that of id.
episodes|result|exposure, episode_entry, episode_exit, episode_event, episode_cause, episode_time_in, episode_time_out
episodes|FROM|''demo/patients.csv'', ''demo/prescriptions.csv'', id := id, entry := date_in, exit := date_out, kind := ''current'', start := dispensed, grace := ''90 days''
outcomes|summary|End follow-up at the first event in a table of dated events, or cut it at each.
outcomes|details|The cohort''s own columns come first, and the rows are in no set order. A span of time is a number of years, or text such as 30 days or 6 months.
outcomes|cohort|The records of follow-up, or the episodes of an earlier step.
outcomes|history|The dated rows of each person.
outcomes|id|The person, in both tables.
outcomes|entry := NULL|The start of follow-up. For episodes it defaults to their own.
outcomes|exit := NULL|The end of follow-up. For episodes it defaults to their own.
outcomes|origin := NULL|What episode_time_in and episode_time_out count from, if not the first entry.
outcomes|onset|The date of each event.
outcomes|cause := NULL|The event''s cause, which is kept in episode_cause.
outcomes|washout := NULL|Leave out people with an event this long before entry, or all.
outcomes|recurrent := false|Go on after the first event.
outcomes|recovery := 0|The time not at risk after each recurrent event.
outcomes|ties := ''error''|Which of different values at one time counts. One of ''error'', ''lowest'', ''highest''.
outcomes|include := true|A condition that picks the rows to use.
outcomes|dates := ''decimal''|Calendar dates count whole days, with both ends. One of ''decimal'', ''calendar''.
outcomes|invalid := ''error''|What to do with bad rows of either table. One of ''error'', ''drop''.
outcomes|unmatched := ''error''|What to do with rows of people who are not in the cohort. One of ''error'', ''drop''.
outcomes|result := ''episodes''|The episodes, what each rule removed, or the history''s bad rows. One of ''episodes'', ''flow'', ''problems''.
outcomes|history_id := NULL|The person, if the column''s name is not that of id.
outcomes|stop := NULL|When each event ends, if recovery and washout are to count from then.
outcomes|result|prior_events, episode_entry, episode_exit, episode_event, episode_cause, episode_time_in, episode_time_out
outcomes|FROM|''demo/patients.csv'', ''demo/admissions.csv'', id := id, entry := date_in, exit := date_out, onset := admitted
population_time|summary|Tabulate person-years and events from yearly population counts.
population_time|counts|A row for each group, age band and year.
population_time|population|The number of people.
population_time|year|The year of the count.
population_time|counted|When in the year. With January or December, a year has the mean of the counts at its ends. One of ''january'', ''mid-year'', ''december''.
population_time|age := NULL|The age band''s lower bound.
population_time|events := NULL|The number of events in a row of the counts, or of cases (by default 1).
population_time|cases := NULL|The cases, with the by columns.
population_time|case_age := NULL|The age at the event.
population_time|case_year := NULL|The year or date of the event.
population_time|age_breaks := NULL|Wider age bands to sum into.
population_time|period_breaks := NULL|Wider periods to sum into.
population_time|by := []|The other columns that tell rows apart, such as sex.
population_time|uncovered := ''error''|What to do with events that have no population. One of ''error'', ''drop''.
population_time|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
population_time|case_by := []|Columns that the counts lack, such as site. Each level has everyone.
population_time|interpolate := false|Fill in the years between the counts, on straight lines.
population_time|result|age, period, person_time, events
population_time|FROM|''demo/population.csv'', population := population, year := year, counted := ''mid-year'', age := age, events := deaths, by := [''sex'']
rate|summary|Estimate a rate, with Poisson limits.
rate|t|Totals or person records.
rate|events|The count of events, 0/1, or a condition.
rate|person_time|The person-time at risk.
rate|per := 1|The person-time that rates are per.
rate|by := []|Give results for each group of these columns.
rate|level := 0.95|The confidence level.
rate|method := ''exact''|For the confidence limits. One of ''exact'', ''log'', ''wald'', ''byar'', ''midp''.
rate|suppress := NULL|Blank each row that has a count above 0 and below this.
rate|result|events, person_time, estimate, conf_low, conf_high, level, method
rate|FROM|''demo/doctors.csv'', events := deaths, person_time := years, by := [''smoker''], per := 1000
rate|sources|Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28:437-442.
proportion|summary|Estimate a proportion, with binomial limits.
proportion|t|Totals or person records.
proportion|cases|The count of cases, 0/1, or a condition.
proportion|noncases|The count of the others (not the total), 0/1, or a condition.
proportion|by := []|Give results for each group of these columns.
proportion|level := 0.95|The confidence level.
proportion|method := ''wilson''|For the confidence limits. One of ''wilson'', ''logit'', ''wald'', ''exact'', ''midp''.
proportion|suppress := NULL|Blank each row that has a count above 0 and below this.
proportion|result|cases, noncases, estimate, conf_low, conf_high, level, method
proportion|FROM|''demo/tolbutamide.csv'', cases := died, noncases := lived, by := [''arm'']
proportion|sources|Wilson EB (1927). Probable inference, the law of succession, and statistical inference. Journal of the American Statistical Association 22:209-212. Clopper CJ, Pearson ES (1934). The use of confidence or fiducial limits illustrated in the case of the binomial. Biometrika 26:404-413.
rate_ratio|summary|Estimate the rate ratio of each level of exposure, crude or adjusted.
rate_ratio|t|Totals or person records.
rate_ratio|events|The count of events, 0/1, or a condition.
rate_ratio|person_time|The person-time at risk.
rate_ratio|exposure|The level of exposure.
rate_ratio|reference := NULL|The level of exposure to compare with, if not the lowest.
rate_ratio|adjust := []|Pool over the strata of these columns.
rate_ratio|by := []|Give results for each group of these columns.
rate_ratio|level := 0.95|The confidence level.
rate_ratio|method := NULL|For the limits. The default is wald, or mh (Mantel-Haenszel) with adjust. One of ''wald'', ''mh'', ''inverse_variance'', ''exact'', ''midp''.
rate_ratio|correction := 0|Add this to the counts of any table that has a zero.
rate_ratio|suppress := NULL|Blank each row that has a count above 0 and below this.
rate_ratio|result|exposure, reference, events, person_time, reference_events, reference_person_time, estimate, conf_low, conf_high, level, method, statistic, df, p_value, crude_estimate, strata, homogeneity_statistic, homogeneity_df, homogeneity_p_value
rate_ratio|FROM|''demo/doctors.csv'', events := deaths, person_time := years, exposure := smoker, adjust := [''age'']
rate_ratio|sources|Rothman KJ (2002). Epidemiology: An Introduction. Oxford University Press. Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. Journal of the National Cancer Institute 22:719-748. Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up data. Biometrics 41:55-68.
rate_difference|summary|Estimate the rate difference of each level of exposure, crude or adjusted.
rate_difference|t|Totals or person records.
rate_difference|events|The count of events, 0/1, or a condition.
rate_difference|person_time|The person-time at risk.
rate_difference|exposure|The level of exposure.
rate_difference|reference := NULL|The level of exposure to compare with, if not the lowest.
rate_difference|adjust := []|Pool over the strata of these columns.
rate_difference|per := 1|The person-time that rates are per.
rate_difference|by := []|Give results for each group of these columns.
rate_difference|level := 0.95|The confidence level.
rate_difference|method := NULL|For the limits. The default is wald, or mh (Mantel-Haenszel) with adjust. One of ''wald'', ''mh'', ''inverse_variance''.
rate_difference|correction := 0|Add this to the counts of any table that has a zero.
rate_difference|suppress := NULL|Blank each row that has a count above 0 and below this.
rate_difference|result|exposure, reference, events, person_time, reference_events, reference_person_time, estimate, conf_low, conf_high, level, method, statistic, df, p_value, crude_estimate, strata, homogeneity_statistic, homogeneity_df, homogeneity_p_value
rate_difference|FROM|''demo/doctors.csv'', events := deaths, person_time := years, exposure := smoker, adjust := [''age''], per := 10000
rate_difference|sources|Rothman KJ (2002). Epidemiology: An Introduction. Oxford University Press. Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. Journal of the National Cancer Institute 22:719-748. Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up data. Biometrics 41:55-68.
risk_ratio|summary|Estimate the risk ratio of each level of exposure, crude or adjusted.
risk_ratio|t|Totals or person records.
risk_ratio|cases|The count of cases, 0/1, or a condition.
risk_ratio|noncases|The count of the others (not the total), 0/1, or a condition.
risk_ratio|exposure|The level of exposure.
risk_ratio|reference := NULL|The level of exposure to compare with, if not the lowest.
risk_ratio|adjust := []|Pool over the strata of these columns.
risk_ratio|by := []|Give results for each group of these columns.
risk_ratio|level := 0.95|The confidence level.
risk_ratio|method := NULL|For the limits. The default is wald, or mh (Mantel-Haenszel) with adjust. One of ''wald'', ''mh'', ''inverse_variance''.
risk_ratio|correction := 0|Add this to the counts of any table that has a zero.
risk_ratio|suppress := NULL|Blank each row that has a count above 0 and below this.
risk_ratio|result|exposure, reference, cases, noncases, reference_cases, reference_noncases, estimate, conf_low, conf_high, level, method, statistic, df, p_value, crude_estimate, strata, homogeneity_statistic, homogeneity_df, homogeneity_p_value
risk_ratio|FROM|''demo/tolbutamide.csv'', cases := died, noncases := lived, exposure := arm, adjust := [''age'']
risk_ratio|sources|Rothman KJ (2002). Epidemiology: An Introduction. Oxford University Press. Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. Journal of the National Cancer Institute 22:719-748. Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up data. Biometrics 41:55-68.
risk_difference|summary|Estimate the risk difference of each level of exposure, crude or adjusted.
risk_difference|t|Totals or person records.
risk_difference|cases|The count of cases, 0/1, or a condition.
risk_difference|noncases|The count of the others (not the total), 0/1, or a condition.
risk_difference|exposure|The level of exposure.
risk_difference|reference := NULL|The level of exposure to compare with, if not the lowest.
risk_difference|adjust := []|Pool over the strata of these columns.
risk_difference|by := []|Give results for each group of these columns.
risk_difference|level := 0.95|The confidence level.
risk_difference|method := NULL|For the limits. The default is wald, or mh (Mantel-Haenszel) with adjust. One of ''wald'', ''mh'', ''inverse_variance'', ''mh_greenland_robins'', ''mh_rothman''.
risk_difference|correction := 0|Add this to the counts of any table that has a zero.
risk_difference|suppress := NULL|Blank each row that has a count above 0 and below this.
risk_difference|result|exposure, reference, cases, noncases, reference_cases, reference_noncases, estimate, conf_low, conf_high, level, method, statistic, df, p_value, crude_estimate, strata, homogeneity_statistic, homogeneity_df, homogeneity_p_value
risk_difference|FROM|''demo/tolbutamide.csv'', cases := died, noncases := lived, exposure := arm, adjust := [''age'']
risk_difference|sources|Rothman KJ (2002). Epidemiology: An Introduction. Oxford University Press. Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. Journal of the National Cancer Institute 22:719-748. Sato T (1989). On the variance estimator for the Mantel-Haenszel risk difference. Biometrics 45:1323-1324. Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up data. Biometrics 41:55-68.
odds_ratio|summary|Estimate the odds ratio of each level of exposure, crude or adjusted.
odds_ratio|t|Totals or person records.
odds_ratio|cases|The count of cases, 0/1, or a condition.
odds_ratio|noncases|The count of the others (not the total), 0/1, or a condition.
odds_ratio|exposure|The level of exposure.
odds_ratio|reference := NULL|The level of exposure to compare with, if not the lowest.
odds_ratio|adjust := []|Pool over the strata of these columns.
odds_ratio|by := []|Give results for each group of these columns.
odds_ratio|level := 0.95|The confidence level.
odds_ratio|method := NULL|For the limits. The default is wald, or mh (Mantel-Haenszel) with adjust. One of ''wald'', ''mh'', ''inverse_variance'', ''exact'', ''midp''.
odds_ratio|correction := 0|Add this to the counts of any table that has a zero.
odds_ratio|suppress := NULL|Blank each row that has a count above 0 and below this.
odds_ratio|result|exposure, reference, cases, noncases, reference_cases, reference_noncases, estimate, conf_low, conf_high, level, method, statistic, df, p_value, crude_estimate, strata, homogeneity_statistic, homogeneity_df, homogeneity_p_value
odds_ratio|FROM|''demo/alcohol.csv'', cases := cases, noncases := controls, exposure := alcohol, reference := ''light'', adjust := [''age'']
odds_ratio|sources|Rothman KJ (2002). Epidemiology: An Introduction. Oxford University Press. Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. Journal of the National Cancer Institute 22:719-748. Robins J, Breslow N, Greenland S (1986). Estimators of the Mantel-Haenszel variance consistent in both sparse data and large-strata limiting models. Biometrics 42:311-323. Tarone RE (1985). On heterogeneity tests based on efficient scores. Biometrika 72:91-95.
sir_ratio|summary|Estimate the ratio of SIRs of each level of exposure, crude or adjusted.
sir_ratio|t|Totals or person records.
sir_ratio|observed|The observed count.
sir_ratio|expected|The expected count.
sir_ratio|exposure|The level of exposure.
sir_ratio|reference := NULL|The level of exposure to compare with, if not the lowest.
sir_ratio|adjust := []|Pool over the strata of these columns.
sir_ratio|by := []|Give results for each group of these columns.
sir_ratio|level := 0.95|The confidence level.
sir_ratio|method := NULL|For the limits. The default is wald, or mh (Mantel-Haenszel) with adjust. One of ''wald'', ''mh'', ''inverse_variance'', ''exact'', ''midp''.
sir_ratio|correction := 0|Add this to the counts of any table that has a zero.
sir_ratio|suppress := NULL|Blank each row that has a count above 0 and below this.
sir_ratio|result|exposure, reference, observed, expected, reference_observed, reference_expected, estimate, conf_low, conf_high, level, method, statistic, df, p_value, crude_estimate, strata, homogeneity_statistic, homogeneity_df, homogeneity_p_value
sir_ratio|FROM|''demo/towns.csv'', observed := deaths, expected := expected, exposure := pollution
sir_ratio|sources|Rothman KJ (2002). Epidemiology: An Introduction. Oxford University Press. Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. Journal of the National Cancer Institute 22:719-748. Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC.
mcnemar|summary|Estimate the odds ratio from matched pairs, with McNemar''s test.
mcnemar|t|Totals or person records.
mcnemar|case_exposed|Whether the pair''s case was exposed.
mcnemar|control_exposed|Whether the pair''s control was exposed.
mcnemar|pairs := 1|How many pairs the row stands for.
mcnemar|by := []|Give results for each group of these columns.
mcnemar|level := 0.95|The confidence level.
mcnemar|method := ''exact''|For the confidence limits. One of ''exact'', ''midp'', ''wald''.
mcnemar|suppress := NULL|Blank each row that has a count above 0 and below this.
mcnemar|result|case_only, control_only, estimate, conf_low, conf_high, level, method, statistic, df, p_value
mcnemar|FROM|''demo/pairs.csv'', case_exposed := case_smokes, control_exposed := control_smokes
mcnemar|sources|McNemar Q (1947). Note on the sampling error of the difference between correlated proportions or percentages. Psychometrika 12:153-157.
rate_trend|summary|Test for a trend in rates over a numeric exposure.
rate_trend|t|Totals or person records.
rate_trend|events|The count of events, 0/1, or a condition.
rate_trend|person_time|The person-time at risk.
rate_trend|exposure|The numeric score of each level of exposure.
rate_trend|adjust := []|Pool over the strata of these columns.
rate_trend|by := []|Give results for each group of these columns.
rate_trend|result|levels, z, statistic, df, p_value, method
rate_trend|FROM|''demo/doctors.csv'', events := deaths, person_time := years, exposure := age, adjust := [''smoker'']
rate_trend|sources|Armitage P (1955). Tests for linear trends in proportions and frequencies. Biometrics 11:375-386.
odds_trend|summary|Test for a trend in odds over a numeric exposure.
odds_trend|t|Totals or person records.
odds_trend|cases|The count of cases, 0/1, or a condition.
odds_trend|noncases|The count of the others (not the total), 0/1, or a condition.
odds_trend|exposure|The numeric score of each level of exposure.
odds_trend|adjust := []|Pool over the strata of these columns.
odds_trend|by := []|Give results for each group of these columns.
odds_trend|result|levels, z, statistic, df, p_value, method
odds_trend|FROM|''demo/alcohol.csv'', cases := cases, noncases := controls, exposure := age, adjust := [''alcohol'']
odds_trend|sources|Mantel N (1963). Chi-square tests with one degree of freedom: extensions of the Mantel-Haenszel procedure. Journal of the American Statistical Association 58:690-700.
sir_trend|summary|Test for a trend in SIRs over a numeric exposure.
sir_trend|t|Totals or person records.
sir_trend|observed|The observed count.
sir_trend|expected|The expected count.
sir_trend|exposure|The numeric score of each level of exposure.
sir_trend|adjust := []|Pool over the strata of these columns.
sir_trend|by := []|Give results for each group of these columns.
sir_trend|result|levels, z, statistic, df, p_value, method
sir_trend|FROM|''demo/towns.csv'', observed := deaths, expected := expected, exposure := pollution
sir_trend|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC.
sir|summary|Estimate an SIR or SMR from observed and expected counts.
sir|t|Totals or person records.
sir|observed|The observed count.
sir|expected|The expected count.
sir|by := []|Give results for each group of these columns.
sir|level := 0.95|The confidence level.
sir|method := ''exact''|For the limits and the p-value. One of ''exact'', ''log'', ''byar'', ''midp''.
sir|suppress := NULL|Blank each row that has a count above 0 and below this.
sir|result|observed, expected, estimate, conf_low, conf_high, level, method, p_value
sir|FROM|''demo/towns.csv'', observed := deaths, expected := expected, by := [''pollution'']
sir|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC. Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28:437-442.
sir_excess|summary|Estimate an SIR and the excess absolute risk, (observed - expected) / person_time.
sir_excess|t|Totals or person records.
sir_excess|observed|The observed count.
sir_excess|expected|The expected count.
sir_excess|person_time|The person-time at risk.
sir_excess|per := 1|The person-time that rates are per.
sir_excess|by := []|Give results for each group of these columns.
sir_excess|level := 0.95|The confidence level.
sir_excess|method := ''exact''|For the limits and the p-value. One of ''exact'', ''log'', ''byar'', ''midp''.
sir_excess|suppress := NULL|Blank each row that has a count above 0 and below this.
sir_excess|result|observed, expected, estimate, conf_low, conf_high, level, method, p_value, person_time, excess, excess_conf_low, excess_conf_high
sir_excess|FROM|''demo/towns.csv'', observed := deaths, expected := expected, person_time := years, per := 1000, by := [''pollution'']
sir_excess|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC. Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28:437-442.
sir_homogeneity|summary|Test whether the levels of an exposure share one SIR.
sir_homogeneity|t|Totals or person records.
sir_homogeneity|observed|The observed count.
sir_homogeneity|expected|The expected count.
sir_homogeneity|exposure|The level of exposure.
sir_homogeneity|by := []|Give results for each group of these columns.
sir_homogeneity|result|levels, statistic, df, p_value, method
sir_homogeneity|FROM|''demo/towns.csv'', observed := deaths, expected := expected, exposure := town
sir_homogeneity|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC.
direct_rate|summary|Standardise a rate directly, to a built-in standard or a column of weights.
direct_rate|t|Totals or person records.
direct_rate|events|The count of events, 0/1, or a condition.
direct_rate|person_time|The person-time at risk.
direct_rate|age|The age band: its lower bound, or a label such as 1-4.
direct_rate|standard := NULL|The standard population. One of ''who2000'', ''segi'', ''european1976'', ''european2013'', ''us2000'', ''nordic2000''.
direct_rate|weight := NULL|The standard population of the row''s age band, in place of standard.
direct_rate|per := 1|The person-time that rates are per.
direct_rate|age_breaks := NULL|The age bands'' lower bounds, if not the ages in the table.
direct_rate|min_age := NULL|The start of the age range.
direct_rate|max_age := NULL|The end of the age range, which is not included.
direct_rate|empty := ''null''|A band with no person-time leaves no estimate, or has a rate of 0. One of ''null'', ''zero''.
direct_rate|by := []|Give results for each group of these columns.
direct_rate|level := 0.95|The confidence level.
direct_rate|method := ''gamma''|For the confidence limits. One of ''gamma'', ''tiwari'', ''dobson'', ''log''.
direct_rate|suppress := NULL|Blank each row that has a count above 0 and below this.
direct_rate|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
direct_rate|adjust := []|Standardise by these columns too, such as sex. standard gives them equal shares.
direct_rate|with_std_error := false|Add the column std_error, as the weights of a trend need.
direct_rate|result|events, person_time, estimate, conf_low, conf_high, level, method, crude_estimate, bands, empty_bands, empty_weight
direct_rate|FROM|''demo/towns.csv'', events := deaths, person_time := years, age := age, standard := ''european2013'', per := 1e5, by := [''pollution'']
direct_rate|sources|Fay MP, Feuer EJ (1997). Confidence intervals for directly standardized rates: a method based on the gamma distribution. Statistics in Medicine 16:791-801. Tiwari RC, Clegg LX, Zou Z (2006). Efficient interval estimation for age-adjusted cancer rates. Statistical Methods in Medical Research 15:547-569. Dobson AJ, Kuulasmaa K, Eberle E, Scherer J (1991). Confidence intervals for weighted sums of Poisson parameters. Statistics in Medicine 10:457-462.
direct_rate_ratio|summary|Compare directly standardised rates by their ratio, the comparative mortality figure (CMF).
direct_rate_ratio|t|Totals or person records.
direct_rate_ratio|events|The count of events, 0/1, or a condition.
direct_rate_ratio|person_time|The person-time at risk.
direct_rate_ratio|age|The age band: its lower bound, or a label such as 1-4.
direct_rate_ratio|exposure|The level of exposure.
direct_rate_ratio|reference := NULL|The level of exposure to compare with, if not the lowest.
direct_rate_ratio|standard := NULL|The standard population. One of ''who2000'', ''segi'', ''european1976'', ''european2013'', ''us2000'', ''nordic2000''.
direct_rate_ratio|weight := NULL|The standard population of the row''s age band, in place of standard.
direct_rate_ratio|per := 1|The person-time that rates are per.
direct_rate_ratio|age_breaks := NULL|The age bands'' lower bounds, if not the ages in the table.
direct_rate_ratio|min_age := NULL|The start of the age range.
direct_rate_ratio|max_age := NULL|The end of the age range, which is not included.
direct_rate_ratio|empty := ''null''|A band with no person-time leaves no estimate, or has a rate of 0. One of ''null'', ''zero''.
direct_rate_ratio|by := []|Give results for each group of these columns.
direct_rate_ratio|level := 0.95|The confidence level.
direct_rate_ratio|suppress := NULL|Blank each row that has a count above 0 and below this.
direct_rate_ratio|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
direct_rate_ratio|adjust := []|Standardise by these columns too, such as sex. standard gives them equal shares.
direct_rate_ratio|result|exposure, reference, events, reference_events, rate, reference_rate, estimate, conf_low, conf_high, level, method, statistic, df, p_value, crude_estimate, empty_bands
direct_rate_ratio|FROM|''demo/towns.csv'', events := deaths, person_time := years, age := age, standard := ''european2013'', exposure := pollution
direct_rate_ratio|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC.
cumulative_rate|summary|Sum the age-specific rates times their bands'' widths, and give the cumulative risk.
cumulative_rate|t|Totals or person records.
cumulative_rate|events|The count of events, 0/1, or a condition.
cumulative_rate|person_time|The person-time at risk.
cumulative_rate|age|The age band: its lower bound, or a label such as 1-4.
cumulative_rate|max_age|The end of the age range, which is not included.
cumulative_rate|min_age := NULL|The start of the age range.
cumulative_rate|age_breaks := NULL|The age bands'' lower bounds, if not the ages in the table.
cumulative_rate|empty := ''null''|A band with no person-time leaves no estimate, or has a rate of 0. One of ''null'', ''zero''.
cumulative_rate|by := []|Give results for each group of these columns.
cumulative_rate|level := 0.95|The confidence level.
cumulative_rate|method := ''gamma''|For the confidence limits. One of ''gamma'', ''tiwari'', ''dobson'', ''log''.
cumulative_rate|suppress := NULL|Blank each row that has a count above 0 and below this.
cumulative_rate|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
cumulative_rate|result|min_age, max_age, events, person_time, estimate, conf_low, conf_high, level, method, risk, risk_conf_low, risk_conf_high, bands, empty_bands, empty_weight
cumulative_rate|FROM|''demo/towns.csv'', events := deaths, person_time := years, age := age, max_age := 75, by := [''pollution'']
cumulative_rate|sources|Fay MP, Feuer EJ (1997). Confidence intervals for directly standardized rates: a method based on the gamma distribution. Statistics in Medicine 16:791-801. Tiwari RC, Clegg LX, Zou Z (2006). Efficient interval estimation for age-adjusted cancer rates. Statistical Methods in Medical Research 15:547-569. Dobson AJ, Kuulasmaa K, Eberle E, Scherer J (1991). Confidence intervals for weighted sums of Poisson parameters. Statistics in Medicine 10:457-462.
indirect_rate|summary|Standardise grouped data indirectly, for an SIR and a rate.
indirect_rate|details|The rates must have the table''s bands. The standardised rate needs rate_person_time, and is per per.
indirect_rate|t|Totals or person records.
indirect_rate|rates|The reference rates.
indirect_rate|events|The count of events, 0/1, or a condition.
indirect_rate|person_time|The person-time at risk.
indirect_rate|age := NULL|The age band: its lower bound, or a label such as 1-4.
indirect_rate|period := NULL|The start of the period.
indirect_rate|rate := NULL|The rate.
indirect_rate|rate_events := NULL|The reference''s count of events, in place of rate.
indirect_rate|rate_person_time := NULL|The reference''s person-time.
indirect_rate|rate_age := NULL|The age band''s lower bound.
indirect_rate|rate_period := NULL|The period''s start. The last is as wide as the one before it.
indirect_rate|match := []|Columns that both tables have, such as sex.
indirect_rate|per := 1|The person-years that rate is per.
indirect_rate|uncovered := ''error''|Follow-up with no rate: refuse it, leave it out, use the closest rate, or expect nothing. One of ''error'', ''drop'', ''nearest'', ''zero''.
indirect_rate|by := []|Give results for each group of these columns.
indirect_rate|level := 0.95|The confidence level.
indirect_rate|method := ''exact''|For the limits and the p-value. One of ''exact'', ''log'', ''byar'', ''midp''.
indirect_rate|suppress := NULL|Blank each row that has a count above 0 and below this.
indirect_rate|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
indirect_rate|rate_kind := NULL|Whether rate is a rate, or the chance of death or survival in its band. One of ''rate'', ''death'', ''survival''.
indirect_rate|result|observed, expected, estimate, conf_low, conf_high, level, method, p_value, person_time, rate, rate_conf_low, rate_conf_high, reference_rate, uncovered_time, uncovered_events
indirect_rate|FROM|''demo/towns.csv'', ''demo/nation.csv'', events := deaths, person_time := years, age := age, rate_age := age, rate_events := deaths, rate_person_time := years, by := [''pollution'']
indirect_rate|sources|Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC. Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28:437-442.
standard_populations|summary|List the built-in standard populations, with the lower bound and published weight of each age band.
standard_populations|result|standard, age, weight
standard_populations|FROM| 
sir_ci|summary|Estimate an SIR from totals, as a struct.
sir_ci|observed|The total of observed.
sir_ci|expected|The total of expected.
sir_ci|level := 0.95|The confidence level.
sir_ci|method := ''exact''|For the confidence limits. One of ''exact'', ''log'', ''byar'', ''midp''.
sir_ci|result|estimate, conf_low, conf_high
sir_ci|SELECT|137, 26.62
rate_ci|summary|Estimate a rate from totals, as a struct.
rate_ci|events|The total of events.
rate_ci|person_time|The total of person time.
rate_ci|per := 1|The person-time that rates are per.
rate_ci|level := 0.95|The confidence level.
rate_ci|method := ''exact''|For the confidence limits. One of ''exact'', ''log'', ''wald'', ''byar'', ''midp''.
rate_ci|result|estimate, conf_low, conf_high
rate_ci|SELECT|14, 843.7, per := 1000
proportion_ci|summary|Estimate a proportion from totals, as a struct.
proportion_ci|cases|The total of cases.
proportion_ci|noncases|The total of noncases.
proportion_ci|level := 0.95|The confidence level.
proportion_ci|method := ''wilson''|For the confidence limits. One of ''wilson'', ''logit'', ''wald'', ''exact'', ''midp''.
proportion_ci|result|estimate, conf_low, conf_high
proportion_ci|SELECT|4, 21
rate_ratio_ci|summary|Estimate a crude rate ratio with Wald limits from totals, as a struct.
rate_ratio_ci|events|The total of events.
rate_ratio_ci|person_time|The total of person time.
rate_ratio_ci|reference_events|The total of reference events.
rate_ratio_ci|reference_person_time|The total of reference person time.
rate_ratio_ci|level := 0.95|The confidence level.
rate_ratio_ci|result|estimate, conf_low, conf_high
rate_ratio_ci|SELECT|28, 632.3, 14, 843.7
rate_difference_ci|summary|Estimate a crude rate difference with Wald limits from totals, as a struct.
rate_difference_ci|events|The total of events.
rate_difference_ci|person_time|The total of person time.
rate_difference_ci|reference_events|The total of reference events.
rate_difference_ci|reference_person_time|The total of reference person time.
rate_difference_ci|per := 1|The person-time that rates are per.
rate_difference_ci|level := 0.95|The confidence level.
rate_difference_ci|result|estimate, conf_low, conf_high
rate_difference_ci|SELECT|28, 632.3, 14, 843.7, per := 1000
risk_ratio_ci|summary|Estimate a crude risk ratio with Wald limits from totals, as a struct.
risk_ratio_ci|cases|The total of cases.
risk_ratio_ci|noncases|The total of noncases.
risk_ratio_ci|reference_cases|The total of reference cases.
risk_ratio_ci|reference_noncases|The total of reference noncases.
risk_ratio_ci|level := 0.95|The confidence level.
risk_ratio_ci|result|estimate, conf_low, conf_high
risk_ratio_ci|SELECT|30, 174, 21, 184
risk_difference_ci|summary|Estimate a crude risk difference with Wald limits from totals, as a struct.
risk_difference_ci|cases|The total of cases.
risk_difference_ci|noncases|The total of noncases.
risk_difference_ci|reference_cases|The total of reference cases.
risk_difference_ci|reference_noncases|The total of reference noncases.
risk_difference_ci|level := 0.95|The confidence level.
risk_difference_ci|result|estimate, conf_low, conf_high
risk_difference_ci|SELECT|30, 174, 21, 184
odds_ratio_ci|summary|Estimate a crude odds ratio with Wald limits from totals, as a struct.
odds_ratio_ci|cases|The total of cases.
odds_ratio_ci|noncases|The total of noncases.
odds_ratio_ci|reference_cases|The total of reference cases.
odds_ratio_ci|reference_noncases|The total of reference noncases.
odds_ratio_ci|level := 0.95|The confidence level.
odds_ratio_ci|result|estimate, conf_low, conf_high
odds_ratio_ci|SELECT|35, 51, 637, 625
kaplan_meier|summary|Estimate the Kaplan-Meier survival curve, with Greenwood''s limits and the numbers at risk.
kaplan_meier|t|A row for each person, or for each count of people.
kaplan_meier|exit|The end of follow-up, which is (entry, exit], or the survival time.
kaplan_meier|event|Whether follow-up ends in the event: 0/1, or a condition.
kaplan_meier|entry := NULL|The start of follow-up, for late entry.
kaplan_meier|count := 1|How many people the row stands for.
kaplan_meier|by := []|Give results for each group of these columns.
kaplan_meier|level := 0.95|The confidence level.
kaplan_meier|method := ''log''|The scale of the confidence limits. One of ''log'', ''log-log'', ''wald''.
kaplan_meier|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
kaplan_meier|times := NULL|Give a row at each of these times only. Past the last exit it is NULL.
kaplan_meier|result|time, at_risk, events, censored, estimate, std_error, conf_low, conf_high, level, method
kaplan_meier|FROM|''demo/trial.csv'', exit := years, event := died, by := [''arm''], times := [1, 5]
kaplan_meier|sources|Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal of the American Statistical Association 53:457-481.
nelson_aalen|summary|Estimate the Nelson-Aalen cumulative hazard.
nelson_aalen|t|A row for each person, or for each count of people.
nelson_aalen|exit|The end of follow-up, which is (entry, exit], or the survival time.
nelson_aalen|event|Whether follow-up ends in the event: 0/1, or a condition.
nelson_aalen|entry := NULL|The start of follow-up, for late entry.
nelson_aalen|count := 1|How many people the row stands for.
nelson_aalen|by := []|Give results for each group of these columns.
nelson_aalen|level := 0.95|The confidence level.
nelson_aalen|method := ''log''|The scale of the confidence limits. One of ''log'', ''wald''.
nelson_aalen|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
nelson_aalen|times := NULL|Give a row at each of these times only. Past the last exit it is NULL.
nelson_aalen|result|time, at_risk, events, censored, estimate, std_error, conf_low, conf_high, level, method
nelson_aalen|FROM|''demo/trial.csv'', exit := years, event := died, by := [''arm''], times := [1, 5]
nelson_aalen|sources|Aalen OO (1978). Nonparametric inference for a family of counting processes. Annals of Statistics 6:701-726.
median_survival|summary|Find the times at which the Kaplan-Meier curve and its limits fall to a half.
median_survival|t|A row for each person, or for each count of people.
median_survival|exit|The end of follow-up, which is (entry, exit], or the survival time.
median_survival|event|Whether follow-up ends in the event: 0/1, or a condition.
median_survival|entry := NULL|The start of follow-up, for late entry.
median_survival|count := 1|How many people the row stands for.
median_survival|by := []|Give results for each group of these columns.
median_survival|level := 0.95|The confidence level.
median_survival|method := ''log''|The scale of the confidence limits. One of ''log'', ''log-log'', ''wald''.
median_survival|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
median_survival|result|events, estimate, conf_low, conf_high, level, method
median_survival|FROM|''demo/trial.csv'', exit := years, event := died, by := [''arm'']
median_survival|sources|Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal of the American Statistical Association 53:457-481.
cumulative_incidence|summary|Estimate the Aalen-Johansen incidence of each cause, under competing risks.
cumulative_incidence|details|event is true for an exit from any cause.
cumulative_incidence|t|A row for each person, or for each count of people.
cumulative_incidence|exit|The end of follow-up, which is (entry, exit], or the survival time.
cumulative_incidence|event|Whether follow-up ends in the event: 0/1, or a condition.
cumulative_incidence|cause|Which kind of event it was.
cumulative_incidence|entry := NULL|The start of follow-up, for late entry.
cumulative_incidence|count := 1|How many people the row stands for.
cumulative_incidence|by := []|Give results for each group of these columns.
cumulative_incidence|level := 0.95|The confidence level.
cumulative_incidence|method := ''log''|The scale of the confidence limits. One of ''log'', ''log-log'', ''wald''.
cumulative_incidence|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
cumulative_incidence|times := NULL|Give a row at each of these times only. Past the last exit it is NULL.
cumulative_incidence|result|cause, time, at_risk, events, censored, estimate, std_error, conf_low, conf_high, level, method
cumulative_incidence|FROM|''demo/trial.csv'', exit := years, event := died, cause := cause, times := [1, 5]
cumulative_incidence|sources|Aalen OO, Johansen S (1978). An empirical transition matrix for non-homogeneous Markov chains based on censored observations. Scandinavian Journal of Statistics 5:141-150.
actuarial|summary|Draw up an actuarial table: the numbers at risk, dead and lost in each interval, and survival to its end.
actuarial|details|An interval runs from since up to time, which it does not hold. Those censored in it count as half.
actuarial|t|A row for each person, or for each count of people.
actuarial|exit|The end of follow-up, which is (entry, exit], or the survival time.
actuarial|event|Whether follow-up ends in the event: 0/1, or a condition.
actuarial|times|The ends of the intervals. The first starts at 0.
actuarial|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
actuarial|count := 1|How many people the row stands for.
actuarial|by := []|Give results for each group of these columns.
actuarial|level := 0.95|The confidence level.
actuarial|method := ''log''|The scale of the confidence limits. One of ''log'', ''log-log'', ''wald''.
actuarial|result|since, time, at_risk, events, censored, effective_at_risk, risk, estimate, std_error, conf_low, conf_high, level, method
actuarial|FROM|''demo/trial.csv'', exit := years, event := died, times := [1, 2, 5]
actuarial|sources|Cutler SJ, Ederer F (1958). Maximum utilization of the life table method in analyzing survival. Journal of Chronic Diseases 8:699-712.
restricted_mean|summary|Estimate the mean time alive up to a set time: the area under the Kaplan-Meier curve.
restricted_mean|t|A row for each person, or for each count of people.
restricted_mean|exit|The end of follow-up, which is (entry, exit], or the survival time.
restricted_mean|event|Whether follow-up ends in the event: 0/1, or a condition.
restricted_mean|until|The end of the time that counts.
restricted_mean|entry := NULL|The start of follow-up, for late entry.
restricted_mean|count := 1|How many people the row stands for.
restricted_mean|by := []|Give results for each group of these columns.
restricted_mean|level := 0.95|The confidence level.
restricted_mean|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
restricted_mean|since := NULL|Its start, for those alive then, if not 0.
restricted_mean|result|events, estimate, std_error, conf_low, conf_high, level, method
restricted_mean|FROM|''demo/trial.csv'', exit := years, event := died, until := 5, by := [''arm'']
restricted_mean|sources|Royston P, Parmar MKB (2013). Restricted mean survival time: an alternative to the hazard ratio for the design and analysis of randomized trials with a time-to-event outcome. BMC Medical Research Methodology 13:152.
restricted_mean_difference|summary|Compare the restricted mean survival time of each level of an exposure with that of a reference.
restricted_mean_difference|t|A row for each person, or for each count of people.
restricted_mean_difference|exit|The end of follow-up, which is (entry, exit], or the survival time.
restricted_mean_difference|event|Whether follow-up ends in the event: 0/1, or a condition.
restricted_mean_difference|until|The end of the time that counts.
restricted_mean_difference|exposure|The level of exposure.
restricted_mean_difference|reference := NULL|The level of exposure to compare with, if not the lowest.
restricted_mean_difference|entry := NULL|The start of follow-up, for late entry.
restricted_mean_difference|count := 1|How many people the row stands for.
restricted_mean_difference|by := []|Give results for each group of these columns.
restricted_mean_difference|level := 0.95|The confidence level.
restricted_mean_difference|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
restricted_mean_difference|since := NULL|Its start, for those alive then, if not 0.
restricted_mean_difference|result|exposure, reference, mean, reference_mean, estimate, std_error, conf_low, conf_high, level, method, p_value
restricted_mean_difference|FROM|''demo/trial.csv'', exit := years, event := died, until := 5, exposure := arm
restricted_mean_difference|sources|Royston P, Parmar MKB (2013). Restricted mean survival time: an alternative to the hazard ratio for the design and analysis of randomized trials with a time-to-event outcome. BMC Medical Research Methodology 13:152.
transitions|summary|Count the moves between states, with the time in the state left and the rate.
transitions|t|A row for each stay of a person in a state.
transitions|id|What tells people apart.
transitions|entry|The start of the stay, which is (entry, exit].
transitions|exit|The end of the stay.
transitions|from_state|The state.
transitions|to_state|The state that comes next. It is missing, or the same, for censoring.
transitions|by := []|Give results for each group of these columns.
transitions|per := 1|The person-time that rates are per.
transitions|level := 0.95|The confidence level.
transitions|method := ''exact''|For the confidence limits. One of ''exact'', ''log'', ''wald'', ''byar'', ''midp''.
transitions|suppress := NULL|Blank each row that has a count above 0 and below this.
transitions|result|from_state, to_state, events, person_time, estimate, conf_low, conf_high, level, method
transitions|FROM|''demo/stays.csv'', id := id, entry := began, exit := ended, from_state := state, to_state := next_state, per := 1000
transitions|sources|Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28:437-442.
state_probabilities|summary|Estimate the chance of being in each state over time (Aalen-Johansen), and the mean time spent in it.
state_probabilities|details|In SQL it needs sqlepi in Python too.
state_probabilities|t|A row for each stay of a person in a state.
state_probabilities|id|What tells people apart.
state_probabilities|entry|The start of the stay, which is (entry, exit].
state_probabilities|exit|The end of the stay.
state_probabilities|from_state|The state.
state_probabilities|to_state|The state that comes next. It is missing, or the same, for censoring.
state_probabilities|times := NULL|Give a row at each of these times only. Past the last exit it is NULL.
state_probabilities|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
state_probabilities|by := []|Give results for each group of these columns.
state_probabilities|level := 0.95|The confidence level.
state_probabilities|method := ''log''|The scale of the confidence limits. One of ''log'', ''log-log'', ''wald''.
state_probabilities|result|state, time, estimate, std_error, conf_low, conf_high, mean_time, level, method
state_probabilities|FROM|''demo/stays.csv'', id := id, entry := began, exit := ended, from_state := state, to_state := next_state, origin := date_in, times := [5, 10]
state_probabilities|sources|Aalen OO, Johansen S (1978). An empirical transition matrix for non-homogeneous Markov chains based on censored observations. Scandinavian Journal of Statistics 5:141-150.
log_rank|summary|Test whether survival differs between the levels of an exposure (log-rank).
log_rank|details|Each level has a row, and each row has the test.
log_rank|t|A row for each person, or for each count of people.
log_rank|exit|The end of follow-up, which is (entry, exit], or the survival time.
log_rank|event|Whether follow-up ends in the event: 0/1, or a condition.
log_rank|exposure|The level of exposure.
log_rank|entry := NULL|The start of follow-up, for late entry.
log_rank|count := 1|How many people the row stands for.
log_rank|adjust := []|Compare within the strata of these columns.
log_rank|by := []|Give results for each group of these columns.
log_rank|origin := NULL|What time is counted from, such as the date of diagnosis. Dates then give years.
log_rank|result|exposure, observed, expected, statistic, df, p_value
log_rank|FROM|''demo/trial.csv'', exit := years, event := died, exposure := arm
log_rank|sources|Mantel N (1966). Evaluation of survival data and two new rank order statistics arising in its consideration. Cancer Chemotherapy Reports 50:163-170.
glm|summary|Fit a Poisson, binomial or Gaussian regression.
glm|details|In SQL it needs sqlepi in Python too.
glm|t|The rows to fit.
glm|formula|The model, written as in R.
glm|family := ''poisson''|The distribution of the response. One of ''poisson'', ''quasipoisson'', ''binomial'', ''quasibinomial'', ''gaussian''.
glm|link := NULL|The default is log for rates, logit for risks, and otherwise identity. One of ''log'', ''logit'', ''identity''.
glm|person_time := NULL|What a row''s rate is multiplied by to give its count.
glm|weights := NULL|Prior weights: person-time for a rate as response, trials for a proportion.
glm|by := []|Fit each group of these columns apart.
glm|robust := false|Use sandwich standard errors, taking each row as independent.
glm|cluster := NULL|Use sandwich standard errors, taking each of these clusters as independent.
glm|level := 0.95|The confidence level.
glm|method := ''wald''|Wald''s limits, or those of the profile likelihood. One of ''wald'', ''profile''.
glm|max_iterations := 200|Give up after this many iterations.
glm|absorb := []|In a Poisson model, each combination of these columns has its own intercept, which is not reported.
glm|background := NULL|Expected events, added to the fitted ones: the excess-hazard model.
glm|result|term, estimate, conf_low, conf_high, coef, std_error, statistic, df, p_value, level, method, status, n, n_dropped, deviance, df_residual
glm|FROM|''demo/doctors.csv'', formula := ''deaths ~ factor(age) + smoker'', person_time := years
glm|sources|McCullagh P, Nelder JA (1989). Generalized Linear Models, 2nd edition. Chapman and Hall. Dickman PW, Sloggett A, Hills M, Hakulinen T (2004). Regression models for relative survival. Statistics in Medicine 23:51-64. Wood SN (2011). Fast stable restricted maximum likelihood and marginal likelihood estimation of semiparametric generalized linear models. Journal of the Royal Statistical Society B 73:3-36.
poisson|summary|Fit a Poisson model of rates or SIRs in plain SQL, with no Python.
poisson|details|It takes up to 200 terms. For an interaction, make a column of it first.
poisson|t|The rows to fit.
poisson|events|The count of events.
poisson|person_time|The person-time, or for SIRs the expected events.
poisson|factors := []|Columns whose levels are each compared with the lowest.
poisson|covariates := []|Columns of numbers, each with one slope.
poisson|by := []|Fit each group of these columns apart.
poisson|level := 0.95|The confidence level.
poisson|result|term, estimate, conf_low, conf_high, coef, std_error, statistic, df, p_value, level, method, status, n, n_dropped, deviance, df_residual
poisson|FROM|''demo/doctors.csv'', events := deaths, person_time := years, factors := [''age'', ''smoker'']
poisson|sources|McCullagh P, Nelder JA (1989). Generalized Linear Models, 2nd edition. Chapman and Hall.
cox|summary|Fit Cox''s proportional hazards model.
cox|details|In SQL it needs sqlepi in Python too.
cox|t|The rows to fit.
cox|formula|The model, as in Surv(entry, exit, died) ~ x + strata(sex).
cox|ties := ''efron''|The approximation for tied event times. One of ''efron'', ''breslow''.
cox|weights := NULL|Positive case weights. For sampling weights, ask for robust as well.
cox|by := []|Fit each group of these columns apart.
cox|robust := false|Use sandwich standard errors, taking each row as independent.
cox|cluster := NULL|Use sandwich standard errors, taking each of these clusters as independent.
cox|level := 0.95|The confidence level.
cox|origin := NULL|What time is counted from. The times may then be dates, and give years.
cox|result|term, estimate, conf_low, conf_high, coef, std_error, statistic, df, p_value, level, method, status, n, n_dropped, deviance, df_residual
cox|FROM|''demo/trial.csv'', formula := ''Surv(years, died) ~ arm + stage + age''
cox|sources|Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34:187-220. Efron B (1977). The efficiency of Cox''s likelihood function for censored data. Journal of the American Statistical Association 72:557-565.
clogit|summary|Fit a conditional logistic model to matched sets of any shape.
clogit|details|The likelihood is the exact conditional one. In SQL it needs sqlepi in Python too.
clogit|t|The rows to fit.
clogit|formula|The model, as in case ~ x + strata(set).
clogit|by := []|Fit each group of these columns apart.
clogit|level := 0.95|The confidence level.
clogit|result|term, estimate, conf_low, conf_high, coef, std_error, statistic, df, p_value, level, method, status, n, n_dropped, deviance, df_residual
clogit|FROM|''demo/matched_sets.csv'', formula := ''is_case ~ smoker + strata(set_id)''
clogit|sources|Breslow NE, Day NE (1980). Statistical Methods in Cancer Research, volume I. IARC.
fine_gray|summary|Fit Fine and Gray''s model of the cumulative incidence of one cause, under competing risks.
fine_gray|details|The errors are sandwich errors, and allow for the estimated censoring. In SQL it needs sqlepi in Python too.
fine_gray|t|The rows to fit.
fine_gray|formula|The model, as in Surv(exit, event) ~ x, where the event is of any cause.
fine_gray|cause|Which kind of event it was.
fine_gray|of|The cause to model.
fine_gray|by := []|Fit each group of these columns apart.
fine_gray|cluster := NULL|Use sandwich standard errors, taking each of these clusters as independent.
fine_gray|level := 0.95|The confidence level.
fine_gray|origin := NULL|What time is counted from. The times may then be dates, and give years.
fine_gray|result|term, estimate, conf_low, conf_high, coef, std_error, statistic, df, p_value, level, method, status, n, n_dropped, deviance, df_residual
fine_gray|FROM|''demo/trial.csv'', formula := ''Surv(years, died) ~ arm + stage'', cause := cause, of := ''cancer''
fine_gray|sources|Fine JP, Gray RJ (1999). A proportional hazards model for the subdistribution of a competing risk. Journal of the American Statistical Association 94:496-509.
case_series|summary|Compare each case''s rate in windows after an exposure with their own rate at other times.
case_series|details|In SQL the fit needs sqlepi in Python too.
case_series|cohort|A row for each event. Times are dates or whole days, and both ends count.
case_series|history|A row for each exposure.
case_series|id|The person, in both tables.
case_series|entry|The first day of observation.
case_series|exit|The last day of observation.
case_series|onset|The day of the event.
case_series|start|The day of the exposure. A missing one is no exposure.
case_series|windows|The days after it on which windows start, and then the day after the last.
case_series|birth := NULL|The day of birth, unless the times are ages.
case_series|age_breaks := NULL|The ages, in days, at which new age bands start.
case_series|level := 0.95|The confidence level.
case_series|result := ''fit''|The fit, or each person''s days and events by window and age. One of ''fit'', ''cells''.
case_series|result|term, estimate, conf_low, conf_high, coef, std_error, statistic, df, p_value, level, method, status, n, n_dropped, deviance, df_residual
case_series|FROM|''demo/bleeds.csv'', ''demo/prescriptions.csv'', id := id, entry := date_in, exit := date_out, onset := admitted, start := dispensed, windows := [1, 91]
case_series|sources|Farrington CP (1995). Relative incidence estimation from case series for vaccine safety evaluation. Biometrics 51:228-235.
net_survival|summary|Estimate the survival that patients would have if they could die of their disease alone.
net_survival|details|first_date and last_date give a period analysis, and entry a hybrid one. Limits are on the log scale.
net_survival|cohort|A row for each diagnosis.
net_survival|rates|The reference rates.
net_survival|birth|The date or decimal year of birth.
net_survival|origin|The date or decimal year of diagnosis.
net_survival|exit|The date or decimal year of death, or of last being known alive.
net_survival|event|Whether exit is a death, from any cause: 0/1, or a condition.
net_survival|entry := NULL|When follow-up starts to count, if later than origin.
net_survival|times := NULL|The years since diagnosis to report. The default is the end of every interval.
net_survival|method := ''pohar_perme''|Pohar Perme''s estimator, or Ederer II. One of ''pohar_perme'', ''ederer2''.
net_survival|step := 1 / 12e0|The width of the intervals, in years: by default a month.
net_survival|standard := NULL|Standardise by age at diagnosis: icss1, icss2, icss3, or first ages with weights, such as 0=20,55=50,75=30.
net_survival|by := []|Give results for each group of these columns.
net_survival|level := 0.95|The confidence level.
net_survival|rate := NULL|The rate.
net_survival|per := 1|The person-years that rate is per.
net_survival|rate_age := NULL|The age band''s lower bound.
net_survival|rate_period := NULL|The period''s start. The last is as wide as the one before it.
net_survival|match := []|Columns that both tables have, such as sex.
net_survival|max_age := NULL|The end of the last age band, which is otherwise open.
net_survival|uncovered := ''error''|Follow-up with no rate: refuse it, leave it out, use the closest rate, or expect nothing. One of ''error'', ''drop'', ''nearest'', ''zero''.
net_survival|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
net_survival|first_date := NULL|Leave out what comes before this ISO date or decimal year.
net_survival|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
net_survival|youngest_age := NULL|Leave out what comes before this birthday.
net_survival|oldest_age := NULL|Leave out what comes after this birthday.
net_survival|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
net_survival|rate_kind := NULL|Whether rate is a rate, or the chance of death or survival in its band. One of ''rate'', ''death'', ''survival''.
net_survival|result|time, at_risk, events, expected, estimate, std_error, conf_low, conf_high, level, method, observed_survival
net_survival|FROM|''demo/cancers.parquet'', ''demo/rates.csv'', origin := diagnosed, exit := last_seen, event := died, birth := born, rate := rate, per := 1e5, rate_age := age, rate_period := year, match := [''sex''], times := [1, 5], by := [''site'']
net_survival|sources|Pohar Perme M, Stare J, Esteve J (2012). On estimation in relative survival. Biometrics 68:113-120. Corazziari I, Quinn M, Capocaccia R (2004). Standard cancer patient population for age standardising survival ratios. European Journal of Cancer 40:2307-2316.
crude_probability|summary|Estimate patients'' chances of dying of their disease, and of other causes, with no causes of death.
crude_probability|cohort|A row for each diagnosis.
crude_probability|rates|The reference rates.
crude_probability|birth|The date or decimal year of birth.
crude_probability|origin|The date or decimal year of diagnosis.
crude_probability|exit|The date or decimal year of death, or of last being known alive.
crude_probability|event|Whether exit is a death, from any cause: 0/1, or a condition.
crude_probability|entry := NULL|When follow-up starts to count, if later than origin.
crude_probability|times := NULL|The years since diagnosis to report. The default is the end of every interval.
crude_probability|step := 1 / 12e0|The width of the intervals, in years: by default a month.
crude_probability|standard := NULL|Standardise by age at diagnosis: icss1, icss2, icss3, or first ages with weights, such as 0=20,55=50,75=30.
crude_probability|by := []|Give results for each group of these columns.
crude_probability|level := 0.95|The confidence level.
crude_probability|rate := NULL|The rate.
crude_probability|per := 1|The person-years that rate is per.
crude_probability|rate_age := NULL|The age band''s lower bound.
crude_probability|rate_period := NULL|The period''s start. The last is as wide as the one before it.
crude_probability|match := []|Columns that both tables have, such as sex.
crude_probability|max_age := NULL|The end of the last age band, which is otherwise open.
crude_probability|uncovered := ''error''|Follow-up with no rate: refuse it, leave it out, use the closest rate, or expect nothing. One of ''error'', ''drop'', ''nearest'', ''zero''.
crude_probability|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
crude_probability|first_date := NULL|Leave out what comes before this ISO date or decimal year.
crude_probability|last_date := NULL|Leave out what comes after it. 2020 is the start of that year.
crude_probability|youngest_age := NULL|Leave out what comes before this birthday.
crude_probability|oldest_age := NULL|Leave out what comes after this birthday.
crude_probability|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
crude_probability|rate_kind := NULL|Whether rate is a rate, or the chance of death or survival in its band. One of ''rate'', ''death'', ''survival''.
crude_probability|result|cause, time, at_risk, events, expected, estimate, std_error, conf_low, conf_high, level, method
crude_probability|FROM|''demo/cancers.parquet'', ''demo/rates.csv'', origin := diagnosed, exit := last_seen, event := died, birth := born, rate := rate, per := 1e5, rate_age := age, rate_period := year, match := [''sex''], times := [5]
crude_probability|sources|Cronin KA, Feuer EJ (2000). Cumulative cause-specific mortality for cancer patients in the presence of other causes: a crude analogue of relative survival. Statistics in Medicine 19:1729-1740.
prevalence|summary|Count the people who are alive with a diagnosis, on a date or at some time in a period.
prevalence|details|age_breaks adds age. counts adds population, estimate, conf_low, conf_high, level, method.
prevalence|cohort|A row for each diagnosis.
prevalence|id|What tells people apart.
prevalence|origin|The date or decimal year of diagnosis.
prevalence|exit|The date or decimal year of death, or of last being known alive.
prevalence|event|Whether exit is a death, from any cause: 0/1, or a condition.
prevalence|date|The ISO date or decimal year, or the end of the period.
prevalence|first_date := NULL|The start of the period, if there is one.
prevalence|durations := NULL|Also count those who had a diagnosis within each of these years.
prevalence|birth := NULL|The date or decimal year of birth. Age bands need it.
prevalence|age_breaks := NULL|The lower bounds of bands of age on date.
prevalence|by := []|Give results for each group of these columns.
prevalence|counts := NULL|The population, for proportions.
prevalence|population := NULL|The number of people.
prevalence|year := NULL|The year of the count, if it is not that of date itself.
prevalence|counted := NULL|When in the year. One of ''january'', ''mid-year'', ''december''.
prevalence|age := NULL|The age band''s lower bound.
prevalence|match := []|The other columns that tell its rows apart. Those not in by are summed.
prevalence|per := 1|The number of people that proportions are per.
prevalence|level := 0.95|The confidence level.
prevalence|invalid := ''error''|What to do with records whose times are missing or out of order. One of ''error'', ''drop''.
prevalence|suppress := NULL|Blank each row that has a count above 0 and below this.
prevalence|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
prevalence|result|duration, cases, lost
prevalence|FROM|''demo/cancers.parquet'', origin := diagnosed, exit := last_seen, event := died, id := id, date := ''2022-12-31'', durations := [5], by := [''site'']
prevalence|sources|Wilson EB (1927). Probable inference, the law of succession, and statistical inference. Journal of the American Statistical Association 22:209-212.
life_table|summary|Draw up a life table, complete or abridged, with the life expectancy at each age.
life_table|details|The last band is open, unless max_age ends the table.
life_table|t|Totals or person records.
life_table|events|The count of deaths.
life_table|person_time|The person-time at risk.
life_table|age|The age band: its lower bound, or a label such as 1-4.
life_table|by := []|Give results for each group of these columns.
life_table|level := 0.95|The confidence level.
life_table|age_breaks := NULL|The age bands'' lower bounds, if not the ages in the table.
life_table|min_age := NULL|The start of the age range.
life_table|max_age := NULL|The end of the age range, which is not included.
life_table|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
life_table|result|age, width, events, person_time, death_rate, risk, survivors, years_lived, estimate, std_error, conf_low, conf_high, level, method
life_table|FROM|''demo/nation.csv'', events := deaths, person_time := years, age := age
life_table|sources|Chiang CL (1984). The Life Table and Its Applications. Krieger.
years_lost|summary|Estimate the years of life that a cohort loses against a reference, from each age.
years_lost|t|Totals or person records.
years_lost|events|The cohort''s deaths.
years_lost|expected|The deaths expected in its person-time at the reference rates.
years_lost|person_time|The person-time at risk.
years_lost|age|The age band: its lower bound, or a label such as 1-4.
years_lost|max_age|The end of the age range, which is not included.
years_lost|min_age := NULL|The start of the age range.
years_lost|age_breaks := NULL|The age bands'' lower bounds, if not the ages in the table.
years_lost|incidence := NULL|The rate per person-year at which the reference falls ill, if it can.
years_lost|by := []|Give results for each group of these columns.
years_lost|level := 0.95|The confidence level.
years_lost|method := ''exact''|For the areas under the curves. R''s Epi uses trapezoids. One of ''exact'', ''trapezoid''.
years_lost|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
years_lost|result|age, max_age, events, expected, life_expectancy, reference_life_expectancy, estimate, std_error, conf_low, conf_high, level, method
years_lost|FROM|''demo/towns.csv'', events := deaths, person_time := years, age := age, expected := expected, min_age := 60, max_age := 85, by := [''pollution'']
years_lost|sources|Andersen PK (2017). Life years lost among patients with a given disease. Statistics in Medicine 36:3573-3582.
lifetime_risk|summary|Estimate the risk of falling ill in a lifetime, or between two ages, allowing for death from other causes.
lifetime_risk|t|Totals or person records.
lifetime_risk|events|The count of first diagnoses.
lifetime_risk|deaths|The count of deaths from other causes.
lifetime_risk|person_time|The person-time at risk.
lifetime_risk|age|The age band: its lower bound, or a label such as 1-4.
lifetime_risk|min_age := NULL|The start of the age range.
lifetime_risk|max_age := NULL|The end of the age range, which is not included.
lifetime_risk|age_breaks := NULL|The age bands'' lower bounds, if not the ages in the table.
lifetime_risk|by := []|Give results for each group of these columns.
lifetime_risk|level := 0.95|The confidence level.
lifetime_risk|suppress := NULL|Blank each row that has a count above 0 and below this.
lifetime_risk|age_groups := NULL|Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4). One of ''years'', ''iarc'', ''seer''.
lifetime_risk|result|min_age, max_age, events, deaths, person_time, estimate, std_error, conf_low, conf_high, level, method
lifetime_risk|FROM|''demo/nation.csv'', events := cancers, deaths := deaths, person_time := years, age := age
lifetime_risk|sources|Sasieni PD, Shelton J, Ormiston-Smith N, and others (2011). What is the lifetime risk of developing cancer? The effect of adjusting for multiple primaries. British Journal of Cancer 105:460-465.
annual_change|summary|Estimate the annual per cent change in a series of rates.
annual_change|t|A row for each year of each series.
annual_change|rate|The rate.
annual_change|year|The year: a number, or a date in it.
annual_change|std_error := NULL|The rate''s standard error. Without it, all years have the same weight.
annual_change|by := []|The columns that tell the series apart.
annual_change|level := 0.95|The confidence level.
annual_change|result|first_year, last_year, years, estimate, conf_low, conf_high, level, method, statistic, df, p_value
annual_change|FROM|''demo/lung_rates.csv'', rate := rate, year := year, by := [''sex'']
annual_change|sources|Kim HJ, Fay MP, Feuer EJ, Midthune DN (2000). Permutation tests for joinpoint regression with applications to cancer rates. Statistics in Medicine 19:335-351.
joinpoint|summary|Find the years in which a trend changes, and the annual per cent change between them.
joinpoint|details|In SQL it needs sqlepi in Python too.
joinpoint|t|A row for each year of each series.
joinpoint|rate|The rate.
joinpoint|year|The year: a number, or a date in it.
joinpoint|std_error := NULL|The rate''s standard error. Without it, all years have the same weight.
joinpoint|max_joins := NULL|The most joins. The default is 1 from 7 years, 2 from 12, and so on to 5.
joinpoint|joins := NULL|The number of joins, if the weighted BIC is not to choose it.
joinpoint|by := []|The columns that tell the series apart.
joinpoint|level := 0.95|The confidence level.
joinpoint|result|first_year, last_year, estimate, conf_low, conf_high, level, method, statistic, df, p_value, joins, average_estimate, average_conf_low, average_conf_high
joinpoint|FROM|''demo/lung_rates.csv'', rate := rate, year := year, by := [''sex'']
joinpoint|sources|Kim HJ, Fay MP, Feuer EJ, Midthune DN (2000). Permutation tests for joinpoint regression with applications to cancer rates. Statistics in Medicine 19:335-351. Clegg LX, Hankey BF, Tiwari R, Feuer EJ, Edwards BK (2009). Estimating average annual per cent change in trend analysis. Statistics in Medicine 28:3670-3682.
age_period_cohort|summary|Fit a Poisson model with smooth effects of age, period and birth cohort, and their drift.
age_period_cohort|details|In SQL it needs sqlepi in Python too.
age_period_cohort|t|Totals or person records.
age_period_cohort|events|The count of events, 0/1, or a condition.
age_period_cohort|person_time|The person-time at risk.
age_period_cohort|age|The mean age in the cell, such as the middle of its band.
age_period_cohort|period|The mean calendar time in the cell, in years.
age_period_cohort|age_knots := NULL|The knots of age, if not five at quantiles of the events.
age_period_cohort|period_knots := NULL|The knots of period, if not five at quantiles of the events.
age_period_cohort|cohort_knots := NULL|The knots of cohort, if not five at quantiles of the events.
age_period_cohort|drift_in := ''cohort''|The effect that gets the linear trend. One of ''cohort'', ''period''.
age_period_cohort|drift_weights := ''person_time''|The cells'' weights in finding that trend. One of ''person_time'', ''events'', ''equal''.
age_period_cohort|reference := NULL|Where that effect is 1, if not at the events'' median.
age_period_cohort|per := 1|The person-time that rates are per.
age_period_cohort|by := []|Give results for each group of these columns.
age_period_cohort|level := 0.95|The confidence level.
age_period_cohort|result|term, years, estimate, conf_low, conf_high, level, method, deviance, df_residual
age_period_cohort|FROM|''demo/population.csv'', events := deaths, person_time := population, age := age, period := year
age_period_cohort|sources|Carstensen B (2007). Age-period-cohort models for the Lexis diagram. Statistics in Medicine 26:3018-3045.
version|summary|Give the version of the macros, as text.
version|SELECT| 
help|summary|Explain a macro, with its arguments and an example on the example data.
help|name := NULL|The macro. Without one, all are listed.
help|result|item, text
help|FROM|''sir''
removal|summary|List the statements that remove the macros stored in this database, those of earlier versions included.
removal|result|statement
removal|FROM| 
band|summary|Read the label of an age group or a period, such as 1-4, 85+ or 1990-94.
band|details|The result is a struct of low and high. The band runs up to high, which is NULL for a bare number. A total or an unknown age gives NULL, and anything else that cannot be read is an error.
band|label|The label.
band|labels := NULL|A list of all the labels, which shows whether 0-5 ends at 5 or at 6.
band|SELECT|''1-4 years''';
