# `make portability`, on an x86-64 Debian or Ubuntu. The Makefile includes this.
PORTS := arm no-avx2 clang windows macos oldest newest
PORTED := build/portability
CLANG ?= 16

.PHONY: portability $(PORTS:%=portability-%)
portability: $(PORTS:%=portability-%)

toolchain = $(QUICK) --toolchain $(CURDIR)/.ci/portability/$(1).cmake

# The OpenBLAS of another platform. CMake finds it if its folder is on PYTHONPATH.
$(PORTED)/blas-%: | $(VENV)/bin/python
	$(BIN)/pip install -q --no-deps --only-binary :all: --platform $* --target $@ scipy-openblas32

# The wheel's own Fortran runtime needs a zlib for ARM, which the cross compiler lacks. Debian's does not.
portability-arm: export PYTHONPATH = $(CURDIR)/$(PORTED)/blas-manylinux2014_aarch64
portability-arm: $(VENV)/tools | $(PORTED)/blas-manylinux2014_aarch64
	.ci/install g++-aarch64-linux-gnu libgfortran5-arm64-cross qemu-user
	ln -sf /usr/aarch64-linux-gnu/lib/libgfortran.so.5 $(PYTHONPATH)/scipy_openblas32/lib/libgfortran*
	$(call cpp_tests,$(PORTED)/arm,$(call toolchain,arm))

# The build of `make test`, on a processor of 2008. QEMU stops at any instruction that it lacks.
# ONLY may name some groups of tests, since emulation is slow.
ON_NEHALEM = qemu-x86_64 -cpu Nehalem $(CORE)/tests/cpp
portability-no-avx2: test-cpp
	.ci/install qemu-user
	$(if $(ONLY),for group in $(ONLY); do $(ON_NEHALEM)/steklov_tests $$group || exit; done,$(ON_NEHALEM)/steklov_tests)
	$(ON_NEHALEM)/released_program

portability-clang: $(VENV)/tools
	.ci/install clang-$(CLANG) libc++-$(CLANG)-dev libc++abi-$(CLANG)-dev
	$(call cpp_tests,$(PORTED)/clang,$(QUICK) -DCMAKE_CXX_COMPILER=clang++-$(CLANG) '-DCMAKE_CXX_FLAGS=-O1 -stdlib=libc++')

portability-windows: export PYTHONPATH = $(CURDIR)/$(PORTED)/blas-win_amd64
portability-windows: export WINEPATH = $(PYTHONPATH)/scipy_openblas32/lib
portability-windows: export WINEPREFIX = $(CURDIR)/$(PORTED)/wine
portability-windows: export WINEDEBUG = -all
portability-windows: $(VENV)/tools | $(PORTED)/blas-win_amd64
	.ci/install g++-mingw-w64-x86-64-posix wine wine64
	wineboot --init
	$(call cpp_tests,$(PORTED)/windows,$(call toolchain,windows))

# Nothing here can run what is built for macOS, so the library is only compiled, with Apple's headers.
portability-macos: export PYTHONPATH = $(CURDIR)/$(PORTED)/blas-macosx_11_0_arm64
portability-macos: $(VENV)/tools | $(PORTED)/blas-macosx_11_0_arm64
	$(BIN)/pip install -q ziglang
	$(CONFIGURE) -B $(PORTED)/macos $(call toolchain,macos)
	$(BIN)/cmake --build $(PORTED)/macos --target steklov

# The Python tests in a new environment. $(1) is its folder, $(2) the package and $(3) more to install.
define python_tests
	$(PYTHON) -m venv --clear $(1)
	more=$(3) && $(1)/bin/pip install -q "$(2)[test]" $$more
	$(1)/bin/pip list 2>/dev/null | grep -E '^(numpy|scipy) '
	$(call pytest_in,$(1))
endef

portability-oldest: $(VENV)/installed
	$(call python_tests,$(PORTED)/oldest,$(WHEEL),$$($(BIN)/python .ci/portability/oldest.py))

portability-newest: $(VENV)/installed
	$(call python_tests,$(PORTED)/newest,$(SDIST))
