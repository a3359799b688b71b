#pragma once

#include "leaf/scheme.hpp"

namespace steklov::detail {

/// `∫ weight · ∂v · ∂u` on the reference cube, with the reference axes of the two derivatives.
struct ReferenceTerm {
  int test, trial;
  Grid weight;
};

/// The terms of the weak form by which component `column` enters the equation of `row`.
std::vector<ReferenceTerm> reference_terms(const Scheme& scheme, const LeafData& data, int row,
                                           int column);

} // namespace steklov::detail
