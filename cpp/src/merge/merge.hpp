#pragma once

#include "linalg/elimination.hpp"
#include "merge/wiring.hpp"

namespace steklov::detail {

/// The maps of the boxes being merged, in the order of their panels.
using Maps = std::span<const AnyMatrix* const>;

/// Makes a system that leaves a mode free regular: one block of equations gets a sink of this
/// shape, which absorbs in proportion to the part of their unknowns that has the shape.
struct Pin {
  int first;                 ///< of that block
  std::vector<double> shape; ///< its mean square is 1
  double scale;              ///< a size for the equations' entries, where they cancel to nothing
};

/// The one merge: assembles `direct + scatter · diag(maps) · gather` and eliminates its unknowns.
///
/// For two DtN boxes this is the paper's formula with outward normals: the pivot is `T₃₃ᵅ + T₃₃ᵝ`,
/// the response is `-Ψ = pivot⁻¹ [T₃₁ᵅ T₃₂ᵝ]`, and the new map is `diag(T₁₁ᵅ, T₂₂ᵝ) + [T₁₃ᵅ; T₂₃ᵝ]
/// Ψ`.
class Merge {
public:
  /// The last two are as for `Elimination::of`.
  Merge(Wiring wiring, Maps maps, std::vector<Pin> pins = {}, Units units = {},
        bool may_compress = false);

  /// Drops the factors and leaves the unknowns to the next merge, as a further block.
  void defer();

  /// The merged box's map. It is not kept: given the same maps, it costs one matrix product.
  [[nodiscard]] AnyMatrix map(Maps maps) const;

  [[nodiscard]] const Elimination& elimination() const { return elimination_; }
  [[nodiscard]] std::size_t bytes() const { return elimination_.bytes() + wiring_.bytes(); }
  [[nodiscard]] Index unknowns() const { return wiring_.unknowns; }
  [[nodiscard]] const Wiring& wiring() const { return wiring_; }
  [[nodiscard]] const std::vector<Pin>& pins() const { return pins_; }
  /// The number of entries on the boxes' panels.
  [[nodiscard]] Index below() const { return wiring_.below; }

  /// The upward pass, from the boxes' outputs to this one's. `state` has a row for each unknown,
  /// holds any right-hand side on entry, and is kept for `down`.
  void up(Op op, RealInput from_below, RealView state, RealView output) const;

  /// The downward pass, from this box's inputs to the boxes'. `state` becomes the unknowns, or for
  /// the transpose a weight on each equation.
  void down(Op op, RealView state, RealInput input, RealView to_below) const;

private:
  template <class T> void assemble(Maps maps, bool only_direct, Front<T>& front) const;
  template <class T> [[nodiscard]] Front<T> front(Maps maps) const;
  template <class T> void factor(Maps maps, Units units, bool may_compress);
  template <class T> [[nodiscard]] AnyMatrix schur_complement(Maps maps) const;

  Wiring wiring_;
  std::vector<Pin> pins_;
  Elimination elimination_;
  bool complex_, deferred_ = false;
};

} // namespace steklov::detail
