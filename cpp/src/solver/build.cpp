#include "solver/build.hpp"

#include "runtime/atomic_add.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "solver/junction.hpp"
#include "solver/memory.hpp"

#include <atomic>
#include <deque>
#include <unordered_map>

namespace steklov::detail {
namespace {

// A DtN box loses about as many digits as its solution operator has before the point.
constexpr double safe_growth = 1000;
constexpr double hopeless_growth = 1e8;

/// The map of a built part, recomputed from its descendants' if it was not kept.
BoxMap recall(const Part& part) {
  if (part.map) return BoxMap(part.map);
  std::vector<BoxMap> maps;
  for (const PartPointer& child : part.children()) maps.push_back(recall(*child));
  return part.merge.value().map(maps);
}

/// The component of each of a merge's unknowns and inputs; -1 for a pressure. Empty for a scalar.
std::vector<int> components_in(const Part& part, const Wiring& wiring, int components) {
  if (components == 1) return {};
  std::vector<int> labels(wiring.unknowns + wiring.inputs, -1);
  auto link = wiring.gather.begin();
  for (const PartPointer& child : part.children())
    if (child->deferred > 0)
      std::ranges::copy(child->deferred_components, labels.begin() + (link++)->from.first);
  for (; link != wiring.gather.end(); ++link)
    for (int i = 0; i < link->from.width && link->from.width >= components; ++i)
      labels[link->from.first + i] = i * components / link->from.width;
  return labels;
}

std::vector<Pin> pins_of(const Recipe& recipe, const BoxBlocks& blocks, const Wiring& wiring) {
  std::vector<Pin> pins;
  pins.reserve(recipe.sinks.size());
  for (const auto& [panel, shape, scale] : recipe.sinks)
    pins.push_back({wiring.variables_of(blocks.panels[panel]).first, shape, scale});
  return pins;
}

/// Runs the parts as a graph of tasks. A thread that finishes a part's last child goes on to that
/// part, so work stays depth-first and in cache, and few maps are alive at once.
class Builder {
public:
  Builder(const Discretization& discretization, PartTree& plan, double room)
      : discretization_(discretization), plan_(plan), room_(room),
        forecast_(discretization, plan, room), committed_(forecast_.total()) {}

  Built run() {
    const bool is_joint = plan_.root->recipe.junction != nullptr;
    Task& root = task_of(is_joint ? *plan_.root->recipe.children[0] : *plan_.root);
    root.readers = 1;
    parallel_for(std::ssize(ready_), [&](Index k) { finish(*ready_[k]); });
    if (!is_joint) return {root.map.written_out(), flops_};
    build_junction(*plan_.root, root.map);
    return {nullptr, flops_ + plan_.root->elimination().flops()};
  }

private:
  struct Task {
    Part* part = nullptr;
    std::vector<Task*> children, parents;
    std::atomic<int> waiting{0}, readers{0};
    BoxMap map;
  };

  Task& task_of(Part& part) {
    Task*& slot = known_[&part];
    if (slot != nullptr) return *slot;
    Task& task = tasks_.emplace_back();
    slot = &task;
    task.part = &part;
    if (part.built || part.is_leaf()) {
      ready_.push_back(&task);
      return task;
    }
    for (const PartPointer& child : part.children()) {
      Task& below = task_of(*child);
      task.children.push_back(&below);
      below.parents.push_back(&task);
      ++below.readers;
      ++task.waiting;
    }
    return task;
  }

  void finish(Task& task) {
    Part& part = *task.part;
    if (part.built) {
      task.map = recall(part);
    } else {
      task.map = part.is_leaf() ? build_leaf(part) : build_merge(part, task);
      if (forecast_.keeps_map(part)) part.map = task.map.dense();
      part.built = true;
      atomic_add(flops_, part.elimination().flops());
      if (part.leaf) part.leaf->shed_response();
    }
    for (Task* child : task.children)
      if (--child->readers == 0) child->map = {};
    std::vector<Task*> next;
    for (Task* parent : task.parents)
      if (--parent->waiting == 0) next.push_back(parent);
    parallel_for(std::ssize(next), [&](Index k) { finish(*next[k]); });
  }

  [[nodiscard]] std::optional<double> eta() const { return discretization_.impedance(); }

  /// Whether a box is so near a resonance that its unknowns should be eliminated along with its
  /// parent's. The parent is a larger box, with other resonances, and the root has only the
  /// problem's own.
  [[nodiscard]] bool must_defer(const Part& part, std::span<const int> components) const {
    if (!part.may_resonate || eta()) return false;
    const double growth =
        components.empty() ? part.elimination().growth() : part.elimination().growth(components);
    if (discretization_.options.merge == MergeKind::automatic) return growth > safe_growth;
    if (growth > hopeless_growth)
      throw SingularProblemError(text("a box of ", part.leaves,
                                      " leaves is at a resonance, so its DtN map does not exist: ",
                                      R"(use merge="auto" or merge="iti")"));
    return false;
  }

  [[nodiscard]] Structure structure_of(const Part& part) const {
    const Equation& equation = discretization_.equation();
    if (equation.has_own_units() || equation.has_pressure()) return Structure::none;
    // The halves of a face meet along a whole line, which is no low rank.
    return part.may_resonate || equation.dimension() > 2 ? Structure::like_sizes
                                                         : Structure::definite;
  }

  /// Deferring is not foreseen, so its memory is checked as it happens.
  void commit(double bytes) {
    if (const double needed = atomic_add(committed_, bytes); needed > room_)
      out_of_memory(std::ssize(plan_.leaf_parts), needed, room_);
  }

  void defer(Part& part, Index unknowns, std::vector<int> components) {
    part.deferred_components = std::move(components);
    if (!part.deferred_components.empty()) part.deferred_components.resize(unknowns);
    part.deferred = static_cast<int>(unknowns);
    commit(forecast_.map_bytes(part, part.map_size()) - forecast_.map_bytes(part, part.inputs));
  }

  BoxMap build_leaf(Part& part) {
    if (part.recipe.low) return BoxMap(part.recipe.low->map());
    AnyMatrix map;
    const Scheme& scheme = *part.recipe.scheme;
    part.leaf.emplace(scheme, part.recipe.data, eta(), false, map);
    const auto components =
        scheme.components() > 1 ? scheme.components_of_freedoms() : std::vector<int>();
    if (!must_defer(part, components)) return BoxMap(std::move(map));
    defer(part, scheme.interior(), components);
    part.leaf.emplace(scheme, part.recipe.data, eta(), true, map);
    return BoxMap(std::move(map));
  }

  BoxMap build_merge(Part& part, const Task& task) {
    std::vector<BoxMap> maps;
    BoxBlocks blocks;
    for (const Task* child : task.children) {
      maps.push_back(child->map);
      blocks.add_box(child->part->widths, child->part->deferred);
    }
    const Recipe& recipe = part.recipe;
    Wiring wiring = recipe.closures.empty()
                        ? joining(blocks, recipe.couplings, eta(), recipe.settled)
                        : closing(blocks, recipe.closures, eta(), recipe.settled);
    commit(forecast_.factor_bytes(part, wiring.unknowns) -
           forecast_.factor_bytes(part, part.unknowns));

    std::vector<Pin> pins = pins_of(recipe, blocks, wiring);
    const Equation& equation = discretization_.equation();
    const std::vector<int> components = components_in(part, wiring, equation.components());
    Merge& merge = part.merge.emplace(std::move(wiring), maps, std::move(pins),
                                      equation.has_own_units() ? Units(components) : Units(),
                                      structure_of(part));
    if (must_defer(part, components)) {
      commit(-forecast_.factor_bytes(part, merge.unknowns()));
      defer(part, merge.unknowns(), components);
      merge.defer();
    }
    return merge.map(maps);
  }

  void build_junction(Part& part, const BoxMap& map) {
    const Recipe& recipe = part.recipe;
    const auto& [ranks, widths] = *recipe.junction;
    // Its block, and the row and column of each entry.
    commit(2 * forecast_.map_bytes(part, map.size()));
    const std::vector<int> deferred = ranks->joined(std::vector{recipe.children[0]->deferred});
    BoxBlocks blocks;
    Block own;
    for (int rank = 0; rank < ranks->size(); ++rank) {
      if (rank == ranks->rank()) own = {blocks.size, static_cast<int>(map.size())};
      blocks.add_box(widths[rank], deferred[rank]);
    }
    const Wiring all = joining(blocks, recipe.couplings, eta(), recipe.settled);
    part.merge =
        join_ranks(*ranks, all, own, map, pins_of(recipe, blocks, all), room_ - committed_);
    part.built = true;
  }

  const Discretization& discretization_;
  PartTree& plan_;
  double room_;
  Forecast forecast_;
  std::atomic<double> committed_;
  std::atomic<double> flops_{0};
  std::deque<Task> tasks_;
  std::unordered_map<const Part*, Task*> known_;
  std::vector<Task*> ready_;
};

} // namespace

Built build(const Discretization& discretization, PartTree& plan, double room) {
  const HeldPages held;
  const Built built = Builder(discretization, plan, room).run();
  plan.report.factorizations = std::ranges::count_if(
      plan.unbuilt, [](const Part* part) { return part->children().size() != 1; });
  plan.unbuilt.clear();
  return built;
}

} // namespace steklov::detail
