#pragma once

#include <steklov/bindable.hpp>
#include <steklov/shortfall.hpp>
#include <steklov/tree.hpp>

#include <optional>
#include <span>
#include <string>

namespace steklov {

class Solver;
namespace detail {
class Field;
struct ErrorEstimate;
} // namespace detail

/// One round of the adaptive loop, or one step of Newton's method within a round.
struct Round {
  Index leaves = 0;
  double error_estimate = 0;
  double seconds = 0; ///< since the loop began
  /// Counted from 1 within a round; 0 for the round's own result. A step's estimate is its relative
  /// size.
  int newton_step = 0;

  static constexpr auto bound_members() {
    return std::tuple(&Round::leaves, &Round::error_estimate, &Round::seconds);
  }
};

/// What is known of a solution's error.
struct Accuracy {
  bool converged = false; ///< false when no tolerance was asked for
  double error_estimate = 0;
  std::string warning; ///< why and where a tolerance was missed; otherwise empty
  std::vector<Round> history;
};

/// What evaluation does at a point that is not in the domain.
enum class Outside : std::uint8_t { raise, nan };

/// A function that is a polynomial on each leaf of a tree. Immutable, cheap to copy.
///
/// That of a system has its values, gradients and integrals in each `component`.
class Solution {
public:
  /// `values` lie on `tree.grid(chebyshev_nodes(order))`. `orders`, if given, says for each leaf
  /// that they are those of a polynomial of that lower order.
  Solution(Tree tree, int order, Values values, std::optional<Accuracy> accuracy = {},
           std::vector<int> orders = {});

  [[nodiscard]] int components() const;
  /// It has no error estimate but that from its tails.
  [[nodiscard]] Solution component(int k) const;
  /// A fluid has one, and so does a nearly incompressible solid.
  [[nodiscard]] bool has_pressure() const { return has_pressure_; }
  /// It has the mean zero if nothing fixes its level.
  [[nodiscard]] Solution pressure() const;
  /// That of a solid or a fluid, by rows. @pre It was made by a solver.
  [[nodiscard]] std::vector<std::vector<Complex>> stress(const Position& point) const;

  /// The value at a point. It is real, but for its type, unless `is_complex()`.
  [[nodiscard]] Complex at(const Position& point) const;
  /// `coordinates` has a list for each axis of the domain.
  [[nodiscard]] Values at(std::span<const std::span<const double>> coordinates,
                          Outside outside = Outside::raise) const;
  /// A derivative for each axis.
  [[nodiscard]] std::vector<Values>
  gradient_at(std::span<const std::span<const double>> coordinates,
              Outside outside = Outside::raise) const;

  // The same in the plane. These throw InvalidProblemError for other domains.
  Complex operator()(double x, double y) const;
  [[nodiscard]] std::array<Complex, 2> gradient(double x, double y) const;
  [[nodiscard]] Values evaluate(std::span<const double> x, std::span<const double> y,
                                Outside outside = Outside::raise) const;
  [[nodiscard]] std::array<Values, 2> gradient(std::span<const double> x, std::span<const double> y,
                                               Outside outside = Outside::raise) const;

  /// The values on `other.grid(nodes)`. @pre `other` is a tree of the same domain.
  [[nodiscard]] Values on_grid(const Tree& other, const std::vector<double>& nodes) const;
  /// The same on any boxes of its domain.
  [[nodiscard]] Values on_boxes(std::span<const DyadicBox> boxes,
                                const std::vector<double>& nodes) const;

  [[nodiscard]] Complex integral() const;
  /// The L2 norm.
  [[nodiscard]] double norm() const;

  [[nodiscard]] const Tree& tree() const { return tree_; }
  /// That of `values`, and the most that a leaf has.
  [[nodiscard]] int order() const;
  /// Each leaf's own.
  [[nodiscard]] const std::vector<int>& orders() const;
  /// On several ranks each has only its own leaves' values, until this brings it all of them.
  [[nodiscard]] const Values& values() const;
  /// Those of `count` leaves, which each rank chooses for itself.
  [[nodiscard]] Values values_of(Index first, Index count) const;
  /// Five numbers for each leaf: the least and the greatest real part among its values, the same
  /// for the imaginary part, and the greatest modulus.
  [[nodiscard]] std::vector<double> leaf_extremes() const;
  [[nodiscard]] Points points() const;
  [[nodiscard]] bool is_complex() const;

  /// Without a tolerance, the estimate comes from the Chebyshev tails alone.
  [[nodiscard]] Accuracy accuracy() const;
  [[nodiscard]] bool converged() const { return accuracy_ && accuracy_->converged; }
  [[nodiscard]] double error_estimate() const { return accuracy().error_estimate; }

  /// The estimated absolute error on each leaf. @throws SteklovError if it was not checked.
  [[nodiscard]] std::vector<double> leaf_errors() const;
  /// The absolute error on each leaf that its Chebyshev tails alone show.
  [[nodiscard]] std::vector<double> tail_errors() const;
  /// The part of `exact - u` that this mesh could represent: pollution from elsewhere, and
  /// rounding. @throws SteklovError if it was not checked.
  [[nodiscard]] Solution correction() const;

  /// The same function, with each leaf's errors multiplied by its weight. A `Refiner`
  /// then refines where they matter, until they meet `tol`. @throws SteklovError if it was not
  /// checked.
  [[nodiscard]] Solution weighted(std::span<const double> weights, double tol) const;

  /// Why and where a tolerance was missed.
  [[nodiscard]] const Shortfall& shortfall() const { return shortfall_; }
  [[nodiscard]] const std::string& obstacle() const { return shortfall_.cause; }
  [[nodiscard]] const std::string& diagnosis() const { return shortfall_.diagnosis; }

  /// The solver that produced it. @throws SteklovError if there is none.
  [[nodiscard]] Solver& solver() const;

private:
  friend class Solver;
  friend class Refiner;

  Solution(Tree tree, std::shared_ptr<const detail::Field> field);

  [[nodiscard]] const detail::ErrorEstimate& estimate() const;

  /// @throws InvalidProblemError if it has several components.
  [[nodiscard]] const std::shared_ptr<const detail::Field>& scalar() const;
  [[nodiscard]] Solution part(int field) const;

  Tree tree_;
  bool has_pressure_ = false; // as the last of the field's components
  bool is_vector_ = false;
  std::optional<int> threads_;
  bool from_other_factors_ = false; // than those which its solver differentiates
  std::shared_ptr<const detail::Field> field_;
  // If the field is spread over ranks: all of it, once `values` has been asked for.
  std::shared_ptr<std::shared_ptr<const detail::Field>> whole_;
  std::optional<Accuracy> accuracy_;
  Shortfall shortfall_;
  std::shared_ptr<Solver> solver_;
  std::shared_ptr<const detail::ErrorEstimate> estimate_;
};

/// The Chebyshev extreme points on `[-1, 1]`, ascending.
const std::vector<double>& chebyshev_nodes(int order);

} // namespace steklov
