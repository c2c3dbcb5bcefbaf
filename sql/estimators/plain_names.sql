-- DuckDB checks the body of a user's new macro, and refuses a parameter that shares its name with any column inside,
-- ours included. It puts that check off if it first meets the parameter where it needs to know its type.
-- So each one-word name is met here first. It means the parameter if there is one, and otherwise the 0.
CREATE OR REPLACE MACRO _epi_plain_names() AS TABLE
FROM query('SELECT ' || regexp_replace(
    'a a0 a1 age alpha amount amounts area b bands base bounds c cases cause censored coef cost d d0 d1 deaths '
    || 'deviance deviate df di dk drift dsr dsr0 dsr1 duration e e0 e1 entries estimate eta events excess exits '
    || 'expected exposed exposure f fitted floors g gain greenwood h heterogeneity i j joins k l last level levels '
    || 'lived lost m m0 m1 margin matrix mean method n n0 n1 names newton ni noncases numbers o observed one other '
    || 'own p p0 p01 p1 places point pooled population problem q r rate ratio reference repeats risk s s0 s01 s1 '
    || 'saturated se share shift since size slot slots spread standard state statistic status strata strip sums '
    || 'support survivors swept sxx t tail term theta through time total u unexposed unit used v v0 v1 variance w wd '
    || 'we weight weightless width widths wwd wy x y y0 y1 years z zeros ',
    '(\w+) ?', '0 AS "\1", abs("\1"), ', 'g'));
