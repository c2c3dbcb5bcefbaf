-- Goodnight's (1979) sweep of a matrix, which is a list of rows. It turns [H g] into [H^-1 H^-1 g].
-- A pivot that is not above its floor is passed over. Its row becomes 0, and its column its regression on the others.
CREATE OR REPLACE MACRO _epi_sweep(matrix, floors) AS
    list_reduce(list_transform(matrix, lambda _epi_any: []::DOUBLE[][]), lambda _epi_m, _epi_unused, _epi_k:
        list_transform([_epi_m[_epi_k]], lambda _epi_pivot: list_transform(_epi_m, lambda _epi_row, _epi_i:
            list_transform([_epi_row[_epi_k] / nullif(_epi_pivot[_epi_k], 0)], lambda _epi_ratio: CASE
                WHEN NOT _epi_pivot[_epi_k] > floors[_epi_k]
                    THEN CASE WHEN _epi_i = _epi_k THEN [0e0 FOR _epi_cell IN _epi_row] ELSE _epi_row END
                WHEN _epi_i = _epi_k THEN list_transform(_epi_row, lambda _epi_cell, _epi_j:
                    CASE WHEN _epi_j = _epi_k THEN 1 ELSE _epi_cell END / _epi_pivot[_epi_k])
                ELSE list_transform(_epi_row, lambda _epi_cell, _epi_j:
                    CASE WHEN _epi_j = _epi_k THEN -_epi_ratio ELSE _epi_cell - _epi_ratio * _epi_pivot[_epi_j] END)
            END)[1]))[1], matrix);

-- The places of the pivots that were passed over.
CREATE OR REPLACE MACRO _epi_passed_over(swept) AS [_epi_j FOR _epi_row, _epi_j IN swept IF _epi_row[_epi_j] = 0];

-- The quadratic form g' H^-1 g.
CREATE OR REPLACE MACRO _epi_swept_form(matrix, swept) AS
    list_sum([_epi_row[-1] * matrix[_epi_j][-1] FOR _epi_row, _epi_j IN swept]);
