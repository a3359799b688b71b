#pragma once

#include "adapt/data_needs.hpp"

#include <unordered_set>

namespace steklov::detail {

/// Refines a mesh until the data, judged by their effect on the solution, are resolved. It never
/// solves.
class DataResolver {
public:
  /// The parts of a leaf with rough data start at the order `beside_rough`.
  /// @pre The surveys outlive it.
  DataResolver(const std::shared_ptr<const Discretization>& discretization,
               const OperatorSurvey& op, const ForcingSurvey& forcing, int beside_rough)
      : dimension_(discretization->layout().dimension()), highest_(discretization->options.order),
        beside_rough_(beside_rough), surveys_(interior_surveys(op, forcing)),
        examiner_(discretization, op, forcing) {}

  /// `scale` is `max|u|`, if a solve has given it.
  Mesh run(const Mesh& mesh, double tol, std::optional<double> scale, Index budget);

  void learn_from(const SolvedMesh& solved) { examiner_.learn_from(solved); }

  /// Whether `box` holds a jump along a curve, which is refined no further.
  [[nodiscard]] bool gave_up_on(const DyadicBox& box) const { return abandoned_.contains(box); }

  [[nodiscard]] bool saw_noise() const { return saw_noise_; }

  /// The relative error that the source is left to cause after the last `run`.
  [[nodiscard]] double source_error() const { return source_error_; }

private:
  struct Request {
    double error;
    Index leaf;
    Axes axes;
    std::optional<int> order; // to be raised to, in place of a split
    bool is_local;            // it is for a singularity or a layer
  };

  std::vector<Request> requests(const std::vector<DataNeeds>& leaves, double tol, double size);
  bool grant(const std::vector<Request>& wanted, double tol, Index budget,
             std::vector<DataNeeds>& leaves) const;
  void abandon_curved_jumps(const std::vector<Element>& rough);

  int dimension_;
  int highest_, beside_rough_; // the orders of new leaves
  std::vector<const DatumSurvey*> surveys_;
  DataExaminer examiner_;
  std::unordered_set<DyadicBox, BoxHash> abandoned_;
  bool saw_noise_ = false;
  double source_error_ = 0;
};

} // namespace steklov::detail
