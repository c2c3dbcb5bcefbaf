-- `make reference` writes this.
DROP MACRO IF EXISTS _epi_id_label;
DROP MACRO TABLE IF EXISTS _epi_glm_fits;
DROP MACRO TABLE IF EXISTS _epi_model_terms;
DROP MACRO TABLE IF EXISTS _epi_sir_table;
