#pragma once

/// @file
/// What the data alone, with no solve, say of how fine each leaf must be.

#include "adapt/diagnosis.hpp"
#include "estimate/data_error.hpp"

namespace steklov::detail {

struct DataNeeds {
  Element element;
  DataError source, boundary;
  DataError coefficients;       ///< for a solution of size 1
  Axes for_waves = Axes::none;  ///< too long for the waves that the operator can carry
  Axes for_layers = Axes::none; ///< too long for the layers that it can carry at the boundary
  double layer_height = 0;      ///< a bound on those, which may be infinite
  bool has_waves = false;
  Axes allowed = Axes::all; ///< the splits that are open to it
  double given = 0;         ///< the largest value that a boundary condition gives `u`
  double driven = 0;        ///< roughly what the other data here add to `u`
  double held = 0;          ///< the size at which a reaction balances the source here
};

class DataExaminer {
public:
  /// @pre The surveys outlive it.
  DataExaminer(std::shared_ptr<const Discretization> discretization, const OperatorSurvey& op,
               const ForcingSurvey& forcing);

  /// Collective. Each rank examines some, and gets all.
  [[nodiscard]] std::vector<DataNeeds> examine(std::span<const Element> elements, double tol) const;
  /// From then on, each component counts by its own size, and a law is linearized at this solution.
  void learn_from(const SolvedMesh& solved);

  /// For a leaf that has been refined.
  void forget(const Element& element) const;

private:
  [[nodiscard]] std::vector<DataNeeds> examine_own(std::span<const Element> elements,
                                                   double tol) const;

  std::shared_ptr<const Discretization> discretization_;
  const OperatorSurvey* op_;
  const ForcingSurvey* forcing_;
  std::shared_ptr<const Field> solution_;
  std::vector<double> weights_; // as `ErrorEstimate::weight_of` gives them; empty before a solve
  std::deque<DatumSurvey>
      coordinates_; // of the cells' maps, if they have detail that a solve could miss
};

} // namespace steklov::detail
