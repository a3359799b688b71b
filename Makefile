# Each target does its own set-up. All that is needed is Python 3.10 or later and a C++20 compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

SOURCES := $(shell find cpp extern python -type f ! -name '*.pyc') CMakeLists.txt pyproject.toml
CPP_FILES := $(shell find cpp python tests examples -name '*.cpp' -o -name '*.hpp')
WHEEL = $$(ls build/dist/*.whl)
SDIST = $$(ls build/dist/*.tar.gz)
CONFIGURE = $(BIN)/cmake -S . -G Ninja -DSTEKLOV_TESTS=ON -DPython_EXECUTABLE=$(BIN)/python
# The wheels, with MPI and without, and the C++ tests share one folder, so the core is compiled once.
CORE = build/core
BUILD = $(BIN)/python -m build --no-isolation -Cbuild-dir=$(CORE) -Ccmake.define.STEKLOV_TESTS=ON
# For builds at -O1 or less, which compile in half the time. The kernel is as in a release.
QUICK = -DCMAKE_BUILD_TYPE=None -DSTEKLOV_KERNEL_OPTIONS=-O3
SANITIZED = -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='-Og -g1 -D_GLIBCXX_ASSERTIONS'
# OpenBLAS's idle threads sleep at once, where they would spin on the core that the other worker needs.
pytest_in = OPENBLAS_THREAD_TIMEOUT=4 $(1)/bin/python -m pytest -q -n 2

.PHONY: demo test test-cpp test-python test-frameworks test-mpi lint sanitize sanitize-threads embedding wheel bench

demo: $(VENV)/installed
	$(BIN)/python -m steklov wave-front --tol 1e-8

test: test-cpp test-python

test-python: $(VENV)/installed
	$(BIN)/pip install -q "$(WHEEL)[test]"
	$(call pytest_in,$(VENV))

# They are a large download, so `make test` leaves them out.
test-frameworks: $(VENV)/installed
	$(BIN)/pip install -q "$(WHEEL)[test,jax]" torch==2.13.0
	$(call pytest_in,$(VENV)) tests/frameworks tests/python/test_manual.py \
	  tests/python/test_examples.py -k "frameworks or gradients.md or inverse_scattering"

# $(1) is the build folder and $(2) more options for CMake.
define cpp_tests
	$(CONFIGURE) -B $(1) $(2)
	$(BIN)/cmake --build $(1)
	$(BIN)/ctest --test-dir $(1) --output-on-failure -j 2
endef

# It needs Open MPI and MUMPS, and has an environment of its own, so that the usual one needs neither.
test-mpi: $(VENV)/tools
	rm -rf build/dist-mpi && $(BUILD) --wheel --outdir build/dist-mpi -Ccmake.define.STEKLOV_MPI=ON
	$(BIN)/cmake --build $(CORE) --target ranks_test
	$(BIN)/ctest --test-dir $(CORE) --output-on-failure -R ranks
	$(PYTHON) -m venv $(VENV)-mpi
	$(VENV)-mpi/bin/pip install -q "$$(ls build/dist-mpi/*.whl)[mpi]" pytest threadpoolctl vtk
	$(VENV)-mpi/bin/pip install -q --force-reinstall --no-deps build/dist-mpi/*.whl
	$(VENV)-mpi/bin/python -m pytest -q tests/mpi

test-cpp: $(VENV)/installed
	$(call cpp_tests,$(CORE),-DSTEKLOV_MPI=OFF)

sanitize: $(VENV)/tools
	$(call cpp_tests,build/address,$(SANITIZED) '-DSTEKLOV_SANITIZE=address;undefined')

sanitize-threads: $(VENV)/tools
	OPENBLAS_NUM_THREADS=1 $(MAKE) thread-tests

thread-tests:
	$(call cpp_tests,build/thread,$(SANITIZED) -DSTEKLOV_SANITIZE=thread)

embedding: test-cpp
	$(BIN)/cmake --install $(CORE) --prefix build/prefix --component Unspecified
	$(BIN)/cmake -S examples/cpp -B build/embedding -G Ninja -DCMAKE_PREFIX_PATH=$(CURDIR)/build/prefix
	$(BIN)/cmake --build build/embedding
	$(BIN)/ctest --test-dir build/embedding --output-on-failure

# Checks that the sdist has every source, and that pip can start its build in isolation.
# Then audits the wheel, and runs it in a new environment outside the checkout.
wheel: $(VENV)/installed $(VENV)/linters
	@tar -tf $(SDIST) --wildcards $(SOURCES:%='*/%') > /dev/null
	$(BIN)/pip wheel -q --no-deps --no-cache-dir -w build/isolated $(SDIST) -Cbuild.targets=steklov_kernel_2 \
	  -Cinstall.components=none
	rm -rf build/audited && $(BIN)/auditwheel repair -w build/audited $(WHEEL)
	folder=$$(mktemp -d) && trap 'rm -rf $$folder' EXIT && $(PYTHON) -m venv $$folder \
	  && $$folder/bin/pip install -q build/audited/*.whl && cd $$folder && bin/python -m steklov wave-front

lint: $(VENV)/linters $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(BIN)/python .ci/tidy.py

bench: $(VENV)/installed build/release
	$(BIN)/pip install -q "$(WHEEL)[peers]"
	$(BIN)/python -m bench --release build/release

.PHONY: docs pictures

# The site needs only the docstrings, so its environment has the package without the core.
docs: $(VENV)-docs/installed
	rm -rf build/site
	$(VENV)-docs/bin/sphinx-build -q -E -W --keep-going -d build/doctrees docs build/site
	@echo "Open build/site/index.html"

$(VENV)-docs/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)-docs
	$(VENV)-docs/bin/pip install -q ".[docs]" -Cwheel.cmake=false
	touch $@

# All of them, or those of some examples and pages: make pictures ONLY="drum_modes flow"
pictures: $(VENV)/installed
	$(BIN)/pip install -q "$(WHEEL)[plot]"
	$(BIN)/python docs/draw_pictures.py $(ONLY)

include .ci/portability/targets.mk

# Version 0.1, which the benchmarks compare with.
build/release: | $(VENV)/bin/python
	$(BIN)/pip install -q --no-deps --target $@ git+file://$(CURDIR)@c66a866

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q build

$(VENV)/tools: pyproject.toml | $(VENV)/bin/python
	$(BIN)/pip install -q cmake ninja scipy-openblas32 \
	  $$($(BIN)/python -c 'import build; print(*build.ProjectBuilder(".").build_system_requires)')
	touch $@

$(VENV)/linters: .ci/linters.txt | $(VENV)/bin/python
	$(BIN)/pip install -q -r $<
	touch $@

$(VENV)/installed: $(SOURCES) $(VENV)/tools
	rm -rf build/dist && $(BUILD) --sdist --wheel --outdir build/dist -Ccmake.define.STEKLOV_MPI=OFF
	$(BIN)/pip install -q $(WHEEL)
	$(BIN)/pip install -q --force-reinstall --no-deps $(WHEEL)
	touch $@
