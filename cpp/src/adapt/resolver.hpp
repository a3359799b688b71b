#pragma once

#include "adapt/strategy.hpp"

namespace steklov::detail {

/// Refines a tree until the data, judged by their effect on the solution, are resolved. It never
/// solves.
class Resolver {
public:
  Resolver(std::shared_ptr<const Discretization> discretization, const OperatorSurvey& op,
           const LoadSurvey& load);

  /// `scale` is `max|u|`, if a solve has given it.
  Tree run(const Tree& tree, double tol, std::optional<double> scale, Index budget);

  /// Whether `box` holds a jump along a curve, which is refined no further.
  [[nodiscard]] bool gave_up_on(const Box& box) const { return abandoned_.contains(box); }

  [[nodiscard]] bool saw_noise() const { return saw_noise_; }

  /// The relative error that the source is left to cause after the last `run`.
  [[nodiscard]] double source_error() const { return source_error_; }

private:
  struct Candidate {
    Box box;
    Effect source;
    Effect edges;        // of the boundary data
    Effect coefficients; // for a solution of size 1
    Axes required;       // by the waves and layers that the operator can carry
    Axes allowed = Axes::both;
    double given = 0;  // the largest value that a boundary condition gives `u`
    double driven = 0; // roughly what the other data here add to `u`
  };

  struct Request {
    double error;
    Index leaf;
    Axes axes;
  };

  std::vector<Request> requests(const std::vector<Candidate>& leaves, double tol, double size);
  bool grant(const std::vector<Request>& wanted, double tol, Index budget,
             std::vector<Candidate>& leaves) const;
  [[nodiscard]] std::vector<Candidate> examine(const std::vector<Box>& boxes, double tol) const;
  [[nodiscard]] Axes required_by_operator(const Box& box, const Medium& medium,
                                          const OperatorLook& op, const BoundaryLook* boundary,
                                          double tol) const;
  static double size_of_solution(const std::vector<Candidate>& leaves, std::optional<double> scale);
  static double source_error_of(const std::vector<Candidate>& leaves, double size);
  void abandon_curved_jumps(const std::vector<Box>& rough);

  std::shared_ptr<const Discretization> discretization_;
  const OperatorSurvey* op_;
  const LoadSurvey* load_;
  DatumSurvey geometry_;
  std::unordered_set<Box, BoxHash> abandoned_;
  bool saw_noise_ = false;
  double source_error_ = 0;
};

} // namespace steklov::detail
