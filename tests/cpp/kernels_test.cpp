// The hand-written products, LU and triangular solves against Eigen, on seeded random shapes.

#include "check.hpp"

#include "linalg/elimination.hpp"
#include "linalg/low_rank.hpp"
#include "linalg/lu.hpp"
#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "runtime/parallel.hpp"

#include <Eigen/Core>
#include <Eigen/LU>

#include <random>

namespace kernels_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

/// Eigen works in complex numbers for both types, which halves what there is to compile.
using Reference = Eigen::MatrixXcd;

class Dice {
public:
  explicit Dice(unsigned seed) : generator_(seed) {}

  Index between(Index low, Index high) {
    return std::uniform_int_distribution<Index>(low, high)(generator_);
  }
  bool coin() { return between(0, 1) == 1; }
  Op op() { return coin() ? Op::plain : Op::transposed; }
  /// Often 0, 1 or 2, which have paths of their own.
  Index size(Index largest) { return between(0, between(0, 2) == 0 ? 2 : largest); }
  Complex entry() {
    std::uniform_real_distribution<double> draw(-1, 1);
    return {draw(generator_), draw(generator_)};
  }

private:
  std::mt19937 generator_;
};

/// Random thresholds among the sizes that `Dice::size` gives, for as long as it lives.
class SmallThresholds {
public:
  explicit SmallThresholds(Dice& dice) {
    thresholds = {.kernel_entries = dice.between(0, 600),
                  .packed_depth = dice.between(2, 40),
                  .shared_product = dice.coin() ? 1 : dice.between(1, 5000),
                  .tile_rows = dice.between(1, 50),
                  .tile_columns = dice.between(1, 20),
                  .serial_lu = dice.between(0, 110),
                  .narrowest_panel = dice.between(1, 30),
                  .widest_panel = 30,
                  .swap_columns = dice.between(1, 20),
                  .update_columns = dice.between(1, 20),
                  .solve_columns = dice.between(1, 8),
                  .wider_slabs = dice.between(0, 200),
                  .most_lanes = Index{2} << dice.between(0, 2)};
  }
  SmallThresholds(const SmallThresholds&) = delete;
  SmallThresholds& operator=(const SmallThresholds&) = delete;
  ~SmallThresholds() { thresholds = {}; }
};

template <class T> Reference to_eigen(View<const T> view, Op op = Op::plain) {
  Reference result(view.rows, view.cols);
  for (Index j = 0; j < view.cols; ++j)
    for (Index i = 0; i < view.rows; ++i) result(i, j) = view(i, j);
  if (op == Op::transposed) result.transposeInPlace();
  return result;
}

/// A random matrix, half of the time inside a larger one. A stray write then shows in that frame,
/// and otherwise to the address sanitizer.
template <class T> class Framed {
public:
  Framed(Dice& dice, Index rows, Index cols, Op op = Op::plain)
      : margin_(dice.between(0, 1)), op_(op),
        whole_((op == Op::plain ? rows : cols) + 2 * margin_,
               (op == Op::plain ? cols : rows) + 2 * margin_) {
    for (Index k = 0; k < whole_.size(); ++k) whole_.data()[k] = narrow<T>(dice.entry());
    original_ = to_eigen<T>(whole_);
  }

  View<T> view() {
    return whole_.view().block(margin_, margin_, whole_.rows() - 2 * margin_,
                               whole_.cols() - 2 * margin_);
  }
  Reference value() { return to_eigen<T>(view(), op_); }

  /// Checks that it is `expected`, and that the frame is untouched.
  void check(const Reference& expected, double limit) {
    Reference whole = original_;
    whole.block(margin_, margin_, expected.rows(), expected.cols()) = expected;
    check::below((to_eigen<T>(whole_) - whole).norm(), limit * (1 + expected.norm()));
  }

private:
  Index margin_;
  Op op_;
  Dense<T> whole_;
  Reference original_;
};

template <class T> void check_product(Dice& dice, Index rows, Index cols, Index depth) {
  const Op op_a = dice.op();
  const Op op_b = dice.op();
  Framed<T> a(dice, rows, depth, op_a);
  Framed<T> b(dice, depth, cols, op_b);
  Framed<T> c(dice, rows, cols);
  const Reference product = a.value() * b.value();
  const Reference before = c.value();
  const double alpha = std::array{1.0, -1.0, 0.37}[dice.between(0, 2)];
  multiply_add<T>(alpha, a.view(), b.view(), c.view(), op_a, op_b);
  c.check(before + alpha * product, 1e-13);
  fill(c.view(), std::numeric_limits<double>::quiet_NaN()); // it must not be read
  multiply<T>(a.view(), b.view(), c.view(), op_a, op_b);
  c.check(product, 1e-13);
  if (op_a == Op::transposed || op_b == Op::transposed) return;

  Framed<T> from(dice, rows, cols);
  subtract_product<T>(from.view(), a.view(), b.view(), c.view());
  c.check(from.value() - product, 1e-13);
  subtract_product<T>(c.view(), a.view(), b.view(), c.view());
  c.check(from.value() - 2 * product, 1e-13);
}

template <class T> void check_random_products() {
  const Team team(3);
  Dice dice(1);
  for (int trial = 0; trial < 6000; ++trial) {
    const SmallThresholds small(dice);
    const Index rows = dice.size(45);
    const Index cols = dice.size(20);
    check_product<T>(dice, rows, cols, dice.size(30));
  }
}

const check::Test real_products("kernels", "real products", check_random_products<double>);
const check::Test complex_products("kernels", "complex products", check_random_products<Complex>);

const check::Test long_column("kernels", "a shared product with one column", [] {
  const Team team(2);
  Dice dice(2);
  const Index rows = thresholds.tile_rows;
  Framed<double> a(dice, rows, thresholds.shared_product / rows + 1);
  Framed<double> b(dice, a.view().cols, 1);
  Framed<double> c(dice, rows, 1);
  multiply<double>(a.view(), b.view(), c.view());
  c.check(a.value() * b.value(), 1e-13);
});

template <class T> void check_compression() {
  Dice dice(4);
  for (const Index rank : {0, 1, 30, 70, 150}) {
    Framed<T> left(dice, 300, rank);
    Framed<T> right(dice, rank, 260);
    Dense<T> matrix(300, 260);
    multiply<T>(left.view(), right.view(), matrix.view());
    Eigen::VectorXcd sizes(300);
    for (Index i = 0; i < 300; ++i) {
      sizes(i) = std::pow(10.0, static_cast<double>(dice.between(-9, 9)));
      for (Index j = 0; j < 260; ++j) matrix(i, j) *= sizes(i).real();
    }
    const AnyMatrix held = Dense<T>(matrix.view());
    const auto found = compressed<T>(
        {300, 260, [&](Op op, RealInput x, RealView y) { apply(1, held, op, x, y); }}, 130);
    check::that(found.has_value() == (rank < 130));
    if (!found) continue;
    const Reference error =
        to_eigen<T>(found->left) * to_eigen<T>(found->right) - to_eigen<T>(matrix);
    check::below((sizes.cwiseInverse().asDiagonal() * error).cwiseAbs().maxCoeff(), 1e-12);
  }
}

const check::Test real_ranks("kernels", "real matrices of low rank", check_compression<double>);
const check::Test complex_ranks("kernels", "complex ones", check_compression<Complex>);

template <class T> void check_lu(Dice& dice, Index size) {
  Framed<T> a(dice, size, size);
  const Lu<T> factors(Dense<T>(a.view()));
  for (const Op op : {Op::plain, Op::transposed}) {
    Framed<T> x(dice, size, dice.size(12));
    Reference expected = x.value();
    double condition = 1;
    if (expected.size() > 0) {
      const Reference matrix = to_eigen<T>(a.view(), op);
      const Eigen::PartialPivLU<Reference> eigen(matrix);
      expected = eigen.solve(x.value());
      condition = 1 / eigen.rcond();
    }
    factors.solve(x.view(), op);
    x.check(expected, 100 * epsilon * condition);
  }
}

template <class T> void check_random_lu() {
  const Team team(3);
  Dice dice(3);
  // Every size, so that each width of slab is met with every remainder.
  for (Index size = 0; size <= 100; ++size) {
    for (int trial = 0; trial < (size < 30 ? 8 : 2); ++trial) {
      const SmallThresholds small(dice);
      check_lu<T>(dice, size);
    }
  }
  for (const Index size : {thresholds.serial_lu, thresholds.serial_lu + 1}) check_lu<T>(dice, size);
}

const check::Test real_lu("kernels", "real LU", check_random_lu<double>);
const check::Test complex_lu("kernels", "complex LU", check_random_lu<Complex>);

const check::Test definite_fronts("kernels", "Cholesky's elimination against Eigen's LU", [] {
  Dice dice(5);
  for (Index n = 1; n <= 100; ++n) {
    const SmallThresholds small(dice);
    const Index t = dice.between(1, 60);
    Framed<double> root(dice, n + t, 2 * (n + t));
    Reference whole = root.value() * root.value().transpose();
    std::vector<double> mirror;
    for (Index i = 0; i < t; ++i)
      whole.row(n + i) /= mirror.emplace_back(static_cast<double>(dice.between(1, 9)));
    auto front = Front<double>::zeros(n, t);
    for (Index j = 0; j < n + t; ++j)
      for (Index i = 0; i < n + t; ++i) *front.block(i, j, 1, 1).data = whole(i, j).real();

    const Elimination elimination = Elimination::of_definite(front, mirror).value();
    const Reference response = whole.topLeftCorner(n, n).lu().solve(whole.topRightCorner(n, t));
    const Reference map = whole.bottomRightCorner(t, t) - whole.bottomLeftCorner(t, n) * response;
    check::below((to_eigen<double>(front.direct) - map).norm(), 1e-13 * map.norm());

    const Index columns = dice.size(12);
    Framed<double> inputs(dice, t, columns);
    Framed<double> unknowns(dice, n, columns);
    fill(unknowns.view(), 0);
    elimination.add_response(1, Op::plain, inputs.view(), unknowns.view());
    elimination.finish(unknowns.view(), Op::plain);
    unknowns.check(response * inputs.value(), 1e-13);
    const Reference expected = inputs.value() + response.transpose() * unknowns.value();
    elimination.finish(unknowns.view(), Op::transposed);
    elimination.add_response(1, Op::transposed, unknowns.view(), inputs.view());
    inputs.check(expected, 1e-13);
  }
});

const check::Test indefinite("kernels", "an indefinite front is left for LU", [] {
  auto front = Front<double>::zeros(2, 1);
  front.pivot(0, 0) = front.pivot(1, 1) = front.feedback(0, 0) = 1;
  front.pivot(1, 0) = front.pivot(0, 1) = 2;
  check::that(!Elimination::of_definite(front, {1}));
  check::that(front.pivot(1, 0) == 2 && front.feedback(0, 0) == 1 && front.direct(0, 0) == 0);
});

template <class T> void check_random_triangles() {
  Dice dice(4);
  for (int trial = 0; trial < 300; ++trial) {
    const SmallThresholds small(dice);
    const Index size = std::max<Index>(1, dice.size(100));
    Framed<T> both(dice, size, size);
    // Small entries beside a large diagonal keep both triangles well conditioned.
    for (Index j = 0; j < size; ++j)
      for (Index i = 0; i < size; ++i)
        both.view()(i, j) = both.view()(i, j) / std::sqrt(size) + (i == j ? 2.0 : 0.0);
    Triangles<T> triangles(size);
    for (Index first = 0; first < size; first += triangles.width())
      triangles.store(first,
                      both.view().column_range(first, std::min(triangles.width(), size - first)));
    const Reference lower = both.value().template triangularView<Eigen::UnitLower>();
    const Reference upper = both.value().template triangularView<Eigen::Upper>();
    Reference matrix = lower * upper;
    const Op op = dice.op();
    if (op == Op::transposed) matrix.transposeInPlace();
    Framed<T> x(dice, size, dice.size(12));
    Reference expected = x.value();
    if (expected.size() > 0) expected = Eigen::PartialPivLU<Reference>(matrix).solve(x.value());
    triangles.solve(x.view(), op);
    x.check(expected, 1e-12);
  }
}

const check::Test real_triangles("kernels", "real triangles", check_random_triangles<double>);
const check::Test complex_triangles("kernels", "complex triangles",
                                    check_random_triangles<Complex>);

} // namespace
} // namespace kernels_test
