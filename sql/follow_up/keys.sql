-- One key hashes faster than several, so _epi_tabulate packs small whole numbers into one. Each has its room: the
-- number of values that it may take. A number that can be negative is first shifted up.

-- A cell is a band of age and a band of period. Along a life line, the key only grows.
CREATE OR REPLACE MACRO _epi_band_room() AS 262144;
CREATE OR REPLACE MACRO _epi_cell_key(age, period) AS age * _epi_band_room() + period;
CREATE OR REPLACE MACRO _epi_cell_age(cell) AS cell // _epi_band_room();
CREATE OR REPLACE MACRO _epi_cell_period(cell) AS cell % _epi_band_room();

-- A point of follow-up is of one of these kinds. A record's moves on the third scale count as one point.
CREATE OR REPLACE MACRO _epi_entry_kind() AS 0;
CREATE OR REPLACE MACRO _epi_exit_kind() AS 1;
CREATE OR REPLACE MACRO _epi_event_kind() AS 2;
CREATE OR REPLACE MACRO _epi_moves_kind() AS 3;
CREATE OR REPLACE MACRO _epi_kind_room() AS 4;

-- An entry or exit is at a step of age and a step of period. The constants stand together, to be worked out once.
CREATE OR REPLACE MACRO _epi_step_room() AS 1048576;
CREATE OR REPLACE MACRO _epi_step_shift() AS 524288;
CREATE OR REPLACE MACRO _epi_point_shift() AS _epi_step_shift()::DOUBLE * (_epi_step_room() + 1) * _epi_kind_room();
CREATE OR REPLACE MACRO _epi_point_key(age_step, period_step, kind) AS
    age_step * (_epi_step_room() * _epi_kind_room()) + period_step * _epi_kind_room() + (kind + _epi_point_shift());
CREATE OR REPLACE MACRO _epi_age_step(steps) AS steps // _epi_step_room() - _epi_step_shift();
CREATE OR REPLACE MACRO _epi_period_step(steps) AS steps % _epi_step_room() - _epi_step_shift();

-- Moves have, in place of the steps, the class of the age at origin and the class of the origin.
CREATE OR REPLACE MACRO _epi_class_room() AS 16777216;
CREATE OR REPLACE MACRO _epi_class_shift() AS 1048576;
CREATE OR REPLACE MACRO _epi_classes_key(age_class, origin_class) AS
    (age_class + _epi_class_shift()) * _epi_class_room() + origin_class + _epi_class_shift();
CREATE OR REPLACE MACRO _epi_age_class(classes) AS classes // _epi_class_room() - _epi_class_shift();
CREATE OR REPLACE MACRO _epi_origin_class(classes) AS classes % _epi_class_room() - _epi_class_shift();

-- Moves run from a first band of the third scale to a last. With calendar dates, leap days set their origins apart.
CREATE OR REPLACE MACRO _epi_since_room() AS 131072;
CREATE OR REPLACE MACRO _epi_moves_key(leap_class, first_band, last_band) AS
    ((leap_class + _epi_class_room()) * _epi_since_room() + first_band) * _epi_since_room() + last_band;
CREATE OR REPLACE MACRO _epi_first_band_of(moves) AS moves // _epi_since_room() % _epi_since_room();
CREATE OR REPLACE MACRO _epi_last_band_of(moves) AS moves % _epi_since_room();
