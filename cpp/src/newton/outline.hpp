#pragma once

/// @file
/// Meshes that hold the outline of a function. Before Newton's method has converged there is no
/// error to estimate, but on too coarse a mesh it may have nothing to converge to.

#include "solver/discretization.hpp"

namespace steklov::detail {

enum class Detail : std::uint8_t {
  broad, ///< a small leaf may be wrong, as at a singular point
  fine,
};

/// Halves the leaves on which the components of `field` are far from resolved, if the
/// result has at most `budget`. @pre The field is on this mesh.
Mesh refined_for(const Mesh& mesh, const Field& field, const Equation& equation, Detail detail,
                 Index budget);

/// The problem's first guess. It refines `mesh` to hold that.
std::shared_ptr<const Field> first_guess(const Discretization& discretization, Mesh& mesh,
                                         Index budget);

} // namespace steklov::detail
