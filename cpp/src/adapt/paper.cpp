// The seven steps of Geldermans and Gillman, section 3.

#include "adapt/strategy.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

/// The published steps never end at a singular source.
constexpr int deepest = 20;

double norm(const Grid& grid) {
  const double scale = grid.largest();
  double sum = 0;
  for (Index i = 0; i < grid.size() && scale > 0; ++i) sum += std::norm(grid[i] / scale);
  return scale * std::sqrt(sum);
}

class Paper final : public Policy {
public:
  Paper(std::shared_ptr<const Discretization> discretization, double tol)
      : discretization_(std::move(discretization)), layout_(discretization_->layout()), tol_(tol),
        order_(discretization_->scheme->order()) {}

  [[nodiscard]] Tree first_tree() const override {
    return Tree::uniform(discretization_->problem.domain, 0);
  }

  /// Step 1.
  Tree resolve_data(const Tree& tree, Index budget) override {
    const Problem& problem = discretization_->problem;
    const auto data = data_of(problem.op);
    std::vector<Box> leaves;
    std::array<double, coefficient_count + 1> largest{};
    Tree result = tree;
    for (std::vector<Box> open = tree.leaves(); !open.empty();) {
      std::vector<bool> unresolved(open.size(), false);
      for (int k = 0; k < coefficient_count; ++k)
        test_interpolation(*data[k], name_of(problem.op, k), open, largest[k], unresolved);
      test_interpolation(problem.source, "source", open, largest.back(), unresolved);
      std::vector<Box> next;
      for (std::size_t k = 0; k < open.size(); ++k) {
        if (unresolved[k] && can_split(open[k])) split_into(open[k], Axes::both, next);
        else leaves.push_back(open[k]);
      }
      open = std::move(next);
      next = leaves;
      next.insert(next.end(), open.begin(), open.end());
      if (std::ssize(next) > budget) break;
      Tree balanced = Tree(tree.domain(), std::move(next)).balanced();
      if (balanced.size() > budget) break;
      result = std::move(balanced);
    }
    return result;
  }

  /// Steps 2, 5 and 6.
  std::pair<Outcome, double> solve(const Factorization& factors) override {
    const Problem& problem = discretization_->problem;
    Response response = factors.solve(factors.right_hand_side());
    check_balance(factors, problem.source, problem.boundary, response);
    const Outcome outcome{factors.tree(), factors.field(std::move(response.values)), nullptr};
    // The first round has nothing to compare with, unless there is nothing to refine.
    double change = std::ranges::max(indicators(outcome)) > 0 ? infinity : 0;
    if (previous_ && previous_->tree != outcome.tree) change = compare(*previous_, outcome);
    previous_ = outcome;
    return {outcome, change};
  }

  /// Step 3, which is Algorithm 3.
  [[nodiscard]] std::vector<Axes> mark(const Outcome& outcome) const override {
    auto sizes = indicators(outcome);
    for (Index leaf = 0; leaf < outcome.tree.size(); ++leaf)
      if (!can_split(outcome.tree.leaves()[leaf])) sizes[leaf] = 0;
    const double threshold = std::ranges::max(sizes) / 4; // S_div
    std::vector<Axes> marks;
    marks.reserve(sizes.size());
    for (const double size : sizes) marks.push_back(size > threshold ? Axes::both : Axes::none);
    return marks;
  }

  /// Step 4, with the level restriction.
  [[nodiscard]] Tree split(const Tree& tree, const std::vector<Axes>& marks) const override {
    std::vector<Box> leaves;
    for (Index leaf = 0; leaf < tree.size(); ++leaf)
      split_into(tree.leaves()[leaf], can_split(tree.leaves()[leaf]) ? marks[leaf] : Axes::none,
                 leaves);
    return Tree(tree.domain(), std::move(leaves)).balanced();
  }

  /// The mean over the coarse leaves of `E_rel`.
  [[nodiscard]] double compare(const Outcome& coarse, const Outcome& fine) const override {
    const Index n = coarse.field->order();
    // Just inside the leaf, so that its edges are not read from a neighbour.
    std::vector<double> nodes = basis(Nodes::lobatto, n).nodes;
    nodes.back() = std::nextafter(1.0, 0.0);
    double sum = 0;
    for (Index leaf = 0; leaf < coarse.tree.size(); ++leaf) {
      checkpoint();
      const Grid newer = fine.field->on_box(coarse.tree.leaves()[leaf], nodes);
      std::array<double, 2> norms{};
      for (int k = 0; k < 2; ++k) {
        Grid combined = coarse.field->on_leaf(leaf);
        combined.add(k == 0 ? -1 : 1, newer);
        for (const Index corner : {Index{0}, n - 1, n * (n - 1), n * n - 1})
          combined.set(corner, 0);
        norms[k] = norm(combined);
      }
      sum += norms[0] > 0 ? norms[0] / norms[1] : 0;
    }
    return sum / static_cast<double>(coarse.tree.size());
  }

  Tree refine(const Outcome& outcome, Index budget, std::string& obstacle) override {
    Tree next = split(outcome.tree, mark(outcome));
    if (next.size() == outcome.tree.size())
      obstacle = text("the marked leaves are at the depth limit of ", deepest, " levels");
    return next.size() <= budget ? next : outcome.tree;
  }

  [[nodiscard]] std::string explain(const Outcome& outcome) const override {
    const auto sizes = indicators(outcome);
    return text(
        " The largest indicator is near ",
        layout_.point(outcome.tree.leaves()[std::ranges::max_element(sizes) - sizes.begin()]), ".");
  }

private:
  [[nodiscard]] bool can_split(const Box& box) const {
    return std::ranges::max(box.level) < deepest && layout_.splittable(box) == Axes::both;
  }

  /// Flags the boxes where `E_interp` is above the tolerance.
  void test_interpolation(const Datum& datum, const std::string& name,
                          const std::vector<Box>& boxes, double& largest,
                          std::vector<bool>& unresolved) const {
    if (datum.is_constant()) return;
    // Chebyshev roots stand in for the paper's extreme points, since data may be singular on an
    // edge.
    const Basis& own = basis(Nodes::chebyshev, order_ + order_ % 2);
    const Index n = own.size();
    std::vector<double> kids = placed({-1, 0}, own.nodes);
    for (const double node : placed({0, 1}, own.nodes)) kids.push_back(node);
    const Matrix to_kids = own.interpolation(kids); // L_etk, along one axis
    for_each_batch(layout_, boxes, kids, [&](Index first, Index count, const Points& points) {
      Points own_points;
      for (Index k = 0; k < count; ++k)
        layout_.append_points(boxes[first + k], own.nodes, own.nodes, own_points);
      const Values coarse = sample(datum, name, own_points);
      const Values fine = sample(datum, name, points);
      for (Index k = 0; k < count; ++k) {
        Grid misfit = Grid::slice(fine, k * 4 * n * n, 2 * n, 2 * n);
        const double size = norm(misfit);
        largest = std::max(largest, size);
        misfit.add(-1, Grid::slice(coarse, k * n * n, n, n).resampled(to_kids, to_kids));
        // The second term keeps the relative test from chasing a function's underflow.
        if (norm(misfit) > std::max(tol_ * size, 16 * epsilon * largest))
          unresolved[first + k] = true;
      }
    });
  }

  /// `S_τ` for each leaf.
  [[nodiscard]] static std::vector<double> indicators(const Outcome& outcome) {
    const Index n = outcome.field->order();
    const Matrix& coefficients = basis(Nodes::lobatto, n).coefficients;
    std::vector<double> sizes(outcome.tree.size(), 0.0);
    parallel_ranges(outcome.tree.size(), 32, [&](Index first, Index count) {
      for (Index leaf = first; leaf < first + count; ++leaf) {
        for (int axis = 0; axis < 2; ++axis) {
          const Grid series = outcome.field->on_leaf(leaf).map(
              [&](RealInput part) { return axis_apply(axis, coefficients, part); });
          for (Index line = 1; line < n - 1; ++line) {
            const auto at = [&](Index k) {
              return axis == 0 ? series[k * n + line] : series[line * n + k];
            };
            sizes[leaf] =
                std::max(sizes[leaf], modulus(at(n - 2)) + modulus(at(n - 1) - at(n - 3)));
          }
        }
      }
    });
    return sizes;
  }

  std::shared_ptr<const Discretization> discretization_;
  const Layout& layout_;
  double tol_;
  Index order_;
  std::optional<Outcome> previous_;
};

} // namespace

std::unique_ptr<Policy> paper_policy(std::shared_ptr<const Discretization> discretization,
                                     double tol) {
  return std::make_unique<Paper>(std::move(discretization), tol);
}

} // namespace steklov::detail
