#include "merge/box_map.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

constexpr Index columns_to_write = 256; // in one task

std::vector<int> all_of(Index count) {
  std::vector<int> entries(count);
  std::iota(entries.begin(), entries.end(), 0);
  return entries;
}

template <class T>
Dense<T> picked(const AnyMatrix& matrix, std::span<const int> rows, std::span<const int> columns) {
  Dense<T> result(std::ssize(rows), std::ssize(columns));
  std::visit(
      [&](const auto& held) {
        for (Index j = 0; j < result.cols(); ++j)
          for (Index i = 0; i < result.rows(); ++i)
            result(i, j) = narrow<T>(held(rows[i], columns[j]));
      },
      matrix);
  return result;
}

template <class T> AnyMatrix sum_of_terms(const BlockSum& block) {
  Dense<T> result(block.rows, block.cols);
  block.write(0, result.view());
  return result;
}

} // namespace

void BlockSum::apply(Op op, RealInput x, RealView y) const {
  for (const auto& [row, column, left, right] : terms) {
    const Index height = rows_of(left);
    const Index width = columns_of(right ? *right : left);
    const RealInput from = op == Op::plain ? x.row_range(column, width) : x.row_range(row, height);
    const RealView to = op == Op::plain ? y.row_range(row, height) : y.row_range(column, width);
    if (right) apply_both(1, left, *right, op, from, to);
    else detail::apply(1, left, op, from, to);
  }
}

template <class T> void BlockSum::write(Index first, View<T> columns) const {
  // Each task finishes its own columns, which then pass through memory once.
  parallel_ranges(columns.cols, columns_to_write, [&](Index start, Index count) {
    fill(columns.column_range(start, count), 0);
    for (const auto& [row, column, left, right] : terms) {
      const auto& tall = std::get<Dense<T>>(left);
      const auto& last = right ? std::get<Dense<T>>(*right) : tall;
      const Index from = std::max(first + start, column);
      const Index width = std::min(first + start + count, column + last.cols()) - from;
      if (width <= 0) continue;
      const View<const T> own = last.view().column_range(from - column, width);
      const View<T> target = columns.block(row, from - first, tall.rows(), width);
      if (right) multiply_add<T>(1, tall, own, target);
      else add<T>(1, own, target);
    }
  });
}

template void BlockSum::write(Index, View<double>) const;
template void BlockSum::write(Index, View<Complex>) const;

struct BoxMap::Merged {
  std::vector<BoxMap> halves;
  std::vector<int> staying;
  const Elimination* elimination;
  AnyMatrix core; // the map is less by `widening · core · narrowing`
};

BoxMap::BoxMap(Maps halves, std::vector<int> staying, const Elimination& elimination)
    : merged_(std::make_shared<Merged>(Merged{
          {halves.begin(), halves.end()}, std::move(staying), &elimination, elimination.core()})) {}

Index BoxMap::size() const { return dense_ ? rows_of(*dense_) : std::ssize(merged_->staying); }

bool BoxMap::is_complex() const { return holds_complex(dense_ ? *dense_ : merged_->core); }

std::shared_ptr<const AnyMatrix> BoxMap::written_out() const {
  if (dense_) return dense_;
  return std::make_shared<AnyMatrix>(is_complex() ? sum_of_terms<Complex>(all())
                                                  : sum_of_terms<double>(all()));
}

BlockSum BoxMap::all() const {
  const std::vector<int> entries = all_of(size());
  return block(entries, entries);
}

BlockSum BoxMap::block(std::span<const int> rows, std::span<const int> columns) const {
  BlockSum result{std::ssize(rows), std::ssize(columns), is_complex()};
  const Selection some_rows{{rows.begin(), rows.end()}, 0};
  const Selection some_columns{{columns.begin(), columns.end()}, 0};
  if (result.complex) add_terms<Complex>(some_rows, some_columns, result);
  else add_terms<double>(some_rows, some_columns, result);
  return result;
}

template <class T>
void BoxMap::add_terms(const Selection& rows, const Selection& columns, BlockSum& block) const {
  if (rows.entries.empty() || columns.entries.empty()) return;
  checkpoint();
  if (dense_) {
    block.terms.push_back(
        {rows.first, columns.first, picked<T>(*dense_, rows.entries, columns.entries)});
    return;
  }
  const auto& [halves, staying, elimination, core] = *merged_;
  for (Index first = 0; const BoxMap& half : halves) {
    const auto within = [&, &places = staying](const Selection& whole) {
      Selection own{{}, whole.first};
      for (const int entry : whole.entries) {
        const Index place = places[entry] - first;
        if (place < 0) ++own.first;
        else if (place < half.size()) own.entries.push_back(static_cast<int>(place));
      }
      return own;
    };
    half.add_terms<T>(within(rows), within(columns), block);
    first += half.size();
  }
  const std::vector<int> tall = all_of(rows_of(core));
  const std::vector<int> wide = all_of(columns_of(core));
  Dense<T> right = Dense<T>::zeros(std::ssize(tall), std::ssize(columns.entries));
  multiply_add<T>(-1, picked<T>(core, tall, wide),
                  picked<T>(elimination->narrowing.value(), wide, columns.entries), right.view());
  block.terms.push_back({rows.first, columns.first,
                         picked<T>(elimination->widening.value(), rows.entries, tall),
                         std::move(right)});
}

} // namespace steklov::detail
