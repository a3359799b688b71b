// The thread controls of an OpenBLAS that is built on OpenMP, where each thread has its own count.

namespace {
int process_threads = 4;
thread_local int own_threads = 4;
} // namespace

extern "C" {
void dgemm_() {}
int omp_get_max_threads() { return own_threads; }
void omp_set_num_threads(int count) { own_threads = count; }
int openblas_get_num_threads() { return process_threads; }
void openblas_set_num_threads(int count) { process_threads = own_threads = count; }
}
