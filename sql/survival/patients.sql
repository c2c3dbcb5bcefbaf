-- _epi_records for patients: _epi_entry is the diagnosis, and _epi_origin the time of any late entry.
CREATE OR REPLACE MACRO _epi_patients(cohort, birth, diagnosis, exit, event, late_entry) AS TABLE
SELECT * REPLACE (
    CASE WHEN _epi_problem = 0 THEN 0 ELSE _epi_problem_number(CASE _epi_problem_name(_epi_problem)
        WHEN 'missing or non-finite entry' THEN 'missing or non-finite diagnosis'
        WHEN 'exit before entry' THEN 'diagnosis after exit'
        WHEN 'entry before birth' THEN 'diagnosis before birth'
        WHEN 'missing or non-finite origin' THEN 'missing or non-finite entry'
        ELSE _epi_problem_name(_epi_problem)
    END) END AS _epi_problem),
    -- With dates it goes by birthdays. In years of 365.25 days, some would be too young on theirs.
    _epi_tolerance() + CASE WHEN _epi_problem = 0 AND _epi_is_moment(birth) AND _epi_is_moment(diagnosis)
        THEN _epi_clock(_epi_entry, true) - _epi_clock(_epi_birth, true) ELSE _epi_entry - _epi_birth
    END AS _epi_diagnosis_age
FROM _epi_records(cohort, birth, diagnosis, exit, event, late_entry, false)
WHERE _epi_require(NOT _epi_is_omitted(diagnosis) AND NOT _epi_is_omitted(exit) AND NOT _epi_is_omitted(event),
        'origin (the date of diagnosis), exit and event (whether exit is a death, from any cause) are all needed.')
    AND _epi_require_quoted_time('origin', diagnosis) AND _epi_require_quoted_time('exit', exit)
    AND _epi_require_quoted_time('entry', late_entry);
