#include "leaf/reference_terms.hpp"

namespace steklov::detail {

std::vector<ReferenceTerm> reference_terms(const Scheme& scheme, const LeafData& data, int row,
                                           int column) {
  const int d = scheme.dimension();
  const auto gradients = data.metric.gradients();
  const Grid volume = data.metric.volume();
  std::vector<ReferenceTerm> result;

  // The coefficients of the trial function's gradient: in the drift, then in each entry of the
  // flux.
  std::vector<VectorGrid> factors(d + 1);
  for (VectorGrid& factor : factors)
    for (int l = 0; l < d; ++l) factor.push_back(Grid::constant(0));
  VectorGrid carried; // the flux that the trial function's value makes, if any
  for (const Term& term : scheme.equation().terms()) {
    const Grid& a = data.coefficients[term.coefficient];
    if (term.row != row || term.column != column || a.is_zero()) continue;
    if (term.is_reaction()) {
      result.push_back({no_axis, no_axis, times(volume, a)});
    } else if (term.trial == no_axis) {
      while (std::ssize(carried) < d) carried.push_back(Grid::constant(0));
      carried[term.test].add(1, a);
    } else {
      factors[term.test + 1][term.trial].add(1, a);
    }
    // -a : ∇²u = -∇·(a∇u) + (∇·a)·∇u
    if (term.is_flux() && !scheme.equation().divergence_form() && !a.is_constant())
      factors[0][term.trial].add(1, physical_gradient(gradients, scheme.samples(), a)[term.test]);
  }
  for (int s = 0; s < d; ++s) {
    result.push_back({no_axis, s, times(volume, dot(gradients[s], factors[0]))});
    if (!carried.empty()) result.push_back({s, no_axis, times(volume, dot(gradients[s], carried))});
    VectorGrid flux;
    for (int k = 0; k < d; ++k) flux.push_back(times(volume, dot(gradients[s], factors[k + 1])));
    for (int r = 0; r < d; ++r) result.push_back({r, s, dot(gradients[r], flux)});
  }
  std::erase_if(result, [](const ReferenceTerm& term) { return term.weight.is_zero(); });
  return result;
}

} // namespace steklov::detail
