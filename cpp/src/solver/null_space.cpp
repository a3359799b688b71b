#include "solver/null_space.hpp"

#include <numeric>
#include <set>

namespace steklov::detail {
namespace {

/// A condition leaves a mode free if it cancels on it to this share of its terms. The normals of a
/// curved side are good to about 1e-12.
constexpr double cancelled_on_boundary = 1e-9;
/// The same for the equation's terms, which have only rounding.
constexpr double cancelled_inside = 64 * epsilon;
/// A constraint that cancels no more than this serves as a pivot, with no search for a better.
constexpr double sound_pivot = 0.1;

/// Each component's constant, and if they can be a vector's, the rotations.
std::vector<NullMode> candidates(const Equation& equation, const Plan& plan) {
  const Layout& layout = plan.tree().domain().layout();
  NullMode none{{}, std::vector<NullMode::Part>(equation.fields())};
  for (int axis = 0; axis < layout.dimension(); ++axis)
    none.origin[axis] = std::midpoint(layout.bounds()[axis].lower, layout.bounds()[axis].upper);
  std::vector<NullMode> modes;
  for (int k = 0; k < equation.components(); ++k) modes.emplace_back(none).parts[k].level = 1;
  if (equation.components() != layout.dimension() ||
      plan.space.ranks().any(
          std::ranges::count(plan.conditions, Condition::Kind::outflow, &BoundaryNode::kind) > 0))
    return modes;
  for (int k = 0; k < layout.dimension(); ++k) {
    for (int l = 0; l < k; ++l) {
      if (includes(layout.cells().periodic, k) || includes(layout.cells().periodic, l)) continue;
      NullMode& rotation = modes.emplace_back(none);
      rotation.parts[k].slope[l] = 1 / layout.diameter();
      rotation.parts[l].slope[k] = -1 / layout.diameter();
    }
  }
  return modes;
}

/// Something linear that must vanish: its value on each candidate, and the size of its terms there.
struct Constraint {
  std::vector<Complex> values;
  std::vector<double> sizes;

  explicit Constraint(std::size_t count) : values(count), sizes(count) {}
  void clear() {
    std::ranges::fill(values, 0);
    std::ranges::fill(sizes, 0);
  }
};

/// Gives each constraint to a visitor, until that returns true.
using ConstraintVisitor = std::function<bool(const Constraint&)>;
using Constraints = std::function<void(const ConstraintVisitor&)>;

/// The combinations of the candidates that meet all constraints so far, by Gaussian elimination. It
/// compares nothing across components, which may be in any units.
class FreeSpace {
public:
  /// Each of the `ranks` has some of the constraints.
  FreeSpace(const Ranks& ranks, std::size_t count) : ranks_(&ranks) {
    for (std::size_t k = 0; k < count; ++k) {
      std::vector<double> unit(count);
      unit[k] = 1;
      basis_.push_back({unit, unit});
    }
  }

  void restrict(const Constraints& constraints, double cancelled) {
    while (!basis_.empty()) {
      Pivot best{.share = cancelled};
      constraints([&](const Constraint& constraint) {
        improve(best, constraint);
        return best.share > sound_pivot;
      });
      best = best_of_all(best);
      if (best.values.empty()) return;
      eliminate(best);
    }
  }

  [[nodiscard]] std::vector<NullMode> modes(std::span<const NullMode> candidates) const {
    std::vector<NullMode> result;
    for (const Combination& own : basis_) {
      NullMode& mode = result.emplace_back(candidates[0].times(0));
      for (std::size_t k = 0; k < candidates.size(); ++k) mode.add(own.weights[k], candidates[k]);
    }
    return result;
  }

private:
  struct Combination {
    std::vector<double> weights;
    std::vector<double> bounds; // on the terms that each weight is a sum of
  };
  struct Pivot {
    std::vector<Complex> values; // of a constraint, on each combination
    Index place = 0;
    double share = 0; // of its terms that does not cancel there
  };

  void improve(Pivot& best, const Constraint& constraint) const {
    const auto value_on = [&](const Combination& own) {
      return std::inner_product(own.weights.begin(), own.weights.end(), constraint.values.begin(),
                                Complex());
    };
    for (Index k = 0; k < std::ssize(basis_); ++k) {
      const double size = std::inner_product(constraint.sizes.begin(), constraint.sizes.end(),
                                             basis_[k].bounds.begin(), 0.0);
      const double value = modulus(value_on(basis_[k]));
      if (value <= best.share * size) continue;
      best = {{}, k, value / size};
      std::ranges::transform(basis_, std::back_inserter(best.values), value_on);
    }
  }

  [[nodiscard]] Pivot best_of_all(const Pivot& own) const {
    Packet packet;
    packet.put_list(own.values);
    packet.put(own.place);
    packet.put(own.share);
    Pivot best;
    for (Packet& theirs : ranks_->gather(std::move(packet)))
      if (Pivot other{theirs.take_list<Complex>(), theirs.take<Index>(), theirs.take<double>()};
          other.share > best.share)
        best = std::move(other);
    return best;
  }

  void eliminate(const Pivot& pivot) {
    const Combination held = basis_[pivot.place];
    for (std::size_t k = 0; k < basis_.size(); ++k) {
      // What is left of a complex ratio is a constraint of its own, which the next pass finds.
      const double ratio = (pivot.values[k] / pivot.values[pivot.place]).real();
      for (std::size_t j = 0; j < held.weights.size(); ++j) {
        basis_[k].weights[j] -= ratio * held.weights[j];
        basis_[k].bounds[j] += std::abs(ratio) * held.bounds[j];
      }
    }
    basis_.erase(basis_.begin() + pivot.place);
  }

  const Ranks* ranks_;
  std::vector<Combination> basis_;
};

/// Calls `act(i, component, cell)` for each of the plan's conditions, until that returns true.
template <class Act> bool any_condition(const Equation& equation, const Plan& plan, Act act) {
  for (Index i = 0; const SideGrid& side : plan.boundary_sides) {
    const Index nodes = power(std::ssize(side.nodes), equation.dimension() - 1);
    for (int component = 0; component < equation.components(); ++component)
      for (Index k = 0; k < nodes; ++k)
        if (act(i++, component, side.box.cell)) return true;
  }
  return false;
}

/// The share of component `k` in the condition of `component` at a node.
double share_of(const BoundaryNode& node, int component, int k) {
  if (node.is_turned) return node.direction[k];
  return k == component ? 1 : 0;
}

void visit_conditions(const Equation& equation, const Plan& plan, const Points& points,
                      std::span<const NullMode> modes, const ConstraintVisitor& visit) {
  const int n = equation.components();
  Constraint constraint(modes.size());
  any_condition(equation, plan, [&](Index i, int component, Index /*cell*/) {
    const BoundaryNode& node = plan.conditions[i];
    if (node.a == 0.0 && plan.law_derivatives.empty()) return false;
    constraint.clear();
    for (int k = 0; k < n; ++k) {
      const double of_law = plan.law_derivatives.empty() ? 0 : plan.law_derivatives[n * i + k];
      const Complex weight = node.a * share_of(node, component, k) - of_law;
      const double size = modulus(node.is_turned ? node.a : weight);
      for (std::size_t j = 0; j < modes.size(); ++j) {
        constraint.values[j] += weight * modes[j].at(k, points[i]);
        if (modes[j].parts[k].level != 0 || !modes[j].is_constant(k)) constraint.sizes[j] += size;
      }
    }
    return visit(constraint);
  });
}

FreeSpace left_by_conditions(const Equation& equation, const Plan& plan, const Points& points,
                             std::span<const NullMode> modes) {
  FreeSpace space(plan.space.ranks(), modes.size());
  space.restrict(
      [&](const ConstraintVisitor& visit) {
        visit_conditions(equation, plan, points, modes, visit);
      },
      cancelled_on_boundary);
  return space;
}

/// The terms of one row that add up to its reaction or to one entry of its flux.
using TermGroups = std::map<std::pair<int, int>, std::vector<Term>>;

bool visit_group(std::span<const Term> terms, const Coefficients& values, const Points& points,
                 std::span<const NullMode> modes, const ConstraintVisitor& visit) {
  Index count = 0;
  for (const Term& term : terms)
    if (const Grid& a = values[term.coefficient]; !a.is_zero())
      count =
          std::max(count, term.trial == no_axis && points.size() > 0 ? points.size() : a.size());
  if (count == 0) return false;
  Constraint constraint(modes.size());
  for (Index i = 0; i < count; ++i) {
    constraint.clear();
    for (const Term& term : terms) {
      for (std::size_t j = 0; j < modes.size(); ++j) {
        const double factor =
            term.trial != no_axis
                ? modes[j].parts[term.column].slope[term.trial]
                : modes[j].at(term.column, points.size() > 0 ? points[i] : Position{});
        constraint.values[j] += factor * values[term.coefficient][i];
        constraint.sizes[j] += std::abs(factor) * modulus(values[term.coefficient][i]);
      }
    }
    if (visit(constraint)) return true;
  }
  return false;
}

void visit_terms(const Equation& equation, const Plan& plan, std::span<const NullMode> modes,
                 const ConstraintVisitor& visit) {
  const bool turns = std::ssize(modes) > equation.components();
  TermGroups groups;
  for (const Term& term : equation.terms())
    if (term.column < equation.components() && (turns || term.trial == no_axis))
      groups[{term.row, term.test}].push_back(term);
  for (Index leaf = 0; leaf < plan.space.size(); ++leaf) {
    Points points;
    if (turns)
      plan.tree().domain().layout().append_points(
          plan.space.box(leaf), cube_grid(plan.space.scheme(leaf).samples().nodes), points);
    for (const auto& [key, terms] : groups)
      if (visit_group(terms, plan.data_of(leaf).coefficients, points, modes, visit)) return;
  }
}

/// It is free if nothing can be compressed, and no condition is on the normal traction.
bool is_level_free(const Equation& equation, const Plan& plan, const Points& points) {
  if (equation.medium() != Medium::fluid) return false;
  const std::vector<int> piece_of = connected_pieces(plan.tree().domain().layout().cells());
  std::set<int> closed(piece_of.begin(), piece_of.end());
  const bool is_whole = closed.size() == 1;
  any_condition(equation, plan, [&](Index i, int component, Index cell) {
    double normal = 0;
    for (int k = 0; k < equation.dimension(); ++k)
      normal += share_of(plan.conditions[i], component, k) * points.normal(k)[i];
    if (!plan.conditions[i].gives_value() && std::abs(normal) > cancelled_on_boundary)
      closed.erase(piece_of[cell]);
    return closed.empty();
  });
  const auto on_ranks = plan.space.ranks().joined(std::vector(closed.begin(), closed.end()));
  std::erase_if(closed, [&](int piece) {
    return std::ranges::count(on_ranks, piece) < plan.space.ranks().size();
  });
  if (!closed.empty() && !is_whole)
    throw SingularProblemError("the domain is in several pieces, and in one no boundary condition "
                               "fixes the pressure: solve in each piece alone");
  return !closed.empty();
}

/// The modes at these points, made orthonormal in the mean. On a small panel a rotation is nearly a
/// translation.
std::vector<std::vector<double>> shapes_at(std::span<const NullMode> modes, int components,
                                           const Points& points) {
  std::vector<std::vector<double>> shapes;
  const auto mean_product = [](const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0) / static_cast<double>(a.size());
  };
  for (const NullMode& mode : modes) {
    std::vector<double> shape;
    for (int component = 0; component < components; ++component)
      for (Index i = 0; i < points.size(); ++i) shape.push_back(mode.at(component, points[i]));
    for (const std::vector<double>& earlier : shapes) {
      const double part = mean_product(shape, earlier);
      for (std::size_t i = 0; i < shape.size(); ++i) shape[i] -= part * earlier[i];
    }
    const double size = std::sqrt(mean_product(shape, shape));
    for (double& entry : shape) entry /= size;
    shapes.push_back(std::move(shape));
  }
  return shapes;
}

} // namespace

std::vector<NullMode> find_free_modes(const Equation& equation, const Plan& plan,
                                      const Points& points) {
  const std::vector<NullMode> all = candidates(equation, plan);
  FreeSpace space = left_by_conditions(equation, plan, points, all);
  space.restrict([&](const ConstraintVisitor& visit) { visit_terms(equation, plan, all, visit); },
                 cancelled_inside);
  std::vector<NullMode> modes = space.modes(all);
  if (is_level_free(equation, plan, points))
    modes.emplace_back(all[0].times(0)).parts.back().level = 1;
  return modes;
}

bool conditions_leave_free(const Equation& equation, const Plan& plan, const Points& points) {
  const std::vector<NullMode> all = candidates(equation, plan);
  return !left_by_conditions(equation, plan, points, all).modes(all).empty();
}

std::vector<PanelPin> sinks_for(const Discretization& discretization, const Plan& plan,
                                std::span<const RootPanel> panels, std::span<const int> levels) {
  const Layout& layout = discretization.layout();
  const Equation& equation = discretization.equation();
  // A flux for `u = 1`. An impedance box's equations have entries near 1 instead.
  const double stiffness = std::abs(discretization.choices.eta);
  std::span<const NullMode> modes = plan.free_modes;
  std::vector<PanelPin> sinks;
  if (!modes.empty() && is_level(equation, modes.back())) {
    sinks.push_back(
        {levels[0], {1}, std::pow(layout.diameter(), layout.dimension() - 1) / stiffness});
    modes = modes.first(modes.size() - 1);
  }
  if (modes.empty()) return sinks;
  if (panels.empty())
    throw SingularProblemError(
        "the domain is in several pieces and no boundary condition fixes their constants");
  // The widest holds a rotation best.
  const RootPanel widest = std::ranges::max(panels, {}, [&](const RootPanel& own) {
    PerAxis lengths = layout.lengths(plan.space.box(leaf_of(own.panel)));
    lengths[normal_axis(side_of(own.panel))] = infinity;
    return std::ranges::min(std::span(lengths).first(layout.dimension()));
  });
  Points points;
  layout.append_side(plan.space.box(leaf_of(widest.panel)), side_of(widest.panel),
                     plan.space.scheme(leaf_of(widest.panel)).panel().nodes, points);
  for (std::vector<double>& shape : shapes_at(modes, equation.components(), points))
    sinks.push_back({widest.place, std::move(shape), discretization.impedance() ? 1 : stiffness});
  return sinks;
}

} // namespace steklov::detail
