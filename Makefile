# Each target makes the virtual environment that it needs. Only Python and a C compiler are assumed.
PYTHON ?= python3
SOURCES := pyproject.toml setup.py $(shell find src hsic_fast -type f ! -name '*.so' ! -name '*.pyc')
# Packages are installed without bytecode. If none could be kept, each of the many processes that
# the tests start would compile NumPy and SciPy again.
unexport PYTHONDONTWRITEBYTECODE

STUDIES := paper calibration power effect conditional dependent selection

.PHONY: demo test test-slow lint docs sanitize test-no-openmp test-packaging test-windows test-arm64
.PHONY: test-oldest-hosts lint-workflows benchmark compare rivals awkward $(STUDIES) clean

.venv-%/bin/python:
	$(PYTHON) -m venv .venv-$*
.PRECIOUS: .venv-%/bin/python

.venv-demo/installed: .venv-demo/bin/python $(SOURCES)
	$< -m pip install --quiet .
	touch $@

# Editable, because Python run from this folder would otherwise import sources with no build.
.venv-test/installed: .venv-test/bin/python pyproject.toml setup.py $(shell find src -type f) $(shell find hsic_fast -name '*.pxd')
	$< -m pip install --quiet --no-compile --editable ".[test,lint,docs]"
	touch $@

demo: .venv-demo/installed
	.venv-demo/bin/python -I -m hsic_fast demo

# pyproject.toml lists the markers. The workers share the cores, so idle threads must sleep and not
# spin. ARGS=-n0 runs the tests in one process.
SIDE_BY_SIDE := OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 .venv-test/bin/python -m pytest \
	-p no:benchmark -n logical --maxprocesses 4 --dist worksteal

test: .venv-test/installed
	$(SIDE_BY_SIDE) -m "not slow" $(ARGS)

test-slow: .venv-test/installed
	$(SIDE_BY_SIDE) -m slow $(ARGS)

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	PATH="$(CURDIR)/.venv-test/bin:$$PATH" cython-lint $(shell find src hsic_fast -name '*.p[yx][xid]' ! -name '*.pyi')
	.venv-test/bin/mypy

# actionlint is a Go program, so it is not among the packages that `lint` installs.
lint-workflows:
	actionlint .github/workflows/*.yml

docs: .venv-test/installed
	.venv-test/bin/sphinx-build -q -W docs/api build/api

# $(call variant,name,build settings) builds another copy of the package in build/name.
variant = rm -rf build/$(1) && $(2) .venv-test/bin/python setup.py --quiet \
	build --build-lib build/$(1) --build-temp build/$(1)-objects

sanitize: .venv-test/installed
	$(call variant,sanitize,HSIC_FAST_SANITIZE=1)
	PYTHONPATH=$(CURDIR)/build/sanitize:$(CURDIR)/tools HSIC_FAST_SANITIZE=1 \
	ASAN_OPTIONS=detect_leaks=0:malloc_context_size=2 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	.venv-test/bin/pytest --capture=sys -m sanitized $(ARGS)

test-no-openmp: .venv-test/installed
	$(call variant,no-openmp,HSIC_FAST_OPENMP=0)
	PYTHONPATH=$(CURDIR)/build/no-openmp HSIC_FAST_OPENMP=0 \
	.venv-test/bin/pytest -m no_openmp $(ARGS)

test-packaging:
	PYTHON=$(PYTHON) bash .ci/packaging

.venv-oldest/installed: .venv-oldest/bin/python tools/oldest-hosts.txt
	$< -m pip install --quiet --no-compile --requirement tools/oldest-hosts.txt
	touch $@

# It imports the build that the editable install left in this folder. It needs Python 3.12 or older.
# Without the variable, scikit-learn 1.6.0 cannot import its own estimator checks.
test-oldest-hosts: .venv-test/installed .venv-oldest/installed
	SCIPY_ARRAY_API=1 .venv-oldest/bin/python -m pytest tests/compat tests/inputs/test_lazy.py \
		--ignore tests/compat/test_cython_api.py $(ARGS)

.venv-cross/installed: .venv-cross/bin/python
	$< -m pip install --quiet "setuptools>=77" "Cython>=3.1"
	touch $@

# These two need Debian 12, and name the packages that they lack. See docs/platforms.md.
test-windows test-arm64: test-%: .venv-cross/installed
	bash tools/cross/$*.sh $(ARGS)

benchmark: .venv-test/installed
	.venv-test/bin/python -m benchmarks.speed $(ARGS)

# The rivals need a newer SciPy than lingam allows.
.venv-rivals/installed: .venv-rivals/bin/python .venv-test/installed
	$< -m pip install --quiet "scipy>=1.15" dcor hyper-corr
	touch $@

rivals: .venv-rivals/installed
	.venv-rivals/bin/python -m benchmarks.rivals $(ARGS)

# The last release is the commit that recorded one.
RELEASE ?= $(shell git log -1 --format=%h -- 'tests/released/*/build.json')
compare: .venv-test/installed
	.venv-test/bin/python -m benchmarks.speed.against $(RELEASE) $(ARGS)

$(STUDIES): .venv-test/installed
	.venv-test/bin/python -m benchmarks.$@ $(ARGS)

awkward: .venv-test/installed
	.venv-test/bin/python -m benchmarks.conditional.awkward $(ARGS)

clean:
	rm -rf build dist .venv-* *.egg-info $(shell find hsic_fast -name '*.so')
