#include "merge/links.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

#include <set>

namespace steklov::detail {
namespace {

constexpr int columns_a_task = 224;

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
    if (!box.holds(link.from) || link.to.first < first_row) continue;
    if (!runs.empty() && is_plain(link) && is_plain(runs.back()) &&
        link.to.first != wiring.unknowns && link.to.first == runs.back().to.end() &&
        link.from.first == runs.back().from.end())
      runs.back().from.width = runs.back().to.width += link.to.width;
    else runs.push_back(link);
  }
  return runs;
}

/// `map` has the columns from `first_column` on, and ends with a panel.
template <class S, class T>
void add_box(const Wiring& wiring, View<const S> map, int first, int first_column, bool only_direct,
             Front<T>& front) {
  const int skipped = only_direct ? wiring.unknowns : 0;
  const Block box{first, static_cast<int>(map.rows)};
  const auto runs = runs_of(wiring, box, skipped);
  const auto add_columns = [&](const Link& feed) {
    View<const S> columns = map.column_range(feed.to.first - first_column, feed.to.width);
    Dense<S> interpolated;
    if (feed.matrix != nullptr) {
      interpolated = Dense<S>(map.rows, feed.from.width);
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
    if (!Block{first_column, static_cast<int>(map.cols)}.holds(feed.to) ||
        feed.from.first < skipped)
      continue;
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

/// Writes the map out a few panels' columns at a time.
template <class S, class T>
void add_in_strips(const Wiring& wiring, const BlockSum& map, int first, bool only_direct,
                   Front<T>& front) {
  constexpr int strip_width = 1024; // enough for four threads to work at the kernel's rate
  const Block box{first, static_cast<int>(map.cols)};
  std::set<int> ends;
  for (const Link& feed : wiring.gather)
    if (box.holds(feed.to)) ends.insert(feed.to.end());
  for (int start = first; start < box.end();) {
    const int end = *ends.lower_bound(std::min(start + strip_width, box.end()));
    Dense<S> strip(map.rows, end - start);
    map.write(start - first, strip.view());
    add_box<S>(wiring, strip, first, std::exchange(start, end), only_direct, front);
  }
}

} // namespace

template <class T> Dense<T> cleared(Index rows, Index cols) {
  Dense<T> result(rows, cols);
  parallel_ranges(cols, 2 * columns_a_task, [&](Index first, Index count) {
    fill(result.view().column_range(first, count), 0);
  });
  return result;
}

template <class T>
void add_map(const Wiring& wiring, const BoxMap& map, int first, bool only_direct,
             Front<T>& front) {
  if (!map.dense()) {
    add_map(wiring, map.all(), first, only_direct, front);
    return;
  }
  std::visit(
      [&]<class S>(const Dense<S>& held) {
        if constexpr (is_complex<T> || !is_complex<S>)
          add_box<S>(wiring, held, first, first, only_direct, front);
      },
      *map.dense());
}

template <class T>
void add_map(const Wiring& wiring, const BlockSum& map, int first, bool only_direct,
             Front<T>& front) {
  if (!map.complex) add_in_strips<double>(wiring, map, first, only_direct, front);
  else if constexpr (is_complex<T>) add_in_strips<Complex>(wiring, map, first, only_direct, front);
}

template <class T> void add_direct_links(const Wiring& wiring, Front<T>& front) {
  for (const Link& link : wiring.direct) {
    Matrix identity = Matrix::zeros(link.from.width, link.from.width);
    for (Index i = 0; i < identity.rows(); ++i) identity(i, i) = 1;
    add_linked(link, std::as_const(identity).view(),
               front.block(link.to.first, link.from.first, link.to.width, link.from.width));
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

template void add_sink(const Pin&, Dense<double>&);
template void add_sink(const Pin&, Dense<Complex>&);
template Dense<double> cleared(Index, Index);
template Dense<Complex> cleared(Index, Index);
template void add_map(const Wiring&, const BoxMap&, int, bool, Front<double>&);
template void add_map(const Wiring&, const BoxMap&, int, bool, Front<Complex>&);
template void add_map(const Wiring&, const BlockSum&, int, bool, Front<double>&);
template void add_map(const Wiring&, const BlockSum&, int, bool, Front<Complex>&);
template void add_direct_links(const Wiring&, Front<double>&);
template void add_direct_links(const Wiring&, Front<Complex>&);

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

} // namespace steklov::detail
