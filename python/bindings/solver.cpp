// Problems, the solver and the refiner.

#include "bindings.hpp"

#include <set>

namespace steklov::bindings {
namespace {

struct PythonBatch {
  Callback callback;

  Values operator()(const Points& points) const {
    const HeldGil gil;
    const py::tuple place = py::cast(points);
    const py::object regions =
        points.region.empty() ? py::none() : py::object(copy_to_array(points.region));
    return callback.call(py::make_tuple(place[0], place[1], regions)).cast<Values>();
  }
};

Datum from_function(py::function function, bool needs_normal) {
  return Datum::batch(PythonBatch{Callback(std::move(function))}, needs_normal);
}

/// Shows Python's collector the functions that a problem holds, so that it can free a cycle through
/// them. The core's copies of the problem share those references, so whoever keeps such a copy must
/// keep this object too.
int traverse_problem(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(self));
  if (!py::detail::is_holder_constructed(self)) return 0;
  const auto& problem = py::handle(self).cast<const Problem&>();
  const Operator& op = problem.op;
  std::vector data{&op.c11, &op.c12, &op.c22, &op.c1, &op.c2,         &op.c,
                   &op.c13, &op.c23, &op.c33, &op.c3, &problem.source};
  for (const Condition& condition : problem.boundary) {
    data.insert(data.end(), {&condition.a, &condition.b, &condition.f});
    if (condition.where.predicate) data.push_back(&*condition.where.predicate);
  }
  std::set<const Datum::Batch*> seen{nullptr};
  for (const Datum* datum : data)
    if (seen.insert(datum->function()).second)
      Py_VISIT(datum->function()->target<PythonBatch>()->callback.function());
  return 0;
}

void make_collectable(PyHeapTypeObject* heap_type) {
  heap_type->ht_type.tp_flags |= Py_TPFLAGS_HAVE_GC;
  heap_type->ht_type.tp_traverse = traverse_problem;
}

Condition make_condition(Datum a, Datum b, Datum f, bool conormal, std::vector<std::string> sides,
                         std::optional<Datum> predicate) {
  Where where;
  where.names = std::move(sides);
  where.predicate = std::move(predicate);
  return {std::move(a), std::move(b), std::move(f), std::move(where), conormal};
}

void bind_problem(py::module_& module) {
  py::class_<Datum>(module, "Datum")
      .def(py::init<Values>())
      .def(py::init(&from_function))
      .def("add_point_source",
           [](Datum& source, std::vector<double> point, const Values& strength) {
             source += strength.is_complex() ? PointSource(std::move(point), strength[0])
                                             : PointSource(std::move(point), strength[0].real());
           });
  py::class_<Condition>(module, "Condition").def(py::init(&make_condition));
  py::class_<Problem>(module, "Problem", py::custom_type_setup(make_collectable))
      .def(py::init([](Domain domain, const std::vector<Datum>& c, bool divergence_form,
                       Datum source, Boundary boundary) {
        return Problem{std::move(domain),
                       {c.at(0), c.at(1), c.at(2), c.at(3), c.at(4), c.at(5), divergence_form,
                        c.at(6), c.at(7), c.at(8), c.at(9)},
                       std::move(source),
                       std::move(boundary)};
      }));
  py::class_<SolverOptions>(module, "SolverOptions")
      .def(py::init([](int order, std::uint8_t merge, std::optional<int> threads,
                       std::optional<std::size_t> max_memory) {
        return SolverOptions{order, static_cast<MergeKind>(merge), threads, max_memory};
      }));
}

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
      .def(
          "vjp",
          [](const Solver& solver, const Solution& u, const Values& weights) {
            Sensitivities all = solver.vjp(u, weights);
            return std::array{std::move(all.source), std::move(all.c11), std::move(all.c12),
                              std::move(all.c22),    std::move(all.c1),  std::move(all.c2),
                              std::move(all.c),      std::move(all.c13), std::move(all.c23),
                              std::move(all.c33),    std::move(all.c3)};
          },
          WithoutGil())
      .def("apply", &Solver::apply, WithoutGil())
      .def("apply_transposed", &Solver::apply_transposed, WithoutGil())
      .def("tree", &Solver::tree)
      .def("areas", [](const Solver& solver) { return to_array(solver.areas()); })
      .def("orders", [](const Solver& solver) { return copy_to_array(solver.orders()); })
      .def("nodes", &Solver::nodes)
      .def("is_complex", &Solver::is_complex)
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
      .def("solve", &Refiner::solve, WithoutGil())
      .def("compare", &Refiner::compare, WithoutGil())
      .def("advance", &Refiner::advance, WithoutGil())
      .def("conclude", &Refiner::conclude, WithoutGil());
}

} // namespace

void bind_solver(py::module_& module) {
  bind_problem(module);
  bind_direct_solver(module);
  bind_refiner(module);
}

} // namespace steklov::bindings
