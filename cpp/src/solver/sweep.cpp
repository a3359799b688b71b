#include "solver/sweep.hpp"

#include "linalg/parallel.hpp"

namespace steklov::detail {
namespace {

/// One occurrence of a part in the tree, in depth-first numbering.
struct Visit {
  const Part& part;
  Index box, leaf;

  [[nodiscard]] Visit child(Index k) const {
    const Part& first = *part.recipe.children[0];
    return k == 0 ? Visit{first, box + 1, leaf} : Visit{*part.recipe.children[1], box + 1 + first.boxes, leaf + first.leaves};
  }
};

class Traversal {
public:
  Traversal(const Sweep& sweep, const Scheme& scheme, const Plan& plan)
      : sweep_(sweep), scheme_(scheme), plan_(plan), states_(plan.root->boxes) {}

  void up(const Visit& visit, RealView output) {
    const Part& part = visit.part;
    State& state = states_[visit.box];
    if (part.leaf) {
      state.own = Matrix::zeros(scheme_.size(), sweep_.columns);
      sweep_.enter(plan_.visiting_order[visit.leaf], state.own.view());
      part.leaf->up(sweep_.op, state.own.view(), output);
      return;
    }
    const Merge& merge = part.merge.value();
    Matrix below(merge.below(), sweep_.columns);
    for_children(visit, below, [&](Index k, RealView rows) {
      up(visit.child(k), rows);
      if (const auto& conversion = part.conversions[k]) {
        state.conversions[k] = Matrix::zeros(rows.rows, rows.cols);
        conversion->up(sweep_.op, Matrix(rows), state.conversions[k].view(), rows);
      }
    });
    state.own = Matrix::zeros(merge.unknowns(), sweep_.columns);
    if (sweep_.op == Op::plain) visit_boundary(visit, state.own);
    else visit_pin(visit, state.own);
    merge.up(sweep_.op, below, state.own.view(), output);
  }

  void down(const Visit& visit, RealInput input) {
    const Part& part = visit.part;
    State state = std::move(states_[visit.box]);
    if (part.leaf) {
      part.leaf->down(sweep_.op, state.own.view(), input);
      sweep_.leave(plan_.visiting_order[visit.leaf], state.own.view());
      return;
    }
    const Merge& merge = part.merge.value();
    Matrix below(merge.below(), sweep_.columns);
    merge.down(sweep_.op, state.own.view(), input, below.view());
    if (sweep_.op == Op::plain) visit_pin(visit, state.own);
    else visit_boundary(visit, state.own);
    for_children(visit, below, [&](Index k, RealView rows) {
      if (const auto& conversion = part.conversions[k])
        conversion->down(sweep_.op, state.conversions[k].view(), Matrix(rows), rows);
      down(visit.child(k), rows);
    });
  }

private:
  struct State {
    Matrix own;
    std::array<Matrix, 2> conversions;
  };

  template <class Action> void for_children(const Visit& visit, Matrix& below, Action action) const {
    const auto children = visit.part.children();
    const auto with_rows = [&](Index k) {
      const Index m = scheme_.panel_size();
      action(k, below.view().row_range(k * children[0]->panels * m, children[k]->panels * m));
    };
    constexpr Index worth_a_task = 400'000;
    if (visit.part.leaves * scheme_.size() * scheme_.size() * sweep_.columns > worth_a_task) parallel_for(std::ssize(children), with_rows);
    else
      for (Index k = 0; k < std::ssize(children); ++k) with_rows(k);
  }

  void visit_boundary(const Visit& visit, Matrix& state) const {
    if (sweep_.boundary && !visit.part.recipe.closures.empty()) sweep_.boundary(plan_.visiting_order[visit.leaf], state.view());
  }

  void visit_pin(const Visit& visit, Matrix& state) const {
    if (sweep_.pin && visit.part.recipe.pinned) sweep_.pin(state.view().row_range(0, scheme_.panel_size()));
  }

  const Sweep& sweep_;
  const Scheme& scheme_;
  const Plan& plan_;
  std::vector<State> states_;
};

} // namespace

void Sweep::run(const Scheme& scheme, const Plan& plan) const {
  Traversal traversal(*this, scheme, plan);
  Matrix nothing(0, columns);
  traversal.up({*plan.root, 0, 0}, nothing.view());
  traversal.down({*plan.root, 0, 0}, nothing);
}

} // namespace steklov::detail
