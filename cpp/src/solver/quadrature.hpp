#pragma once

#include "leaf/space.hpp"

namespace steklov::detail {

/// The length, area or volume that each node of a tensor grid on `box` stands for.
Grid node_volumes(const Layout& layout, const DyadicBox& box, const Basis& nodes);

/// The weights that integrate a polynomial on a leaf from its values on the Chebyshev grid.
Grid integration_weights(const Layout& layout, const Element& element);

/// `sum(weights * values)`, compensated.
Complex weighted_sum(const std::vector<double>& weights, const Values& values);

/// Of the first component. This and the next are collective if the field is spread.
Complex integral(const Layout& layout, const Field& field);
/// Over the first `components`.
double l2_norm(const Layout& layout, const Field& field, int components);

/// The largest modulus.
double largest(const Values& values);

/// `values += weight * other`, where `other` may be a constant. Real values stay real.
void add_to(Values& values, Complex weight, const Values& other);

} // namespace steklov::detail
