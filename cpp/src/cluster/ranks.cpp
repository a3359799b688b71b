#include "cluster/ranks.hpp"

#include <steklov/communicator.hpp>

namespace steklov {
namespace detail {

const Ranks& Ranks::alone() {
  static const Ranks& one = *new Ranks; // never destroyed: static solvers may outlive it otherwise
  return one;
}

std::vector<Packet> Ranks::gather(Packet own) const {
  std::vector<Packet> all;
  all.push_back(std::move(own));
  return all;
}

Joint Ranks::factor(JointSystem /*system*/, double /*room*/) const {
  throw std::logic_error("one rank has nothing to join");
}

void Ranks::end(const std::exception_ptr& error) const {
  if (error) std::rethrow_exception(error);
}

double Ranks::reduced(Reduction kind, double own) const {
  reduce(kind, {&own, 1});
  return own;
}

Complex Ranks::sum(Complex own) const {
  std::array parts{own.real(), own.imag()};
  reduce(Reduction::sum, parts);
  return {parts[0], parts[1]};
}

Index Ranks::count(Index own) const { return std::llround(sum(static_cast<double>(own))); }

double Ranks::memory() const {
  return min(static_cast<double>(available_memory()) / on_this_host());
}

} // namespace detail

Communicator::Communicator() : ranks_(&detail::Ranks::alone()) {}

Communicator Communicator::from_fortran(int handle) {
  Communicator result;
  result.ranks_ = &detail::ranks_of(handle);
  return result;
}

int Communicator::rank() const { return ranks_->rank(); }
int Communicator::size() const { return ranks_->size(); }
double Communicator::bytes_sent() const { return ranks_->bytes_sent(); }
void Communicator::begin(const std::string& name, bool apart) const { ranks_->begin(name, apart); }
int Communicator::open_stretches() const { return ranks_->open_stretches(); }
void Communicator::end(const std::exception_ptr& error) const { ranks_->end(error); }

} // namespace steklov
