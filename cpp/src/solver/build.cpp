#include "solver/build.hpp"

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "solver/memory.hpp"

#include <atomic>
#include <deque>
#include <unordered_map>

namespace steklov::detail {
namespace {

using MapPointer = std::shared_ptr<const AnyMatrix>;

// A DtN box loses about as many digits as its solution operator has before the point.
constexpr double safe_growth = 1000;
constexpr double hopeless_growth = 1e8;

/// The maps of a part's children, as its merge takes them.
class ChildMaps {
public:
  void add(MapPointer map) {
    held_[count_] = std::move(map);
    pointers_[count_] = held_[count_].get();
    ++count_;
  }
  [[nodiscard]] Maps all() const { return {pointers_.data(), count_}; }

private:
  std::array<MapPointer, 2> held_;
  std::array<const AnyMatrix*, 2> pointers_{};
  std::size_t count_ = 0;
};

/// The map of a built part, recomputed from its descendants' if it was not kept.
MapPointer recall(const Part& part) {
  if (part.map) return part.map;
  ChildMaps maps;
  for (const PartPointer& child : part.children()) maps.add(recall(*child));
  return std::make_shared<AnyMatrix>(part.merge.value().map(maps.all()));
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

/// Runs the parts as a graph of tasks. A thread that finishes a part's last child goes on to that
/// part, so work stays depth-first and in cache, and few maps are alive at once.
class Builder {
public:
  Builder(const Discretization& discretization, PartTree& plan, double room)
      : discretization_(discretization), plan_(plan), room_(room),
        forecast_(discretization, plan, room), committed_(forecast_.total()) {}

  Built run() {
    Task& root = task_of(*plan_.root);
    root.readers = 1;
    parallel_for(std::ssize(ready_), [&](Index k) { finish(*ready_[k]); });
    return {root.map, flops_};
  }

private:
  struct Task {
    Part* part = nullptr;
    std::vector<Task*> children, parents;
    std::atomic<int> waiting{0}, readers{0};
    MapPointer map;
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
      if (forecast_.keeps_map(part)) part.map = task.map;
      part.built = true;
      flops_ += part.elimination().flops();
      if (part.leaf) part.leaf->shed_response();
    }
    for (Task* child : task.children)
      if (--child->readers == 0) child->map.reset();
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

  /// Deferring is not foreseen, so its memory is checked as it happens.
  void commit(double bytes) {
    if (const double needed = committed_ += bytes; needed > room_)
      out_of_memory(std::ssize(plan_.leaf_parts), needed, room_);
  }

  void defer(Part& part, Index unknowns, std::vector<int> components) {
    part.deferred_components = std::move(components);
    if (!part.deferred_components.empty()) part.deferred_components.resize(unknowns);
    part.deferred = static_cast<int>(unknowns);
    commit(forecast_.map_bytes(part, part.map_size()) - forecast_.map_bytes(part, part.inputs));
  }

  MapPointer build_leaf(Part& part) {
    if (part.recipe.low) return std::make_shared<AnyMatrix>(part.recipe.low->map());
    const auto map = std::make_shared<AnyMatrix>();
    const Scheme& scheme = *part.recipe.scheme;
    part.leaf.emplace(scheme, part.recipe.data, eta(), false, *map);
    const auto components =
        scheme.components() > 1 ? scheme.components_of_freedoms() : std::vector<int>();
    if (!must_defer(part, components)) return map;
    defer(part, scheme.interior(), components);
    part.leaf.emplace(scheme, part.recipe.data, eta(), true, *map);
    return map;
  }

  MapPointer build_merge(Part& part, const Task& task) {
    ChildMaps maps;
    BoxBlocks blocks;
    for (const Task* child : task.children) {
      maps.add(child->map);
      blocks.add_box(child->part->widths, child->part->deferred);
    }
    const Recipe& recipe = part.recipe;
    Wiring wiring = recipe.closures.empty()
                        ? joining(blocks, recipe.couplings, eta(), recipe.settled)
                        : closing(blocks, recipe.closures, eta(), recipe.settled);
    commit(forecast_.factor_bytes(part, wiring.unknowns) -
           forecast_.factor_bytes(part, part.unknowns));

    std::vector<Pin> pins;
    pins.reserve(recipe.sinks.size());
    for (const auto& [panel, shape, scale] : recipe.sinks)
      pins.push_back({wiring.variables_of(blocks.panels[panel]).first, shape, scale});
    const Equation& equation = discretization_.equation();
    const std::vector<int> components = components_in(part, wiring, equation.components());
    Merge& merge = part.merge.emplace(std::move(wiring), maps.all(), std::move(pins),
                                      equation.has_own_units() ? Units(components) : Units(),
                                      !equation.has_own_units() && !equation.has_pressure());
    if (must_defer(part, components)) {
      commit(-forecast_.factor_bytes(part, merge.unknowns()));
      defer(part, merge.unknowns(), components);
      merge.defer();
    }
    return std::make_shared<AnyMatrix>(merge.map(maps.all()));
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
