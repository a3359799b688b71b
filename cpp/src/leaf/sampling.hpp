#pragma once

/// @file
/// Every call to a user's function goes through here: in batches, and checked.

#include "mesh/layout.hpp"

#include <steklov/problem.hpp>

#include <string>

namespace steklov::detail {

/// Enough to hide the cost of a call from Python, few enough for its temporaries to stay in cache.
constexpr Index batch_points = 16000;

/// One value, or one for each point. They may be NaN or infinite.
Values evaluate(const Datum& datum, const std::string& name, const Points& points);

/// Whether there is one value, or one for each of `count` points.
bool is_well_formed(const Values& values, Index count);

/// The first entry that is NaN or infinite, or -1.
Index first_not_finite(const Values& values);

[[noreturn]] void not_finite(const std::string& name, Complex value, Point point);

/// As `evaluate`, but all finite.
Values sample(const Datum& datum, const std::string& name, const Points& points);

Index boxes_a_batch(NodeList nodes);

/// The tensor grid of `nodes` on each box.
Points points_of(const Layout& layout, std::span<const Box> boxes, NodeList nodes);

/// Calls `use(first, count, points)` with the tensor grids of `nodes` on successive runs of
/// `boxes`.
void for_each_batch(const Layout& layout, std::span<const Box> boxes, NodeList nodes,
                    const std::function<void(Index, Index, const Points&)>& use);

enum Coefficient : std::uint8_t { c11, c12, c22, c1, c2, c0 };
constexpr int coefficient_count = 6;
using Coefficients = std::array<Grid, coefficient_count>;

/// Entry `(k, l)` of the second-order matrix.
constexpr int second_order(int k, int l) { return k + l; }
constexpr int first_order(int k) { return c1 + k; }

std::array<const Datum*, coefficient_count> data_of(const Operator& op);
/// Whether a coefficient is the very function that `c11` is, as in a scalar material.
inline bool repeats_c11(const Operator& op, int coefficient) {
  return coefficient == c22 && op.c22.function() != nullptr &&
         op.c22.function() == op.c11.function();
}
/// The name the user knows a coefficient by.
std::string name_of(const Operator& op, int coefficient);

/// Samples an operator, and checks that it is elliptic and of one sign wherever it was ever
/// sampled.
class OperatorSampler {
public:
  explicit OperatorSampler(Operator op) : op_(std::move(op)) {}

  /// The coefficients on each of the `n x n` grids in `points`.
  std::vector<Coefficients> operator()(const Points& points, Index n);

  /// Whether any coefficient had a complex type, even with no imaginary part.
  [[nodiscard]] bool saw_complex() const { return saw_complex_; }

  /// `place(i)` is the point of sample `i`.
  void check_elliptic(const Grid& a11, const Grid& a12, const Grid& a22,
                      const std::function<Point(Index)>& place);

private:
  /// What is wrong with the second-order matrix, or null.
  const char* fault_of(Complex a11, Complex a12, Complex a22);

  Operator op_;
  double sign_ = 0;
  bool saw_complex_ = false;
};

struct BoxSide {
  Box box;
  int side;
};

/// The condition that applies at one point: `a u + b ∂u/∂n = f`.
struct BoundaryNode {
  Complex a, b, f;
  bool conormal = false;
  int condition = 0; ///< its place in the list
};

struct BoundarySamples {
  Points points;
  std::vector<BoundaryNode> nodes;
  bool saw_complex = false;
};

/// Samples at `nodes` on each side in turn. Without `with_values`, `f` is left zero.
BoundarySamples sample_boundary(const Boundary& boundary, const Layout& layout,
                                std::span<const BoxSide> sides, NodeList nodes,
                                bool with_values = true);

/// The sides of these boxes that lie on the boundary, box by box.
std::vector<BoxSide> boundary_sides(const Layout& layout, std::span<const Box> boxes);

} // namespace steklov::detail
