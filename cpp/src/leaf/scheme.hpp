#pragma once

#include "equations/boundary_sampling.hpp"
#include "linalg/elimination.hpp"

namespace steklov::detail {

/// Which flux a boundary condition is on, at a panel node where anisotropy points the two apart.
/// For a fluid, `normal` is that of an outflow.
enum class FluxKind : std::uint8_t { either, normal, conormal };

/// All that a leaf's factors depend on, beside its scheme. Leaves with equal data share them.
struct LeafData {
  Coefficients coefficients; ///< at the scheme's sample points
  Metric metric;             ///< likewise
  std::vector<Metric> sides; ///< at the panel nodes; empty for a cuboid
  /// At the panel nodes. Empty unless some condition is oblique to the scheme's own flux.
  std::vector<FluxKind> oblique;

  [[nodiscard]] const Metric& side_metric(int side) const {
    return sides.empty() ? metric : sides[side];
  }
  [[nodiscard]] bool is_complex() const;
  [[nodiscard]] std::size_t hash() const;
  [[nodiscard]] std::size_t bytes() const;
  bool operator==(const LeafData&) const = default;
};

/// What drives a leaf, or the weights on that.
struct LeafLoad {
  Grid source; ///< at the sample points
  Grid flux;   ///< added to the outward flux at every panel's nodes
};

/// How a scheme makes the equation hold.
enum class Method : std::uint8_t {
  collocation, ///< at points. Its side equations are `∂u/∂n` there
  weak_form,   ///< against test functions. Its side equations are integrals of the conormal flux
};

/// A discretization of one leaf, at one order.
///
/// Its degrees of freedom are `interior()` private ones, then `u` at the nodes of each panel, each
/// time component by component. It has an equation for each: the PDE inside, and on the panels the
/// outward flux that neighbours match, which is `∂u/∂n`, or `(a∇u)·n` in divergence form. Vectors
/// are columns, as in elimination.hpp.
///
/// They are laid out on a grid of `order` places along each axis. Those at an end of one axis are
/// on a panel, and those at the ends of several, on an edge or corner, have no degree of freedom.
///
/// A pressure has only private ones. The panels cannot fix its mean, which is called its level. So
/// that is one more input, after the panels. One more private unknown is the mass that the leaf
/// creates, and the level's equation gives that.
class Scheme {
public:
  static constexpr int no_freedom = -1;

  Scheme(const Scheme&) = delete;
  Scheme& operator=(const Scheme&) = delete;
  virtual ~Scheme() = default;

  [[nodiscard]] const Equation& equation() const { return *equation_; }
  [[nodiscard]] Method method() const { return method_; }
  [[nodiscard]] int dimension() const { return equation_->dimension(); }
  [[nodiscard]] int components() const { return equation_->components(); }
  [[nodiscard]] int fields() const { return equation_->fields(); }
  [[nodiscard]] int levels() const { return fields() - components(); }
  [[nodiscard]] int sides() const { return 2 * dimension(); }
  [[nodiscard]] int order() const { return static_cast<int>(grid_->size()); }

  /// Where solutions are held.
  [[nodiscard]] const Basis& grid() const { return *grid_; }
  /// Where coefficients and sources are sampled.
  [[nodiscard]] const Basis& samples() const { return *samples_; }
  /// Along each axis of a panel, and of the interior's degrees of freedom.
  [[nodiscard]] const Basis& panel() const { return *panel_; }
  [[nodiscard]] Shape grid_shape() const { return Shape::cube(dimension(), order()); }
  [[nodiscard]] Shape sample_shape() const { return Shape::cube(dimension(), samples_->size()); }
  [[nodiscard]] Shape inner_shape() const { return Shape::cube(dimension(), panel_->size()); }
  [[nodiscard]] Shape panel_shape(int side) const {
    return inner_shape().with(normal_axis(side), 1);
  }

  /// Of one component.
  [[nodiscard]] Index panel_nodes() const { return panel_nodes_; }
  [[nodiscard]] Index inner_nodes() const { return panel_nodes_ * panel_->size(); }
  /// Degrees of freedom: on one panel, on them all, with any level, inside, and in all.
  [[nodiscard]] Index panel_width() const { return components() * panel_nodes_; }
  [[nodiscard]] Index on_panels() const { return sides() * panel_width(); }
  [[nodiscard]] Index inputs() const { return on_panels() + levels(); }
  [[nodiscard]] Index interior() const { return fields() * inner_nodes() + levels(); }
  [[nodiscard]] Index size() const { return interior() + inputs(); }
  /// For each place of the grid, a component's degree of freedom there, or `no_freedom`.
  [[nodiscard]] std::span<const int> freedoms(int component = 0) const {
    return std::span(freedoms_).subspan(component * grid_shape().size(), grid_shape().size());
  }
  /// The component of each degree of freedom; -1 for a pressure's.
  [[nodiscard]] std::vector<int> components_of_freedoms() const;

  /// From the places along a line to the derivative at the panel nodes.
  [[nodiscard]] virtual RealInput line_derivative() const = 0;
  /// From values on the grid along one axis to what a panel keeps of them, at its nodes.
  [[nodiscard]] virtual RealInput trace() const = 0;
  /// Extrapolates from the sample grid to one side's panel nodes, or applies the transpose.
  [[nodiscard]] Grid to_side(const Grid& values, int side, Op op = Op::plain) const;

  /// The real or the imaginary part of the equations.
  [[nodiscard]] virtual Front<double> assemble(const LeafData& data, bool imaginary) const = 0;

  /// The interior equations as a Kronecker sum, if they are one that is nearly separable.
  [[nodiscard]] virtual std::optional<KroneckerSum> separable(const LeafData& /*data*/) const {
    return {};
  }
  /// Only the `coupling` and `direct` blocks of `assemble`. @pre The leaf is `separable`.
  [[nodiscard]] virtual Front<double> assemble_inputs(const LeafData& data) const {
    return assemble(data, false);
  }
  /// Adds `weight` times that `coupling`, or its transpose. @pre The leaf is `separable`.
  virtual void add_coupling(double /*weight*/, const LeafData& /*data*/, Op /*op*/,
                            RealInput /*from*/, RealView /*to*/) const {}

  /// One component's source samples to the right-hand side of its interior equations; or the
  /// transpose.
  virtual void load(const LeafData& data, const double* source, double* equations) const = 0;
  virtual void load_transposed(const LeafData& data, const double* equations,
                               double* source) const = 0;
  /// All the degrees of freedom to one component's values on the grid; or the transpose, which
  /// adds.
  virtual void values(const double* all, int component, double* grid) const = 0;
  virtual void values_transposed(const double* grid, int component, double* all) const = 0;

  /// Whether the rows of the flux are so sparse that `add_flux` is quicker than storing them.
  [[nodiscard]] virtual bool has_sparse_flux(const LeafData& /*data*/) const { return false; }
  /// Adds `weight` times the interior's share of the flux, or the transpose. @pre It is sparse.
  virtual void add_flux(double /*weight*/, const LeafData& /*data*/, Op /*op*/, RealInput /*from*/,
                        RealView /*to*/) const {}

  // For derivatives. `u` is on the grid. @pre There is one component.

  /// What the equations of the panels give for `u`.
  [[nodiscard]] virtual Grid panel_rows(const LeafData& data, const Grid& u) const = 0;
  /// The load that has the same effect, to first order, as this change of the coefficients.
  [[nodiscard]] virtual LeafLoad variation(const LeafData& data, const Grid& u,
                                           const Coefficients& change) const = 0;
  /// The transpose. It adds to the entries of `result` that are not empty.
  virtual void add_sensitivities(const LeafData& data, const Grid& u, const LeafLoad& weights,
                                 Coefficients& result) const = 0;

protected:
  Scheme(const Equation& equation, Method method, const Basis& samples, const Basis& panel);

  /// Sums each of one component's interior lines along `axis` with the two columns of `weights`,
  /// and adds the sums to the panels at its two ends. `panels` is that component on the first
  /// panel.
  void add_to_panels(int axis, RealInput weights, const double* inside, double* panels) const;
  /// The transpose.
  void add_from_panels(int axis, RealInput weights, const double* panels, double* inside) const;

private:
  const Equation* equation_;
  Method method_;
  const Basis* grid_;
  const Basis* samples_;
  const Basis* panel_;
  Index panel_nodes_;
  std::vector<int> freedoms_;
};

// In both, the equation must outlive the scheme.

/// The paper's Chebyshev collocation. @pre The leaves are cuboids, and there is one component.
std::unique_ptr<const Scheme> make_collocation(const Equation& equation, int order);

/// A weak form, for divergence form, systems, curved leaves and strong mixed derivatives.
std::unique_ptr<const Scheme> make_weak_form(const Equation& equation, int order);

} // namespace steklov::detail
