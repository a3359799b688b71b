// The whole domain's DtN or ItI matrix. The solver proper never forms it.

#include "runtime/text.hpp"
#include "solver/build.hpp"
#include "solver/factorization.hpp"
#include "solver/memory.hpp"

namespace steklov::detail {
namespace {

/// The transpose of `weights[0] u + weights[1] q` on the first `size` nodes, as a map of the root's
/// inputs. Any further rows are the equations of deferred unknowns.
Dense<Complex> combination(const Dense<Complex>& map, Index size,
                           const Discretization& discretization, std::array<Complex, 2> weights) {
  const bool impedance = discretization.impedance().has_value();
  const Complex of_input = impedance ? weights[1] : weights[0];
  const Complex of_output =
      impedance ? weights[0] - Complex(0, discretization.choices.eta) * weights[1] : weights[1];
  Dense<Complex> result = transposed(map);
  for (Index k = 0; k < size * result.rows(); ++k) result.data()[k] *= of_output;
  for (Index i = 0; i < size; ++i) result(i, i) += of_input;
  return result;
}

} // namespace

BoundaryMap boundary_map(const Factorization& factors, std::array<Complex, 2> in,
                         std::array<Complex, 2> out) {
  const Discretization& discretization = *factors.discretization();
  const auto size = static_cast<double>(factors.plan().conditions.size());
  if (size == 0) invalid("a fully periodic domain has no boundary to map");
  const double dense_bytes = 5 * sizeof(Complex) * size * size;
  const double room = room_for_build(discretization.options, factors.bytes());
  if (dense_bytes > room) out_of_memory(factors.tree().size(), dense_bytes, room);
  Plan plan = make_plan(discretization, factors.mesh(),
                        discretization.iterates() ? nullptr : &factors.plan(),
                        Purpose::boundary_map, room - dense_bytes);
  const Dense<Complex> map =
      complex_copy(*build(discretization, plan, room - dense_bytes).root_map);

  const Index nodes = plan.root->inputs;
  Dense<Complex> transpose = combination(map, nodes, discretization, out);
  if (discretization.impedance() || in[1] != 0.0 || plan.root->deferred > 0) {
    const Lu<Complex> inputs(combination(map, nodes, discretization, in));
    inputs.solve(transpose.view().column_range(0, nodes));
    if (inputs.smallest_pivot() < 1e-11)
      throw SingularProblemError("the domain is at a resonance for these inputs, so this map does "
                                 "not exist: use iti with a real eta");
  }

  BoundaryMap result;
  const Dense<Complex> matrix =
      transposed(Dense<Complex>(transpose.view().block(0, 0, nodes, nodes)));
  const bool complex = plan.root->complex || in[0].imag() != 0;
  for (Index k = 0; k < matrix.size(); ++k) {
    result.matrix.real.push_back(matrix.data()[k].real());
    if (complex) result.matrix.imag.push_back(matrix.data()[k].imag());
  }
  for (const int panel : plan.root_panels)
    discretization.layout().append_side(plan.tree().boxes()[leaf_of(panel)], side_of(panel),
                                        plan.space.scheme(leaf_of(panel)).panel().nodes,
                                        result.points);
  return result;
}

} // namespace steklov::detail
