#pragma once

#include "estimate/leaf_error.hpp"

namespace steklov::detail {

struct ErrorEstimate {
  std::vector<LeafError> leaves; ///< each of its worst component
  double scale = 0;              ///< `max|u|`, away from any point sources
  double given = 0;              ///< the largest value that a boundary condition gives `u`
  double error = 0;              ///< the largest
  bool source_unseen = false;    ///< `u` is zero, but perhaps only because no sample met the source
  bool ill_conditioned = false;  ///< thin leaves or high contrast made the factors lose digits
  /// What each component is measured against. Its errors here are multiplied by `scale` over that.
  std::vector<double> sizes;
  /// The part of `exact - u` that the leaves could represent: pollution and rounding.
  std::shared_ptr<const Field> correction;

  [[nodiscard]] double relative_error() const;
  [[nodiscard]] double weight_of(int component) const {
    return sizes[component] > 0 ? scale / sizes[component] : 1;
  }

  /// The first of those with the largest indicator.
  [[nodiscard]] Index worst_leaf() const {
    return std::ranges::max_element(leaves, {}, &LeafError::worst) - leaves.begin();
  }
  /// Multiplies all the errors of each leaf by its weight.
  void weigh(std::span<const double> weights);
};

/// The absolute error of each leaf, from the field's Chebyshev tails alone. This and the next are
/// collective if the field is spread.
std::vector<double> errors_from_tails(const Layout& layout, const Field& field);
/// Of the first `components`, each against its own size unless they are a vector's.
double relative_error_from_tails(const Layout& layout, const Field& field, int components,
                                 bool is_vector);

} // namespace steklov::detail
