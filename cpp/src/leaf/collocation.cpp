// The leaf of Geldermans and Gillman: Chebyshev collocation without the corners, or in three
// dimensions the edges.

#include "leaf/scheme.hpp"
#include "spectral/second_derivative.hpp"

#include <ranges>

namespace steklov::detail {
namespace {

class Collocation final : public Scheme {
public:
  Collocation(const Equation& equation, int order)
      : Scheme(equation, Method::collocation, basis(Nodes::inner_lobatto, order - 2),
               basis(Nodes::inner_lobatto, order - 2)),
        p_(order), m_(order - 2), first_(grid().derivative),
        second_(second_derivative(order).matrix), inner_places_(interior()) {
    const Shape shape = grid_shape();
    for (Index place = 0; place < shape.size(); ++place) {
      const int freedom = freedoms()[place];
      if (freedom == no_freedom) gaps_.push_back(gap_at(place));
      else if (freedom < interior()) inner_places_[freedom] = place;
    }
    std::ranges::stable_sort(gaps_, {}, [](const Gap& gap) { return gap.lines.size(); });
  }

  [[nodiscard]] RealInput line_derivative() const override { return first_.row_range(1, m_); }
  [[nodiscard]] RealInput trace() const override { return interpolation(grid(), panel()); }

  [[nodiscard]] Front<double> assemble(const LeafData& data, bool imaginary) const override {
    auto front = Front<double>::zeros(interior(), on_panels());
    add_equations(data, imaginary, front);
    if (!imaginary) add_flux_rows(data, front);
    return front;
  }

  [[nodiscard]] std::optional<KroneckerSum> separable(const LeafData& data) const override {
    if (data.is_complex()) return {};
    KroneckerSum sum{&second_derivative(p_).modes, std::vector<double>(dimension())};
    for (const Term& term : equation().terms()) {
      const Grid& a = data.coefficients[term.coefficient];
      if (term.is_reaction() || a.is_zero()) continue;
      if (term.test != term.trial || !a.is_constant()) return {};
      sum.weights[term.test] = -a[0].real() * scale(data, term.test) * scale(data, term.test);
    }
    sum.diagonal = data.coefficients[equation().own().reaction].real;
    return sum.is_nearly_separable() ? std::optional(sum) : std::nullopt;
  }

  [[nodiscard]] Front<double> assemble_inputs(const LeafData& data) const override {
    Front<double> front{.coupling = Matrix::zeros(interior(), on_panels()),
                        .direct = Matrix::zeros(on_panels(), on_panels())};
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

  void values(const double* all, int /*component*/, double* grid) const override {
    for (const int freedom : freedoms()) *grid++ = all[std::max(freedom, 0)];
    grid -= freedoms().size();
    const Matrix& ends = samples().ends;
    for (const auto& [place, lines] : gaps_) {
      // The large weights of an extrapolation cancel on constants, so keep those out of its
      // rounding.
      double sum = 0;
      for (const auto& [first, step, end] : lines)
        for (Index k = 0; k < m_; ++k) sum += ends(end, k) * (grid[first + k * step] - all[0]);
      grid[place] = all[0] + sum / static_cast<double>(lines.size());
    }
  }

  void values_transposed(const double* grid, int /*component*/, double* all) const override {
    std::vector<double> weights(grid, grid + freedoms().size());
    fold_gaps(weights);
    for (std::size_t place = 0; place < weights.size(); ++place)
      if (freedoms()[place] != no_freedom) all[freedoms()[place]] += weights[place];
  }

  [[nodiscard]] bool has_sparse_flux(const LeafData& data) const override {
    return data.oblique.empty();
  }

  void add_flux(double weight, const LeafData& data, Op op, RealInput from,
                RealView to) const override {
    along_lines(op == Op::plain, from, to, [&](int axis, Index k, int end) {
      return weight * scale(data, axis) * outward_slope(end, k);
    });
  }

  void add_coupling(double weight, const LeafData& data, Op op, RealInput from,
                    RealView to) const override {
    PerAxis factors{};
    for (int axis = 0; axis < dimension(); ++axis)
      factors[axis] = -weight *
                      data.coefficients[equation().own().diffusion[axis][axis]][0].real() *
                      scale(data, axis) * scale(data, axis);
    along_lines(op == Op::transposed, from, to, [&](int axis, Index k, int end) {
      return factors[axis] * second_(k, end * (p_ - 1));
    });
  }

  [[nodiscard]] Grid panel_rows(const LeafData& data, const Grid& u) const override {
    Grid rows = Grid::zeros({{on_panels(), 1, 1}});
    for (int side = 0; side < sides(); ++side) {
      const int axis = normal_axis(side);
      const Grid slope =
          derivative(data, u, axis).at_end(axis, end_of(side), grid()).resampled(trace());
      for (Index i = 0; i < panel_nodes(); ++i)
        rows.set(side * panel_nodes() + i, outward_sign(side) * slope[i]);
    }
    return rows;
  }

  [[nodiscard]] LeafLoad variation(const LeafData& data, const Grid& u,
                                   const Coefficients& change) const override {
    LeafLoad load{Grid::zeros(inner_shape()), Grid::zeros({{on_panels(), 1, 1}})};
    for (const Term& term : equation().terms())
      if (const Grid& own = change[term.coefficient]; !own.is_zero())
        load.source.add_product(term.is_flux() ? 1 : -1, own, factor_of(term, data, u));
    return load;
  }

  void add_sensitivities(const LeafData& data, const Grid& u, const LeafLoad& weights,
                         Coefficients& result) const override {
    for (const Term& term : equation().terms())
      if (Grid& entry = result[term.coefficient]; entry.size() > 0)
        entry.add_product(term.is_flux() ? 1 : -1, weights.source, factor_of(term, data, u));
  }

private:
  /// A place of the grid that has no degree of freedom. Its value is the mean of the extrapolations
  /// along the lines that end there.
  struct Gap {
    struct Line {
      Index first, step; // of its inner places
      int end;
    };
    Index place;
    std::vector<Line> lines;
  };

  /// Adds from the interior to the panels, or back. `weight(axis, k, end)` joins the `k`-th place
  /// of each line to one of its ends.
  template <class Weight>
  void along_lines(bool outward, RealInput from, RealView to, Weight weight) const {
    Matrix weights(m_, 2);
    for (int axis = 0; axis < dimension(); ++axis) {
      for (int end = 0; end < 2; ++end)
        for (Index k = 0; k < m_; ++k) weights(k, end) = weight(axis, k + 1, end);
      for (Index j = 0; j < from.cols; ++j) {
        if (outward) add_to_panels(axis, weights, from.column(j), to.column(j));
        else add_from_panels(axis, weights, from.column(j), to.column(j));
      }
    }
  }

  [[nodiscard]] Index stride(int axis) const { return grid_shape().lines(axis).inner; }

  [[nodiscard]] Gap gap_at(Index place) const {
    Gap gap{place};
    const MultiIndex at = grid_shape().unflat(place);
    for (int axis = 0; axis < dimension(); ++axis)
      if (at[axis] == 0 || at[axis] == p_ - 1)
        gap.lines.push_back(
            {place + (1 - at[axis]) * stride(axis), stride(axis), at[axis] > 0 ? 1 : 0});
    return gap;
  }

  /// Moves weights on the gaps to the places that their values come from.
  void fold_gaps(std::vector<double>& weights) const {
    const Matrix& ends = samples().ends;
    for (const auto& gap : std::views::reverse(gaps_)) {
      const double share = weights[gap.place] / static_cast<double>(gap.lines.size());
      if (share == 0) continue;
      for (const auto& [first, step, end] : gap.lines)
        for (Index k = 0; k < m_; ++k) weights[first + k * step] += ends(end, k) * share;
    }
  }

  static double scale(const LeafData& data, int axis) {
    return 1 / data.metric.entry(axis, axis)[0].real();
  }

  [[nodiscard]] Grid derivative(const LeafData& data, const Grid& u, int axis) const {
    if (axis == no_axis) return u.clone();
    return times(Grid::constant(scale(data, axis)), u.differentiated(axis, first_));
  }

  /// The derivative of `u` that a term's coefficient multiplies, at the interior points.
  [[nodiscard]] Grid factor_of(const Term& term, const LeafData& data, const Grid& u) const {
    const MultiIndex corner{1, dimension() > 1 ? 1 : 0, dimension() > 2 ? 1 : 0};
    return derivative(data, derivative(data, u, term.trial), term.test)
        .block(corner, inner_shape());
  }

  /// The weight of a line's `k`-th place in the outward derivative at one of its ends.
  [[nodiscard]] double outward_slope(int end, Index k) const {
    return outward_sign(end) * first_(end * (p_ - 1), k);
  }

  /// The degree of freedom at the `k`-th place of one of the interior's lines along `axis`.
  [[nodiscard]] Index on_line(int axis, Index line, Index inner, Index k) const {
    if (k > 0 && k < p_ - 1) return (line / inner * m_ + k - 1) * inner + line % inner;
    return interior() + side_at(axis, k > 0 ? 1 : 0) * panel_nodes() + line;
  }

  /// The paper's `L`: outward normal derivatives. An empty `feedback` is left so.
  void add_flux_rows(const LeafData& data, Front<double>& front) const {
    for (int side = 0; side < sides(); ++side) {
      const int axis = normal_axis(side);
      const double factor = scale(data, axis);
      const Index first = side * panel_nodes();
      for (Index line = 0; line < panel_nodes(); ++line)
        for (int end = 0; end < 2; ++end)
          front.direct(first + line, side_at(axis, end) * panel_nodes() + line) =
              factor * outward_slope(end_of(side), end * (p_ - 1));
      if (front.feedback.size() == 0) continue;
      for_each_entry(inner_shape(), axis, [&](Index entry, Index k, Index line) {
        front.feedback(first + line, entry) = factor * outward_slope(end_of(side), k + 1);
      });
    }
  }

  /// The PDE at the interior points. An empty `pivot` is left so.
  void add_equations(const LeafData& data, bool imaginary, Front<double>& front) const {
    const OwnTerms& own = equation().own();
    const auto part = [&](int k) {
      Grid full = data.coefficients[k].expanded(inner_shape());
      if (imaginary && !full.is_complex()) return Matrix::zeros(interior(), 1);
      return std::move(imaginary ? full.imag : full.real);
    };
    for (int axis = 0; axis < dimension(); ++axis)
      add_along(axis, scale(data, axis), part(own.diffusion[axis][axis]), part(own.drift[axis]),
                front);
    if (front.pivot.size() == 0) return;
    const Matrix reaction = part(own.reaction);
    for (Index row = 0; row < interior(); ++row) front.pivot(row, row) += reaction(row, 0);
    for (int a = 0; a < dimension(); ++a)
      for (int b = a + 1; b < dimension(); ++b)
        if (!data.coefficients[own.diffusion[a][b]].is_zero())
          add_mixed(a, b, -2 * scale(data, a) * scale(data, b), part(own.diffusion[a][b]), front);
  }

  /// The derivatives along one axis, which couple each point to those of its own grid line.
  void add_along(int axis, double scale, const Matrix& diffusion, const Matrix& drift,
                 Front<double>& front) const {
    const Index step = inner_shape().lines(axis).inner;
    for (Index line = 0; line < panel_nodes(); ++line) {
      const Index start = on_line(axis, line, step, 1);
      for (Index k = 0; k < p_; k += front.pivot.size() > 0 ? 1 : p_ - 1) {
        double* entries = k > 0 && k < p_ - 1
                              ? &front.pivot(0, start + (k - 1) * step)
                              : &front.coupling(0, on_line(axis, line, step, k) - interior());
        for (Index i = 1, row = start; i <= m_; ++i, row += step)
          entries[row] += -diffusion.data()[row] * scale * scale * second_(i, k) +
                          drift.data()[row] * scale * first_(i, k);
      }
    }
  }

  /// Unlike the other terms, a mixed derivative reaches the gaps.
  void add_mixed(int a, int b, double factor, const Matrix& coefficient,
                 Front<double>& front) const {
    const auto numbers = freedoms();
    const Index inner = interior();
    std::vector<double> weights(numbers.size());
    for (Index row = 0; row < inner; ++row) {
      const MultiIndex at = grid_shape().unflat(inner_places_[row]);
      const Index step_a = stride(a);
      const Index step_b = stride(b);
      const Index corner = inner_places_[row] - at[a] * step_a - at[b] * step_b;
      const double weight = factor * coefficient(row, 0);
      std::ranges::fill(weights, 0);
      for (Index k = 0; k < p_; ++k)
        for (Index l = 0; l < p_; ++l)
          weights[corner + k * step_a + l * step_b] = weight * first_(at[a], k) * first_(at[b], l);
      fold_gaps(weights);
      for (std::size_t place = 0; place < weights.size(); ++place) {
        const Index column = numbers[place];
        if (weights[place] != 0 && column != no_freedom)
          (column < inner ? front.pivot(row, column) : front.coupling(row, column - inner)) +=
              weights[place];
      }
    }
  }

  Index p_, m_;
  RealInput first_, second_;
  std::vector<Index> inner_places_;
  std::vector<Gap> gaps_; // those of edges before the corners, whose values come from them
};

} // namespace

std::unique_ptr<const Scheme> make_collocation(const Equation& equation, int order) {
  return std::make_unique<Collocation>(equation, order);
}

} // namespace steklov::detail
