// The leaf of Geldermans and Gillman: Chebyshev collocation without the four corners.

#include "leaf/scheme.hpp"
#include "linalg/vectorized.hpp"
#include "spectral/second_derivative.hpp"

namespace steklov::detail {
namespace {

class Collocation final : public Scheme {
public:
  explicit Collocation(Index order)
      : Scheme(order, basis(Nodes::inner_lobatto, order - 2),
               basis(Nodes::inner_lobatto, order - 2), false),
        p_(order), m_(order - 2), first_(grid().derivative),
        second_(second_derivative(order).matrix), corner_rule_(Matrix::zeros(4 * m_, 4)) {
    for (Index i = 0; i < p_; ++i)
      for (Index j = 0; j < p_; ++j) freedom_.push_back(freedom_at(i, j));
    for (int corner = 0; corner < 4; ++corner) add_corner_rule(corner);
  }

  [[nodiscard]] bool is_collocation() const override { return true; }
  [[nodiscard]] Matrix line_derivative() const override {
    Matrix result(m_, p_);
    copy<double>(first_.block(1, 1, m_, m_), result.view().column_range(0, m_));
    for (Index end = 0; end < 2; ++end)
      copy<double>(first_.block(1, end * (p_ - 1), m_, 1), result.view().column_range(m_ + end, 1));
    return result;
  }

  [[nodiscard]] Front<double> assemble(const LeafData& data, bool imaginary) const override {
    auto front = Front<double>::zeros(interior(), 4 * m_);
    add_equations(data, imaginary, front);
    if (!imaginary) add_flux_rows(data, front);
    return front;
  }

  [[nodiscard]] std::optional<KroneckerSum> separable(const LeafData& data) const override {
    const Coefficients& given = data.coefficients;
    if (data.is_complex() || !given[c11].is_constant() || !given[c22].is_constant() ||
        !given[c12].is_zero() || !given[c1].is_zero() || !given[c2].is_zero())
      return {};
    const auto [sx, sy] = scales(data);
    const KroneckerSum sum{&second_derivative(p_).modes,
                           {-given[c11][0].real() * sx * sx, -given[c22][0].real() * sy * sy},
                           given[c0].real};
    return sum.is_nearly_separable() ? std::optional(sum) : std::nullopt;
  }

  [[nodiscard]] Front<double> assemble_inputs(const LeafData& data) const override {
    Front<double> front{.coupling = Matrix::zeros(interior(), 4 * m_),
                        .direct = Matrix::zeros(4 * m_, 4 * m_)};
    add_equations(data, false, front);
    add_flux_rows(data, front);
    return front;
  }

  void load(const LeafData& /*data*/, const double* source, double* equations) const override {
    std::copy_n(source, interior(), equations);
  }

  void load_transposed(const LeafData& /*data*/, const double* equations,
                       double* source) const override {
    std::copy_n(equations, interior(), source);
  }

  void values(const double* freedoms, double* grid) const override {
    const double* sides = freedoms + interior();
    const RealView result = as_matrix(grid, p_, p_);
    vectorized([=, m = m_, rule = corner_rule_.view()] {
      for (Index i = 0; i < m; ++i) {
#pragma omp simd
        for (Index j = 0; j < m; ++j) result(j + 1, i + 1) = freedoms[i * m + j];
        for (Index end = 0; end < 2; ++end) {
          result(i + 1, end * (m + 1)) = sides[end * m + i];
          result(end * (m + 1), i + 1) = sides[(2 + end) * m + i];
        }
      }
      for (Index corner = 0; corner < 4; ++corner) {
        // The rule's large weights cancel on constants, so keep those out of its rounding.
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index k = 0; k < 4 * m; ++k) sum += rule(k, corner) * (sides[k] - freedoms[0]);
        result(corner % 2 * (m + 1), corner / 2 * (m + 1)) = freedoms[0] + sum;
      }
    });
  }

  void values_transposed(const double* grid, double* freedoms) const override {
    std::fill_n(freedoms, size(), 0.0);
    for (Index k = 0; k < p_ * p_; ++k) {
      if (freedom_[k] >= 0) freedoms[freedom_[k]] += grid[k];
      else
        for (Index l = interior(); l < size(); ++l)
          freedoms[l] += corner_rule_(l - interior(), -1 - freedom_[k]) * grid[k];
    }
  }

  void add_flux(double weight, const LeafData& data, Op op, RealInput from,
                RealView to) const override {
    const auto scale = scales(data);
    // Row `side` has the weights along that side's normal.
    Matrix slopes(4, m_);
    for (int side = 0; side < 4; ++side)
      for (Index k = 0; k < m_; ++k) slopes(side, k) = weight * flux_weight(scale, side, k + 1);
    const RealInput along_x = slopes.view().row_range(0, 2);
    const RealInput along_y = slopes.view().row_range(2, 2);
    Matrix ends(4, m_);
    for (Index j = 0; j < from.cols; ++j) {
      if (op == Op::plain) {
        const RealInput grid = as_matrix(from.column(j), m_, m_);
        const RealView sides = as_matrix(to.column(j), m_, 4);
        multiply_add(1, grid, along_x, sides.column_range(0, 2), Op::plain, Op::transposed);
        multiply(slopes, grid, ends.view()); // two rows are wasted, but four fill a vector
        for (Index k = 0; k < m_; ++k)
          for (int side = 2; side < 4; ++side) sides(k, side) += ends(side, k);
      } else {
        const RealInput sides = as_matrix(from.column(j), m_, 4);
        const RealView grid = as_matrix(to.column(j), m_, m_);
        multiply_add(1, sides.column_range(0, 2), along_x, grid);
        multiply_add(1, transposed(Matrix(along_y)), sides.column_range(2, 2), grid, Op::plain,
                     Op::transposed);
      }
    }
  }

  [[nodiscard]] Coefficients sensitivities(const LeafData& data, const Grid& source,
                                           const Grid& /*flux*/, const Grid& u) const override {
    const auto slope = gradient(data, grid(), u);
    const auto of_x = gradient(data, grid(), slope[0]);
    const auto of_y = gradient(data, grid(), slope[1]);
    const std::array<const Grid*, coefficient_count> terms{
        &of_x.front(), &of_x.back(), &of_y.back(), &slope.front(), &slope.back(), &u};
    constexpr std::array<double, coefficient_count> weights{1, 2, 1, -1, -1, -1};
    Coefficients result;
    for (int k = 0; k < coefficient_count; ++k) {
      result[k] = Grid::zeros(m_, m_);
      result[k].add_product(weights[k], source, terms[k]->block(1, 1, m_, m_));
    }
    return result;
  }

private:
  /// The degree of freedom at grid point `(i, j)`, or `-1 - corner`.
  [[nodiscard]] Index freedom_at(Index i, Index j) const {
    const bool x_end = i == 0 || i == p_ - 1;
    const bool y_end = j == 0 || j == p_ - 1;
    if (x_end && y_end) return -1 - (2 * (i / (p_ - 1)) + j / (p_ - 1));
    if (x_end) return interior() + i / (p_ - 1) * m_ + j - 1;
    if (y_end) return interior() + (2 + j / (p_ - 1)) * m_ + i - 1;
    return (i - 1) * m_ + j - 1;
  }
  [[nodiscard]] Index freedom(Index i, Index j) const { return freedom_[i * p_ + j]; }

  static std::array<double, 2> scales(const LeafData& data) {
    return {1 / data.metric.tangents[0][0].real(), 1 / data.metric.tangents[1][0].imag()};
  }

  static double& entry(Front<double>& front, Index row, Index column) {
    return front.block(row, column, 1, 1)(0, 0);
  }

  /// A corner is the mean of the extrapolations along its two edges.
  void add_corner_rule(int corner) {
    const Index x_end = corner / 2;
    const Index y_end = corner % 2;
    const Matrix& ends = samples().ends;
    for (Index k = 0; k < m_; ++k) {
      corner_rule_(x_end * m_ + k, corner) = ends(y_end, k) / 2;
      corner_rule_((2 + y_end) * m_ + k, corner) = ends(x_end, k) / 2;
    }
  }

  /// Unlike the other terms, `u_xy` reaches the corners.
  void add_mixed_derivative(double weight, Index i, Index j, Front<double>& front) const {
    const Index row = freedom(i, j);
    for (Index k = 0; k < p_; ++k) {
      for (Index l = 0; l < p_; ++l) {
        const double value = weight * first_(i, k) * first_(j, l);
        const Index column = freedom(k, l);
        if (column >= 0) entry(front, row, column) += value;
        else
          for (Index n = interior(); n < size(); ++n)
            entry(front, row, n) += value * corner_rule_(n - interior(), -1 - column);
      }
    }
  }

  /// The weight of the `k`-th grid point along a normal in the outward derivative at its end.
  [[nodiscard]] double flux_weight(std::array<double, 2> scale, int side, Index k) const {
    return outward_sign(side) * scale[normal_axis(side)] * first_(end_of(side) * (p_ - 1), k);
  }

  /// The paper's `L`: outward normal derivatives. An empty `feedback` is left so.
  void add_flux_rows(const LeafData& data, Front<double>& front) const {
    const auto scale = scales(data);
    for (int side = 0; side < 4; ++side) {
      for (Index k = 0; k < p_; ++k) {
        const bool inner = k > 0 && k < p_ - 1;
        if (inner && front.feedback.size() == 0) continue;
        for (Index l = 1; l <= m_; ++l) {
          const Index column = normal_axis(side) == 0 ? freedom(k, l) : freedom(l, k);
          (inner ? front.feedback(side * m_ + l - 1, column)
                 : front.direct(side * m_ + l - 1, column - interior())) =
              flux_weight(scale, side, k);
        }
      }
    }
  }

  /// The PDE at the interior points. An empty `pivot` is left so.
  void add_equations(const LeafData& data, bool imaginary, Front<double>& front) const {
    const auto [sx, sy] = scales(data);
    const auto part = [&](int k) {
      Grid full = data.coefficients[k].expanded(m_, m_);
      if (imaginary && !full.is_complex()) return Matrix::zeros(m_, m_);
      return std::move(imaginary ? full.imag : full.real);
    };
    add_along(0, sx, part(c11), part(c1), front);
    add_along(1, sy, part(c22), part(c2), front);
    if (front.pivot.size() == 0) return;
    const Matrix reaction = part(c0);
    const Matrix mixed = part(c12);
    for (Index row = 0; row < interior(); ++row) {
      front.pivot(row, row) += reaction.data()[row];
      if (mixed.data()[row] != 0)
        add_mixed_derivative(-2 * mixed.data()[row] * sx * sy, row / m_ + 1, row % m_ + 1, front);
    }
  }

  /// The derivatives along one axis, which couple each point to those of its own grid line.
  void add_along(int axis, double scale, const Matrix& diffusion, const Matrix& drift,
                 Front<double>& front) const {
    const Index step = axis == 0 ? m_ : 1;
    for (Index line = 1; line <= m_; ++line) {
      const Index start = axis == 0 ? freedom(1, line) : freedom(line, 1);
      for (Index k = 0; k < p_; k += front.pivot.size() > 0 ? 1 : p_ - 1) {
        const Index column = axis == 0 ? freedom(k, line) : freedom(line, k);
        double* entries =
            column < interior() ? &front.pivot(0, column) : &front.coupling(0, column - interior());
        for (Index i = 1, row = start; i <= m_; ++i, row += step)
          entries[row] += -diffusion.data()[row] * scale * scale * second_(i, k) +
                          drift.data()[row] * scale * first_(i, k);
      }
    }
  }

  Index p_, m_;
  RealInput first_, second_;
  Matrix corner_rule_; // the weight of each panel node in each corner
  std::vector<Index> freedom_;
};

} // namespace

std::shared_ptr<const Scheme> make_collocation(Index order) {
  return std::make_shared<Collocation>(order);
}

} // namespace steklov::detail
