#include "merge/merge.hpp"

#include "linalg/thresholds.hpp"
#include "merge/cut.hpp"
#include "merge/links.hpp"

namespace steklov::detail {

Merge::Merge(Wiring wiring, std::vector<Pin> pins, Elimination elimination)
    : wiring_(std::move(wiring)), pins_(std::move(pins)), elimination_(std::move(elimination)) {}

Merge::Merge(Wiring wiring, Maps maps, std::vector<Pin> pins, Units units, Structure structure)
    : wiring_(std::move(wiring)), pins_(std::move(pins)),
      complex_(wiring_.is_complex() || std::ranges::any_of(maps, &BoxMap::is_complex)) {
  if (complex_) factor<Complex>(maps, units, structure);
  else factor<double>(maps, units, structure);
}

template <class T> void Merge::assemble(Maps maps, bool only_direct, Front<T>& front) const {
  for (int first = 0; const BoxMap& map : maps) {
    add_map(wiring_, map, first, only_direct, front);
    first += static_cast<int>(map.size());
  }
  if (!only_direct) add_direct_links(wiring_, front);
}

/// All of the front but its `direct` block.
template <class T> Front<T> Merge::front(Maps maps) const {
  const Index inputs = wiring_.inputs;
  Front<T> result{cleared<T>(unknowns(), unknowns()),
                  Dense<T>::zeros(unknowns(), inputs),
                  Dense<T>::zeros(inputs, unknowns()),
                  {}};
  assemble(maps, false, result);
  return result;
}

void Merge::defer() {
  elimination_ = {};
  deferred_ = true;
}

template <class T> void Merge::eliminate(Front<T> front, Units units, Structure structure) {
  for (const Pin& pin : pins_) add_sink(pin, front.pivot);
  if constexpr (!is_complex<T>) {
    if (auto halves =
            structure == Structure::definite ? Bisected::of(front.pivot.view()) : std::nullopt) {
      elimination_ =
          Elimination::of(std::move(*halves), std::move(front.coupling), std::move(front.feedback));
      return;
    }
  }
  elimination_ = Elimination::of(front, units);
}

template <class T> bool Merge::factor_with_low_rank(Maps maps, Structure structure) {
  const Index size = std::min(wiring_.unknowns, wiring_.inputs);
  if (structure == Structure::none || size < thresholds.low_rank_size) return false;
  const Index most = size / 2; // a higher rank saves nothing
  const Cut cut(wiring_, maps);
  auto coupling = compressed<T>(cut.coupling(), most);
  auto feedback = coupling ? compressed<T>(cut.feedback(), most) : std::nullopt;
  if (!coupling || !feedback) return false;
  eliminate<T>({cut.pivot<T>(), std::move(coupling->left), std::move(feedback->right), {}}, {},
               structure);
  elimination_.narrowing = std::move(coupling->right);
  elimination_.widening = std::move(feedback->left);
  return true;
}

template <class T> void Merge::factor(Maps maps, Units units, Structure structure) {
  if (!factor_with_low_rank<T>(maps, structure)) eliminate(front<T>(maps), units, structure);
}

template <class T> AnyMatrix Merge::schur_complement(Maps maps) const {
  Front<T> front{.direct = cleared<T>(wiring_.inputs, wiring_.inputs)};
  if (wiring_.inputs > 0) assemble(maps, true, front);
  if (deferred_) {
    Front<T> whole = this->front<T>(maps);
    whole.direct = std::move(front.direct);
    return whole.undivided();
  }
  elimination_.complete(front.direct);
  return std::move(front.direct);
}

BoxMap Merge::map(Maps maps) const {
  if (elimination_.narrowing) return {maps, wiring_.staying(), elimination_};
  return BoxMap(complex_ ? schur_complement<Complex>(maps) : schur_complement<double>(maps));
}

void Merge::up(Op op, RealInput from_below, RealView state, RealView output) const {
  Matrix whole = Matrix::zeros(state.rows + wiring_.inputs, state.cols);
  apply_links(op == Op::plain ? wiring_.scatter : wiring_.gather, op, from_below, whole.view());
  if (deferred_) {
    add<double>(op == Op::plain ? -1 : 1, state, whole.view().row_range(0, state.rows));
    rotate_rows(whole, state.rows, output);
    return;
  }
  copy<double>(whole.view().row_range(state.rows, output.rows), output);
  add<double>(op == Op::plain ? -1 : 1, whole.view().row_range(0, state.rows), state);
  if (op == Op::plain) {
    elimination_.solve(state, op);
    elimination_.add_feedback(1, op, state, output);
  } else {
    elimination_.add_response(-1, op, state, output);
  }
}

void Merge::down(Op op, RealView state, RealInput input, RealView to_below) const {
  if (deferred_) {
    copy(input.row_range(input.rows - state.rows, state.rows), state);
    if (op == Op::transposed) negate(state);
    input = input.row_range(0, input.rows - state.rows);
  } else if (op == Op::plain) {
    elimination_.add_response(-1, op, input, state);
  } else {
    elimination_.add_feedback(1, op, input, state);
    elimination_.solve(state, op);
  }
  Matrix whole(state.rows + input.rows, state.cols);
  copy<double>(state, whole.view().row_range(0, state.rows));
  if (op == Op::transposed) negate(whole.view().row_range(0, state.rows));
  copy(input, whole.view().row_range(state.rows, input.rows));
  fill(to_below, 0);
  apply_links(op == Op::plain ? wiring_.gather : wiring_.scatter, op, whole, to_below);
}

} // namespace steklov::detail
