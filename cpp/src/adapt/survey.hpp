#pragma once

/// @file
/// A second, finer look at the data than the solver takes. It drives refinement before any solve,
/// and gives the residual afterwards.

#include "adapt/box_cache.hpp"
#include "adapt/scan.hpp"
#include "adapt/sightings.hpp"
#include "adapt/tails.hpp"
#include "solver/discretization.hpp"

#include <numeric>

namespace steklov::detail {

/// The Gauss nodes of that finer look.
const Basis& check_nodes(const Scheme& scheme);

/// A datum's Chebyshev spectrum along one axis of a leaf, for each degree along the other.
struct AxisSpectrum {
  std::vector<double> lost; ///< in the degrees that the solver's samples cannot hold
  std::vector<double> last; ///< in the two degrees before those
  double roughness = 0;
  double spread = 1; ///< below 1 if what is lost sits at an edge, where it has less area than its
                     ///< coefficients say
  double sliver = 0; ///< a misfit between the outermost nodes and the edge, averaged over the leaf

  [[nodiscard]] double total() const { return std::reduce(lost.begin(), lost.end()); }
};

/// One datum on one box.
struct Look {
  Grid values; ///< at the check nodes
  std::array<AxisSpectrum, 2> spectrum;
  PerAxis hidden{};              ///< the integral of what only other samples saw, by axis to split
  double smallest = 0, mean = 0; ///< of its modulus
  bool unbounded = false;        ///< whether it grows without limit toward a side
};
using LookPointer = std::shared_ptr<const Look>;

/// What follows from values at the check nodes alone.
Look look_at_values(Grid values, const Scheme& scheme);

class DatumSurvey {
public:
  DatumSurvey(Datum datum, std::string name, std::shared_ptr<const Discretization> discretization);

  /// @pre If the datum is an array of samples, `boxes` are the leaves they belong to.
  [[nodiscard]] std::vector<LookPointer> look(std::span<const Box> boxes) const;
  void forget(const Box& box) const { cache_.forget(box); }
  /// Keeps what the solver's own samples saw in boxes that are about to be split.
  void remember_samples(std::span<const Box> boxes) const;
  /// Whether it is a function that has been zero at every point so far.
  [[nodiscard]] bool was_never_seen() const;

  /// For each box, a point where the datum is discontinuous, if bisection finds one.
  [[nodiscard]] std::vector<std::optional<Point>> find_jumps(std::span<const Box> boxes) const;

  [[nodiscard]] const Datum& datum() const { return datum_; }
  [[nodiscard]] const std::string& name() const { return name_; }

private:
  [[nodiscard]] std::vector<Look> sample_looks(std::span<const Box> boxes) const;
  [[nodiscard]] Look look_at(const Box& box, const Grid& probed) const;
  void find_hidden(const Box& box, double allowance, Look& look) const;
  [[nodiscard]] Look look_at_samples(Index leaf) const;
  [[nodiscard]] std::vector<double> probed_nodes(const Box& box, int axis) const;

  Datum datum_;
  std::string name_;
  std::shared_ptr<const Discretization> discretization_;
  std::optional<Scan> scan_;
  Matrix high_pass_; // takes off the projection on the degrees that the solver holds
  BoxCache<Look> cache_;
  Sightings<GridSighting> sightings_;
};

using OperatorLook = std::array<LookPointer, coefficient_count>;

class OperatorSurvey {
public:
  explicit OperatorSurvey(std::shared_ptr<const Discretization> discretization);

  [[nodiscard]] std::vector<OperatorLook> look(std::span<const Box> boxes) const;
  void forget(const Box& box) const;
  void remember_samples(std::span<const Box> boxes) const;
  [[nodiscard]] const DatumSurvey& coefficient(int k) const { return *surveys_[k]; }

private:
  std::shared_ptr<const Discretization> discretization_;
  std::array<std::shared_ptr<const DatumSurvey>, coefficient_count> surveys_;
};

/// The boundary conditions along one side of one box.
struct SideLook {
  std::vector<BoundaryNode> nodes; ///< at the check nodes
  std::vector<double> scan_nodes;  ///< where it has also been sampled, by a scan or on larger boxes
  std::vector<BoundaryNode> scan;

  /// Whether more than one condition applies.
  [[nodiscard]] bool switches() const {
    const auto differs = [&](const BoundaryNode& node) {
      return node.condition != nodes[0].condition;
    };
    return std::ranges::any_of(nodes, differs) || std::ranges::any_of(scan, differs);
  }
};
/// Empty for the sides that are not on the boundary.
using BoundaryLook = std::array<SideLook, 4>;

class BoundarySurvey {
public:
  BoundarySurvey(Boundary boundary, std::shared_ptr<const Discretization> discretization);

  /// Null for the boxes that do not touch the boundary.
  [[nodiscard]] std::vector<std::shared_ptr<const BoundaryLook>>
  look(std::span<const Box> boxes) const;

  /// Keeps what the solver's own samples saw on boxes that are about to be split.
  void remember_samples(std::span<const Box> boxes) const;

  /// A point on the sides of `box` where one condition gives way to another, if there is one.
  [[nodiscard]] std::optional<Point> find_switch(const Box& box) const;

private:
  struct SideSighting {
    Box box;
    int side;
    std::vector<double> nodes;
    std::vector<BoundaryNode> conditions;
  };

  [[nodiscard]] std::vector<BoundaryLook> sample_looks(std::span<const Box> boxes) const;
  void scan_sides();

  Boundary boundary_;
  std::shared_ptr<const Discretization> discretization_;
  bool varies_;
  Sightings<SideSighting> sightings_;
  BoxCache<BoundaryLook> cache_;
};

/// The surveys of one right-hand side.
struct LoadSurvey {
  DatumSurvey source;
  BoundarySurvey boundary;

  LoadSurvey(const Datum& g, const Boundary& conditions,
             const std::shared_ptr<const Discretization>& discretization)
      : source(g, "source", discretization), boundary(conditions, discretization) {}
};

} // namespace steklov::detail
