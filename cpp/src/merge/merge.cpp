#include "merge/merge.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

constexpr int columns_a_task = 224;

bool holds(Block whole, Block part) {
  return part.first >= whole.first && part.first < whole.end();
}

/// `target += weight · diagonal · matrix · source`, where `source` may be real and `target`
/// complex.
template <class S, class T>
void add_linked(const Link& link, View<const S> source, View<T> target) {
  Dense<S> transferred;
  if (link.matrix != nullptr) {
    transferred = Dense<S>(target.rows, source.cols);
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

/// The links from the entries of `box` into rows from `first_row` on. Plain ones that continue each
/// other are joined.
std::vector<Link> runs_of(const Wiring& wiring, Block box, int first_row) {
  const auto is_plain = [](const Link& link) {
    return link.matrix == nullptr && link.diagonal == nullptr && link.weight == 1.0;
  };
  std::vector<Link> runs;
  for (const Link& link : wiring.scatter) {
    if (!holds(box, link.from) || link.to.first < first_row) continue;
    if (!runs.empty() && is_plain(link) && is_plain(runs.back()) &&
        link.to.first != wiring.unknowns && link.to.first == runs.back().to.end() &&
        link.from.first == runs.back().from.end())
      runs.back().from.width = runs.back().to.width += link.to.width;
    else runs.push_back(link);
  }
  return runs;
}

/// Adds one box's `scatter · map · gather` to the front: its `direct` block only, or the other
/// three.
template <class S, class T>
void add_box(const Wiring& wiring, const Dense<S>& map, int first, bool only_direct,
             Front<T>& front) {
  const int skipped = only_direct ? wiring.unknowns : 0;
  const Block box{first, static_cast<int>(map.rows())};
  const auto runs = runs_of(wiring, box, skipped);
  const auto add_columns = [&](const Link& feed) {
    View<const S> columns = map.view().column_range(feed.to.first - first, feed.to.width);
    Dense<S> interpolated;
    if (feed.matrix != nullptr) {
      interpolated = Dense<S>(map.rows(), feed.from.width);
      if constexpr (is_complex<S>)
        multiply(columns, complex_copy(Matrix(feed.matrix->view())), interpolated.view());
      else multiply(columns, *feed.matrix, interpolated.view());
      columns = std::as_const(interpolated).view();
    }
    for (const Link& run : runs)
      if (only_direct == (run.to.first >= wiring.unknowns && feed.from.first >= wiring.unknowns))
        add_linked(run, columns.row_range(run.from.first - first, run.from.width),
                   front.block(run.to.first - skipped, feed.from.first - skipped, run.to.width,
                               feed.from.width));
  };
  // Panels that stay have columns of their own; eliminated ones may share theirs.
  std::vector<const Link*> staying;
  for (const Link& feed : wiring.gather) {
    if (!holds(box, feed.to) || feed.from.first < skipped) continue;
    if (feed.from.first >= wiring.unknowns) {
      staying.push_back(&feed);
      continue;
    }
    if (box.width > columns_a_task) checkpoint();
    add_columns(feed);
  }
  const Index count = std::ssize(staying);
  const Index tasks = box.width > 3 * columns_a_task ? box.width / columns_a_task : 1;
  parallel_ranges(count, std::max<Index>(1, count / tasks), [&](Index from, Index size) {
    for (Index k = from; k < from + size; ++k) add_columns(*staying[k]);
  });
}

/// Applies links, or their transposes, to blocks of right-hand sides.
void apply_links(const std::vector<Link>& links, Op op, RealInput from, RealView to) {
  for (const Link& link : links) {
    const Block read = op == Op::plain ? link.from : link.to;
    const Block written = op == Op::plain ? link.to : link.from;
    const RealInput source = from.row_range(read.first, read.width);
    const RealView target = to.row_range(written.first, written.width);
    if (link.diagonal == nullptr && link.weight.imag() == 0) {
      if (link.matrix != nullptr)
        multiply_add(link.weight.real(), *link.matrix, source, target, op);
      else vectorized([=, weight = link.weight.real()] { add(weight, source, target); });
      continue;
    }
    Matrix transferred;
    if (link.matrix != nullptr) {
      transferred = Matrix(written.width, from.cols);
      multiply(*link.matrix, source, transferred.view(), op);
    }
    for (Index i = 0; i < written.width; ++i)
      add_row(link.diagonal != nullptr ? link.weight * link.diagonal[i] : link.weight,
              link.matrix != nullptr ? transferred : source, target, i);
  }
}

template <class T> void add_sink(const Pin& pin, Dense<T>& pivot) {
  const Index width = std::ssize(pin.shape);
  const View<T> block = pivot.view().block(pin.first, pin.first, width, width);
  // As strong as the other entries of the equations that it acts on.
  double strength = pin.scale;
  for (Index i = 0; i < width; ++i)
    strength = std::max(strength, std::abs(pin.shape[i]) * modulus(block(i, i)));
  for (Index j = 0; j < width; ++j)
    for (Index i = 0; i < width; ++i)
      block(i, j) += strength / static_cast<double>(width) * pin.shape[i] * pin.shape[j];
}

} // namespace

Merge::Merge(Wiring wiring, Maps maps, std::vector<Pin> pins, Units units, bool may_compress)
    : wiring_(std::move(wiring)), pins_(std::move(pins)),
      complex_(wiring_.is_complex() || std::ranges::any_of(maps, [](const AnyMatrix* map) {
                 return holds_complex(*map);
               })) {
  if (complex_) factor<Complex>(maps, units, may_compress);
  else factor<double>(maps, units, may_compress);
}

template <class T> void Merge::assemble(Maps maps, bool only_direct, Front<T>& front) const {
  int first = 0;
  for (const AnyMatrix* map : maps) {
    std::visit(
        [&]<class S>(const Dense<S>& held) {
          if constexpr (is_complex<T> || !is_complex<S>)
            add_box(wiring_, held, first, only_direct, front);
          first += static_cast<int>(held.rows());
        },
        *map);
  }
  if (only_direct) return;
  for (const Link& link : wiring_.direct) {
    Matrix identity = Matrix::zeros(link.from.width, link.from.width);
    for (Index i = 0; i < identity.rows(); ++i) identity(i, i) = 1;
    add_linked(link, std::as_const(identity).view(),
               front.block(link.to.first, link.from.first, link.to.width, link.from.width));
  }
}

/// All of the front but its `direct` block.
template <class T> Front<T> Merge::front(Maps maps) const {
  const Index inputs = wiring_.inputs;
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

template <class T> void Merge::factor(Maps maps, Units units, bool may_compress) {
  Front<T> front = this->front<T>(maps);
  for (const Pin& pin : pins_) add_sink(pin, front.pivot);
  elimination_ = Elimination::of(front, units, may_compress);
}

template <class T> AnyMatrix Merge::schur_complement(Maps maps) const {
  const Index inputs = wiring_.inputs;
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
