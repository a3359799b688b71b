// A library that has no thread controls itself, but links a BLAS that does.

extern "C" {
void dgemm_(); // NOLINT(readability-redundant-declaration): clang-tidy reads a folder as one file
void wrapped_dgemm() { dgemm_(); }
}
