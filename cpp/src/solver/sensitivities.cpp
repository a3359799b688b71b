#include "solver/sensitivities.hpp"

#include "leaf/flux.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// Calls `visit(leaf, u)` from many threads, with `u` on that leaf's own grid.
template <class Visit> void for_each_piece(const Space& space, const Field& u, Visit visit) {
  constexpr Index leaves_a_task = 8;
  parallel_ranges(space.size(), leaves_a_task, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf)
      visit(leaf, u.at_own_order(space.share().in_tree(leaf)));
  });
}

/// Calls `visit(side, conversion, first)` for each side of a leaf on which a flux is converted.
/// `first` is the place of the side's conditions among the plan's, or -1 inside the domain.
template <class Visit>
void for_each_conversion(const Plan& plan, Index leaf, const Grid& u, Visit visit) {
  const Scheme& scheme = plan.space.scheme(leaf);
  Grid rows;
  Index next = plan.first_condition[leaf];
  for (int side = 0; side < scheme.sides(); ++side) {
    const Index count = plan.contacts.on_boundary(panel_of(leaf, side)) ? scheme.panel_nodes() : 0;
    const auto conditions = std::span(plan.conditions).subspan(next, count);
    if (ConversionChange::exists(scheme, conditions)) {
      if (rows.size() == 0) rows = scheme.panel_rows(plan.data_of(leaf), u);
      visit(side, ConversionChange(scheme, plan.data_of(leaf), side, u, rows, conditions),
            count > 0 ? next : -1);
    }
    next += count;
  }
}

/// Whether the coefficient of any second-order term is one of those that are `chosen`.
template <class Chosen> bool has_flux_term(const Equation& equation, Chosen chosen) {
  return std::ranges::any_of(equation.terms(), [&](const Term& term) {
    return term.is_flux() && chosen(term.coefficient);
  });
}

void add_at(const Grid& part, Index count, Values& sum, Index first) {
  for (Index i = 0; i < count; ++i) {
    sum.real[first + i] += part[i].real();
    if (sum.is_complex()) sum.imag[first + i] += part[i].imag();
  }
}

} // namespace

RightHandSide variation(const Factorization& factors, const Field& u, std::vector<Values> change) {
  const Plan& plan = factors.plan();
  const Space& space = factors.space();
  const bool complex = u.values().is_complex() || std::ranges::any_of(change, &Values::is_complex);
  for (Values& part : change)
    if (part.size() > 1)
      part = space.from_common(std::move(part), factors.discretization()->highest(),
                               &Scheme::samples, 1);
  const bool changes_flux =
      has_flux_term(factors.equation(), [&](int k) { return change[k].size() > 0; });
  Values source = Values::zeros(space.first_sample(space.size()), complex);
  RightHandSide side{.boundary = Values::zeros(std::ssize(plan.conditions), complex),
                     .flux = Values::zeros(space.first_flux(space.size()), complex)};
  for_each_piece(space, u, [&](Index leaf, const Grid& piece) {
    const Scheme& scheme = space.scheme(leaf);
    Coefficients own;
    for (const Values& part : change)
      own.push_back(part.size() == 0
                        ? Grid::constant(0)
                        : Grid::slice(part, space.first_sample(leaf), scheme.sample_shape()));
    LeafLoad load = scheme.variation(plan.data_of(leaf), piece, own);
    load.source.add(1, own.back());
    load.source.store(source, space.first_sample(leaf));
    load.flux.store(side.flux, space.first_flux(leaf));
    if (!changes_flux) return;
    for_each_conversion(plan, leaf, piece,
                        [&](int k, const ConversionChange& conversion, Index first) {
                          const auto [flux, conditions] = conversion.variation(own);
                          add_at(flux, scheme.panel_nodes(), side.flux, space.first_flux(leaf, k));
                          if (first >= 0)
                            add_at(conditions, scheme.panel_nodes(), side.boundary, first);
                        });
  });
  side.source.emplace_back(std::move(source));
  return side;
}

std::vector<Values> sensitivities(const Factorization& factors, const Field& u, Adjoint adjoint,
                                  const std::vector<bool>& wanted) {
  const Plan& plan = factors.plan();
  const Space& space = factors.space();
  const Values& of_source = adjoint.source[0];
  std::vector<Values> result(factors.equation().coefficient_count());
  parallel_for(std::ssize(result), [&](Index k) {
    if (wanted[k])
      result[k] =
          Values::zeros(of_source.size(), of_source.is_complex() || u.values().is_complex());
  });
  const bool wants_flux = has_flux_term(factors.equation(), [&](int k) { return wanted[k]; });
  for_each_piece(space, u, [&](Index leaf, const Grid& piece) {
    const Scheme& scheme = space.scheme(leaf);
    Coefficients own(result.size());
    for (std::size_t k = 0; k < own.size(); ++k)
      if (wanted[k]) own[k] = Grid::zeros(scheme.sample_shape());
    scheme.add_sensitivities(
        plan.data_of(leaf), piece,
        {Grid::slice(of_source, space.first_sample(leaf), scheme.sample_shape()),
         Grid::slice(adjoint.flux, space.first_flux(leaf), {{scheme.on_panels(), 1, 1}})},
        own);
    if (wants_flux)
      for_each_conversion(
          plan, leaf, piece, [&](int side, const ConversionChange& conversion, Index first) {
            const Shape shape = scheme.panel_shape(side);
            conversion.add_sensitivities(
                {Grid::slice(adjoint.flux, space.first_flux(leaf, side), shape),
                 first >= 0 ? Grid::slice(adjoint.boundary, first, shape) : Grid::constant(0)},
                own);
          });
    for (std::size_t k = 0; k < own.size(); ++k)
      if (wanted[k]) own[k].store(result[k], space.first_sample(leaf));
  });
  result.push_back(std::move(adjoint.source[0]));
  for (std::size_t k = 0; k < result.size(); ++k)
    result[k] = wanted[k] ? factors.on_common_samples(std::move(result[k])) : Values();
  return result;
}

} // namespace steklov::detail
