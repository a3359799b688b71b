// One leaf alone, against exponentials, which solve any equation with constant coefficients.

#include "check.hpp"

#include "equations/system.hpp"
#include "leaf/leaf.hpp"

namespace leaf_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

constexpr std::array<Interval, 3> intervals{{{0, 0.5}, {-0.2, 0.6}, {1, 1.3}}};
constexpr PerAxis rates{1, -2, 1.5};

/// The largest error in the flux that a leaf's map gives for `exp(rates · x)`.
double flux_error(int dimension, Method method, int order) {
  double squares = 0;
  for (int axis = 0; axis < dimension; ++axis) squares += rates[axis] * rates[axis];
  const Cuboid domain{std::span(intervals).first(dimension)};
  const System system = system_of({domain, {.c1 = 3, .c = squares - 3 * rates[0]}});
  const auto scheme = method == Method::collocation ? make_collocation(system.equation, order)
                                                    : make_weak_form(system.equation, order);
  LeafData data{.metric = domain.layout().metric({}, cube_grid(scheme->samples().nodes))};
  for (int k = 0; k < system.equation.coefficient_count(); ++k)
    data.coefficients.push_back(
        Grid::constant((*system.equation.coefficient(k).datum.values())[0]));
  AnyMatrix map;
  const Leaf leaf(*scheme, data, {}, false, map);

  Points points;
  for (int side = 0; side < scheme->sides(); ++side)
    domain.layout().append_side({}, side, scheme->panel().nodes, points);
  Matrix u(points.size(), 1);
  for (Index i = 0; i < points.size(); ++i) u(i, 0) = std::exp(dot(rates, points[i]));
  const Matrix flux = product(std::get<Matrix>(map), u);
  double error = 0;
  for (Index i = 0; i < points.size(); ++i) {
    const int side = static_cast<int>(i / scheme->panel_nodes());
    const double exact = outward_sign(side) * rates[normal_axis(side)];
    error = std::max(error, std::abs(flux(i, 0) / u(i, 0) - exact));
  }
  return error;
}

const check::Test maps("leaf", "the map converges spectrally in every dimension", [] {
  for (int dimension = 1; dimension <= 3; ++dimension) {
    for (const Method method : {Method::collocation, Method::weak_form}) {
      double last = flux_error(dimension, method, 4);
      for (const int order : {6, 8, 10}) {
        const double error = flux_error(dimension, method, order);
        check::below(error, std::max(last / 20, 1e-11));
        last = error;
      }
      check::below(last, 1e-5);
    }
  }
});

const check::Test freedoms("leaf", "each degree of freedom has one place on the grid", [] {
  for (int dimension = 1; dimension <= 3; ++dimension) {
    const System system = system_of({Cuboid{std::span(intervals).first(dimension)}});
    const auto scheme = make_collocation(system.equation, 5);
    check::that(scheme->size() == power(3, dimension - 1) * (3 + 2 * dimension));
    for (int freedom = 0; freedom < scheme->size(); ++freedom)
      check::that(std::ranges::count(scheme->freedoms(), freedom) == 1);
  }
});

} // namespace
} // namespace leaf_test
