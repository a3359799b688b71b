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

class Traversal {
public:
  Traversal(const Sweep& sweep, const Scheme& scheme, const Plan& plan)
      : sweep_(sweep), scheme_(scheme), plan_(plan), states_(plan.root->boxes),
        leaves_(plan.tree.size()) {}

  /// The leaves' share of the upward pass, which needs no order.
  void enter_leaves() {
    const Index total = plan_.tree.size();
    const Index step = sweep_.feed != nullptr ? sweep_.feed->leaves_a_batch() : total;
    const auto sample = [&](Index batch) {
      if (sweep_.feed != nullptr) sweep_.feed->sample(batch);
    };
    parallel_pipeline((total + step - 1) / step, sample, [&](Index batch) {
      parallel_ranges(std::min(step, total - batch * step), leaves_a_task(),
                      [&](Index first, Index count) {
                        for (Index k = first; k < first + count; ++k) enter(batch * step + k);
                      });
      if (sweep_.feed != nullptr) sweep_.feed->release(batch);
    });
  }

  void up(const Visit& visit, RealView output) {
    const Part& part = visit.part;
    Matrix& state = states_[visit.box];
    if (part.leaf) {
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
    if (part.leaf) {
      if (sweep_.columns > 2) warm(state);
      part.leaf->down(sweep_.op, state.view(), input);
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
    state = Matrix::zeros(scheme_.size(), sweep_.columns);
    output = Matrix(part.blocks() * scheme_.panel_size(), sweep_.columns);
    sweep_.enter(leaf, state.view());
    part.leaf.value().up(sweep_.op, state.view(), output.view());
  }

  [[nodiscard]] Index leaves_a_task() const {
    constexpr Index worth_a_task = 400'000;
    return std::max<Index>(1, worth_a_task / (scheme_.size() * scheme_.size() * sweep_.columns));
  }

  template <class Action>
  void for_children(const Visit& visit, Matrix& below, Action action) const {
    const auto children = visit.part.children();
    const auto with_rows = [&](Index k) {
      const Index m = scheme_.panel_size();
      action(k, below.view().row_range(k * children[0]->blocks() * m, children[k]->blocks() * m));
    };
    if (visit.part.leaves > leaves_a_task()) parallel_for(std::ssize(children), with_rows);
    else
      for (Index k = 0; k < std::ssize(children); ++k) with_rows(k);
  }

  void visit_boundary(const Visit& visit, Matrix& state) const {
    const Index rows = std::ssize(visit.part.recipe.closures) * scheme_.panel_size();
    if (sweep_.boundary && rows > 0)
      sweep_.boundary(plan_.visiting_order[visit.leaf], state.view().row_range(0, rows));
  }

  void visit_pin(const Visit& visit, Matrix& state) const {
    if (sweep_.pin && visit.part.recipe.pinned)
      sweep_.pin(state.view().row_range(0, scheme_.panel_size()));
  }

  const Sweep& sweep_;
  const Scheme& scheme_;
  const Plan& plan_;
  std::vector<Matrix> states_;
  std::vector<EnteredLeaf> leaves_;
};

} // namespace

void Sweep::run(const Scheme& scheme, const Plan& plan) const {
  Traversal traversal(*this, scheme, plan);
  Matrix nothing(0, columns);
  traversal.enter_leaves();
  if (entered) entered();
  traversal.up({*plan.root, 0, 0}, nothing.view());
  traversal.down({*plan.root, 0, 0}, nothing);
}

} // namespace steklov::detail
