#pragma once

#include "linalg/joint.hpp"

#include <memory>

namespace steklov::detail {

class MpiRanks;

/// One instance of MUMPS. All but its destructor is collective.
class Mumps {
public:
  Mumps() = default;
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;
  virtual ~Mumps() = default;

  /// As `Ranks::factor`, but the result has no `solve`.
  virtual Joint factor(JointSystem system, double room) = 0;
  /// As `Joint::solve`.
  virtual void solve(RealView x, Op op) = 0;
  /// Frees the factors.
  virtual void close() = 0;
};

std::shared_ptr<Mumps> open_mumps(const MpiRanks& ranks, bool complex);

} // namespace steklov::detail
