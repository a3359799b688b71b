#pragma once

/// @file
/// Pieces of the weak form that are of use outside its assembly. See weak_form.cpp for `P` and `G`.

#include "equations/laws.hpp"
#include "leaf/reference_terms.hpp"

namespace steklov::detail {

/// `Gu` at the sample points, from `u` on the grid and the `gradients` of the metric there.
VectorGrid weak_gradient(const Scheme& scheme, const std::vector<VectorGrid>& gradients,
                         const Grid& u);

/// Adds `∫ flux·Gv` to `rows`, for the test function `v` of each place of the grid.
void add_tested_flux(const Scheme& scheme, const Grid& volume,
                     const std::vector<VectorGrid>& gradients, std::span<const Grid> flux,
                     Grid& rows);

/// Subtracts from the right-hand side of all a leaf's equations what given parts of the reactions
/// and fluxes, at the sample points, put on their left. @pre They are real.
void subtract_given_terms(const Scheme& scheme, const LeafData& data, const Jets& given,
                          double* equations);

/// The symmetric part of `G` vanishes not only on rigid motions, but also on a rotation shaped like
/// the product of two Legendre polynomials' derivatives. This gives energy to the one mode of `Gu`
/// that has the top degree along both axes. That is in any such rotation, and in a smooth function
/// it is about the square of the error. `terms` are the component's own.
void stiffen_top_modes(const Scheme& scheme, int component, std::span<const ReferenceTerm> terms,
                       Front<double>& front);

} // namespace steklov::detail
