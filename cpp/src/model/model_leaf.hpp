#pragma once

#include "model/mean_form.hpp"

namespace steklov::detail {

/// A stand-in for a leaf that is quick to solve with. Its faces are in the standard modes, and its
/// fluxes are the side rows of a weak form. Vectors have a column for each part.
class ModelLeaf {
public:
  ModelLeaf() = default;
  ModelLeaf(const ModelLeaf&) = delete;
  ModelLeaf& operator=(const ModelLeaf&) = delete;
  virtual ~ModelLeaf() = default;

  /// The fluxes that these values on the faces drive, with no load.
  virtual void respond(Op op, RealInput faces, RealView fluxes) const = 0;
  /// The same with a load, the right-hand side of the interior's equations. It leaves in `inside`
  /// what `finish` needs.
  virtual void start(Op op, RealView inside, RealInput faces, RealView fluxes) const = 0;
  /// Turns `inside` into the interior's degrees of freedom, for other values on the faces.
  virtual void finish(Op op, RealView inside, RealInput faces, RealView fluxes) const = 0;

  /// Whether it has the very equations of the leaf's weak form.
  [[nodiscard]] virtual bool is_exact() const = 0;
  /// As in `MeanForm`.
  [[nodiscard]] virtual double mismatch() const = 0;
  [[nodiscard]] virtual std::size_t bytes() const = 0;
};

/// The mean form, solved by fast diagonalization. It stores next to nothing.
std::unique_ptr<const ModelLeaf> separable_leaf(const Scheme& scheme, const TensorLeaf& leaf,
                                                MeanForm form);

/// The leaf's own weak form, factored by LU.
std::unique_ptr<const ModelLeaf> factored_leaf(const Scheme& scheme, const LeafData& data);
/// What that keeps, and what it takes besides while it is built.
std::array<double, 2> factored_leaf_bytes(const Scheme& scheme, bool complex);

} // namespace steklov::detail
