// The numbers in this file are those of the MUMPS user's guide, whose arrays count from 1.

#include "mpi/mumps.hpp"

#include "linalg/elimination.hpp"
#include "mpi/mpi_ranks.hpp"
#include "runtime/text.hpp"

#include <dmumps_c.h>
#include <zmumps_c.h>

namespace steklov::detail {
namespace {

enum Job : std::int8_t { finish = -2, start = -1, analyse = 1, factorize = 2, substitute = 3 };

/// Pivoting can take more memory than the analysis foresees. It is retried with twice the margin.
constexpr int first_margin = 25, most_margin = 1600; // in percent

template <class T> class Instance final : public Mumps {
public:
  explicit Instance(const MpiRanks& ranks) : ranks_(&ranks) {
    state_.par = 1; // the first rank works too
    state_.comm_fortran = MPI_Comm_c2f(ranks.comm());
    run(start);
    for (const int stream : {1, 2, 3, 4}) control(stream) = 0;
    // Left to choose, it orders a large system with PORD, which ends the process if the system is
    // one dense block, as that of two ranks is. Minimum fill takes no more operations.
    control(7) = 2;
    control(14) = first_margin;
    control(15) = 1;      // it orders whole panels, so no rank needs every entry's place
    control(18) = 3;      // each rank gives its own entries
    control(8) = 7;       // it scales rows and columns to about 1
    state_.cntl[0] = 0.1; // a pivot is at least this share of its column, nearly as in LAPACK
  }

  Joint factor(JointSystem system, double room) override {
    auto& block = std::get<Dense<T>>(system.block);
    std::vector<MUMPS_INT> rows;
    std::vector<MUMPS_INT> columns;
    rows.reserve(block.size());
    columns.reserve(block.size());
    for (const int column : system.unknowns) {
      for (const int row : system.unknowns) rows.push_back(row + 1);
      columns.resize(rows.size(), column + 1);
    }
    std::vector<MUMPS_INT> starts;
    starts.reserve(system.starts.size());
    for (const int first : system.starts) starts.push_back(first + 1);
    state_.n = system.starts.back();
    state_.nblk = static_cast<MUMPS_INT>(starts.size()) - 1;
    state_.blkptr = starts.data();
    state_.nnz_loc = block.size();
    state_.irn_loc = rows.data();
    state_.jcn_loc = columns.data();
    state_.a_loc = reinterpret_cast<Entry*>(block.data());
    run(analyse);
    check();
    if (const double needed = 1e6 * state_.info[14]; needed > room)
      throw ResourceLimitError(text("the system that joins the ranks needs ", bytes_text(needed),
                                    " on one of them, but max_memory or the machine leaves ",
                                    bytes_text(std::max(room, 0.0))));
    for (run(factorize); is_short_of_workspace() && control(14) < most_margin; run(factorize))
      control(14) *= 2;
    check();
    state_.blkptr = state_.irn_loc = state_.jcn_loc = nullptr;
    state_.a_loc = nullptr;
    const Index entries = state_.info[8]; // in millions, if it is negative
    return {.own_bytes = sizeof(T) * (entries < 0 ? -1'000'000 * entries : entries),
            .own_flops = (is_complex<T> ? 4 : 1) * state_.rinfo[2],
            .smallest_pivot = std::min(1.0, state_.rinfog[18])};
  }

  void solve(RealView x, Op op) override {
    Dense<T> all;
    if constexpr (is_complex<T>) all = joined(x);
    else all = Matrix(x);
    const auto count = static_cast<int>(x.rows * x.cols);
    ranks_->agree("joint solve");
    MPI_Reduce(ranks_->is_first() ? MPI_IN_PLACE : all.data(), all.data(), count, MPI_DOUBLE,
               MPI_SUM, 0, ranks_->comm());
    state_.rhs = reinterpret_cast<Entry*>(all.data());
    state_.lrhs = state_.n;
    state_.nrhs = static_cast<MUMPS_INT>(all.cols());
    control(9) = op == Op::plain ? 1 : 0;
    run_at_once(substitute);
    state_.rhs = nullptr;
    check();
    MPI_Bcast(all.data(), count, MPI_DOUBLE, 0, ranks_->comm());
    if constexpr (is_complex<T>) separate(all, x);
    else copy<double>(all, x);
  }

  void close() override { run_at_once(finish); }

private:
  using State = std::conditional_t<is_complex<T>, ZMUMPS_STRUC_C, DMUMPS_STRUC_C>;
  using Entry = std::remove_pointer_t<decltype(State::a)>;

  MUMPS_INT& control(int number) { return state_.icntl[number - 1]; }
  [[nodiscard]] int status() const { return state_.infog[0]; }

  void run(Job job) {
    ranks_->agree("MUMPS");
    run_at_once(job);
  }

  void run_at_once(Job job) {
    // It has a BLAS of its own, which would take every core of the host on each rank.
    static const BlasThreads blas(reinterpret_cast<void*>(&dmumps_c));
    const int found = blas.count();
    blas.change(job == factorize ? team_threads() : 1);
    state_.job = job;
    if constexpr (is_complex<T>) zmumps_c(&state_);
    else dmumps_c(&state_);
    blas.change(found);
  }

  [[nodiscard]] bool is_short_of_workspace() const {
    constexpr std::array codes{-8, -9, -17, -20};
    return std::ranges::count(codes, status()) > 0;
  }

  void check() const {
    if (status() >= 0) return;
    if (status() == -6 || status() == -10)
      throw SingularProblemError("the problem is singular: the system that joins the ranks has a "
                                 "zero pivot. Add a Dirichlet condition, a reaction or damping");
    if (is_short_of_workspace() || status() == -5 || status() == -7 || status() == -13)
      throw ResourceLimitError("MUMPS ran out of memory for the system that joins the ranks");
    throw SteklovError(
        text("MUMPS failed with INFOG(1) = ", status(), " and INFOG(2) = ", state_.infog[1]));
  }

  const MpiRanks* ranks_;
  State state_{};
};

} // namespace

std::shared_ptr<Mumps> open_mumps(const MpiRanks& ranks, bool complex) {
  if (complex) return std::make_shared<Instance<Complex>>(ranks);
  return std::make_shared<Instance<double>>(ranks);
}

} // namespace steklov::detail
