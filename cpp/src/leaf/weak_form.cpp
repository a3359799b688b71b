// A weak-form leaf. Its degrees of freedom are the L2 projections on degree `order - 3` of `u`
// inside and of its trace on each side, so neighbours match those traces and the conormal flux is
// the multiplier of that constraint.
//
// The form is `∫ a Gu·Gv + (b·Gu + c Pu) Pv`, where `P` projects on that degree and `G`
// differentiates along one axis and projects along the other. `G` maps into the Raviart-Thomas
// space, which makes the form as coercive as `a` is definite. With the plain gradient, the short
// sides of a thin leaf would be stiff, and rounding errors would grow as the square of its aspect
// ratio.

#include "leaf/scheme.hpp"

namespace steklov::detail {
namespace {

class WeakForm final : public Scheme {
public:
  WeakForm(Index order, bool divergence_form)
      : Scheme(order, basis(Nodes::gauss, order), basis(Nodes::gauss, order - 2), divergence_form),
        p_(order), m_(order - 2), on_grid_(moment_basis(order, grid().nodes)),
        from_grid_(transposed(on_grid_)), weighted_(panel().interpolation(samples().nodes)),
        projector_(product(weighted_, projection(grid(), panel()))),
        slope_(product(grid_to_samples(), grid().derivative)), pairs_(p_ * p_, 4 * p_),
        ordered_pairs_(p_ * (p_ + 1) / 2, 4 * p_) {
    std::array shapes{Matrix::zeros(p_, p_),
                      product(samples().derivative, moment_basis(order, samples().nodes))};
    copy<double>(weighted_, shapes[0].view().column_range(0, m_));
    for (Index q = 0; q < p_; ++q) {
      const double weight = samples().quadrature[q];
      for (Index test = 0; test < p_; ++test) {
        if (test < m_) weighted_(q, test) *= weight;
        for (Index trial = 0; trial < p_; ++trial)
          for (int kind = 0; kind < 4; ++kind)
            pairs_(test + trial * p_, kind_of(kind / 2 == 1, kind % 2 == 1) * p_ + q) =
                weight * shapes[kind / 2](q, test) * shapes[kind % 2](q, trial);
      }
    }
    for (Index trial = 0, row = 0; trial < p_; row += p_ - trial++)
      copy<double>(pairs_.view().row_range(trial * (p_ + 1), p_ - trial),
                   ordered_pairs_.view().row_range(row, p_ - trial));
    tested_ = transposed(weighted_);
    for (Index i = 0; i < p_; ++i)
      for (Index j = 0; j < p_; ++j) freedom_.push_back(freedom_at(i, j));
  }

  [[nodiscard]] bool is_collocation() const override { return false; }

  [[nodiscard]] Front<double> assemble(const LeafData& data, bool imaginary) const override {
    // Sum factorization: integrate over y term by term, then over x for all terms at once.
    Matrix inner = Matrix::zeros(p_ * p_, 4 * p_);
    bool skew = false; // some term differentiates only one of its two functions along x
    bool symmetric = true;
    for (const auto& [test, trial, weight] : weak_terms(data)) {
      if (weight.is_zero() || (imaginary && !weight.is_complex())) continue;
      const Grid full = weight.expanded(p_, p_);
      if (imaginary && !full.is_complex()) continue;
      const auto kind = [&, test = test, trial = trial](int axis) {
        return kind_of(test == axis, trial == axis);
      };
      skew = skew || (test == 0) != (trial == 0);
      symmetric = symmetric && (test == undifferentiated) == (trial == undifferentiated);
      multiply_add(1, pairs_.view().column_range(kind(1) * p_, p_),
                   imaginary ? full.imag : full.real, inner.view().column_range(kind(0) * p_, p_));
    }
    // A symmetric form needs only the pairs along x whose test function is not the earlier.
    const Index depth = (skew ? 4 : 2) * p_;
    const Matrix& along_x = symmetric ? ordered_pairs_ : pairs_;
    Matrix entries(p_ * p_, along_x.rows());
    multiply(inner.view().column_range(0, depth), along_x.view().column_range(0, depth),
             entries.view(), Op::plain, Op::transposed);

    Front<double> front{
        {interior(), interior()}, {interior(), 4 * m_}, {4 * m_, interior()}, {4 * m_, 4 * m_}};
    Index pair = 0;
    for (Index trial = 0; trial < p_; ++trial) {
      for (Index test = symmetric ? trial : 0; test < p_; ++test, ++pair) {
        place(test, trial, &entries(0, pair), {1, p_}, front);
        if (symmetric && test != trial) place(trial, test, &entries(0, pair), {p_, 1}, front);
      }
    }
    return front;
  }

  [[nodiscard]] Matrix line_derivative() const override {
    return product(product(samples().interpolation(panel().nodes), samples().derivative),
                   moment_basis(p_, samples().nodes));
  }

  void load(const LeafData& data, const double* source, double* equations) const override {
    Matrix density(as_matrix(source, p_, p_));
    times_area(data, density.data());
    tensor_apply(tested_, tested_, density, as_matrix(equations, m_, m_));
  }

  void load_transposed(const LeafData& data, const double* equations,
                       double* source) const override {
    tensor_apply(weighted_, weighted_, as_matrix(equations, m_, m_), as_matrix(source, p_, p_));
    times_area(data, source);
  }

  void values(const double* freedoms, double* grid) const override {
    // Every degree of freedom of a constant is that constant, so it can bypass the rounding.
    Matrix variation(p_, p_);
    for (Index k = 0; k < p_ * p_; ++k)
      variation.data()[k] = freedom_[k] == corner ? 0 : freedoms[freedom_[k]] - freedoms[0];
    // The corners are those that leave no mode which is beyond the projection along both axes.
    const RealView all = variation.view();
    const Matrix& ends = panel().ends;
    Matrix misfit(all.block(m_, 0, 2, m_));
    multiply_add(-1, ends, all.block(0, 0, m_, m_), misfit.view());
    multiply(ends, all.block(0, m_, m_, 2), all.block(m_, m_, 2, 2));
    multiply_add(1, misfit, ends, all.block(m_, m_, 2, 2), Op::plain, Op::transposed);
    tensor_apply(on_grid_, on_grid_, variation, as_matrix(grid, p_, p_));
    for (Index k = 0; k < p_ * p_; ++k) grid[k] += freedoms[0];
  }

  void values_transposed(const double* grid, double* freedoms) const override {
    Matrix weights = tensor_apply(from_grid_, from_grid_, as_matrix(grid, p_, p_));
    const RealView all = weights.view();
    const Matrix& ends = panel().ends;
    const Matrix misfit = product(all.block(m_, m_, 2, 2), ends);
    add<double>(1, misfit, all.block(m_, 0, 2, m_));
    multiply_add(-1, ends, misfit, all.block(0, 0, m_, m_), Op::transposed);
    multiply_add(1, ends, all.block(m_, m_, 2, 2), all.block(0, m_, m_, 2), Op::transposed);
    for (Index k = 0; k < p_ * p_; ++k)
      if (freedom_[k] != corner) freedoms[freedom_[k]] = weights.data()[k];
  }

  [[nodiscard]] Coefficients sensitivities(const LeafData& data, const Grid& source,
                                           const Grid& flux, const Grid& u) const override {
    Grid mass = data.metric.area().expanded(p_, p_);
    for (Index k = 0; k < p_ * p_; ++k)
      mass.real.data()[k] *= samples().quadrature[k / p_] * samples().quadrature[k % p_];
    const Grid trial = u.resampled(projector_, projector_);
    const auto test_slope = weak_gradient(data, test_function(data, source, flux, mass));
    const auto trial_slope = weak_gradient(data, u);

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
        for (int r = 0; r < 2 && !divergence_form();
             ++r) // through the drift that `weak_terms` adds
          entry.add(1, times(inverse[r][k], result[first_order(l)])
                           .expanded(p_, p_)
                           .map([&](RealInput part) { return axis_apply(r, back, part); }));
      }
    }
    return result;
  }

private:
  static constexpr int undifferentiated = -1;
  static constexpr Index corner = -1;

  /// Which block of `pairs_` has the test and trial functions so differentiated. The symmetric come
  /// first.
  static Index kind_of(bool test, bool trial) { return (test == trial ? 0 : 2) + (trial ? 1 : 0); }

  /// Puts in the entries of test function `i` and trial function `k` along x, with every two along
  /// y. `steps` are the strides of the test and the trial function along y.
  void place(Index i, Index k, const double* entries, std::array<Index, 2> steps,
             Front<double>& front) const {
    for (Index l = 0; l < p_; ++l) {
      const Index column = freedom_[k * p_ + l];
      if (column == corner) continue;
      const double* line = entries + l * steps[1];
      double* moments = front.block(freedom_[i * p_], column, 1, 1).data;
      for (Index j = 0; j < m_; ++j) moments[j] = line[j * steps[0]];
      if (i >= m_) continue;
      double* sides = front.block(interior(), column, 1, 1).data;
      for (Index end = 0; end < 2; ++end) sides[(2 + end) * m_ + i] = line[(m_ + end) * steps[0]];
    }
  }

  [[nodiscard]] std::array<Grid, 2> weak_gradient(const LeafData& data, const Grid& u) const {
    return physical_gradient(data.metric.inverse(),
                             {u.resampled(slope_, projector_), u.resampled(projector_, slope_)});
  }

  /// The function whose degrees of freedom are the adjoint's weights on the equations.
  [[nodiscard]] Grid test_function(const LeafData& data, const Grid& source, const Grid& flux,
                                   const Grid& mass) const {
    Grid inside = Grid::zeros(p_, p_);
    for (Index k = 0; k < p_ * p_; ++k) inside.set(k, source[k] / mass[k].real());
    const Matrix to_moments = samples().interpolation(panel().nodes);
    inside = inside.resampled(to_moments, to_moments);
    const SideScaling scaling = side_scaling(data);
    Grid freedoms = Grid::zeros(size(), 1);
    for (Index k = 0; k < size(); ++k)
      freedoms.set(k, k < interior() ? inside[k]
                                     : -flux[k - interior()] * scaling.scale[k - interior()]);
    return freedoms.map([&](RealInput part) {
      Matrix result(p_, p_);
      values(part.data, result.data());
      return result;
    });
  }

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
        if (!given[second_order(k, l)].is_constant())
          drift[l].add(1, gradient(data, samples(), given[second_order(k, l)])[k]);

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
    return corner;
  }

  void times_area(const LeafData& data, double* values) const {
    const Grid area = data.metric.area();
    for (Index k = 0; k < p_ * p_; ++k) values[k] *= area[k].real();
  }

  Index p_, m_;
  Matrix on_grid_, from_grid_;
  Matrix weighted_,
      tested_; // the projected basis at the sample nodes times their weights, and its transpose
  Matrix projector_, slope_; // from the grid to the sample nodes
  Matrix pairs_; // weighted products of test and trial functions, each differentiated or not
  Matrix ordered_pairs_; // those whose test function is not the earlier
  std::vector<Index> freedom_;
};

} // namespace

std::shared_ptr<const Scheme> make_weak_form(Index order, bool divergence_form) {
  return std::make_shared<WeakForm>(order, divergence_form);
}

} // namespace steklov::detail
