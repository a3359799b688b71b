#pragma once

#include "leaf/sampling.hpp"
#include "linalg/elimination.hpp"

namespace steklov::detail {

/// Which flux a boundary condition asks for at a panel node, where `a` skews the two apart.
enum class Asked : std::uint8_t { neither, normal, conormal };

/// All that a leaf's factors depend on. Leaves with equal data share them.
struct LeafData {
  Coefficients coefficients; ///< at the scheme's sample points
  Metric metric;             ///< likewise
  std::vector<Metric> sides; ///< at the panel nodes; empty for a rectangle
  std::vector<Asked>
      asked; ///< at the panel nodes; empty unless some condition is oblique to the flux

  [[nodiscard]] const Metric& side_metric(int side) const {
    return sides.empty() ? metric : sides[side];
  }
  [[nodiscard]] bool is_complex() const;
  [[nodiscard]] std::size_t hash() const;
  [[nodiscard]] std::size_t bytes() const;
  bool operator==(const LeafData&) const = default;
};

/// The conormal flux at a point of a side, as `normal · ∂u/∂n + tangential · ∂u/∂s`, where `s` is
/// the side's reference coordinate.
struct Conormal {
  Complex normal, tangential;
};
Conormal conormal_at(const SideFrame& frame, Complex a11, Complex a12, Complex a22);

/// How a leaf's side equations turn into its flux. At each panel node that is
/// `scale · equation + of_trace · ∂u/∂s + of_interior · ∂u/∂s`, with the derivative taken from the
/// panel or from inside the leaf. The first cancels between neighbours. A boundary condition needs
/// the second: on the short side of a thin leaf, the panel's own slope could meet the condition
/// alone. All are empty when the equations are the flux.
struct SideScaling {
  std::vector<Complex> scale, of_trace, of_interior;
};

/// A discretization of one leaf.
///
/// Its degrees of freedom are `interior()` private ones, then `u` at the nodes of the four panels.
/// It has an equation for each: the PDE inside, and on the panels the outward flux that neighbours
/// match, which is `∂u/∂n`, or `(a∇u)·n` in divergence form. Vectors are columns, as in
/// elimination.hpp.
class Scheme {
public:
  Scheme(const Scheme&) = delete;
  Scheme& operator=(const Scheme&) = delete;
  virtual ~Scheme() = default;

  [[nodiscard]] Index order() const { return order_; }
  [[nodiscard]] Index interior() const { return panel_size() * panel_size(); }
  [[nodiscard]] Index panel_size() const { return order_ - 2; }
  [[nodiscard]] Index size() const { return interior() + 4 * panel_size(); }
  [[nodiscard]] bool divergence_form() const { return divergence_form_; }
  /// Where solutions are held.
  [[nodiscard]] const Basis& grid() const { return basis(Nodes::lobatto, order_); }
  /// Where coefficients and sources are sampled.
  [[nodiscard]] const Basis& samples() const { return *samples_; }
  [[nodiscard]] const Basis& panel() const { return *panel_; }
  /// Values on the grid to values at the sample nodes, along one axis.
  [[nodiscard]] const Matrix& grid_to_samples() const { return grid_to_samples_; }

  /// `conditions` are at the panel nodes of the box's boundary sides; empty to leave those sides
  /// open.
  [[nodiscard]] LeafData describe(const Layout& layout, const Box& box, Coefficients coefficients,
                                  std::span<const BoundaryNode> conditions) const;
  [[nodiscard]] SideScaling side_scaling(const LeafData& data) const;
  /// From the degrees of freedom along a line, inner ones first, to the derivative at the panel
  /// nodes.
  [[nodiscard]] virtual Matrix line_derivative() const = 0;
  /// At each panel node of one side, from the leaf's own samples.
  [[nodiscard]] std::vector<Conormal> conormals(const LeafData& data, int side) const;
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

  /// Source samples to the right-hand side of the interior equations; or the transpose.
  virtual void load(const LeafData& data, const double* source, double* equations) const = 0;
  virtual void load_transposed(const LeafData& data, const double* equations,
                               double* source) const = 0;
  /// Degrees of freedom to values on the grid; or the transpose.
  virtual void values(const double* freedoms, double* grid) const = 0;
  virtual void values_transposed(const double* grid, double* freedoms) const = 0;

  /// Whether this is the paper's collocation. Its flux rows are so sparse that they need no
  /// storing.
  [[nodiscard]] virtual bool is_collocation() const = 0;
  /// Adds `weight` times the interior's share of the flux, or the transpose.
  /// @pre `is_collocation()`.
  virtual void add_flux(double /*weight*/, const LeafData& /*data*/, Op /*op*/, RealInput /*from*/,
                        RealView /*to*/) const {}

  /// The derivatives of a functional by each coefficient's samples, given those by the source's
  /// samples and by the flux at the panel nodes. `u` is on the grid.
  [[nodiscard]] virtual Coefficients sensitivities(const LeafData& data, const Grid& source,
                                                   const Grid& flux, const Grid& u) const = 0;

protected:
  Scheme(Index order, const Basis& samples, const Basis& panel, bool divergence_form);

  /// Physical derivatives of a function on the nodes of `on`.
  static std::array<Grid, 2> gradient(const LeafData& data, const Basis& on, const Grid& u);

private:
  Index order_;
  const Basis* samples_;
  const Basis* panel_;
  bool divergence_form_;
  Matrix grid_to_samples_, samples_to_panel_;
};

/// The paper's corner-free Chebyshev collocation. @pre The leaves are rectangles.
std::shared_ptr<const Scheme> make_collocation(Index order);

/// A weak form, for divergence form, curved leaves and strong mixed derivatives.
std::shared_ptr<const Scheme> make_weak_form(Index order, bool divergence_form);

} // namespace steklov::detail
