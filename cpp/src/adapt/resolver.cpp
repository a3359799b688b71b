#include "adapt/resolver.hpp"

#include "adapt/orders.hpp"
#include "adapt/tuning.hpp"
#include "estimate/calibration.hpp"

namespace steklov::detail {
namespace {

/// One sweep over the leaves that are too coarse.
struct Pass {
  std::size_t leaves;
  double worst_error;
};

bool is_chasing_noise(const std::vector<Pass>& passes) {
  using namespace tuning;
  if (passes.size() <= noise_passes) return false;
  const Pass& now = passes.back();
  const Pass& before = passes[passes.size() - 1 - noise_passes];
  return now.worst_error < loudest_noise && now.worst_error > before.worst_error / 2 &&
         now.leaves >= noise_growth * before.leaves && now.leaves > least_noisy_leaves;
}

double size_of_solution(const std::vector<DataNeeds>& leaves, std::optional<double> scale) {
  double given = 0;
  double driven = 0;
  double held = 0;
  double worst = 0;
  for (const DataNeeds& leaf : leaves) {
    held = std::max(held, leaf.held);
    given = std::max(given, leaf.given);
    driven += leaf.driven;
    worst = std::max({worst, leaf.source.total(), leaf.boundary.total()});
  }
  driven = std::max(driven, held);
  const double guess =
      scale.value_or(driven < tuning::doubt_of_driven_size * given ? given : driven);
  return guess > 0 ? guess : worst;
}

double source_error_of(const std::vector<DataNeeds>& leaves, double size) {
  double local = 0;
  double distant = 0;
  for (const DataNeeds& leaf : leaves) {
    local = std::max(local, largest_of(leaf.source.local) + largest_of(leaf.source.distant));
    distant += largest_of(leaf.source.unsampled);
  }
  return size > 0 ? (local + distant) / size : 0;
}

} // namespace

void DataResolver::abandon_curved_jumps(const std::vector<Element>& rough) {
  if (rough.size() <= tuning::most_leaves_on_a_jump) return;
  std::unordered_set<DyadicBox, BoxHash> on_a_jump;
  for (const DatumSurvey* survey : surveys_) {
    const auto jumps = survey->find_jumps(rough);
    for (std::size_t k = 0; k < rough.size(); ++k)
      if (jumps[k]) on_a_jump.insert(rough[k].box);
  }
  // A leaf that a jump only clips shows no step between its nodes, but belongs with the rest.
  if (2 * on_a_jump.size() > rough.size())
    for (const Element& element : rough) abandoned_.insert(element.box);
  else if (on_a_jump.size() > tuning::most_leaves_on_a_jump) abandoned_.merge(on_a_jump);
}

/// The leaves that should be refined for a solution of this size, worst first.
std::vector<DataResolver::Request> DataResolver::requests(const std::vector<DataNeeds>& leaves,
                                                          double tol, double size) {
  const double allowed = tuning::data_share * tol * size;
  std::vector<Request> result;
  std::vector<Element> rough;
  for (Index k = 0; k < std::ssize(leaves); ++k) {
    const DataNeeds& leaf = leaves[k];
    DataError error = leaf.source;
    if (leaf.boundary.misfit > tuning::boundary_rounding * size) error.add(1, leaf.boundary);
    error.add(size, leaf.coefficients);
    const Axes for_layers = leaf.layer_height > allowed ? leaf.for_layers : Axes::none;
    const Axes required = leaf.for_waves | for_layers;
    // Then it is needed for the layer alone, which most of its parts will lack.
    const bool has_layer = for_layers != Axes::none && !leaf.has_waves;
    // Until a layer is seen, what the nodes miss of it is blamed on every axis. In a volume that
    // would cost too much.
    const bool waits = dimension_ == 3 && has_layer;
    const Axes axes = required | axes_where(most_dimensions, [&](int axis) {
                        return !waits && error.total(axis) > allowed;
                      });
    if (axes == Axes::none || gave_up_on(leaf.element.box)) continue;
    // Data cost no solve to try again, so a leaf is halved only once it has the highest order.
    std::optional<int> order;
    const bool is_rough = error.roughness > calibration::plainly_rough;
    if (leaf.element.order < highest_ && required != Axes::none) order = highest_;
    else if (leaf.element.order < highest_)
      order = raised_order(dimension_, leaf.element.order, error.total() / allowed, highest_)
                  .value_or(highest_);
    else if ((axes & leaf.allowed) != axes) continue;
    result.push_back({required != Axes::none ? std::max(error.total(), size) : error.total(), k,
                      axes, order, has_layer || (is_rough && required == Axes::none)});
    if (!order && is_rough) rough.push_back(leaf.element);
  }
  abandon_curved_jumps(rough);
  std::erase_if(
      result, [&](const Request& request) { return gave_up_on(leaves[request.leaf].element.box); });
  std::ranges::stable_sort(result, std::greater(), &Request::error);
  return result;
}

/// Refines what the budget allows. False if that is nothing.
bool DataResolver::grant(const std::vector<Request>& wanted, double tol, Index budget,
                         std::vector<DataNeeds>& leaves) const {
  // As the budget runs out, spend it on the worst leaves a few at a time.
  const Index room = budget - std::ssize(leaves);
  const Index allowed =
      static_cast<double>(room) > tuning::last_of_budget * static_cast<double>(budget) ? room / 2
                                                                                       : room;
  std::vector<Element> fresh;
  std::vector<bool> is_refined(leaves.size(), false);
  Index added = 0;
  for (const Request& request : wanted) {
    const Axes axes = request.order ? Axes::none : request.axes;
    added += added_by(axes);
    if (added > (fresh.empty() ? room : allowed)) break;
    std::vector<DyadicBox> parts;
    split_into(leaves[request.leaf].element.box, axes, parts);
    for (const DyadicBox& part : parts)
      fresh.push_back({part, request.order.value_or(request.is_local ? beside_rough_ : highest_)});
    is_refined[request.leaf] = true;
    examiner_.forget(leaves[request.leaf].element);
  }
  if (fresh.empty()) return false;
  std::vector<DataNeeds> next = examiner_.examine(fresh, tol);
  for (std::size_t k = 0; k < leaves.size(); ++k)
    if (!is_refined[k]) next.push_back(leaves[k]);
  leaves = std::move(next);
  return true;
}

Mesh DataResolver::run(const Mesh& mesh, double tol, std::optional<double> scale, Index budget) {
  std::vector<DataNeeds> leaves = examiner_.examine(mesh.elements(), tol);
  std::vector<Pass> passes;
  bool changed = false;
  while (true) {
    const double size = size_of_solution(leaves, scale);
    const auto wanted = size > 0 ? requests(leaves, tol, size) : std::vector<Request>();
    if (wanted.empty()) break;
    const auto splits =
        std::ranges::count_if(wanted, [](const Request& request) { return !request.order; });
    passes.push_back({std::max<std::size_t>(splits, 1), wanted.front().error / size});
    const bool noisy = is_chasing_noise(passes);
    saw_noise_ = saw_noise_ || noisy;
    if (noisy || !grant(wanted, tol, budget, leaves)) break;
    changed = true;
  }
  source_error_ = source_error_of(leaves, size_of_solution(leaves, scale));
  if (!changed) return mesh;
  std::vector<Element> elements;
  elements.reserve(leaves.size());
  for (const DataNeeds& leaf : leaves) elements.push_back(leaf.element);
  return Mesh::of(mesh.tree.domain(), elements);
}

} // namespace steklov::detail
