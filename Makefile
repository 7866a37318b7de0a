# Each target makes its own virtual environment, so Python 3.11+ and make are all that is needed.
PYTHON ?= python3
INSTANCES ?= ../shared/instances
LARGER ?= ../shared/larger-factors
FIELDS ?= ../shared/fields
CONSTRAINED ?= ../shared/constrained
FAMILIES ?= ../shared/families
MARGINALS ?= ../shared/marginals
MORE ?= $(FAMILIES) ../shared/marginals

.PHONY: demo test generic lowest lint docs benchmark instances fields constrained regression threads subsolvers marginals fuzz planted

demo: .venv-demo/ready
	.venv-demo/bin/maxsum wireless study apartment

# The tests start many processes, which need bytecode even where Python is told to write none.
test: .venv/ready
	.venv/bin/python -m compileall -q maxsum maxsum_wireless
	.venv/bin/pytest -q -n auto --maxprocesses 4

# The vector kernels as a processor without masked loads runs them.
generic: .venv/ready
	NUMBA_CPU_NAME=generic NUMBA_CPU_FEATURES= .venv/bin/pytest -q \
		tests/core/propagation tests/core/bounds tests/core/heuristics tests/core/exact/test_unicyclic.py

# A quick part of the tests, with each dependency at its declared minimum.
lowest: .venv-lowest/ready
	NUMBA_CACHE_DIR=.venv-lowest/cache .venv-lowest/bin/pytest -q tests/test_tour.py

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

docs: .venv/ready
	.venv/bin/sphinx-build -W --keep-going -q -b html docs docs/_build/html
	.venv/bin/sphinx-build -W --keep-going -q -b doctest docs docs/_build/doctest

benchmark: .venv/ready .venv-peers/ready
	.venv/bin/python benchmarks/core.py
	.venv/bin/python benchmarks/chains.py
	.venv/bin/python benchmarks/structure.py
	.venv/bin/python benchmarks/again.py
	.venv/bin/python benchmarks/growth.py
	.venv/bin/python benchmarks/dcop.py
	.venv/bin/python benchmarks/wireless.py
	.venv/bin/python benchmarks/joint.py
	.venv/bin/python benchmarks/cells.py
	.venv/bin/python benchmarks/powers.py
	.venv/bin/python benchmarks/release.py

instances: .venv/ready .venv-peers/ready
	.venv/bin/python benchmarks/instances.py $(INSTANCES) $(LARGER)
	.venv/bin/python benchmarks/dense.py $(INSTANCES)

fields: .venv/ready .venv-peers/ready
	.venv/bin/python benchmarks/fields.py $(FIELDS) --toulbar2
	.venv/bin/python benchmarks/fields.py $(FIELDS) --annealer
	.venv/bin/python benchmarks/images.py $(FIELDS)/images

constrained: .venv/ready .venv-peers/ready
	.venv/bin/python benchmarks/constrained.py $(CONSTRAINED) --peers
	.venv/bin/python benchmarks/constrained.py $(CONSTRAINED) --peers --stated
	.venv/bin/python benchmarks/families.py $(FAMILIES) --peers
	.venv/bin/python benchmarks/idle_constraints.py $(FIELDS) $(CONSTRAINED)
	.venv/bin/python benchmarks/penalties.py $(FIELDS)
	.venv/bin/python benchmarks/written.py

regression: .venv/ready
	.venv/bin/python benchmarks/regression.py $(INSTANCES) $(FIELDS) $(LARGER) $(CONSTRAINED)

threads: .venv/ready
	.venv/bin/python benchmarks/threads.py $(INSTANCES) $(FIELDS) $(LARGER) $(CONSTRAINED)

subsolvers: .venv/ready
	.venv/bin/python benchmarks/leave_out.py $(INSTANCES) $(FIELDS) $(LARGER) $(CONSTRAINED) $(MORE)

marginals: .venv/ready .venv-peers/ready
	.venv/bin/python benchmarks/marginals.py $(MARGINALS) --peer

fuzz: .venv/ready
	MAXSUM_EXAMPLES=300 .venv/bin/pytest -q -n auto -m hypothesis --timeout 900
	.venv/bin/python tests/fuzz.py
	.venv/bin/python tests/deductions.py
	.venv/bin/python tests/harsh.py

planted: .venv/ready
	.venv/bin/python tests/planted.py

.venv-demo/ready: INSTALL = -e .
.venv/ready: INSTALL = -e '.[test,lint,docs]'
.venv-peers/ready: INSTALL = -r benchmarks/peer-requirements.txt
.venv-lowest/ready: INSTALL = -e . $$($(PYTHON) tests/lowest.py)
.venv-demo/ready .venv/ready .venv-lowest/ready: pyproject.toml
.venv-peers/ready: benchmarks/peer-requirements.txt
.venv-demo/ready .venv/ready .venv-lowest/ready .venv-peers/ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet $(INSTALL)
	touch $@
