// A Galerkin leaf on the full tensor space. Neighbours match the L2 projection of their traces on
// degree `order - 3`, and the conormal flux is the multiplier of that constraint. In the moment basis
// those projections are degrees of freedom, so no saddle-point system is needed.

#include "leaf/scheme.hpp"

namespace steklov::detail {
namespace {

class Galerkin final : public Scheme {
public:
  Galerkin(Index order, bool divergence_form)
      : Scheme(order, (order - 2) * (order - 2) + 4, basis(Nodes::gauss, order), basis(Nodes::gauss, order - 2),
               divergence_form),
        p_(order), m_(order - 2), on_grid_(moment_basis(order, grid().nodes)), from_grid_(transposed(on_grid_)),
        weighted_(moment_basis(order, samples().nodes)), pairs_(p_ * p_, 4 * p_) {
    const std::array<Matrix, 2> shapes{Matrix(weighted_.view()), product(samples().derivative, weighted_)};
    for (Index q = 0; q < p_; ++q) {
      const double weight = samples().quadrature[q];
      for (Index test = 0; test < p_; ++test) {
        weighted_(q, test) *= weight;
        for (Index trial = 0; trial < p_; ++trial)
          for (int kind = 0; kind < 4; ++kind)
            pairs_(test + trial * p_, kind * p_ + q) = weight * shapes[kind / 2](q, test) * shapes[kind % 2](q, trial);
      }
    }
    tested_ = transposed(weighted_);
    for (Index i = 0; i < p_; ++i)
      for (Index j = 0; j < p_; ++j) freedom_.push_back(freedom_at(i, j));
  }

  [[nodiscard]] bool is_collocation() const override { return false; }

  [[nodiscard]] Front<double> assemble(const LeafData& data, bool imaginary) const override {
    // Sum factorization: integrate over y term by term, then over x for all terms at once.
    Matrix inner = Matrix::zeros(p_ * p_, 4 * p_);
    for (const auto& [test, trial, weight] : weak_terms(data)) {
      if (weight.is_zero() || (imaginary && !weight.is_complex())) continue;
      const Grid full = weight.expanded(p_, p_);
      if (imaginary && !full.is_complex()) continue;
      const auto kind = [&, test = test, trial = trial](int axis) { return (test == axis ? 2 : 0) + (trial == axis ? 1 : 0); };
      multiply_add(1, pairs_.view().column_range(kind(1) * p_, p_), imaginary ? full.imag : full.real,
                   inner.view().column_range(kind(0) * p_, p_));
    }
    Matrix entries(p_ * p_, p_ * p_);
    multiply(inner, pairs_, entries.view(), Op::plain, Op::transposed);

    Front<double> front{{interior(), interior()}, {interior(), 4 * m_}, {4 * m_, interior()}, {4 * m_, 4 * m_}};
    for (Index trial = 0; trial < p_ * p_; ++trial) {
      double* upper = front.block(0, freedom_[trial], 1, 1).data;
      double* lower = front.block(interior(), freedom_[trial], 1, 1).data;
      for (Index i = 0; i < p_; ++i) {
        const double* line = &entries(trial % p_ * p_, i + trial / p_ * p_);
        for (Index j = 0; j < p_; ++j) {
          const Index row = freedom_[i * p_ + j];
          (row < interior() ? upper[row] : lower[row - interior()]) = line[j];
        }
      }
    }
    return front;
  }

  [[nodiscard]] SideScaling side_scaling(const LeafData& data) const override {
    SideScaling scaling;
    for (int side = 0; side < 4; ++side) {
      const auto conormal = divergence_form() ? std::vector(m_, Conormal{1, 0}) : conormals(data, side);
      for (Index i = 0; i < m_; ++i) {
        const double length = panel().quadrature[i] * data.side_metric(side).frame(side, i).speed;
        scaling.scale.push_back(1.0 / (length * conormal[i].normal));
        scaling.tangential.push_back(conormal[i].tangential / conormal[i].normal);
      }
    }
    return scaling;
  }

  void load(const LeafData& data, const double* source, double* equations) const override {
    Matrix density(as_matrix(source, p_, p_));
    times_area(data, density.data());
    scatter(tensor_apply(tested_, tested_, density), equations);
  }

  void load_transposed(const LeafData& data, const double* equations, double* source) const override {
    tensor_apply(weighted_, weighted_, gather(equations), as_matrix(source, p_, p_));
    times_area(data, source);
  }

  void values(const double* freedoms, double* grid) const override {
    // Every degree of freedom of a constant is that constant, so it can bypass the rounding.
    Matrix variation = gather(freedoms);
    for (Index k = 0; k < p_ * p_; ++k) variation.data()[k] -= freedoms[0];
    tensor_apply(on_grid_, on_grid_, variation, as_matrix(grid, p_, p_));
    for (Index k = 0; k < p_ * p_; ++k) grid[k] += freedoms[0];
  }

  void values_transposed(const double* grid, double* freedoms) const override {
    scatter(tensor_apply(from_grid_, from_grid_, as_matrix(grid, p_, p_)), freedoms);
  }

  [[nodiscard]] Coefficients sensitivities(const LeafData& data, const Grid& source, const Grid& u) const override {
    Grid mass = data.metric.area().expanded(p_, p_);
    for (Index k = 0; k < p_ * p_; ++k) mass.real.data()[k] *= samples().quadrature[k / p_] * samples().quadrature[k % p_];
    Grid test = Grid::zeros(p_, p_);
    for (Index k = 0; k < p_ * p_; ++k) test.set(k, source[k] / mass[k].real());
    const Grid trial = u.resampled(grid_to_samples(), grid_to_samples());
    const auto test_slope = gradient(data, samples(), test);
    const auto trial_slope = gradient(data, samples(), trial);

    Coefficients result;
    for (Grid& grid : result) grid = Grid::zeros(p_, p_);
    result[c0].add_product(-1, source, trial);
    const auto inverse = data.metric.inverse();
    const Matrix back = transposed(samples().derivative);
    for (int l = 0; l < 2; ++l) {
      result[first_order(l)].add_product(-1, source, trial_slope[l]);
      for (int k = 0; k < 2; ++k) {
        Grid& entry = result[second_order(k, l)];
        entry.add_product(-1, mass, times(test_slope[k], trial_slope[l]));
        for (int r = 0; r < 2 && !divergence_form(); ++r) // through the drift that `weak_terms` adds
          entry.add(1, times(inverse[r][k], result[first_order(l)]).expanded(p_, p_).map([&](RealInput part) {
            return axis_apply(r, back, part);
          }));
      }
    }
    return result;
  }

private:
  static constexpr int undifferentiated = -1;

  /// `∫ weight · ∂v · ∂u` on the reference square, with the axes of the two derivatives.
  struct Term {
    int test, trial;
    Grid weight;
  };

  [[nodiscard]] std::vector<Term> weak_terms(const LeafData& data) const {
    const Coefficients& given = data.coefficients;
    const auto inverse = data.metric.inverse();
    const Grid area = data.metric.area();
    std::array<Grid, 2> drift{given[c1].clone(), given[c2].clone()};
    // -a : ∇²u = -∇·(a∇u) + (∇·a)·∇u
    for (int k = 0; k < 2 && !divergence_form(); ++k)
      for (int l = 0; l < 2; ++l)
        if (!given[second_order(k, l)].is_constant()) drift[l].add(1, gradient(data, samples(), given[second_order(k, l)])[k]);

    std::vector<Term> terms;
    terms.push_back({undifferentiated, undifferentiated, times(area, given[c0])});
    for (int s = 0; s < 2; ++s) {
      const auto contracted = [&](const Grid& x, const Grid& y) {
        Grid sum = times(inverse[s][0], x);
        sum.add_product(1, inverse[s][1], y);
        return times(area, sum);
      };
      terms.push_back({undifferentiated, s, contracted(drift[0], drift[1])});
      const std::array flux{contracted(given[c11], given[c12]), contracted(given[c12], given[c22])};
      for (int r = 0; r < 2; ++r) {
        terms.push_back({r, s, times(inverse[r][0], flux[0])});
        terms.back().weight.add_product(1, inverse[r][1], flux[1]);
      }
    }
    return terms;
  }

  /// Along each axis the basis is `m` moments, then the two ends.
  [[nodiscard]] Index freedom_at(Index i, Index j) const {
    if (i < m_ && j < m_) return i * m_ + j;
    if (j < m_) return interior() + (i - m_) * m_ + j;
    if (i < m_) return interior() + (2 + j - m_) * m_ + i;
    return m_ * m_ + 2 * (i - m_) + j - m_;
  }

  [[nodiscard]] Matrix gather(const double* freedoms) const {
    Matrix tensor(p_, p_);
    for (Index k = 0; k < p_ * p_; ++k) tensor.data()[k] = freedoms[freedom_[k]];
    return tensor;
  }

  void scatter(const Matrix& tensor, double* freedoms) const {
    for (Index k = 0; k < p_ * p_; ++k) freedoms[freedom_[k]] = tensor.data()[k];
  }

  void times_area(const LeafData& data, double* values) const {
    const Grid area = data.metric.area();
    for (Index k = 0; k < p_ * p_; ++k) values[k] *= area[k].real();
  }

  Index p_, m_;
  Matrix on_grid_, from_grid_;
  Matrix weighted_, tested_; // the basis at the sample nodes times their weights, and its transpose
  Matrix pairs_;             // weighted products of test and trial functions, each differentiated or not
  std::vector<Index> freedom_;
};

} // namespace

std::shared_ptr<const Scheme> make_galerkin(Index order, bool divergence_form) {
  return std::make_shared<Galerkin>(order, divergence_form);
}

} // namespace steklov::detail
