#include "solver/sweep.hpp"

#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// One occurrence of a part in the tree, in depth-first numbering.
struct Visit {
  const Part& part;
  Index box, leaf;

  [[nodiscard]] Visit child(Index k) const {
    const Part& first = *part.recipe.children[0];
    return k == 0 ? Visit{first, box + 1, leaf}
                  : Visit{*part.recipe.children[1], box + 1 + first.boxes, leaf + first.leaves};
  }
};

/// What a `Leaf` does to its sides, for one that has no interior.
void pass_on(bool negated, RealInput from, RealView to) {
  copy(from, to);
  if (negated) negate(to);
}

class Traversal {
public:
  Traversal(const Sweep& sweep, const PartTree& plan)
      : sweep_(sweep), plan_(plan), states_(plan.root->boxes), leaves_(plan.leaf_parts.size()),
        leaves_a_task_(leaves_a_task()) {}

  /// The leaves' share of the upward pass, which needs no order.
  void enter_leaves() {
    sweep_.for_each_entering(std::ssize(leaves_), leaves_a_task_, [&](Index leaf) { enter(leaf); });
  }

  void up(const Visit& visit, RealView output) {
    const Part& part = visit.part;
    Matrix& state = states_[visit.box];
    if (part.is_leaf()) {
      EnteredLeaf entered = std::move(leaves_[plan_.visiting_order[visit.leaf]]);
      state = std::move(entered.state);
      copy<double>(entered.output, output);
      return;
    }
    const Merge& merge = part.merge.value();
    Matrix below(merge.below(), sweep_.columns);
    for_children(visit, below, [&](Index k, RealView rows) { up(visit.child(k), rows); });
    state = Matrix::zeros(merge.unknowns(), sweep_.columns);
    if (sweep_.op == Op::plain) visit_boundary(visit, state);
    else visit_pin(visit, state);
    merge.up(sweep_.op, below, state.view(), output);
  }

  void down(const Visit& visit, RealInput input) {
    const Part& part = visit.part;
    Matrix state = std::move(states_[visit.box]);
    if (part.is_leaf()) {
      if (sweep_.columns > 2) warm(state);
      if (part.leaf) part.leaf->down(sweep_.op, state.view(), input);
      else pass_on(sweep_.op == Op::transposed, input, state.view());
      sweep_.leave(plan_.visiting_order[visit.leaf], state.view());
      return;
    }
    const Merge& merge = part.merge.value();
    Matrix below(merge.below(), sweep_.columns);
    merge.down(sweep_.op, state.view(), input, below.view());
    if (sweep_.op == Op::plain) visit_pin(visit, state);
    else visit_boundary(visit, state);
    for_children(visit, below, [&](Index k, RealView rows) { down(visit.child(k), rows); });
  }

private:
  struct EnteredLeaf {
    Matrix state, output;
  };

  void enter(Index leaf) {
    const Part& part = *plan_.leaf_parts[leaf];
    auto& [state, output] = leaves_[leaf];
    state = Matrix::zeros(part.leaf_size(), sweep_.columns);
    output = Matrix(part.map_size(), sweep_.columns);
    sweep_.enter(leaf, state.view());
    if (part.leaf) part.leaf->up(sweep_.op, state.view(), output.view());
    else pass_on(sweep_.op == Op::plain, state, output.view());
  }

  [[nodiscard]] Index leaves_a_task() const {
    constexpr Index worth_a_task = 400'000; // multiplications
    Index all = 0;
    constexpr Index least_work = 10'000; // what a leaf and its merges cost in bookkeeping
    for (const PartPointer& leaf : plan_.leaf_parts)
      all += std::max(power(leaf->leaf_size(), 2), least_work);
    return std::max<Index>(1, worth_a_task * std::ssize(leaves_) / (all * sweep_.columns));
  }

  template <class Action>
  void for_children(const Visit& visit, Matrix& below, Action action) const {
    const auto children = visit.part.children();
    const auto with_rows = [&](Index k) {
      action(k, below.view().row_range(k * children[0]->map_size(), children[k]->map_size()));
    };
    if (visit.part.leaves > leaves_a_task_) parallel_for(std::ssize(children), with_rows);
    else
      for (Index k = 0; k < std::ssize(children); ++k) with_rows(k);
  }

  void visit_boundary(const Visit& visit, Matrix& state) const {
    if (sweep_.boundary && !visit.part.recipe.closures.empty())
      sweep_.boundary(
          plan_.visiting_order[visit.leaf],
          state.view().row_range(0, visit.part.unknowns - std::ssize(visit.part.recipe.settled)));
  }

  void visit_pin(const Visit& visit, Matrix& state) const {
    const std::vector<Pin>& pins = visit.part.merge.value().pins();
    if (!sweep_.pin || pins.empty()) return;
    Matrix absorbed = Matrix::zeros(std::ssize(pins), sweep_.columns);
    // The ranks' right-hand sides are summed, so only one may have the weights.
    const auto& junction = visit.part.recipe.junction;
    if (sweep_.op == Op::transposed && junction && !junction->ranks->is_first()) return;
    if (sweep_.op == Op::transposed) sweep_.pin(absorbed.view());
    for (Index k = 0; k < absorbed.rows(); ++k) {
      const RealInput shape = as_matrix(pins[k].shape.data(), std::ssize(pins[k].shape), 1);
      const RealView block = state.view().row_range(pins[k].first, shape.rows);
      const RealView own = absorbed.view().row_range(k, 1);
      if (sweep_.op == Op::plain) multiply<double>(shape, block, own, Op::transposed);
      else multiply_add<double>(1, shape, own, block);
    }
    if (sweep_.op == Op::plain) sweep_.pin(absorbed.view());
  }

  const Sweep& sweep_;
  const PartTree& plan_;
  std::vector<Matrix> states_;
  std::vector<EnteredLeaf> leaves_;
  Index leaves_a_task_;
};

} // namespace

void Sweep::for_each_entering(Index leaves, Index grain,
                              const std::function<void(Index)>& visit) const {
  const std::vector<Index> starts =
      feed != nullptr ? feed->starts() : std::vector{Index{0}, leaves};
  const auto sample = [&](Index batch) {
    if (feed != nullptr) feed->sample(batch);
  };
  parallel_pipeline(std::ssize(starts) - 1, sample, [&](Index batch) {
    parallel_ranges(starts[batch + 1] - starts[batch], grain, [&](Index first, Index count) {
      for (Index k = first; k < first + count; ++k) visit(starts[batch] + k);
    });
    if (feed != nullptr) feed->release(batch);
  });
}

void Sweep::run(const PartTree& plan) const {
  Traversal traversal(*this, plan);
  Matrix nothing(0, columns);
  traversal.enter_leaves();
  if (entered) entered();
  traversal.up({*plan.root, 0, 0}, nothing.view());
  traversal.down({*plan.root, 0, 0}, nothing);
}

} // namespace steklov::detail
