#include "leaf/leaf.hpp"

#include "leaf/flux.hpp"
#include "linalg/compensated_sum.hpp"

namespace steklov::detail {
namespace {

constexpr std::array real_blocks{&Front<double>::pivot, &Front<double>::coupling,
                                 &Front<double>::feedback, &Front<double>::direct};
constexpr std::array complex_blocks{&Front<Complex>::pivot, &Front<Complex>::coupling,
                                    &Front<Complex>::feedback, &Front<Complex>::direct};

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

/// Then no other leaf is likely to share its factors.
bool has_own_series(const Scheme& scheme, const LeafData& data) {
  return !data.coefficients[scheme.equation().own().reaction].is_constant();
}

/// Whether its equations are symmetric and, as far as the coefficients tell, positive definite.
bool suits_cholesky(const Scheme& scheme, const LeafData& data) {
  const Equation& equation = scheme.equation();
  return scheme.method() == Method::weak_form && !equation.has_pressure() && data.oblique.empty() &&
         !data.is_complex() && data.coefficients[equation.own().diffusion[0][0]][0].real() > 0 &&
         equation.is_symmetric(data.coefficients) && !equation.may_resonate(data.coefficients);
}

} // namespace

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
  return Diagonalized::predicted_bytes(scheme.interior());
}

double Leaf::predicted_bytes(const Scheme& scheme, const LeafData& data, bool impedance) {
  if (!impedance && scheme.separable(data)) {
    const Index response =
        has_own_series(scheme, data) ? 0 : scheme.interior() * scheme.on_panels();
    return least_bytes(scheme) + static_cast<double>(sizeof(double) * response);
  }
  if (!impedance && suits_cholesky(scheme, data))
    return Elimination::predicted_bytes_if_definite(scheme.interior(), scheme.inputs());
  const Index unknowns = impedance ? scheme.size() : scheme.interior();
  const Index inputs = scheme.inputs();
  const bool complex = impedance || data.is_complex();
  const double unstored =
      impedance || scheme.has_sparse_flux(data) ? static_cast<double>(unknowns * inputs) : 0;
  return Elimination::predicted_bytes(unknowns, inputs, complex) - (complex ? 16 : 8) * unstored;
}

template <class T> void Leaf::factor(Front<T> front, std::optional<double> eta, AnyMatrix& map) {
  convert_to_flux(*scheme_, *data_, front);
  if (deferred_) {
    map = front.undivided();
    return;
  }
  if constexpr (is_complex<T>) {
    if (eta) front = with_impedance_inputs(front, *eta);
  } else if (factor_as_definite(front)) {
    map = std::move(front.direct);
    return;
  }
  const std::vector<int> units =
      scheme_->equation().has_own_units() ? scheme_->components_of_freedoms() : std::vector<int>();
  elimination_ = Elimination::of(front, units);
  complete(front.direct);
  map = std::move(front.direct);
  if (impedance_ || scheme_->has_sparse_flux(*data_)) elimination_.feedback = Matrix();
}

bool Leaf::factor_as_definite(Front<double>& front) {
  if (!suits_cholesky(*scheme_, *data_)) return false;
  std::vector<double> mirror;
  for (const Complex scale : flux_scales(*scheme_, *data_)) mirror.push_back(1 / scale.real());
  auto elimination = Elimination::of_definite(front, std::move(mirror));
  if (!elimination) return false;
  elimination_ = std::move(*elimination);
  correct_row_sums(front.direct);
  return true;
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
  const Index nodes = scheme_->panel_nodes();
  const Index width = scheme_->panel_width();
  for (int component = 0; component < scheme_->components(); ++component) {
    const auto is_carried = [&](const Term& term) {
      return term.column == component && term.is_flux() && !term.is_diffusion() &&
             !data_->coefficients[term.coefficient].is_zero();
    };
    // Then a constant has a flux of its own, which is far above rounding.
    if (std::ranges::any_of(scheme_->equation().terms(), is_carried)) continue;
    const Matrix flux = flux_of_constant(component);
    for (Index i = 0; i < scheme_->on_panels(); ++i) {
      const Index same_node = i / width * width + component * nodes + i % nodes;
      map(i, same_node) = 0;
      CompensatedSum rest;
      rest.add(flux(i, 0));
      for (Index first = component * nodes; first < scheme_->on_panels(); first += width)
        for (Index j = first; j < first + nodes; ++j) rest.add(-map(i, j));
      map(i, same_node) = rest.value();
    }
  }
}

Matrix Leaf::flux_of_constant(int component) const {
  Matrix flux = Matrix::zeros(scheme_->inputs(), 1);
  Matrix driven;
  for (const Term& term : scheme_->equation().terms()) {
    const Grid& reaction = data_->coefficients[term.coefficient];
    if (!term.is_reaction() || term.column != component || reaction.is_zero()) continue;
    if (driven.size() == 0) driven = Matrix::zeros(scheme_->interior(), 1);
    scheme_->load(*data_, reaction.expanded(scheme_->sample_shape()).real.data(),
                  &driven(term.row * scheme_->inner_nodes(), 0));
  }
  if (driven.size() == 0) return flux;
  elimination_.solve(driven.view(), Op::plain);
  add_flux(-1, Op::plain, driven, flux.view());
  return flux;
}

void Leaf::add_flux(double weight, Op op, RealInput from, RealView to) const {
  if (scheme_->has_sparse_flux(*data_)) scheme_->add_flux(weight, *data_, op, from, to);
  else apply(weight, elimination_.feedback, op, from, to);
}

void Leaf::shed_response() {
  if (!has_own_series(*scheme_, *data_) ||
      !std::holds_alternative<Diagonalized>(elimination_.factors))
    return;
  elimination_.response = Matrix();
  is_shed_ = true;
}

void Leaf::subtract_response(Op op, RealInput from, RealView to) const {
  if (!is_shed_) {
    elimination_.add_response(-1, op, from, to);
    return;
  }
  Matrix inside = op == Op::plain ? Matrix::zeros(to.rows, to.cols) : Matrix(from);
  if (op == Op::plain) scheme_->add_coupling(1, *data_, op, from, inside.view());
  elimination_.solve(inside.view(), op);
  if (op == Op::plain) add<double>(-1, inside, to);
  else scheme_->add_coupling(-1, *data_, op, inside, to);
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
    elimination_.finish(unknowns, op);
    subtract_response(op, unknowns, output);
    return;
  }
  elimination_.solve(unknowns, op);
  add<double>(impedance_ ? 1 : -1, sides, output);
  if (!impedance_) add_flux(1, op, unknowns, output);
}

void Leaf::down(Op op, RealView state, RealInput input) const {
  if (deferred_) {
    rotate_rows(input, scheme_->inputs(), state);
    if (op == Op::transposed) negate(state);
    return;
  }
  const RealView sides = state.row_range(scheme_->interior(), input.rows);
  const RealView unknowns = impedance_ ? state : state.row_range(0, scheme_->interior());
  if (op == Op::plain) {
    subtract_response(op, input, unknowns);
    elimination_.finish(unknowns, op);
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
