#include "merge/merge.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// `target += weight · diagonal · matrix · source`, where `source` may be real and `target`
/// complex.
template <class S, class T>
void add_linked(const Link& link, View<const S> source, View<T> target) {
  Dense<S> transferred;
  if (link.matrix != nullptr) {
    transferred = Dense<S>(source.rows, source.cols);
    if constexpr (is_complex<S>)
      multiply(complex_copy(Matrix(link.matrix->view())), source, transferred.view());
    else multiply(*link.matrix, source, transferred.view());
    source = std::as_const(transferred).view();
  }
  if constexpr (std::is_same_v<S, T>) {
    if (link.diagonal == nullptr && link.weight == 1.0) {
      vectorized([=] { add(1, source, target); });
      return;
    }
  }
  for (Index j = 0; j < source.cols; ++j)
    for (Index i = 0; i < source.rows; ++i)
      target(i, j) +=
          narrow<T>(link.diagonal != nullptr ? link.weight * link.diagonal[i] : link.weight) *
          source(i, j);
}

/// A link and the plain links that continue it.
struct Run {
  Link link;
  int blocks = 1;
};

/// The links from panels `[first, first + count)` into rows from `first_row` on.
std::vector<Run> runs_of(const Wiring& wiring, int first, int count, int first_row) {
  const auto is_plain = [](const Link& link) {
    return link.matrix == nullptr && link.diagonal == nullptr && link.weight == 1.0;
  };
  std::vector<Run> runs;
  for (const Link& link : wiring.scatter) {
    if (link.from < first || link.from >= first + count || link.to < first_row) continue;
    if (!runs.empty() && is_plain(link) && is_plain(runs.back().link) &&
        link.to != wiring.unknowns && link.to == runs.back().link.to + runs.back().blocks &&
        link.from == runs.back().link.from + runs.back().blocks)
      ++runs.back().blocks;
    else runs.push_back({link});
  }
  return runs;
}

/// Adds one box's `scatter · map · gather` to the front: its `direct` block only, or the other
/// three.
template <class S, class T>
void add_box(const Wiring& wiring, const Dense<S>& map, int first, bool only_direct,
             Front<T>& front) {
  const Index m = wiring.width;
  const int skipped = only_direct ? wiring.unknowns : 0;
  const auto panels = static_cast<int>(map.rows() / m);
  const auto runs = runs_of(wiring, first, panels, skipped);
  const auto add_panel = [&](Index panel) {
    const Link& feed = wiring.gather[first + panel];
    if (feed.from < skipped) return;
    View<const S> columns = map.view().column_range(panel * m, m);
    Dense<S> interpolated;
    if (feed.matrix != nullptr) {
      interpolated = Dense<S>(map.rows(), m);
      if constexpr (is_complex<S>)
        multiply(columns, complex_copy(Matrix(feed.matrix->view())), interpolated.view());
      else multiply(columns, *feed.matrix, interpolated.view());
      columns = std::as_const(interpolated).view();
    }
    for (const auto& [link, blocks] : runs)
      if (only_direct == (link.to >= wiring.unknowns && feed.from >= wiring.unknowns))
        add_linked(link, columns.row_range((link.from - first) * m, blocks * m),
                   front.block((link.to - skipped) * m, (feed.from - skipped) * m, blocks * m, m));
  };
  // Panels that stay have columns of their own; eliminated ones may share theirs.
  constexpr Index panels_a_task = 16;
  parallel_ranges(panels, panels > 3 * panels_a_task ? panels_a_task : std::max(panels, 1),
                  [&](Index from, Index count) {
                    for (Index panel = from; panel < from + count; ++panel)
                      if (wiring.gather[first + panel].from >= wiring.unknowns) add_panel(panel);
                  });
  for (Index panel = 0; panel < panels; ++panel) {
    if (wiring.gather[first + panel].from >= wiring.unknowns) continue;
    if (panels > panels_a_task) checkpoint();
    add_panel(panel);
  }
}

/// Applies links, or their transposes, to blocks of right-hand sides.
void apply_links(const std::vector<Link>& links, Index m, Op op, RealInput from, RealView to) {
  const bool plain = op == Op::plain;
  for (const Link& link : links) {
    const RealInput source = from.row_range((plain ? link.from : link.to) * m, m);
    const RealView target = to.row_range((plain ? link.to : link.from) * m, m);
    if (link.diagonal == nullptr && link.weight.imag() == 0) {
      if (link.matrix != nullptr)
        multiply_add(link.weight.real(), *link.matrix, source, target, op);
      else vectorized([=, weight = link.weight.real()] { add(weight, source, target); });
      continue;
    }
    Matrix transferred;
    if (link.matrix != nullptr) {
      transferred = Matrix(m, from.cols);
      multiply(*link.matrix, source, transferred.view(), op);
    }
    for (Index i = 0; i < m; ++i)
      add_row(link.diagonal != nullptr ? link.weight * link.diagonal[i] : link.weight,
              link.matrix != nullptr ? transferred : source, target, i);
  }
}

} // namespace

Merge::Merge(Wiring wiring, Maps maps, bool pinned)
    : wiring_(std::move(wiring)),
      complex_(wiring_.is_complex() || std::ranges::any_of(maps, [](const AnyMatrix* map) {
                 return holds_complex(*map);
               })) {
  if (complex_) factor<Complex>(maps, pinned);
  else factor<double>(maps, pinned);
}

template <class T> void Merge::assemble(Maps maps, bool only_direct, Front<T>& front) const {
  const Index m = wiring_.width;
  int first = 0;
  for (const AnyMatrix* map : maps) {
    std::visit(
        [&]<class S>(const Dense<S>& held) {
          if constexpr (is_complex<T> || !is_complex<S>)
            add_box(wiring_, held, first, only_direct, front);
          first += static_cast<int>(held.rows() / m);
        },
        *map);
  }
  if (only_direct || wiring_.direct.empty()) return;
  Matrix identity = Matrix::zeros(m, m);
  for (Index i = 0; i < m; ++i) identity(i, i) = 1;
  for (const Link& link : wiring_.direct)
    add_linked(link, std::as_const(identity).view(), front.block(link.to * m, link.from * m, m, m));
}

/// All of the front but its `direct` block.
template <class T> Front<T> Merge::front(Maps maps) const {
  const Index inputs = wiring_.inputs * wiring_.width;
  Front<T> result{Dense<T>::zeros(unknowns(), unknowns()),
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

template <class T> void Merge::factor(Maps maps, bool pinned) {
  const Index m = wiring_.width;
  Front<T> front = this->front<T>(maps);
  if (pinned) {
    double strength = 0;
    for (Index j = 0; j < m; ++j)
      strength = std::max(strength, modulus(front.pivot(m / 2, j)) / static_cast<double>(m));
    for (Index j = 0; j < m; ++j)
      for (Index i = 0; i < m; ++i) front.pivot(i, j) += strength;
  }
  elimination_ = Elimination::of(front);
}

template <class T> AnyMatrix Merge::schur_complement(Maps maps) const {
  const Index inputs = wiring_.inputs * wiring_.width;
  Front<T> front{.direct = Dense<T>(inputs, inputs)};
  parallel_ranges(inputs, 512, [&](Index first, Index count) {
    fill(front.direct.view().column_range(first, count), 0);
  });
  assemble(maps, true, front);
  if (deferred_) {
    Front<T> whole = this->front<T>(maps);
    whole.direct = std::move(front.direct);
    return whole.undivided();
  }
  elimination_.complete(front.direct);
  return std::move(front.direct);
}

AnyMatrix Merge::map(Maps maps) const {
  return complex_ ? schur_complement<Complex>(maps) : schur_complement<double>(maps);
}

void Merge::up(Op op, RealInput from_below, RealView state, RealView output) const {
  Matrix whole = Matrix::zeros(state.rows + wiring_.inputs * wiring_.width, state.cols);
  apply_links(op == Op::plain ? wiring_.scatter : wiring_.gather, wiring_.width, op, from_below,
              whole.view());
  if (deferred_) {
    add<double>(op == Op::plain ? -1 : 1, state, whole.view().row_range(0, state.rows));
    rotate_rows(whole, state.rows, output);
    return;
  }
  copy<double>(whole.view().row_range(state.rows, output.rows), output);
  add<double>(op == Op::plain ? -1 : 1, whole.view().row_range(0, state.rows), state);
  if (op == Op::plain) {
    elimination_.solve(state, op);
    apply(1, elimination_.feedback, op, state, output);
  } else {
    apply(-1, elimination_.response, op, state, output);
  }
}

void Merge::down(Op op, RealView state, RealInput input, RealView to_below) const {
  if (deferred_) {
    copy(input.row_range(input.rows - state.rows, state.rows), state);
    if (op == Op::transposed) negate(state);
    input = input.row_range(0, input.rows - state.rows);
  } else if (op == Op::plain) {
    apply(-1, elimination_.response, op, input, state);
  } else {
    apply(1, elimination_.feedback, op, input, state);
    elimination_.solve(state, op);
  }
  Matrix whole(state.rows + input.rows, state.cols);
  copy<double>(state, whole.view().row_range(0, state.rows));
  if (op == Op::transposed) negate(whole.view().row_range(0, state.rows));
  copy(input, whole.view().row_range(state.rows, input.rows));
  fill(to_below, 0);
  apply_links(op == Op::plain ? wiring_.gather : wiring_.scatter, wiring_.width, op, whole,
              to_below);
}

} // namespace steklov::detail
