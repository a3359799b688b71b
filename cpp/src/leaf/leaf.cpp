#include "leaf/leaf.hpp"

namespace steklov::detail {
namespace {

constexpr std::array real_blocks{&Front<double>::pivot, &Front<double>::coupling,
                                 &Front<double>::feedback, &Front<double>::direct};
constexpr std::array complex_blocks{&Front<Complex>::pivot, &Front<Complex>::coupling,
                                    &Front<Complex>::feedback, &Front<Complex>::direct};

Front<Complex> complex_front(const Scheme& scheme, const LeafData& data, Front<double> real) {
  Front<Complex> front;
  for (int k = 0; k < 4; ++k)
    front.*complex_blocks[k] = complex_copy(std::move(real.*real_blocks[k]));
  if (!data.is_complex()) return front;
  const Front<double> imaginary = scheme.assemble(data, true);
  for (int k = 0; k < 4; ++k) {
    const Matrix& part = imaginary.*real_blocks[k];
    for (Index i = 0; i < part.size(); ++i)
      (front.*complex_blocks[k]).data()[i].imag(part.data()[i]);
  }
  return front;
}

/// Every degree of freedom becomes an unknown, and the flux equations become `q + iηu = input`.
Front<Complex> with_impedance_inputs(const Front<Complex>& dtn, double eta) {
  const Index inner = dtn.pivot.rows();
  const Index outer = dtn.direct.rows();
  auto front = Front<Complex>::zeros(inner + outer, outer);
  copy<Complex>(dtn.pivot, front.block(0, 0, inner, inner));
  copy<Complex>(dtn.coupling, front.block(0, inner, inner, outer));
  copy<Complex>(dtn.feedback, front.block(inner, 0, outer, inner));
  copy<Complex>(dtn.direct, front.block(inner, inner, outer, outer));
  for (Index i = 0; i < outer; ++i) {
    front.pivot(inner + i, inner + i) += Complex(0, eta);
    front.coupling(inner + i, i) = -1;
    front.feedback(i, inner + i) = 1;
  }
  return front;
}

} // namespace

Leaf::Leaf(const Scheme& scheme, const LeafData& data, std::optional<double> eta, bool deferred,
           AnyMatrix& map)
    : scheme_(&scheme), data_(&data), impedance_(eta.has_value()), deferred_(deferred) {
  if (const auto pivot = impedance_ || deferred ? std::nullopt : scheme.separable(data)) {
    Front<double> front = scheme.assemble_inputs(data);
    elimination_ = Elimination::of(*pivot, std::move(front.coupling));
    complete(front.direct);
    map = std::move(front.direct);
    return;
  }
  Front<double> real = scheme.assemble(data, false);
  if (impedance_ || data.is_complex())
    factor(complex_front(scheme, data, std::move(real)), eta, map);
  else factor(std::move(real), eta, map);
}

double Leaf::least_bytes(const Scheme& scheme) {
  return Diagonalized::predicted_bytes(scheme.interior()) +
         static_cast<double>(sizeof(double) * scheme.interior() * 4 * scheme.panel_size());
}

double Leaf::predicted_bytes(const Scheme& scheme, const LeafData& data, bool impedance) {
  if (!impedance && scheme.separable(data)) return least_bytes(scheme);
  const Index unknowns = impedance ? scheme.size() : scheme.interior();
  const Index inputs = 4 * scheme.panel_size();
  const bool complex = impedance || data.is_complex();
  const double unstored =
      impedance || scheme.is_collocation() ? static_cast<double>(unknowns * inputs) : 0;
  return Elimination::predicted_bytes(unknowns, inputs, complex) - (complex ? 16 : 8) * unstored;
}

template <class T> void Leaf::factor(Front<T> front, std::optional<double> eta, AnyMatrix& map) {
  scale_equations(front);
  if (deferred_) {
    map = front.undivided();
    return;
  }
  if constexpr (is_complex<T>)
    if (eta) front = with_impedance_inputs(front, *eta);
  elimination_ = Elimination::of(front);
  complete(front.direct);
  map = std::move(front.direct);
  if (impedance_ || has_sparse_flux()) elimination_.feedback = Matrix();
}

template <class T> void Leaf::complete(Dense<T>& direct) const {
  if constexpr (is_complex<T>) {
    elimination_.complete(direct);
  } else {
    add_flux(-1, Op::plain, std::get<Matrix>(elimination_.response), direct.view());
    correct_row_sums(direct);
  }
}

/// Rounding in the row sums of a map acts like a reaction term of `ε / h²`, and does not average
/// out among leaves that are alike. But `u = 1` on the sides differs from a constant only
/// by what the true reaction drives, so that flux can be had to full relative accuracy.
void Leaf::correct_row_sums(Matrix& map) const {
  const Index m = scheme_->panel_size();
  Matrix flux = Matrix::zeros(4 * m, 1);
  if (const Grid& reaction = data_->coefficients[c0]; !reaction.is_zero()) {
    const Index n = scheme_->samples().size();
    Matrix driven(m * m, 1);
    scheme_->load(*data_, reaction.expanded(n, n).real.data(), driven.data());
    elimination_.solve(driven.view(), Op::plain);
    add_flux(-1, Op::plain, driven, flux.view());
  }
  for (Index i = 0; i < 4 * m; ++i) {
    long double rest = flux(i, 0);
    for (Index j = 0; j < 4 * m; ++j) rest -= j == i ? 0 : map(i, j);
    map(i, i) = static_cast<double>(rest);
  }
}

template <class T> void Leaf::scale_equations(Front<T>& front) const {
  const SideScaling scaling = scheme_->side_scaling(*data_);
  if (scaling.scale.empty()) return;
  const Index m = scheme_->panel_size();
  for (Dense<T>* rows : {&front.feedback, &front.direct})
    for (Index j = 0; j < rows->cols(); ++j)
      for (Index i = 0; i < 4 * m; ++i) (*rows)(i, j) *= narrow<T>(scaling.scale[i]);
  for (Index i = 0; i < 4 * m; ++i)
    for (Index j = 0; j < m; ++j)
      front.direct(i, i / m * m + j) +=
          narrow<T>(scaling.of_trace[i]) * scheme_->panel().derivative(i % m, j);
  if (data_->asked.empty()) return;

  const Matrix slope = scheme_->line_derivative();
  for (Index i = 0; i < 4 * m; ++i) {
    const int side = static_cast<int>(i / m);
    const int along = tangent_axis(side);
    for (Index line = 0; line < m; ++line) {
      const T weight =
          narrow<T>(scaling.of_interior[i]) * scheme_->panel().ends(end_of(side), line);
      for (Index k = 0; k < m; ++k)
        front.feedback(i, along == 0 ? k * m + line : line * m + k) += weight * slope(i % m, k);
      for (Index end = 0; end < 2; ++end)
        front.direct(i, (2 * Index{along} + end) * m + line) += weight * slope(i % m, m + end);
    }
  }
}

void Leaf::add_flux(double weight, Op op, RealInput from, RealView to) const {
  if (has_sparse_flux()) scheme_->add_flux(weight, *data_, op, from, to);
  else apply(weight, elimination_.feedback, op, from, to);
}

void Leaf::up(Op op, RealView state, RealView output) const {
  if (deferred_) {
    if (op == Op::plain) negate(state);
    rotate_rows(state, scheme_->interior(), output);
    return;
  }
  const RealView sides = state.row_range(scheme_->interior(), output.rows);
  const RealView unknowns = impedance_ ? state : state.row_range(0, scheme_->interior());
  fill(output, 0);
  if (op == Op::transposed) {
    if (!impedance_) copy<double>(sides, output);
    apply(-1, elimination_.response, op, unknowns, output);
    return;
  }
  elimination_.solve(unknowns, op);
  add<double>(impedance_ ? 1 : -1, sides, output);
  if (!impedance_) add_flux(1, op, unknowns, output);
}

void Leaf::down(Op op, RealView state, RealInput input) const {
  if (deferred_) {
    rotate_rows(input, 4 * scheme_->panel_size(), state);
    if (op == Op::transposed) negate(state);
    return;
  }
  const RealView sides = state.row_range(scheme_->interior(), input.rows);
  const RealView unknowns = impedance_ ? state : state.row_range(0, scheme_->interior());
  if (op == Op::plain) {
    apply(-1, elimination_.response, op, input, unknowns);
    if (!impedance_) copy(input, sides);
    return;
  }
  if (!impedance_) {
    fill(sides, 0);
    add_flux(1, op, input, unknowns);
  }
  add(impedance_ ? 1 : -1, input, sides);
  elimination_.solve(unknowns, op);
}

} // namespace steklov::detail
