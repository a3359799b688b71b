// A weak-form leaf. Its degrees of freedom are the L2 projections on degree `order - 3` of `u`
// inside and of its trace on each side, so neighbours match those traces and the conormal flux is
// the multiplier of that constraint.
//
// The form is `∫ a Gu·Gv + (b·Gu + c Pu) Pv`, where `P` projects on that degree and `G`
// differentiates along one axis and projects along the others. `G` maps into the Raviart-Thomas
// space, which makes the form as coercive as `a` is definite. With the plain gradient, the short
// sides of a thin leaf would be stiff, and rounding errors would grow as the square of its aspect
// ratio.

#include "leaf/flux.hpp"
#include "leaf/reference_terms.hpp"
#include "leaf/weak_basis.hpp"
#include "leaf/weak_terms.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

class WeakForm final : public Scheme {
public:
  WeakForm(const Equation& equation, int order)
      : Scheme(equation, Method::weak_form, basis(Nodes::gauss, order),
               basis(Nodes::gauss, order - 2)),
        p_(order), slice_(power(order, dimension() - 1)), basis_(&weak_basis(order)),
        to_ends_(transposed(panel().ends)) {
    for (Index k = 0; k < to_ends_.size(); ++k) to_ends_.data()[k] *= -1;
    for (Index place = 0; place < slice_; ++place)
      pair_offsets_.push_back(static_cast<int>(place / p_ * p_ * p_ + place % p_));
  }

  [[nodiscard]] RealInput line_derivative() const override { return basis_->line_derivative; }
  [[nodiscard]] RealInput trace() const override { return projection(grid(), panel()); }

  [[nodiscard]] Front<double> assemble(const LeafData& data, bool imaginary) const override {
    const Index inner = interior();
    const Index outer = inputs();
    // In a system some blocks are empty.
    auto front =
        fields() > 1
            ? Front<double>::zeros(inner, outer)
            : Front<double>{{inner, inner}, {inner, outer}, {outer, inner}, {outer, outer}};
    for (int row = 0; row < fields(); ++row)
      for (int column = 0; column < fields(); ++column)
        assemble_block(data, imaginary, row, column, front);
    if (levels() > 0 && !imaginary) add_level(data, front);
    return front;
  }

  void load(const LeafData& data, const double* source, double* equations) const override {
    Matrix density(as_matrix(source, p_ * slice_, 1));
    times_volume(data, density.data());
    apply_along_all(basis_->tested, dimension(), density.data(), equations);
  }

  void load_transposed(const LeafData& data, const double* equations,
                       double* source) const override {
    apply_along_all(basis_->weighted, dimension(), equations, source);
    times_volume(data, source);
  }

  /// It is the interior's polynomial, plus for each panel what that misses there times the function
  /// of that end. So it has no mode that is beyond the projection along two axes.
  void values(const double* all, int component, double* grid) const override {
    if (component == components()) {
      apply_along_all(interpolation(panel(), this->grid()), dimension(),
                      all + component * inner_nodes(), grid);
      return;
    }
    // Every degree of freedom of a constant is that constant, so it can bypass the rounding.
    const double level = all[component * inner_nodes()];
    Matrix rest(size(), 1);
    for (Index k = 0; k < size(); ++k) rest(k, 0) = all[k] - level;
    for (int axis = 0; axis < dimension(); ++axis)
      add_to_panels(axis, to_ends_, &rest(component * inner_nodes(), 0),
                    &rest(interior() + component * panel_nodes(), 0));
    Matrix on_places(p_ * slice_, 1);
    for (double* entry = on_places.data(); const int freedom : freedoms(component))
      *entry++ = freedom == no_freedom ? 0 : rest(freedom, 0);
    apply_along_all(basis_->on_grid, dimension(), on_places.data(), grid);
    for (Index k = 0; k < p_ * slice_; ++k) grid[k] += level;
  }

  void values_transposed(const double* grid, int component, double* all) const override {
    if (component == components()) {
      apply_along_all(transposed(interpolation(panel(), this->grid())), dimension(), grid,
                      all + component * inner_nodes());
      return;
    }
    Matrix on_places(p_ * slice_, 1);
    apply_along_all(basis_->from_grid, dimension(), grid, on_places.data());
    Matrix own = Matrix::zeros(size(), 1);
    for (Index place = 0; const int freedom : freedoms(component)) {
      if (freedom != no_freedom) own(freedom, 0) = on_places(place, 0);
      ++place;
    }
    for (int axis = 0; axis < dimension(); ++axis)
      add_from_panels(axis, to_ends_, &own(interior() + component * panel_nodes(), 0),
                      &own(component * inner_nodes(), 0));
    add<double>(1, own, as_matrix(all, size(), 1));
  }

  [[nodiscard]] Grid panel_rows(const LeafData& data, const Grid& u) const override {
    const auto gradients = data.metric.gradients();
    return flux_rows(data, gradients, weak_gradient(*this, gradients, u), data.coefficients)
        .block({interior(), 0, 0}, {{on_panels(), 1, 1}});
  }

  [[nodiscard]] LeafLoad variation(const LeafData& data, const Grid& u,
                                   const Coefficients& change) const override {
    LeafLoad load{Grid::zeros(sample_shape()), Grid::zeros({{on_panels(), 1, 1}})};
    const auto gradients = data.metric.gradients();
    const auto changes = [&](const Term& term) { return !change[term.coefficient].is_zero(); };
    const int degree = highest_degree(changes);
    const VectorGrid slope = degree > 0 ? weak_gradient(*this, gradients, u) : VectorGrid();
    for (const Term& term : equation().terms()) {
      const Grid& own = change[term.coefficient];
      if (own.is_zero()) continue;
      if (term.is_reaction()) load.source.add_product(-1, own, u.resampled(basis_->projector));
      else if (!term.is_flux()) load.source.add_product(-1, own, slope[term.trial]);
      else if (!equation().divergence_form() && !own.is_constant()) // as in `reference_terms`
        load.source.add_product(-1, physical_gradient(gradients, samples(), own)[term.test],
                                slope[term.trial]);
    }
    if (degree < 2) return load;
    const Grid rows = flux_rows(data, gradients, slope, change);
    Grid inside = rows.block({}, {{interior(), 1, 1}});
    inside.shape = inner_shape();
    load.source.add_product(-1, reciprocal(mass(data)),
                            inside.resampled(transposed(interpolation(samples(), panel()))));
    const std::vector<Complex> scales = flux_scales(*this, data);
    for (Index k = 0; k < on_panels(); ++k) load.flux.set(k, scales[k] * rows[interior() + k]);
    return load;
  }

  void add_sensitivities(const LeafData& data, const Grid& u, const LeafLoad& weights,
                         Coefficients& result) const override {
    const auto is_wanted = [&](const Term& term) { return result[term.coefficient].size() > 0; };
    const int degree = highest_degree(is_wanted);
    const auto gradients = degree > 0 ? data.metric.gradients() : std::vector<VectorGrid>();
    const VectorGrid slope = degree > 0 ? weak_gradient(*this, gradients, u) : VectorGrid();
    VectorGrid test_slope; // times the mass
    if (degree > 1) test_slope = weak_gradient(*this, gradients, test_function(data, weights));
    for (Grid& entry : test_slope) entry = times(mass(data), entry);

    for (const Term& term : equation().terms()) {
      if (!is_wanted(term)) continue;
      Grid& entry = result[term.coefficient];
      if (term.is_reaction()) entry.add_product(-1, weights.source, u.resampled(basis_->projector));
      else
        entry.add_product(-1, term.is_flux() ? test_slope[term.test] : weights.source,
                          slope[term.trial]);
      if (!term.is_flux() || equation().divergence_form()) continue;
      const Grid of_drift = times(weights.source, slope[term.trial]);
      const Matrix back = transposed(samples().derivative);
      for (int r = 0; r < dimension(); ++r) // through the drift that `reference_terms` adds
        entry.add(-1,
                  times(gradients[r][term.test], of_drift).expanded(sample_shape()).along(r, back));
    }
  }

private:
  /// The mean pressure is the level. For that to be possible, the leaf creates mass evenly.
  void add_level(const LeafData& data, Front<double>& front) const {
    std::vector<double> mean(inner_nodes());
    load(data, std::vector(p_ * slice_, 1.0).data(), mean.data());
    const double volume = std::reduce(mean.begin(), mean.end());
    const Index created = interior() - 1;
    for (Index i = 0, first = components() * inner_nodes(); i < inner_nodes(); ++i)
      front.pivot(first + i, created) = front.pivot(created, first + i) = mean[i] / volume;
    front.coupling(created, on_panels()) = front.feedback(on_panels(), created) = -1;
  }

  /// By sum factorization: it integrates over the later axes term by term, then over the first for
  /// all terms at once.
  void assemble_block(const LeafData& data, bool imaginary, int row, int column,
                      Front<double>& front) const {
    const std::vector<ReferenceTerm> terms = reference_terms(*this, data, row, column);
    if (terms.empty() && fields() > 1) return;
    Matrix inner = Matrix::zeros(slice_ * slice_, 4 * p_);
    bool skew =
        false; // some term differentiates only one of its two functions along the first axis
    bool symmetric = row == column && equation().has_symmetric_diffusion(row, data.coefficients);
    for (const auto& [test, trial, weight] : terms) {
      if (imaginary && !weight.is_complex()) continue;
      skew = skew || (test == 0) != (trial == 0);
      symmetric = symmetric && (test == no_axis) == (trial == no_axis);
      const Grid full = weight.expanded(sample_shape());
      integrate_later_axes(test, trial, imaginary ? full.imag : full.real, inner);
    }
    // A symmetric form needs only the pairs along the first axis whose test function is not the
    // earlier.
    const Index depth = (skew ? 4 : 2) * p_;
    const Matrix& along_first = symmetric ? basis_->ordered_pairs : basis_->pairs;
    Matrix entries(inner.rows(), p_); // of one trial function at a time, which stay in cache

    const auto slice_of = [&](int component, Index k) {
      return freedoms(component).subspan(k * slice_, slice_);
    };
    for (Index trial = 0, pair = 0; trial < p_; ++trial) {
      const Index first = symmetric ? trial : 0;
      multiply(inner.view().column_range(0, depth),
               along_first.view().block(pair, 0, p_ - first, depth),
               entries.view().column_range(first, p_ - first), Op::plain, Op::transposed);
      for (Index test = first; test < p_; ++test, ++pair) {
        place(slice_of(row, test), slice_of(column, trial), &entries(0, test), {1, p_}, front);
        if (symmetric && test != trial)
          place(slice_of(row, trial), slice_of(column, test), &entries(0, test), {p_, 1}, front);
      }
    }
    if (row == column && !imaginary && equation().couples_gradients())
      stiffen_top_modes(*this, row, terms, front);
  }

  /// Adds to `sums`, for each sample node of the first axis, the integral over the others against
  /// each pair of functions of those.
  void integrate_later_axes(int test, int trial, const Matrix& weight, Matrix& sums) const {
    const auto kind = [&](int axis) { return WeakBasis::kind_of(test == axis, trial == axis); };
    const auto pairs = [&](int axis) {
      return basis_->pairs.view().column_range(kind(axis) * p_, p_);
    };
    const RealView target = sums.view().column_range(kind(0) * p_, p_);
    if (dimension() == 1) {
      add<double>(1, as_matrix(weight.data(), 1, p_), target);
      return;
    }
    Matrix partial(dimension() > 2 ? power(p_, 4) : 0, 1);
    if (dimension() > 2) apply_along(pairs(2), {p_ * p_, 1}, weight.data(), partial.data());
    apply_along(pairs(1), {p_, dimension() > 2 ? p_ * p_ : 1},
                dimension() > 2 ? partial.data() : weight.data(), target.data, true);
  }

  /// Puts in the entries of each test function of one slice across the first axis, with each trial
  /// function of another. `steps` are the strides of the two in `entries`.
  void place(std::span<const int> tests, std::span<const int> trials, const double* entries,
             std::array<Index, 2> steps, Front<double>& front) const {
    const Index inner = interior();
    const Index m = p_ - 2;
    for (Index l = 0; l < slice_; ++l) {
      if (trials[l] == no_freedom) continue;
      const double* of_trial = entries + pair_offsets_[l] * steps[1];
      double* upper = front.block(0, trials[l], 1, 1).data;
      double* lower = front.block(inner, trials[l], 1, 1).data;
      const auto put = [&](Index j, Index count) {
        if (tests[j] == no_freedom) return;
        double* target = tests[j] < inner ? upper + tests[j] : lower + (tests[j] - inner);
        const double* source = of_trial + pair_offsets_[j] * steps[0];
        if (steps[0] == 1 && count > 1) std::copy_n(source, count, target);
        else
          for (Index k = 0; k < count; ++k) target[k] = source[k * steps[0]];
      };
      // Between the ends of the last axis, the degrees of freedom follow each other.
      for (Index line = 0; line < slice_; line += p_) {
        put(line, 1);
        if (dimension() == 1) break;
        put(line + 1, m);
        put(line + m + 1, 1);
      }
    }
  }

  /// The most derivatives in any of the terms that are `chosen`.
  template <class Chosen> [[nodiscard]] int highest_degree(Chosen chosen) const {
    int degree = 0;
    for (const Term& term : equation().terms())
      if (chosen(term)) degree = std::max(degree, term.degree());
    return degree;
  }

  /// The weight of each sample point in an integral over the leaf.
  [[nodiscard]] Grid mass(const LeafData& data) const {
    return times(data.metric.volume(), quadrature_weights(samples(), dimension()));
  }

  /// What the flux of a function with this `slope` puts in each equation, with these coefficients.
  [[nodiscard]] Grid flux_rows(const LeafData& data, const std::vector<VectorGrid>& gradients,
                               const VectorGrid& slope, const Coefficients& coefficients) const {
    VectorGrid flux(dimension());
    for (Grid& entry : flux) entry = Grid::constant(0);
    for (const Term& term : equation().terms())
      if (term.is_flux())
        flux[term.test].add_product(1, coefficients[term.coefficient], slope[term.trial]);
    Grid on_places = Grid::zeros(grid_shape());
    add_tested_flux(*this, data.metric.volume(), gradients, flux, on_places);
    Grid rows = Grid::zeros({{size(), 1, 1}});
    for (Index place = 0; const int freedom : freedoms()) {
      if (freedom != no_freedom) rows.set(freedom, on_places[place]);
      ++place;
    }
    return rows;
  }

  /// The function whose degrees of freedom are the adjoint's weights on the equations.
  [[nodiscard]] Grid test_function(const LeafData& data, const LeafLoad& weights) const {
    const Grid inside = times(weights.source, reciprocal(mass(data)))
                            .expanded(sample_shape())
                            .resampled(interpolation(samples(), panel()));
    const std::vector<Complex> scales = flux_scales(*this, data);
    Grid all = Grid::zeros({{size(), 1, 1}});
    for (Index k = 0; k < size(); ++k)
      all.set(k,
              k < interior() ? inside[k] : -weights.flux[k - interior()] * scales[k - interior()]);
    return all.map(grid_shape(), [&](const double* from, double* to) { values(from, 0, to); });
  }

  void times_volume(const LeafData& data, double* values) const {
    const Grid volume = data.metric.volume();
    for (Index k = 0; k < p_ * slice_; ++k) values[k] *= volume[k].real();
  }

  Index p_;
  Index slice_; // the places of the grid that have the same place along the first axis
  const WeakBasis* basis_;
  Matrix to_ends_;                // minus the extrapolation from the panel nodes to each end
  std::vector<int> pair_offsets_; // of each place of a slice, among pairs, as the test function
};

} // namespace

std::unique_ptr<const Scheme> make_weak_form(const Equation& equation, int order) {
  return std::make_unique<WeakForm>(equation, order);
}

} // namespace steklov::detail
