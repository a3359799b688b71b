#include "merge/cut.hpp"

#include "merge/links.hpp"

namespace steklov::detail {
namespace {

/// `y += links · block · x` or `y += block · links · x`, with both transposed if `op` says so.
void apply_linked(const std::vector<Link>& links, const BlockSum& block, Op op, bool links_last,
                  RealInput x, RealView y) {
  const bool is_plain = op == Op::plain;
  Matrix between = Matrix::zeros(links_last == is_plain ? block.rows : block.cols, x.cols);
  if (links_last) {
    block.apply(op, x, between.view());
    apply_links(links, op, between, y);
  } else {
    apply_links(links, op, x, between.view());
    block.apply(op, between, y);
  }
}

} // namespace

Cut::Cut(const Wiring& wiring, Maps maps) : maps_(maps), sides_(maps.size()) {
  std::vector<bool> stays(wiring.below);
  for (const int entry : wiring.staying()) stays[entry] = true;
  std::vector<int> place_on_cut(wiring.below);
  for (int box = 0, entry = 0; box < std::ssize(maps); ++box) {
    for (int own = 0; own < maps[box].size(); ++own, ++entry) {
      (stays[entry] ? sides_[box].staying : sides_[box].on_cut).push_back(own);
      if (!stays[entry]) place_on_cut[entry] = inner_.below++;
    }
  }
  inner_.unknowns = wiring.unknowns;
  inner_.direct = wiring.direct;
  for (const Link& link : wiring.gather)
    if (!stays[link.to.first])
      inner_.gather.emplace_back(link).to.first = place_on_cut[link.to.first];
  for (const Link& link : wiring.scatter)
    if (!stays[link.from.first])
      inner_.scatter.emplace_back(link).from.first = place_on_cut[link.from.first];
}

BlockSum Cut::blocks(std::vector<int> Sides::* rows, std::vector<int> Sides::* columns) const {
  BlockSum all;
  for (std::size_t box = 0; box < maps_.size(); ++box) {
    BlockSum own = maps_[box].block(sides_[box].*rows, sides_[box].*columns);
    for (auto& [row, column, left, right] : own.terms)
      all.terms.push_back({all.rows + row, all.cols + column, std::move(left), std::move(right)});
    all.rows += own.rows;
    all.cols += own.cols;
  }
  return all;
}

ImplicitMatrix Cut::coupling() const {
  const auto block = std::make_shared<BlockSum>(blocks(&Sides::on_cut, &Sides::staying));
  return {inner_.unknowns, block->cols, [this, block](Op op, RealInput x, RealView y) {
            apply_linked(inner_.scatter, *block, op, op == Op::plain, x, y);
          }};
}

ImplicitMatrix Cut::feedback() const {
  const auto block = std::make_shared<BlockSum>(blocks(&Sides::staying, &Sides::on_cut));
  return {block->rows, inner_.unknowns, [this, block](Op op, RealInput x, RealView y) {
            apply_linked(inner_.gather, *block, op, op == Op::transposed, x, y);
          }};
}

template <class T> Dense<T> Cut::pivot() const {
  Front<T> front{.pivot = cleared<T>(inner_.unknowns, inner_.unknowns)};
  for (int box = 0, first = 0; box < std::ssize(maps_); ++box) {
    const std::vector<int>& own = sides_[box].on_cut;
    add_map(inner_, maps_[box].block(own, own), first, false, front);
    first += static_cast<int>(own.size());
  }
  add_direct_links(inner_, front);
  return std::move(front.pivot);
}

template Dense<double> Cut::pivot() const;
template Dense<Complex> Cut::pivot() const;

} // namespace steklov::detail
