// The solver and the refiner.

#include "bindings.hpp"

namespace steklov::bindings {
namespace {

using Loads = std::vector<std::pair<std::optional<Datum>, std::optional<Boundary>>>;

std::vector<Load> as_loads(const Loads& pairs) {
  std::vector<Load> loads;
  loads.reserve(pairs.size());
  for (const auto& [source, boundary] : pairs) loads.push_back({source, boundary});
  return loads;
}

auto as_tuple(const UpdateReport& report) {
  return std::tuple(report.leaves_built, report.merges_built, report.factorizations);
}

/// Arrays by their places among `Sensitivities::members()`.
using Numbered = std::vector<std::pair<std::size_t, Values>>;

Sensitivities as_samples(Numbered arrays) {
  Sensitivities samples;
  for (auto& [place, values] : arrays)
    samples.*Sensitivities::members().at(place) = std::move(values);
  return samples;
}

std::vector<std::vector<Values>> vjp_many(const Solver& solver,
                                          const std::vector<Solution>& solutions,
                                          std::vector<Values> weights,
                                          const std::vector<std::size_t>& places) {
  std::vector<Sensitivities::Member> wanted;
  wanted.reserve(places.size());
  for (const std::size_t place : places) wanted.push_back(Sensitivities::members().at(place));
  std::vector<std::vector<Values>> results;
  for (Sensitivities& all : solver.vjp_many(solutions, std::move(weights), wanted)) {
    std::vector<Values>& own = results.emplace_back();
    for (const auto member : wanted) own.push_back(std::move(all.*member));
  }
  return results;
}

std::vector<Solution> jvp_many(const Solver& solver, const std::vector<Solution>& solutions,
                               std::vector<Numbered> arrays) {
  std::vector<Sensitivities> changes;
  changes.reserve(arrays.size());
  for (Numbered& own : arrays) changes.push_back(as_samples(std::move(own)));
  return solver.jvp_many(solutions, std::move(changes));
}

void bind_sampled_problem(py::module_& module) {
  py::class_<SampledProblem>(module, "SampledProblem")
      .def(py::init([](const Problem& problem, const Tree& tree, const SolverOptions& options,
                       const std::vector<int>& orders) {
        const ReleasedGil released;
        return SampledProblem(problem, tree, options, orders);
      }))
      .def("nodes", &SampledProblem::nodes)
      .def("areas", [](const SampledProblem& problem) { return to_array(problem.areas()); })
      .def("has_complex_boundary", &SampledProblem::has_complex_boundary, WithoutGil())
      .def(
          "factor",
          [](const SampledProblem& problem, Numbered coefficients) {
            return problem.factor(as_samples(std::move(coefficients)));
          },
          WithoutGil());
}

void bind_direct_solver(py::module_& module) {
  py::class_<Solver>(module, "Solver")
      .def(py::init([](const Problem& problem, const Tree& tree, const SolverOptions& options,
                       std::optional<double> tol, const std::vector<int>& orders) {
        const ReleasedGil released;
        return Solver(problem, tree, options, tol, orders);
      }))
      .def(
          "solve_many",
          [](const Solver& solver, const Loads& pairs, bool check) {
            return solver.solve_many(as_loads(pairs), check);
          },
          WithoutGil())
      .def(
          "solve_unchecked",
          [](const Solver& solver, const Loads& pairs, const std::vector<double>& tols) {
            return solver.solve_unchecked(as_loads(pairs), tols);
          },
          WithoutGil())
      .def(
          "update",
          [](Solver& solver, const Tree& tree, const std::vector<int>& orders) {
            return as_tuple(orders.empty() ? solver.update(tree) : solver.update(tree, orders));
          },
          WithoutGil())
      .def("last_build", [](const Solver& solver) { return as_tuple(solver.last_build()); })
      .def(
          "boundary_map",
          [](const Solver& solver, std::optional<Complex> eta) {
            BoundaryMap map = eta ? solver.iti(*eta) : solver.dtn();
            return std::pair(std::move(map.matrix), std::move(map.points));
          },
          WithoutGil())
      .def("vjp_many", vjp_many, WithoutGil())
      .def("jvp_many", jvp_many, WithoutGil())
      .def("apply", &Solver::apply, WithoutGil())
      .def("apply_transposed", &Solver::apply_transposed, WithoutGil())
      .def("tree", &Solver::tree)
      .def("areas", [](const Solver& solver) { return to_array(solver.areas()); })
      .def("orders", [](const Solver& solver) { return copy_to_array(solver.orders()); })
      .def("nodes", &Solver::nodes)
      .def("is_complex", &Solver::is_complex)
      .def("is_floating", &Solver::is_floating)
      .def("nbytes", &Solver::nbytes)
      .def("exercise_leaves", &Solver::exercise_leaves, WithoutGil())
      .def("last_flops", &Solver::last_flops);
}

void bind_refiner(py::module_& module) {
  py::class_<Refiner>(module, "Refiner")
      .def(py::init([](const Problem& problem, double tol, const SolverOptions& options,
                       std::uint8_t strategy, std::vector<Position> refine_near,
                       std::optional<Index> max_leaves, int min_order) {
        const ReleasedGil released;
        return Refiner(problem, tol,
                       {options,
                        static_cast<Strategy>(strategy),
                        {},
                        max_leaves,
                        min_order,
                        std::move(refine_near)});
      }))
      .def(
          "mark",
          [](const Refiner& refiner, const Solution& u) {
            std::vector<int> marks;
            for (const Axes axes : refiner.mark(u)) marks.push_back(static_cast<int>(axes));
            return marks;
          },
          WithoutGil())
      .def(
          "split",
          [](const Refiner& refiner, const Tree& tree, const std::vector<std::uint8_t>& marks) {
            std::vector<Axes> axes;
            axes.reserve(marks.size());
            for (const std::uint8_t mark : marks) axes.push_back(static_cast<Axes>(mark));
            return refiner.split(tree, axes);
          },
          WithoutGil())
      .def("resolve_data", &Refiner::resolve_data, WithoutGil())
      .def("expect_size", &Refiner::expect_size)
      .def("source_error", &Refiner::source_error)
      .def("start", &Refiner::start, WithoutGil())
      .def("solve",
           [](Refiner& refiner, const Solver& solver, py::function on_step) {
             const Callback callback(std::move(on_step));
             const ReleasedGil released;
             return refiner.solve(solver, [&](const Round& step) {
               const HeldGil gil;
               static_cast<void>(callback.call(py::make_tuple(step.leaves, step.error_estimate,
                                                              step.seconds, step.newton_step)));
             });
           })
      .def("compare", &Refiner::compare, WithoutGil())
      .def("advance", &Refiner::advance, WithoutGil())
      .def("conclude", &Refiner::conclude, WithoutGil());
}

} // namespace

void bind_solver(py::module_& module) {
  bind_direct_solver(module);
  bind_sampled_problem(module);
  bind_refiner(module);
}

} // namespace steklov::bindings
