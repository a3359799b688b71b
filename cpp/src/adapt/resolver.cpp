#include "adapt/resolver.hpp"

#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// The share of the tolerance that one leaf's data may take.
constexpr double data_share = 0.3;
/// Near a zero, boundary values are rounded like their larger terms. That has a flat spectrum and
/// passes for a singularity, so a misfit this small beside the solution is left for a solve to
/// confirm.
constexpr double boundary_rounding = 100 * epsilon;
/// Along a jump that follows no axis, each halving of the error doubles the leaves. Stop at this
/// many.
constexpr std::size_t most_leaves_on_a_jump = 400;

/// The map as a datum, if it has detail that a first solve could miss.
Datum geometry_of(const Layout& layout) {
  if (std::ranges::all_of(layout.record().map_pieces,
                          [](const Box& piece) { return std::ranges::max(piece.level) <= 1; }))
    return 0;
  return Datum::batch([](const Points& points) { return Values{points.x, points.y}; });
}

/// Noise is small, and looks the same in ever more leaves however often they are halved.
bool is_chasing_noise(const std::vector<std::pair<std::size_t, double>>& passes) {
  if (passes.size() < 4) return false;
  const auto [count, error] = passes.back();
  const auto [count_before, error_before] = passes[passes.size() - 4];
  return error < 1e-4 && error > error_before / 2 && count >= 6 * count_before && count > 24;
}

/// What a smooth solution of size 1 might look like, before any has been seen.
Magnitudes typical_solution(const Layout& layout, const Medium& medium) {
  const double rate = std::max(4 / layout.diameter(), larger(medium.wavenumber));
  return {{rate * rate, rate * rate, rate * rate, rate, rate, 1}, rate};
}

} // namespace

Resolver::Resolver(std::shared_ptr<const Discretization> discretization, const OperatorSurvey& op,
                   const LoadSurvey& load)
    : discretization_(std::move(discretization)), op_(&op), load_(&load),
      geometry_(geometry_of(discretization_->layout()), "the map", discretization_) {}

Axes Resolver::required_by_operator(const Box& box, const Medium& medium, const OperatorLook& op,
                                    const BoundaryLook* boundary, double tol) const {
  const Scheme& scheme = *discretization_->scheme;
  const auto degree = static_cast<double>(scheme.panel_size());
  // The Chebyshev coefficient of a wave with k h radians across a leaf is about 2 (k h / 4)ⁿ / n!.
  // The wave need not be there, so this asks only for enough to make the first solve informative.
  const double radians =
      4 * std::pow(std::clamp(1e3 * tol, 1e-4, 1e-2) * std::tgamma(degree + 1) / 2, 1 / degree);
  std::array<bool, 2> split{};
  for (int axis = 0; axis < 2; ++axis)
    split[axis] = medium.wavenumber[axis] * medium.length[axis] > std::max(radians, 1.0);

  // An unresolved boundary layer spoils the solution far beyond it, and with it any sign of where
  // to refine.
  const Basis& nodes = check_nodes(scheme);
  for (int side = 0; side < 4 && boundary != nullptr &&
                     !(op[c1]->values.is_zero() && op[c2]->values.is_zero() && medium.damping == 0);
       ++side) {
    const auto& conditions = (*boundary)[side].nodes;
    if (conditions.empty()) continue;
    const Metric metric = discretization_->layout().side_metric(box, side, nodes.nodes);
    const int axis = normal_axis(side);
    const Index n = nodes.size();
    for (Index k = 0; k < n; ++k) {
      const Index i = axis == 0 ? end_of(side) * (n - 1) * n + k : k * n + end_of(side) * (n - 1);
      const SideFrame frame = metric.frame(side, k);
      const Complex outflow =
          op[c1]->values[i] * frame.normal.x + op[c2]->values[i] * frame.normal.y;
      const double peclet =
          (outflow /
           conormal_at(frame, op[c11]->values[i], op[c12]->values[i], op[c22]->values[i]).normal)
              .real();
      const double decay =
          peclet / 2 + std::sqrt(peclet * peclet / 4 + medium.damping / medium.diffusion[axis]);
      split[axis] = split[axis] ||
                    (conditions[k].b == 0.0 && decay * medium.length[axis] > degree * degree / 4);
    }
  }
  return axes_where(split[0], split[1]);
}

std::vector<Resolver::Candidate> Resolver::examine(const std::vector<Box>& boxes,
                                                   double tol) const {
  const Layout& layout = discretization_->layout();
  const Scheme& scheme = *discretization_->scheme;
  const auto op = op_->look(boxes);
  const auto source = load_->source.look(boxes);
  const auto boundary = load_->boundary.look(boxes);
  const auto geometry = geometry_.look(boxes);
  const double size = std::min(layout.span(0), layout.span(1));

  std::vector<Candidate> candidates(boxes.size());
  const auto examine_one = [&](Index k) {
    const Medium medium(*discretization_, boxes[k], op[k], boundary[k].get());
    const Magnitudes unit = typical_solution(layout, medium);
    Candidate candidate{boxes[k],
                        source_effect(scheme, medium, *source[k]),
                        {},
                        {},
                        required_by_operator(boxes[k], medium, op[k], boundary[k].get(), tol)};
    candidate.allowed = allowed_splits(layout, boxes[k], medium);
    // No mesh resolves an unbounded coefficient, and only the solution shows whether that matters.
    for (int c = 0; c < coefficient_count; ++c)
      if (!op[k][c]->unbounded)
        candidate.coefficients.add(1, coefficient_effect(scheme, medium, c, *op[k][c], unit));
    candidate.coefficients.add(unit.term[c1], direct_effect(medium, *geometry[k], {4, 4}));

    const double resistance = 10 * medium.mean_diffusion() + larger(medium.convection) * size +
                              medium.damping * size * size;
    candidate.driven =
        (source[k]->mean * medium.length[0] * medium.length[1] + larger(source[k]->hidden)) /
        resistance;
    if (!boundary[k]) return candidate;
    Effect& edges = candidate.edges = boundary_effect(scheme, medium, *boundary[k]);
    // Fine detail on the boundary dies away inward as quickly as it varies, unless the source
    // carries it on.
    for (int axis = 0; axis < 2; ++axis)
      if (medium.stretch(axis) < 0.7 && edges.local[axis] > 100 * candidate.source.total(axis) &&
          !includes(candidate.required, axis))
        edges.local[1 - axis] = std::max(edges.local[1 - axis], edges.local[axis]);
    for (int side = 0; side < 4; ++side) {
      const auto& nodes = (*boundary[k])[side].nodes;
      for (const BoundaryNode& node : nodes) {
        const double value = modulus(node.f) / medium.weight(node, unit.term[c1]);
        if (node.b == 0.0) candidate.given = std::max(candidate.given, value);
        else
          candidate.driven +=
              value * medium.length[tangent_axis(side)] / size / static_cast<double>(nodes.size());
      }
    }
    return candidate;
  };
  parallel_ranges(std::ssize(boxes), 8, [&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) candidates[k] = examine_one(k);
  });
  return candidates;
}

void Resolver::abandon_curved_jumps(const std::vector<Box>& rough) {
  if (rough.size() <= most_leaves_on_a_jump) return;
  std::unordered_set<Box, BoxHash> on_a_jump;
  const auto search = [&](const DatumSurvey& survey) {
    const auto jumps = survey.find_jumps(rough);
    for (std::size_t k = 0; k < rough.size(); ++k)
      if (jumps[k]) on_a_jump.insert(rough[k]);
  };
  search(load_->source);
  for (int k = 0; k < coefficient_count; ++k)
    if (!repeats_c11(discretization_->problem.op, k)) search(op_->coefficient(k));
  // A leaf that a jump only clips shows no step between its nodes, but belongs with the rest.
  if (2 * on_a_jump.size() > rough.size()) abandoned_.insert(rough.begin(), rough.end());
  else if (on_a_jump.size() > most_leaves_on_a_jump) abandoned_.merge(on_a_jump);
}

double Resolver::size_of_solution(const std::vector<Candidate>& leaves,
                                  std::optional<double> scale) {
  double given = 0;
  double driven = 0;
  double worst = 0;
  for (const Candidate& leaf : leaves) {
    given = std::max(given, leaf.given);
    driven += leaf.driven;
    worst = std::max({worst, leaf.source.total(), leaf.edges.total()});
  }
  // Too large a guess costs a round; too small a one costs leaves.
  const double guess = scale.value_or(driven < 100 * given ? given : driven);
  return guess > 0 ? guess : worst;
}

double Resolver::source_error_of(const std::vector<Candidate>& leaves, double size) {
  double local = 0;
  double distant = 0;
  for (const Candidate& leaf : leaves) {
    local = std::max(local, larger(leaf.source.local) + larger(leaf.source.distant));
    distant += larger(leaf.source.unaccounted);
  }
  return size > 0 ? (local + distant) / size : 0;
}

/// The leaves that should be split for a solution of this size, worst first.
std::vector<Resolver::Request> Resolver::requests(const std::vector<Candidate>& leaves, double tol,
                                                  double size) {
  std::vector<Request> result;
  std::vector<Box> rough;
  for (Index k = 0; k < std::ssize(leaves); ++k) {
    const Candidate& leaf = leaves[k];
    Effect effect = leaf.source;
    if (leaf.edges.misfit > boundary_rounding * size) effect.add(1, leaf.edges);
    effect.add(size, leaf.coefficients);
    const auto wanted = [&](int axis) {
      return includes(leaf.required, axis) || effect.total(axis) > data_share * tol * size;
    };
    const Axes axes = axes_where(wanted(0), wanted(1));
    if (axes == Axes::none || common(axes, leaf.allowed) != axes || gave_up_on(leaf.box)) continue;
    result.push_back(
        {leaf.required != Axes::none ? std::max(effect.total(), size) : effect.total(), k, axes});
    if (effect.roughness > 0.5) rough.push_back(leaf.box);
  }
  abandon_curved_jumps(rough);
  std::erase_if(result,
                [&](const Request& request) { return gave_up_on(leaves[request.leaf].box); });
  std::ranges::stable_sort(result, std::greater(), &Request::error);
  return result;
}

/// Splits what the budget allows. False if that is nothing.
bool Resolver::grant(const std::vector<Request>& wanted, double tol, Index budget,
                     std::vector<Candidate>& leaves) const {
  // As the budget runs out, spend it on the worst leaves a few at a time.
  const Index room = budget - std::ssize(leaves);
  const Index allowed = room > budget / 16 ? room / 2 : room;
  std::vector<Box> parts;
  std::vector<bool> is_split(leaves.size(), false);
  Index added = 0;
  for (const Request& request : wanted) {
    added += added_by(request.axes);
    if (added > (parts.empty() ? room : allowed)) break;
    const Box& box = leaves[request.leaf].box;
    split_into(box, request.axes, parts);
    is_split[request.leaf] = true;
    op_->forget(box);
    load_->source.forget(box);
    geometry_.forget(box);
  }
  if (parts.empty()) return false;
  std::vector<Candidate> next = examine(parts, tol);
  for (std::size_t k = 0; k < leaves.size(); ++k)
    if (!is_split[k]) next.push_back(leaves[k]);
  leaves = std::move(next);
  return true;
}

Tree Resolver::run(const Tree& tree, double tol, std::optional<double> scale, Index budget) {
  std::vector<Candidate> leaves = examine(tree.leaves(), tol);
  std::vector<std::pair<std::size_t, double>> passes; // the leaves to split, and their worst error
  while (true) {
    const double size = size_of_solution(leaves, scale);
    const auto wanted = size > 0 ? requests(leaves, tol, size) : std::vector<Request>();
    if (wanted.empty()) break;
    passes.emplace_back(wanted.size(), wanted.front().error / size);
    const bool noisy = is_chasing_noise(passes);
    saw_noise_ = saw_noise_ || noisy;
    if (noisy || !grant(wanted, tol, budget, leaves)) break;
  }
  source_error_ = source_error_of(leaves, size_of_solution(leaves, scale));
  if (std::ssize(leaves) == tree.size()) return tree;
  std::vector<Box> boxes;
  boxes.reserve(leaves.size());
  for (const Candidate& leaf : leaves) boxes.push_back(leaf.box);
  return {tree.domain(), std::move(boxes)};
}

} // namespace steklov::detail
