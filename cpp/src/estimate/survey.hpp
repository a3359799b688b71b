#pragma once

/// @file
/// A survey samples a datum more finely than the solver does, and remembers what it saw. That
/// drives refinement before any solve, and gives the residual afterwards.

#include "estimate/element_cache.hpp"
#include "estimate/sample_archive.hpp"
#include "estimate/sampled_datum.hpp"
#include "estimate/scan.hpp"
#include "solver/discretization.hpp"

namespace steklov::detail {

class DatumSurvey {
public:
  DatumSurvey(Datum datum, std::string name, std::shared_ptr<const Discretization> discretization);

  /// @pre The datum is no array of samples.
  [[nodiscard]] std::vector<SampledPointer> on(std::span<const Element> elements) const;
  /// On a rank's own leaves. @pre An array has samples for every leaf of that mesh.
  [[nodiscard]] std::vector<SampledPointer> on(const Space& space) const;
  /// Collective, as are the last two.
  void share_archive() const { archive_.share(); }
  void forget(const Element& element) const { cache_.forget(element); }
  /// Keeps what the solver's own samples saw in leaves that are about to be refined.
  void archive_solver_samples(std::span<const Element> elements) const;
  /// Whether it is a function that has been zero at every point so far.
  [[nodiscard]] bool was_never_seen() const;

  /// For each element, a point where the datum is discontinuous, if bisection finds one.
  [[nodiscard]] std::vector<std::optional<Position>>
  find_jumps(std::span<const Element> elements) const;

  [[nodiscard]] const std::string& name() const { return name_; }

private:
  [[nodiscard]] const Layout& layout() const { return discretization_->layout(); }
  [[nodiscard]] const Scheme& scheme_of(const Element& element) const {
    return discretization_->schemes[element.order];
  }
  [[nodiscard]] std::vector<std::optional<Position>>
  bisect(std::span<const Element> elements) const;
  [[nodiscard]] std::vector<SampledDatum> sample_all(std::span<const Element> elements) const;
  [[nodiscard]] SampledDatum from_function(const Element& element, const Grid& probed) const;
  [[nodiscard]] SampledDatum from_array(Index leaf, const Element& element) const;
  void find_hidden(const Element& element, double allowance, SampledDatum& sampled) const;

  Datum datum_;
  std::string name_;
  std::shared_ptr<const Discretization> discretization_;
  std::optional<Scan> scan_;
  ElementCache<SampledDatum> cache_;
  SampleArchive<GridSamples> archive_;
};

class OperatorSurvey {
public:
  explicit OperatorSurvey(std::shared_ptr<const Discretization> discretization);

  /// @throws InvalidProblemError if these samples show that the operator is not elliptic.
  [[nodiscard]] std::vector<SampledOperator> on(std::span<const Element> elements) const;
  /// One for each coefficient, but for those that repeat an earlier one.
  [[nodiscard]] const std::vector<const DatumSurvey*>& distinct() const { return distinct_; }

private:
  std::shared_ptr<const Discretization> discretization_;
  std::vector<std::shared_ptr<const DatumSurvey>> surveys_;
  std::vector<const DatumSurvey*> distinct_;
};

} // namespace steklov::detail
