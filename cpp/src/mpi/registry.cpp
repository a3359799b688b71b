// Each communicator is duplicated once, and its ranks are kept until MPI is finalized.

#include "mpi/mpi_ranks.hpp"

#include <steklov/errors.hpp>

namespace steklov::detail {
namespace {

std::list<MpiRanks>& all_ranks() {
  static auto& all = *new std::list<MpiRanks>; // never destroyed: solvers may outlive it otherwise
  return all;
}

int leave_all(MPI_Comm /*comm*/, int /*key*/, void* /*value*/, void* /*state*/) {
  std::vector<MPI_Request> votes;
  for (const MpiRanks& ranks : all_ranks()) votes.push_back(ranks.start_leaving());
  return MPI_Waitall(static_cast<int>(votes.size()), votes.data(), MPI_STATUSES_IGNORE);
}

/// Under it a communicator holds its ranks.
int make_key() {
  int key = 0;
  // MPI_Finalize starts by deleting the attributes of this communicator.
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, leave_all, &key, nullptr);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr);
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &key, nullptr);
  return key;
}

} // namespace

const Ranks& ranks_of(int handle) {
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  if (started == 0 || ended != 0)
    throw SteklovError("comm cannot be used, because the MPI that steklov was built with is not "
                       "running. Start it first, and check that mpi4py uses the same one");
  MPI_Comm comm = MPI_Comm_f2c(handle);
  int joins_two_groups = 0;
  if (comm != MPI_COMM_NULL) MPI_Comm_test_inter(comm, &joins_two_groups);
  if (comm == MPI_COMM_NULL || joins_two_groups != 0)
    throw InvalidProblemError("comm must be an intracommunicator that this rank belongs to");
  int size = 0;
  MPI_Comm_size(comm, &size);
  if (size == 1) return Ranks::alone();

  static const int key = make_key();
  void* known = nullptr;
  int found = 0;
  MPI_Comm_get_attr(comm, key, static_cast<void*>(&known), &found);
  if (found != 0) return *static_cast<const MpiRanks*>(known);
  MpiRanks& made = all_ranks().emplace_back(comm);
  MPI_Comm_set_attr(comm, key, &made);
  return made;
}

} // namespace steklov::detail
