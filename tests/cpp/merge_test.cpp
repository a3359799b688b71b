// The merge knows no geometry, so it can be tested on intervals, whose maps are known in closed
// form.

#include "check.hpp"

#include "merge/merge.hpp"

namespace merge_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

/// The DtN map of `-u'' + u = 0` on an interval. Each end is a panel of one node.
AnyMatrix interval(double length) {
  Matrix map(2, 2);
  map(0, 0) = map(1, 1) = 1 / std::tanh(length);
  map(0, 1) = map(1, 0) = -1 / std::sinh(length);
  return map;
}

const check::Test intervals("merge", "two intervals merge into a longer one", [] {
  const std::array maps{BoxMap(interval(0.3)), BoxMap(interval(0.9))};
  BoxBlocks blocks;
  for (int box = 0; box < 2; ++box) blocks.add_box(std::array{1, 1});
  const Merge merge(joining(blocks, std::array{Coupling{1, 2, nullptr}}, {}), maps);
  const auto merged = merge.map(maps).written_out();
  const AnyMatrix expected = interval(1.2);
  for (Index k = 0; k < 4; ++k)
    check::below(
        std::abs(std::get<Matrix>(*merged).data()[k] - std::get<Matrix>(expected).data()[k]),
        1e-14);

  Matrix ends(2, 1);
  ends(0, 0) = 1;
  ends(1, 0) = std::exp(1.2);
  Matrix middle = Matrix::zeros(1, 1);
  Matrix below(4, 1);
  merge.down(Op::plain, middle.view(), ends, below.view());
  check::below(std::abs(below(2, 0) - std::exp(0.3)), 1e-14);
});

} // namespace
} // namespace merge_test
