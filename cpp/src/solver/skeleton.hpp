/// @file
/// The unknowns of an iteration, and how the leaves' panels depend on those on the faces.
#pragma once

#include "model/low_modes.hpp"
#include "solver/plan.hpp"

namespace steklov::detail {

/// What an iteration keeps of a leaf's part. Leaves with equal data share it.
struct IteratedLeaf {
  PartPointer part;
  TensorLeaf equations;
  MeanForm mean;
  std::shared_ptr<const ModelLeaf> separable;
  std::array<Matrix, most_dimensions> own_response; ///< as `MeanForm` gives it, for each axis

  /// `domain_share` is as for `MeanForm`.
  IteratedLeaf(PartPointer given, const PerAxis& domain_share);
  [[nodiscard]] std::size_t bytes() const;
};

/// A master or a boundary panel: one whose values are unknowns. With `w` the quadrature weights,
/// its equations are `of_flux · w · (the sum of the fluxes) + of_value · u = of_data · data`. So
/// scaled, they are those of a weak form.
struct Face {
  int panel = 0;
  Index first = 0, size = 0; ///< among the unknowns on faces
  std::vector<int> ties;
  Grid of_flux;
  // The rest are for the boundary.
  Grid of_value, of_data;
  Grid transfer; ///< `of_value / w`
  Index first_condition = -1;
  bool is_fixed = false; ///< a condition gives `u` at every node
  bool is_mixed = false; ///< at only some

  [[nodiscard]] bool on_boundary() const { return first_condition >= 0; }
  template <class T> [[nodiscard]] View<T> in(View<T> faces) const {
    return faces.row_range(first, size);
  }
};

/// How values on faces are held. Squares serve to find the diagonal of a matrix.
enum class Held : std::uint8_t { at_nodes, in_modes, as_squares };

/// An overlap, as what its slave takes from a face.
struct Tie {
  const Overlap* overlap = nullptr;
  int face = -1;                 ///< -1 if another rank has it
  bool is_plain = false;         ///< the two panels have the same entries
  std::array<FaceMap, 3> maps;   ///< by `Held`
  std::array<double, 3> weights; ///< of the slave's flux in the face's equations, likewise
};

/// A rank has the faces of the leaves that it owns.
class Skeleton {
public:
  using Visitor = std::function<void(Index)>;

  /// Takes the leaves of `previous` that still serve. @pre The plan outlives it.
  Skeleton(const Plan& plan, const Skeleton* previous);

  [[nodiscard]] const Plan& plan() const { return *plan_; }
  [[nodiscard]] const Space& space() const { return plan_->space; }
  [[nodiscard]] const Ranks& ranks() const { return space().ranks(); }
  /// `TensorLeaf::density`, also of a ghost.
  [[nodiscard]] const Grid& density(int panel) const;
  [[nodiscard]] const IteratedLeaf& leaf(Index leaf) const { return *leaves_[leaf]; }
  /// The fixed ones come last.
  [[nodiscard]] const std::vector<Face>& faces() const { return faces_; }
  /// One for each of the plan's overlaps that has a leaf of this rank.
  [[nodiscard]] const std::vector<Tie>& ties() const { return ties_; }
  [[nodiscard]] const Tie& tie_of(const Overlap& overlap) const {
    return ties_[tie_of_[&overlap - plan_->contacts.overlaps().data()]];
  }
  /// Null for a slave.
  [[nodiscard]] const Face* face_of(int panel) const {
    return face_of_[panel] >= 0 ? &faces_[face_of_[panel]] : nullptr;
  }
  [[nodiscard]] const StandardModes& modes_of(int panel) const {
    return standard_modes(space().scheme(leaf_of(panel)).order());
  }
  /// The face whose sink pins the constant; null if something else holds that, or another
  /// rank has it.
  [[nodiscard]] const Face* pinned() const { return sink_.side >= 0 ? faces_.data() : nullptr; }
  [[nodiscard]] const Sink& sink() const { return sink_; }
  [[nodiscard]] bool is_complex() const { return is_complex_; }
  [[nodiscard]] Index leaves_built() const { return leaves_built_; }
  [[nodiscard]] std::size_t bytes() const;

  // A vector of all unknowns has each leaf's interior, and then the faces.
  [[nodiscard]] Index size() const { return first_interior_.back() + on_faces_; }
  [[nodiscard]] Index on_free_faces() const { return on_free_faces_; }
  [[nodiscard]] Index on_faces() const { return on_faces_; }
  template <class T> [[nodiscard]] View<T> interior_in(View<T> all, Index leaf) const {
    return all.row_range(first_interior_[leaf], first_interior_[leaf + 1] - first_interior_[leaf]);
  }
  template <class T> [[nodiscard]] View<T> faces_in(View<T> all) const {
    return all.row_range(first_interior_.back(), on_faces_);
  }
  /// Storage for the fluxes of all panels, and a leaf's share of it.
  [[nodiscard]] Matrix fluxes(Index parts) const {
    return {space().first_flux(space().share().with_ghosts()), parts};
  }
  [[nodiscard]] RealView fluxes_of(RealView all, Index leaf) const {
    return all.row_range(space().first_flux(leaf), space().scheme(leaf).on_panels());
  }

  /// The values on faces that this rank's leaves need: its own, and those of other ranks.
  struct FaceValues {
    RealInput own; ///< faces beyond its rows count as zero
    Matrix of_ghosts;
  };
  /// Collective.
  [[nodiscard]] FaceValues with_ghosts(RealInput faces) const;
  /// The values on a leaf's panels.
  void gather(Held held, Op op, const FaceValues& values, Index leaf, RealView panels) const;
  /// Collective. It brings the fluxes that ghosts put on this rank's faces.
  void add_ghosts(RealView fluxes) const;
  /// The sum of the fluxes on a face. With the other `op`, it is the transpose of `gather`.
  void scatter(Held held, Op op, RealInput fluxes, const Face& face, RealView sum) const;

  // These run on all threads.
  void for_each_leaf(const Visitor& visit) const;
  /// Those that lie within the first `rows` unknowns on faces.
  void for_each_face(Index rows, const std::function<void(const Face&)>& visit) const;

private:
  using LineKey = std::tuple<Piece, Piece, Index, Index>;

  void make_leaves(const Skeleton* previous);
  void find_faces();
  void share_densities();
  /// Collective. Each panel that faces another rank's as a master, or else as a slave, takes its
  /// rows of `from` there, to their place in `of_ghosts`.
  void pass_across(bool of_masters, const std::function<RealInput(int)>& from,
                   RealView of_ghosts) const;
  [[nodiscard]] RealInput on_panel(RealInput fluxes, int panel) const {
    return fluxes.row_range(space().first_flux(leaf_of(panel), side_of(panel)),
                            space().scheme(leaf_of(panel)).panel_nodes());
  }
  [[nodiscard]] Index first_among_ghosts(int panel) const {
    return space().first_flux(leaf_of(panel), side_of(panel)) - space().first_flux(space().size());
  }
  [[nodiscard]] Face boundary_face(Index leaf, const Closure& closure) const;
  void tie(const Overlap& overlap);
  const std::array<LineMap, 3>& line_maps(const Overlap& overlap, int k);
  [[nodiscard]] double model_weight(const Overlap& overlap, double share) const;

  const Plan* plan_;
  std::unordered_map<const Part*, std::shared_ptr<const IteratedLeaf>> distinct_;
  std::vector<const IteratedLeaf*> leaves_;
  std::vector<Face> faces_;
  std::vector<Tie> ties_;
  std::vector<int> tie_of_, face_of_;
  std::map<int, Grid> ghost_densities_;
  /// With each neighbouring rank, the masters and then the slaves that face across: those of this
  /// rank, and the ghosts. Both ranks list them by the tree's numbers.
  struct Crossing {
    std::map<int, int> own, ghosts;
  };
  std::map<int, std::array<Crossing, 2>> crossings_;
  std::map<LineKey, std::array<LineMap, 3>> lines_;
  std::vector<Index> first_interior_{0};
  Index on_faces_ = 0, on_free_faces_ = 0, leaves_a_task_ = 1, leaves_built_ = 0;
  Sink sink_;
  bool is_complex_ = false;
};

} // namespace steklov::detail
