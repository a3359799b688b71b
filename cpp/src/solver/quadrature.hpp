#pragma once

#include "mesh/field.hpp"

#include <steklov/tree.hpp>

namespace steklov::detail {

/// The area that each node of a tensor grid on `box` stands for.
Matrix node_areas(const Layout& layout, const Box& box, const Basis& nodes);

/// The weights that integrate a solution from its values.
std::vector<double> integration_weights(const Tree& tree, Index order);

/// `sum(weights * values)`, compensated.
Complex weighted_sum(const std::vector<double>& weights, const Values& values);

double l2_norm(const Tree& tree, const Field& field);

/// The largest modulus.
double largest(const Values& values);

/// `values += weight * other`, where `other` may be a constant. Real values stay real.
void add_to(Values& values, Complex weight, const Values& other);

} // namespace steklov::detail
