#pragma once

#include "solver/factorization.hpp"

namespace steklov::detail {

/// Takes an iterate to the next, on one mesh and with any factors on that.
class StepMaker {
public:
  /// It samples the data once.
  StepMaker(const Factorization& factors, const Forcing& forcing);

  /// `accuracy` is as for a `RightHandSide`.
  /// @throws OutOfRange if a law is not finite for `iterate`.
  [[nodiscard]] Response next(const Factorization& factors, const Values& iterate,
                              double accuracy) const;

private:
  void add_interior(const Factorization& factors, const LeafValues& iterate,
                    RightHandSide& side) const;
  void add_boundary(const Factorization& factors, const LeafValues& iterate,
                    RightHandSide& side) const;

  const Forcing* forcing_;
  RightHandSide data_;
  std::vector<Element> elements_;
  std::vector<LawPlace> anchor_; // during continuation
};

/// A function as values like those of a `Response`. A pressure, on which no step depends, is zero.
Values values_on(const Space& space, const Field& field);

/// Whether adding `mode` to a solution changes what the laws give.
bool depends_on(const Factorization& factors, const NullMode& mode);

} // namespace steklov::detail
