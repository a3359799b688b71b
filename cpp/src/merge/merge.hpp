#pragma once

#include "merge/box_map.hpp"
#include "merge/wiring.hpp"

namespace steklov::detail {

/// What a large merge may take for granted. Each includes the one before.
enum class Structure : std::uint8_t {
  none,
  like_sizes, ///< all its variables are of one size, so that small couplings can be dropped
  definite,   ///< it cannot resonate, whichever part of its cut is held at zero
};

/// The one merge: assembles `direct + scatter · diag(maps) · gather` and eliminates its unknowns.
///
/// For two DtN boxes this is the paper's formula with outward normals: the pivot is `T₃₃ᵅ + T₃₃ᵝ`,
/// the response is `-Ψ = pivot⁻¹ [T₃₁ᵅ T₃₂ᵝ]`, and the new map is `diag(T₁₁ᵅ, T₂₂ᵝ) + [T₁₃ᵅ; T₂₃ᵝ]
/// Ψ`.
class Merge {
public:
  Merge(Wiring wiring, Maps maps, std::vector<Pin> pins = {}, Units units = {},
        Structure structure = Structure::none);
  /// One that was factored elsewhere. It has no `map`.
  Merge(Wiring wiring, std::vector<Pin> pins, Elimination elimination);

  /// Drops the factors and leaves the unknowns to the next merge, as a further block.
  void defer();

  /// The merged box's map. It is not kept: given the same maps, it costs one matrix product.
  /// @pre This merge outlives it.
  [[nodiscard]] BoxMap map(Maps maps) const;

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
  /// False if the cut is too short for that, or has too many waves.
  template <class T> bool factor_with_low_rank(Maps maps, Structure structure);
  template <class T> void eliminate(Front<T> front, Units units, Structure structure);
  template <class T> void factor(Maps maps, Units units, Structure structure);
  template <class T> [[nodiscard]] AnyMatrix schur_complement(Maps maps) const;

  Wiring wiring_;
  std::vector<Pin> pins_;
  Elimination elimination_;
  bool complex_ = false, deferred_ = false;
};

} // namespace steklov::detail
