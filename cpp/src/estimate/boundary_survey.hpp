#pragma once

#include "equations/point_sources.hpp"
#include "estimate/survey.hpp"

#include <deque>

namespace steklov::detail {

/// One component's boundary conditions on one side of one leaf.
struct SampledSide {
  /// Samples of a scan, or from a larger box, that fall on this side.
  struct Others {
    Subgrid grid;
    std::vector<BoundaryNode> nodes;
  };

  std::vector<BoundaryNode> nodes; ///< at the check nodes; empty if the side is not on the boundary
  std::vector<Others> others;

  template <class Predicate> [[nodiscard]] bool any_sample(Predicate holds) const {
    return std::ranges::any_of(nodes, holds) || std::ranges::any_of(others, [&](const Others& own) {
             return std::ranges::any_of(own.nodes, holds);
           });
  }
  /// Whether more than one condition applies.
  [[nodiscard]] bool switches() const {
    return any_sample(
        [&](const BoundaryNode& node) { return node.condition != nodes[0].condition; });
  }
};

using SampledBoundary = std::array<SampledSide, most_sides>;
using BoundaryPointer = std::shared_ptr<const SampledBoundary>;

/// What `DatumSurvey` is for a datum, for one component's boundary conditions.
class BoundarySurvey {
public:
  BoundarySurvey(Boundary boundary, std::shared_ptr<const Discretization> discretization);

  /// Null for the elements that do not touch the boundary.
  [[nodiscard]] std::vector<BoundaryPointer> on(std::span<const Element> elements) const;
  void archive_solver_samples(std::span<const Element> elements) const;

  /// Collective, as is the next.
  void share_archive() const { archive_.share(); }

  /// A point on the element's sides where one condition gives way to another. Only in the plane is
  /// that place a point.
  [[nodiscard]] std::optional<Position> find_switch(const Element& element) const;

private:
  struct SideSamples {
    DyadicBox box;
    int side;
    std::vector<double> nodes; // along each axis of the side
    std::vector<BoundaryNode> conditions;

    void put(Packet& packet) const;
    static SideSamples take(Packet& packet);
  };

  [[nodiscard]] const Layout& layout() const { return discretization_->layout(); }
  [[nodiscard]] std::vector<SideSamples> sample_sides(std::span<const SideGrid> sides) const;
  [[nodiscard]] std::vector<SampledBoundary> sample_all(std::span<const Element> elements) const;
  [[nodiscard]] std::vector<SampledSide::Others> others_on(const DyadicBox& box, int side) const;
  void scan() const;
  [[nodiscard]] std::optional<Position> search_for_switch(const Element& element) const;

  Boundary boundary_;
  std::shared_ptr<const Discretization> discretization_;
  bool varies_;
  SampleArchive<SideSamples> archive_;
  ElementCache<SampledBoundary> cache_;
};

/// The surveys of one right-hand side, with an entry for each component.
struct ForcingSurvey {
  std::deque<DatumSurvey> source;
  std::deque<BoundarySurvey> boundary;
  std::vector<std::vector<LocatedSource>> point_sources; ///< which `source` leaves out
  std::vector<Position> singular_points;                 ///< of all components

  ForcingSurvey(const Forcing& forcing, const std::shared_ptr<const Discretization>& discretization)
      : singular_points(detail::singular_points(discretization->layout(), forcing)) {
    for (const Datum& datum : forcing.source) {
      source.emplace_back(datum.without_point_sources(), "source", discretization);
      point_sources.push_back(locate_point_sources(discretization->layout(), datum));
    }
    for (const Boundary& conditions : forcing.boundary)
      boundary.emplace_back(conditions, discretization);
  }
};

/// Collective. It comes before any sampling that must know what other ranks have seen.
void share_archives(const OperatorSurvey& op, const ForcingSurvey& forcing);

/// The surveys of all coefficients, and then of all sources.
std::vector<const DatumSurvey*> interior_surveys(const OperatorSurvey& op,
                                                 const ForcingSurvey& forcing);

} // namespace steklov::detail
