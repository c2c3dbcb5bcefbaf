PYTHON ?= python3
VENV ?= .venv
PACKAGES = import sysconfig; print(sysconfig.get_path("purelib"))

# Idle BLAS threads spin, and would take the other test worker's core.
test test-slow test-duckdb-1.5: export OPENBLAS_NUM_THREADS = 1

.DELETE_ON_ERROR:
.PHONY: demo engines test test-slow test-duckdb-1.5 lint bench reference docs examples
demo: $(VENV)/installed
	$(VENV)/bin/sqlepi demo

# The whole library as one file, which needs no Python to make or to use.
sqlepi.sql: $(wildcard sql/*.* sql/*/*.sql)
	{ cat sql/heading.sql && echo && awk -f sql/bundle.awk $(sort $(wildcard sql/*/*.sql)) && cat sql/descriptions.sql; } > $@

# Without this, Java, npm and PostgreSQL's server, `make test-slow` skips the tests on Spark, Node.js and PostgreSQL.
engines: $(VENV)/engines-installed $(VENV)/node/node_modules

test: $(VENV)/installed
	$(VENV)/bin/pytest -q -n 2 -m 'not slow'

test-slow: $(VENV)/installed
	$(VENV)/bin/pytest -q -n 2 -m slow

# Ibis writes the same SQL for either version, so its long grids of cases run only on 2.0.
# So does what is all Python, and what tests the library's style or a method's coverage.
ONLY_ON_2 = plots output test_catalogue.py test_docs.py test_site.py test_public_interface.py cli/test_flags.py \
	models/test_against_r.py models/test_everyday_models.py faults/test_interval_coverage.py \
	test_sql_style.py estimators/test_coverage.py
test-duckdb-1.5: $(VENV)/duckdb-1.5/installed
	$(VENV)/duckdb-1.5/bin/python -m pytest -q -n 2 -m 'not remote' -k 'not python-' $(addprefix --ignore tests/,$(ONLY_ON_2))

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/lint-imports --no-cache
	$(VENV)/bin/mypy

reference: $(VENV)/installed
	$(VENV)/bin/python docs/tools/library_text.py
	$(VENV)/bin/python -W ignore tests/public_interface.py
	$(VENV)/bin/python docs/tools/reference.py

docs: $(VENV)/installed
	$(VENV)/bin/python docs/tools/build_site.py

examples: $(VENV)/installed
	SOURCE_DATE_EPOCH=0 $(VENV)/bin/python docs/tools/examples.py $(PAGES)
	$(if $(PAGES),,$(VENV)/bin/python docs/tools/notebook.py)

bench: $(VENV)/engines-installed $(VENV)/duckdb-1.5/installed $(VENV)/peers/installed
	$(VENV)/bin/python benchmarks/follow_up.py $(VENV)/bin/python $(VENV)/duckdb-1.5/bin/python
	$(VENV)/bin/python benchmarks/expected.py $(VENV)/bin/python $(VENV)/duckdb-1.5/bin/python
	$(VENV)/bin/python benchmarks/registry.py
	$(VENV)/bin/python benchmarks/glm.py --peers $(VENV)/peers/bin/python
	$(VENV)/bin/python benchmarks/estimators.py
	$(VENV)/bin/python benchmarks/survival.py
	$(VENV)/bin/python benchmarks/net_survival.py
	$(VENV)/bin/python benchmarks/joinpoint.py
	$(VENV)/bin/python benchmarks/designs.py
	$(VENV)/bin/python benchmarks/plain_sql.py $(VENV)/bin/duckdb $(VENV)/duckdb-1.5/bin/duckdb
	$(VENV)/bin/python benchmarks/scale.py
	$(VENV)/bin/python benchmarks/engines.py
	$(VENV)/bin/python benchmarks/episodes.py
	$(VENV)/bin/python benchmarks/startup.py
	$(VENV)/bin/python benchmarks/streaming.py
	$(VENV)/bin/python benchmarks/files.py
	$(VENV)/bin/python benchmarks/checks.py
	$(VENV)/bin/python benchmarks/excess_coverage.py

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install -q -e '.[test,lint,docs]'
	touch $@

$(VENV)/engines-installed: $(VENV)/installed
	$(VENV)/bin/pip install -q -e '.[spark,postgres]'
	touch $@

$(VENV)/node/node_modules: | $(VENV)/installed
	npm install --silent --no-package-lock --prefix $(VENV)/node @duckdb/node-api@1.5.6-r.1

# The older supported DuckDB and its shell. Every other package is that of the main environment.
$(VENV)/duckdb-1.5/installed: $(VENV)/installed
	$(PYTHON) -m venv --clear --without-pip $(VENV)/duckdb-1.5
	$(VENV)/bin/pip --python $(VENV)/duckdb-1.5/bin/python install -q --no-deps -e . 'duckdb<2' 'duckdb-cli<2'
	$(VENV)/bin/python -c '$(PACKAGES)' > "$$($(VENV)/duckdb-1.5/bin/python -c '$(PACKAGES)')/main.pth"
	touch $@

# The Python programs that the models are timed against.
$(VENV)/peers/installed:
	$(PYTHON) -m venv $(VENV)/peers
	$(VENV)/peers/bin/pip install -q statsmodels glum pyfixest pyarrow
	touch $@
