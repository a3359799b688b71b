#pragma once

/// @file
/// Every call to a user's function goes through here: in batches, and checked.

#include "equations/equation.hpp"
#include "geometry/layout.hpp"

namespace steklov::detail {

/// Enough to hide the cost of a call from Python, few enough for its temporaries to stay in cache.
constexpr Index batch_points = 16000;

/// @throws InvalidProblemError if it has any.
void refuse_point_sources(const Datum& datum, const std::string& name);

/// One value, or one for each point. They may be NaN or infinite.
Values evaluate(const Datum& datum, const std::string& name, const Points& points);

/// Whether there is one value, or one for each of `count` points.
bool is_well_formed(const Values& values, Index count);

/// The first entry that is NaN or infinite, or -1.
Index first_not_finite(const Values& values);

[[noreturn]] void not_finite(const std::string& name, Complex value, const Place& place);

/// As `evaluate`, but all finite.
Values sample(const Datum& datum, const std::string& name, const Points& points);

/// The same reference nodes along each axis of a box.
struct BoxGrid {
  DyadicBox box;
  NodeList nodes;

  [[nodiscard]] Shape shape(int dimension) const {
    return Shape::cube(dimension, std::ssize(nodes));
  }
};

Points points_of(const Layout& layout, std::span<const BoxGrid> grids);

/// Where each batch of grids begins, and then where the last ends.
std::vector<Index> batch_starts(int dimension, std::span<const BoxGrid> grids,
                                Index points = batch_points);

/// Calls `use(first, count, points)` for successive runs of `grids`.
void for_each_batch(const Layout& layout, std::span<const BoxGrid> grids,
                    const std::function<void(Index, Index, const Points&)>& use);

/// Cuts the values at `points_of(grids)` into one for each grid.
std::vector<Grid> on_each_grid(const Values& values, int dimension, std::span<const BoxGrid> grids);

/// Samples an equation's coefficients, and checks that each component's own terms are elliptic, and
/// of one sign wherever they were ever sampled.
class CoefficientSampler {
public:
  /// @pre The arguments outlive it.
  CoefficientSampler(const Equation& equation, const Layout& layout)
      : equation_(&equation), layout_(&layout), signs_(equation.components(), 0) {}

  /// `given`, if any, has for each grid the coefficients that are known already, and the same ones
  /// empty in each. @pre `points` are those of `grids`.
  std::vector<Coefficients> operator()(std::span<const BoxGrid> grids, const Points& points,
                                       std::vector<Coefficients> given = {});

  /// Whether any coefficient had a complex type, even with no imaginary part.
  [[nodiscard]] bool saw_complex() const { return saw_complex_; }

  /// `coefficient(k)` gives its values on `grid`.
  void check_elliptic(const BoxGrid& grid, const std::function<const Grid&(int)>& coefficient);

private:
  const Equation* equation_;
  const Layout* layout_;
  std::vector<double> signs_;
  bool saw_complex_ = false;
};

} // namespace steklov::detail
