// Data, equations, conditions and problems.

#include "bindings.hpp"

#include <set>

namespace steklov::bindings {
namespace {

/// The coordinates, the normal and the regions.
py::list arguments_for(const Points& points) {
  py::list arguments(py::cast(points));
  arguments.append(points.region.empty() ? py::none() : py::object(copy_to_array(points.region)));
  return arguments;
}

struct PythonBatch {
  Callback callback;

  Values operator()(const Points& points) const {
    const HeldGil gil;
    return callback.call(py::tuple(arguments_for(points))).cast<Values>();
  }
};

struct PythonLaw {
  Callback callback;

  std::vector<Values> operator()(const Points& points,
                                 const std::vector<std::vector<double>>& solution,
                                 bool differentiate) const {
    const HeldGil gil;
    Array<double> rows({std::ssize(solution), points.size()});
    for (Index k = 0; k < std::ssize(solution); ++k)
      std::ranges::copy(solution[k], rows.mutable_data(k));
    py::list arguments = arguments_for(points);
    arguments.append(rows);
    arguments.append(differentiate);
    return callback.call(py::tuple(arguments)).cast<std::vector<Values>>();
  }
};

Datum from_function(py::function function, bool needs_normal) {
  return Datum::batch(PythonBatch{Callback(std::move(function))}, needs_normal);
}

Law law_of(std::optional<py::function> function) {
  return function ? Law(PythonLaw{Callback(std::move(*function))}) : nullptr;
}

/// The Python functions in a problem, once for each reference that the core holds.
class HeldFunctions {
public:
  explicit HeldFunctions(const Problem& problem) {
    const Operator& op = problem.op;
    for (const Datum* datum : {&op.c11, &op.c12, &op.c22, &op.c1, &op.c2, &op.c, &op.c13, &op.c23,
                               &op.c33, &op.c3, &problem.source, &problem.initial})
      add(*datum);
    if (op.system) std::visit([&](const auto& kind) { add(kind); }, op.system->kind);
    for (const Condition& condition : problem.boundary) {
      for (const Datum* datum : {&condition.a, &condition.b, &condition.f}) add(*datum);
      if (const auto& predicate = condition.where.predicate) add(*predicate);
      add(condition.law);
    }
  }

  std::vector<PyObject*> all;

private:
  void add(const Datum& datum) {
    if (datum.function() != nullptr && seen_.insert(datum.function()).second)
      all.push_back(datum.function()->target<PythonBatch>()->callback.function());
    if (datum.entries() != nullptr)
      for (const Datum& entry : *datum.entries()) add(entry);
  }
  void add(const Law& law) {
    if (law) all.push_back(law.target<PythonLaw>()->callback.function());
  }
  void add(const Equations::General& general) {
    add(general.law);
    for (const auto& term : general.terms)
      if (term.coefficient) add(*term.coefficient);
  }
  void add(const Equations::Solid& solid) {
    add(solid.young);
    add(solid.poisson);
  }
  void add(const Equations::Fluid& fluid) { add(fluid.viscosity); }

  std::set<const Datum::Batch*> seen_;
};

/// Shows Python's collector the functions that a problem holds, so that it can free a cycle through
/// them. The core's copies of the problem share those references, so whoever keeps such a copy must
/// keep this object too.
int traverse_problem(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(self));
  if (!py::detail::is_holder_constructed(self)) return 0;
  const HeldFunctions held(py::handle(self).cast<const Problem&>());
  for (PyObject* function : held.all) Py_VISIT(function);
  return 0;
}

void make_collectable(PyHeapTypeObject* heap_type) {
  heap_type->ht_type.tp_flags |= Py_TPFLAGS_HAVE_GC;
  heap_type->ht_type.tp_traverse = traverse_problem;
}

Condition make_condition(Datum a, Datum b, Datum f, bool conormal, std::vector<std::string> sides,
                         std::optional<Datum> predicate, std::optional<int> component,
                         std::uint8_t kind, std::optional<py::function> law) {
  Where where;
  where.names = std::move(sides);
  where.predicate = std::move(predicate);
  return {std::move(a),
          std::move(b),
          std::move(f),
          std::move(where),
          conormal,
          component,
          static_cast<Condition::Kind>(kind),
          law_of(std::move(law))};
}

using TermRow = std::tuple<int, int, int, int, std::optional<Datum>>;

Operator with_reaction(Operator op, Datum c) {
  op.c = std::move(c);
  return op;
}

void bind_operators(py::module_& module) {
  py::class_<Operator>(module, "Operator")
      .def_static("scalar",
                  [](const std::vector<Datum>& c, bool divergence_form) {
                    return Operator{c.at(0),         c.at(1), c.at(2), c.at(3), c.at(4), c.at(5),
                                    divergence_form, c.at(6), c.at(7), c.at(8), c.at(9)};
                  })
      .def_static("general",
                  [](int components, const std::vector<TermRow>& rows,
                     std::optional<py::function> law, Datum c, bool has_one_size) {
                    Equations::General general{
                        components, {}, law_of(std::move(law)), has_one_size};
                    for (const auto& [row, column, test, trial, coefficient] : rows)
                      general.terms.push_back({row, column, test, trial, coefficient});
                    return with_reaction(operator_of({std::move(general)}), std::move(c));
                  })
      .def_static(
          "solid",
          [](const Datum& young, const Datum& poisson, std::optional<std::uint8_t> plane, Datum c) {
            return with_reaction(
                elasticity(young, poisson,
                           plane ? std::optional(static_cast<Plane>(*plane)) : std::nullopt),
                std::move(c));
          })
      .def_static("fluid", [](const Datum& viscosity, bool has_inertia, Datum c) {
        return with_reaction(has_inertia ? navier_stokes(viscosity) : stokes(viscosity),
                             std::move(c));
      });
}

} // namespace

void bind_problem(py::module_& module) {
  py::class_<Datum>(module, "Datum")
      .def(py::init<Values>())
      .def(py::init(&from_function))
      .def_static("per_component", &Datum::per_component)
      .def("add_point_source",
           [](Datum& source, std::vector<double> point, const Values& strength) {
             source += strength.is_complex() ? PointSource(std::move(point), strength[0])
                                             : PointSource(std::move(point), strength[0].real());
           });
  py::class_<Condition>(module, "Condition").def(py::init(&make_condition));
  bind_operators(module);
  py::class_<Problem>(module, "Problem", py::custom_type_setup(make_collectable))
      .def(py::init([](Domain domain, Operator op, Datum source, Boundary boundary, Datum initial) {
        return Problem{std::move(domain), std::move(op), std::move(source), std::move(boundary),
                       std::move(initial)};
      }));
  py::class_<SolverOptions>(module, "SolverOptions")
      .def(py::init([](int order, std::uint8_t merge, std::optional<int> threads,
                       std::optional<std::size_t> max_memory, const Communicator& comm) {
        return SolverOptions{order, static_cast<MergeKind>(merge), threads, max_memory, comm};
      }));
}

} // namespace steklov::bindings
