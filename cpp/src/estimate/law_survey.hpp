#pragma once

/// @file
/// What a survey is for a datum, for a nonlinear law along one solution.

#include "estimate/boundary_survey.hpp"
#include "estimate/data_error.hpp"
#include "solver/linearization.hpp"

namespace steklov::detail {

/// A law's reactions and fluxes on one leaf, in the order of `Jets`.
using SampledLaw = std::vector<SampledDatum>;

/// Samples the law at the check nodes, and compares that with probes and with a scan. It also puts
/// the law's own diffusion, drift and reaction in `op`, in place of their stand-ins.
std::vector<SampledLaw> survey_law(const Discretization& discretization,
                                   std::span<const Element> elements, const LeafValues& u,
                                   std::span<SampledOperator> op);

/// The second alone.
void put_law_in_operator(const Discretization& discretization, std::span<const Element> elements,
                         const LeafValues& u, std::span<SampledOperator> op);

/// From what the solver loses of one component's reaction and flux.
DataError law_error(const Scheme& scheme, const Layout& layout, const LocalScales& scales,
                    int component, const SampledLaw& law);

/// Adds the laws of one component's conditions to the `f` of all that was sampled on each leaf.
void add_boundary_law(const Space& space, const Boundary& conditions, const LeafValues& u,
                      std::span<BoundaryPointer> sampled);

} // namespace steklov::detail
