-- Five-year bands from 0, the last one open. Two standards give infants a band of their own.
CREATE OR REPLACE MACRO epi_standard_populations() AS TABLE
SELECT _epi_name AS standard,
    unnest(list_transform(range(len(_epi_weights)), lambda _epi_place:
        CASE WHEN _epi_infants THEN greatest(5 * _epi_place - 5, _epi_place) ELSE 5 * _epi_place END))::DOUBLE AS age,
    unnest(_epi_weights)::DOUBLE AS weight
FROM (VALUES
    ('who2000', false, [8860, 8690, 8600, 8470, 8220, 7930, 7610, 7150, 6590, 6040, 5370,
        4550, 3720, 2960, 2210, 1520, 910, 440, 150, 40, 5]),
    ('segi', false, [12000, 10000, 9000, 9000, 8000, 8000, 6000, 6000, 6000, 6000, 5000,
        4000, 4000, 3000, 2000, 1000, 500, 500]),
    ('european1976', false, [8000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000,
        6000, 5000, 4000, 3000, 2000, 1000, 1000]),
    ('european2013', true, [1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000,
        7000, 6500, 6000, 5500, 5000, 4000, 2500, 1500, 800, 200]),
    ('us2000', true,
        [3794901, 15191619, 19919840, 20056779, 19819518, 18257225, 17722067, 19511370, 22179956, 22479229, 19805793,
        17224359, 13307234, 10654272, 9409940, 8725574, 7414559, 4900234, 4259173]),
    ('nordic2000', false, [5900, 6600, 6200, 5800, 6100, 6800, 7300, 7300, 7000, 6900, 7400,
        6100, 4800, 4100, 3900, 3500, 2400, 1900])
) AS _epi_standards(_epi_name, _epi_infants, _epi_weights)
ORDER BY ALL ASC NULLS LAST;
