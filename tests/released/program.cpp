// A program written against version 0.1.0. It uses every public name, and checks what it gets.

#include <steklov/steklov.hpp>

#include <iostream>
#include <numbers>
#include <numeric>

namespace {

using namespace steklov;

constexpr double centre = 0.0736713532815138; // of -Δu = 1 on the unit square
int failures = 0;

void expect(bool condition, int line = __builtin_LINE()) {
  if (!condition) std::cout << "line " << line << " failed\n";
  failures += condition ? 0 : 1;
}

void close(Complex value, Complex expected, int line = __builtin_LINE()) {
  expect(std::abs(value - expected) < 1e-6, line);
}

template <class Error, class Action> void expect_error(Action action, int line = __builtin_LINE()) {
  try {
    action();
    expect(false, line);
  } catch (const SteklovError& error) {
    expect(dynamic_cast<const Error*>(&error) != nullptr, line);
  }
}

double plane(double x, double y) { return 1 + x + 2 * y; }
double sum(const std::vector<double>& entries) {
  return std::reduce(entries.begin(), entries.end());
}
Domain square() { return Rectangle(Interval{.lower = 0, .upper = 1}, {0, 1}); }

void data() {
  const Values values{.real = {1, 2}, .imag = {3, 4}};
  expect(values.size() == 2 && values.is_complex() && values[1] == Complex(2, 4));
  expect(Values::zeros(2, false) == Values{{0, 0}, {}});
  expect(Datum(0).is_zero() && Datum(Complex(0, 1)).is_constant() &&
         *Datum(values).values() == values);
  const Datum::Batch normal_x = [](const Points& points) { return Values{points.nx, {}}; };
  const Datum batch = Datum::batch(normal_x, true);
  const Points points{.x = {0}, .y = {0}, .nx = {1}, .ny = {0}};
  expect(batch.needs_normal() && (*batch.function())(points)[points.size() - 1] == 1.0);
  close((*helmholtz(2, 3).c.values())[0], -12);
}

void domains() {
  const PatchMap shear = [](double s, double t) { return Point{.x = s + t / 4, .y = t}; };
  const BatchPatchMap same = [](const Points& points) { return points; };
  const RectangleOptions options{.x_breaks = {0.5}, .y_breaks = {0.3}, .periodic = Axes::x};
  const std::vector<std::pair<Domain, double>> areas{
      {Rectangle({0, 2}, {0, 1}, options), 2},
      {Rectangles({Bounds{{{0, 2}, {0, 1}}}, Bounds{{{0, 1}, {1, 2}}}}), 3},
      {Patches({shear}), 1},
      {Patches::from_batches({same}), 1},
      {Disk(1, {0.5, 0}), std::numbers::pi},
      {Annulus(0.5, 1, {0, 0}), 0.75 * std::numbers::pi}};
  for (const auto& [domain, area] : areas) {
    expect(domain.contains(0.6, 0.6) && domain.bounds()[1].upper > 0.9);
    const auto [cells, names, periodic, map_pieces, map_samples] = domain.record();
    const Domain copy(DomainRecord{.cells = cells,
                                   .names = names,
                                   .periodic = periodic,
                                   .map_pieces = map_pieces,
                                   .map_samples = map_samples});
    expect(copy == domain && &copy.layout() != &domain.layout());
    close(solve({.domain = domain, .boundary = {Dirichlet(1)}}).integral(), area);
  }
  const Boundary ring{Dirichlet(0, Side::inner), Dirichlet(1, Side::outer)};
  close(solve({.domain = Annulus(0.25, 1), .boundary = ring})(0.5, 0), 0.5);
}

void operators_and_conditions() {
  const Where half = [](double x, double /*y*/) { return x < 0.5; };
  expect(half.predicate && Where({Side::left, Side::bottom}).sides.size() == 2);
  const Boundary boundary{
      Neumann([](double, double, double nx, double ny) { return nx + 2 * ny; }, Side::left),
      Robin(
          2, 1, [](double x, double y) { return 2 * plane(x, y) + 1; }, Side::right),
      Impedance(
          3, [](double x, double y) { return Complex(2, 3 * plane(x, y)); }, Side::top),
      Flux([](double x, double y) { return plane(x, y) - 2; }, 1, half),
      Condition{.a = 1, .b = 0, .f = plane, .where = {}, .conormal = false}};
  const Operator general{
      .c11 = 2, .c12 = 0, .c22 = 1, .c1 = 1, .c2 = 1, .c = 0, .divergence_form = false};
  for (const Operator& op : {general, diffusion(1, {1, 1}, 0)}) {
    const Problem problem{.domain = square(), .op = op, .source = 3, .boundary = boundary};
    close(solve(problem)(0.3, 0.4), plane(0.3, 0.4));
  }
}

void trees() {
  const Tree tree = Tree::uniform(square(), 1).refine({0}, Axes::y);
  expect(tree.size() == 5 && tree.bounds().size() == 5 && tree.domain() == square());
  expect(Tree(square(), tree.leaves()) == tree.balanced().overlay(tree) && tree.partition());
  expect(tree.leaves()[0] == Box{.cell = 0, .level = {1, 2}, .index = {0, 0}});
  expect(tree.grid({0}).size() < Tree::most_leaves);
}

void solutions() {
  std::vector<Round> rounds;
  const SolverOptions solver{
      .order = 12, .merge = MergeKind::iti, .threads = 2, .max_memory = 1U << 31U};
  const RefinerOptions refiner{
      .solver = solver, .strategy = Strategy::automatic, .refine_near = {}, .max_leaves = 2000};
  const SolveOptions options{.refiner = refiner,
                             .tree = Tree::uniform(square(), 1),
                             .progress = [&](const Round& round) { rounds.push_back(round); }};
  const Problem problem{.domain = square(), .source = 1};
  const Solution u = solve(problem, 1e-6, options);
  const auto [converged, error_estimate, warning, history] = u.accuracy();
  expect(converged && u.converged() && warning.empty() && u.diagnosis().empty());
  expect(history.back().leaves == u.tree().size() && rounds.back().seconds >= 0);
  expect(rounds.back().error_estimate == error_estimate && u.error_estimate() == error_estimate);
  close(u(0.5, 0.5), centre);
  close(u.gradient(0.5, 0.5)[0], 0);
  const Points points = u.points();
  close(u.evaluate(points.x, points.y, Outside::raise)[20], u.values()[20]);
  expect(u.gradient(points.x, points.y, Outside::nan)[1].size() == points.size());
  close(u.on_grid(Tree::uniform(square(), 0), {0})[0], centre);
  const Solution copy(
      u.tree(), u.order(), u.values(),
      Accuracy{.converged = true, .error_estimate = 0, .warning = "", .history = {}});
  expect(copy.converged() && !copy.is_complex() && copy.norm() == u.norm());
  expect(chebyshev_nodes(lowest_order).size() == 6 && highest_order >= 40);
  close(u.solver().solve({.source = 2})(0.5, 0.5), 2 * centre);
  const RefinerOptions paper{.solver = {.merge = MergeKind::dtn},
                             .strategy = Strategy::geldermans_gillman};
  close(solve(problem, 1e-5, {.refiner = paper})(0.5, 0.5), centre);
}

void solvers() {
  const Tree tree = Tree::uniform(square(), 1);
  Solver solver({.domain = square(), .source = 1}, tree,
                {.order = 12, .merge = MergeKind::automatic}, 1e-3);
  expect(solver.tree() == tree && !solver.is_complex() && solver.nbytes() > 0 &&
         solver.last_flops() > 0);
  close(solver.solve(Load{.source = 0, .boundary = Boundary{Dirichlet(plane)}}, true)(0.5, 0.5),
        2.5);
  const Solution u = solver.solve_many({Load{}}, false)[0];
  expect(solver.points().x == tree.grid(solver.nodes()).x);
  close(sum(solver.areas()), 1);
  const Values ones{std::vector<double>(solver.areas().size(), 1), {}};
  const Values weights{std::vector<double>(u.values().real.size(), 1), {}};
  const double total = sum(u.values().real);
  close(sum(solver.apply(ones).real), total);
  close(sum(solver.apply_transposed(weights).real), total);
  const Sensitivities all = solver.vjp(u, weights);
  close(sum(all.source.real), -sum(all.c11.real) - sum(all.c22.real));
  close(sum(all.c12.real) + sum(all.c1.real) + sum(all.c2.real), 0);
  expect(sum(all.c.real) < 0);
  const BoundaryMap dtn = solver.dtn();
  close(sum(dtn.matrix.real), 0);
  close(sum(solver.iti(2).matrix.real), -static_cast<double>(dtn.points.size()));
  const UpdateReport report = solver.update(tree.refine({0}, Axes::both));
  expect(report.leaves_built == 4 && report.merges_built > 0);
  expect(report.factorizations == solver.last_build().factorizations);
}

void refiners() {
  Refiner refiner({.domain = square(), .source = 1}, 1e-7, {.solver = {.order = 12}});
  Solver solver = refiner.start(refiner.resolve_data());
  const Solution first = refiner.solve(solver);
  const std::vector<Axes> marks = refiner.mark(first);
  expect(marks[0] != Axes::none && refiner.split(first.tree(), marks).size() > first.tree().size());
  Solution u = first;
  while (refiner.advance(solver, u)) u = refiner.solve(solver);
  expect(refiner.compare(first, u) > 0);
  close(refiner.conclude(u)(0.5, 0.5), centre);
}

void errors_and_runtime() {
  const SerialBlas guard;
  expect(available_threads() > 0 && available_memory() > 0);
  set_interrupt_check([] {});
  expect_error<InvalidProblemError>([] { static_cast<void>(Disk(-1).bounds()); });
  expect_error<ResourceLimitError>([] { static_cast<void>(Tree::uniform(square(), 20)); });
  expect_error<SingularProblemError>(
      [] { solve({.domain = square(), .source = 1, .boundary = {Neumann(0)}}); });
}

} // namespace

int main() {
  for (const auto part : {data, domains, operators_and_conditions, trees, solutions, solvers,
                          refiners, errors_and_runtime})
    part();
  set_lapack(LapackTable{.dgemm = nullptr,
                         .zgemm = nullptr,
                         .dtrsm = nullptr,
                         .ztrsm = nullptr,
                         .dgetrf = nullptr,
                         .zgetrf = nullptr});
  expect_error<SteklovError>(
      [] { solve({.domain = square(), .op = {.c = Complex(0, 1)}, .source = 1}); });
  return failures;
}
