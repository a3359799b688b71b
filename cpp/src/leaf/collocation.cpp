// The leaf of Geldermans and Gillman: Chebyshev collocation without the four corners.

#include "leaf/scheme.hpp"

namespace steklov::detail {
namespace {

class Collocation final : public Scheme {
public:
  explicit Collocation(Index order)
      : Scheme(order, basis(Nodes::inner_lobatto, order - 2),
               basis(Nodes::inner_lobatto, order - 2), false),
        p_(order), m_(order - 2), first_(grid().derivative.view()),
        second_(product(first_, first_)), corner_rule_(Matrix::zeros(4, size())) {
    for (Index i = 0; i < p_; ++i) {
      // Constants must differentiate to zero as nearly as rounding allows.
      long double sum = 0;
      for (Index j = 0; j < p_; ++j) sum += j == i ? 0 : second_(i, j);
      second_(i, i) = static_cast<double>(-sum);
      for (Index j = 0; j < p_; ++j) freedom_.push_back(freedom_at(i, j));
    }
    for (int corner = 0; corner < 4; ++corner) add_corner_rule(corner);
  }

  [[nodiscard]] bool is_collocation() const override { return true; }
  [[nodiscard]] Matrix line_derivative() const override {
    Matrix result(m_, p_);
    copy<double>(first_.view().block(1, 1, m_, m_), result.view().column_range(0, m_));
    for (Index end = 0; end < 2; ++end)
      copy<double>(first_.view().block(1, end * (p_ - 1), m_, 1),
                   result.view().column_range(m_ + end, 1));
    return result;
  }

  [[nodiscard]] Front<double> assemble(const LeafData& data, bool imaginary) const override {
    auto front = Front<double>::zeros(interior(), 4 * m_);
    const auto [sx, sy] = scales(data);
    for (Index i = 1; i <= m_; ++i) {
      for (Index j = 1; j <= m_; ++j) {
        const Index row = freedom(i, j);
        const auto at = [&](int k) {
          return imaginary ? data.coefficients[k][row].imag() : data.coefficients[k][row].real();
        };
        const double xx = -at(c11) * sx * sx;
        const double yy = -at(c22) * sy * sy;
        const double x = at(c1) * sx;
        const double y = at(c2) * sy;
        for (Index k = 0; k < p_; ++k) {
          entry(front, row, freedom(k, j)) += xx * second_(i, k) + x * first_(i, k);
          entry(front, row, freedom(i, k)) += yy * second_(j, k) + y * first_(j, k);
        }
        front.pivot(row, row) += at(c0);
        if (at(c12) != 0) add_mixed_derivative(-2 * at(c12) * sx * sy, i, j, front);
      }
    }
    if (!imaginary) add_flux_rows({sx, sy}, front);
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
    // The rule's large weights cancel on constants, so keep those out of its rounding.
    std::array<double, 4> corners{};
    const double* weights = corner_rule_.data();
    for (Index k = interior(); k < size(); ++k)
      for (int corner = 0; corner < 4; ++corner)
        corners[corner] += weights[4 * k + corner] * (freedoms[k] - freedoms[0]);
    for (Index k = 0; k < p_ * p_; ++k)
      grid[k] = freedom_[k] >= 0 ? freedoms[freedom_[k]] : freedoms[0] + corners[-1 - freedom_[k]];
  }

  void values_transposed(const double* grid, double* freedoms) const override {
    std::fill_n(freedoms, size(), 0.0);
    for (Index k = 0; k < p_ * p_; ++k) {
      if (freedom_[k] >= 0) freedoms[freedom_[k]] += grid[k];
      else
        for (Index l = interior(); l < size(); ++l)
          freedoms[l] += corner_rule_(-1 - freedom_[k], l) * grid[k];
    }
  }

  void add_flux(const LeafData& data, Op op, RealInput from, RealView to) const override {
    const auto scale = scales(data);
    for (int side = 0; side < 4; ++side) {
      const Index across = normal_axis(side) == 0 ? m_ : 1;
      const Index along = normal_axis(side) == 0 ? 1 : m_;
      for (Index k = 0; k < m_; ++k) {
        const double weight =
            outward_sign(side) * scale[normal_axis(side)] * first_(end_of(side) * (p_ - 1), k + 1);
        for (Index j = 0; j < from.cols; ++j) {
          if (op == Op::plain)
            for (Index l = 0; l < m_; ++l)
              to(side * m_ + l, j) += weight * from(k * across + l * along, j);
          else
            for (Index l = 0; l < m_; ++l)
              to(k * across + l * along, j) += weight * from(side * m_ + l, j);
        }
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
      corner_rule_(corner, freedom(x_end * (p_ - 1), k + 1)) = ends(y_end, k) / 2;
      corner_rule_(corner, freedom(k + 1, y_end * (p_ - 1))) = ends(x_end, k) / 2;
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
            entry(front, row, n) += value * corner_rule_(-1 - column, n);
      }
    }
  }

  /// The paper's `L`: outward normal derivatives.
  void add_flux_rows(std::array<double, 2> scale, Front<double>& front) const {
    for (int side = 0; side < 4; ++side) {
      const Index end = end_of(side) * (p_ - 1);
      for (Index l = 1; l <= m_; ++l)
        for (Index k = 0; k < p_; ++k)
          entry(front, interior() + side * m_ + l - 1,
                normal_axis(side) == 0 ? freedom(k, l) : freedom(l, k)) =
              outward_sign(side) * scale[normal_axis(side)] * first_(end, k);
    }
  }

  Index p_, m_;
  Matrix first_, second_, corner_rule_;
  std::vector<Index> freedom_;
};

} // namespace

std::shared_ptr<const Scheme> make_collocation(Index order) {
  return std::make_shared<Collocation>(order);
}

} // namespace steklov::detail
