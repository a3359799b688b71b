// The seven steps of Geldermans and Gillman, section 3.

#include "adapt/strategy.hpp"
#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"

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

/// The paper's leaves have no values at the ends of more than one axis.
void drop_corners(Grid& values) {
  for (Index i = 0; i < values.size(); ++i) {
    const MultiIndex at = values.shape.unflat(i);
    const Axes at_an_end = axes_where(most_dimensions, [&](int axis) {
      return values.shape[axis] > 1 && at[axis] % (values.shape[axis] - 1) == 0;
    });
    if (count_of(at_an_end) > 1) values.set(i, 0);
  }
}

class Paper final : public Policy {
public:
  Paper(std::shared_ptr<const Discretization> discretization, double tol)
      : discretization_(std::move(discretization)), layout_(discretization_->layout()), tol_(tol),
        order_(discretization_->options.order), all_axes_(every_axis(layout_.dimension())) {}

  [[nodiscard]] Tree first_tree() const override {
    return Tree::uniform(discretization_->system.domain, 0);
  }

  Mesh first_mesh(const Tree& tree, Index budget) override {
    return Mesh::at_one_order(resolve_data(tree, budget), discretization_->options.order);
  }

  /// Step 1.
  Tree resolve_data(const Tree& tree, Index budget) override {
    const System& system = discretization_->system;
    std::vector<Coefficient> data;
    data.reserve(system.equation.coefficient_count() + system.forcing.source.size());
    for (int k = 0; k < system.equation.coefficient_count(); ++k)
      data.push_back(system.equation.coefficient(k));
    for (const Datum& source : system.forcing.source) data.push_back({source, "source"});
    std::vector<DyadicBox> leaves;
    std::vector<double> largest(data.size());
    Tree result = tree;
    for (std::vector<DyadicBox> open = tree.boxes(); !open.empty();) {
      std::vector<bool> unresolved(open.size(), false);
      for (std::size_t k = 0; k < data.size(); ++k)
        test_interpolation(data[k].datum, data[k].name, open, largest[k], unresolved);
      std::vector<DyadicBox> next;
      for (std::size_t k = 0; k < open.size(); ++k) {
        if (unresolved[k] && can_split(open[k])) split_into(open[k], all_axes_, next);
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
  std::pair<SolvedMesh, double> solve(const Factorization& factors,
                                      std::optional<Response> /*found*/) override {
    const Forcing& forcing = factors.discretization()->system.forcing;
    Response response = factors.solve(factors.right_hand_side(forcing));
    check_balance(factors, forcing, response);
    const SolvedMesh solved{factors.tree(), factors.field(std::move(response.values)), nullptr};
    // The first round has nothing to compare with, unless there is nothing to refine.
    double change = std::ranges::max(indicators(solved)) > 0 ? infinity : 0;
    if (previous_ && previous_->tree != solved.tree)
      change = compare({previous_->tree, whole_on_all(previous_->field), nullptr},
                       {solved.tree, whole_on_all(solved.field), nullptr});
    previous_ = solved;
    return {solved, change};
  }

  /// Step 3, which is Algorithm 3.
  [[nodiscard]] std::vector<Axes> mark(const SolvedMesh& solved) const override {
    auto sizes = indicators(solved);
    for (Index leaf = 0; leaf < solved.tree.size(); ++leaf)
      if (!can_split(solved.tree.boxes()[leaf])) sizes[leaf] = 0;
    const double threshold = std::ranges::max(sizes) / 4; // S_div
    std::vector<Axes> marks;
    marks.reserve(sizes.size());
    for (const double size : sizes) marks.push_back(size > threshold ? all_axes_ : Axes::none);
    return marks;
  }

  /// Step 4, with the level restriction.
  [[nodiscard]] Tree split(const Tree& tree, const std::vector<Axes>& marks) const override {
    std::vector<DyadicBox> leaves;
    for (Index leaf = 0; leaf < tree.size(); ++leaf)
      split_into(tree.boxes()[leaf], can_split(tree.boxes()[leaf]) ? marks[leaf] : Axes::none,
                 leaves);
    return Tree(tree.domain(), std::move(leaves)).balanced();
  }

  /// The mean over the coarse leaves of `E_rel`.
  [[nodiscard]] double compare(const SolvedMesh& coarse, const SolvedMesh& fine) const override {
    const Index n = coarse.field->order();
    // Just inside the leaf, so that its edges are not read from a neighbour.
    std::vector<double> nodes = basis(Nodes::lobatto, n).nodes;
    nodes.back() = std::nextafter(1.0, 0.0);
    double sum = 0;
    for (Index leaf = 0; leaf < coarse.tree.size(); ++leaf) {
      checkpoint();
      const Grid newer =
          std::move(fine.field->on_box(coarse.tree.boxes()[leaf], cube_grid(nodes))[0]);
      std::array<double, 2> norms{};
      for (int k = 0; k < 2; ++k) {
        Grid combined = coarse.field->on_leaf(leaf);
        combined.add(k == 0 ? -1 : 1, newer);
        drop_corners(combined);
        norms[k] = norm(combined);
      }
      sum += norms[0] > 0 ? norms[0] / norms[1] : 0;
    }
    return sum / static_cast<double>(coarse.tree.size());
  }

  Mesh refine(const SolvedMesh& solved, Index budget, Shortfall& obstacle) override {
    Tree next = split(solved.tree, mark(solved));
    if (next.size() == solved.tree.size())
      obstacle = {.reason = Obstacle::depth_limit,
                  .cause =
                      text("the marked leaves are at the depth limit of ", deepest, " levels")};
    return next.size() <= budget ? Mesh::at_one_order(next, order_) : solved.mesh();
  }

  void diagnose(const SolvedMesh& solved, Shortfall& shortfall) const override {
    const auto sizes = indicators(solved);
    const Place place = layout_.point(solved[std::ranges::max_element(sizes) - sizes.begin()].box);
    shortfall.places = {place.at};
    shortfall.diagnosis = text(" The largest indicator is near ", place, ".");
  }

private:
  [[nodiscard]] bool can_split(const DyadicBox& box) const {
    return std::ranges::max(box.level) < deepest && layout_.splittable(box) == all_axes_;
  }

  /// Flags the boxes where `E_interp` is above the tolerance.
  void test_interpolation(const Datum& datum, const std::string& name,
                          const std::vector<DyadicBox>& boxes, double& largest,
                          std::vector<bool>& unresolved) const {
    if (datum.is_constant()) return;
    // Chebyshev roots stand in for the paper's extreme points, since data may be singular on an
    // edge.
    const Basis& own = basis(Nodes::chebyshev, order_ + order_ % 2);
    const std::vector<double> kids = repeated(own.nodes, 1);
    const Matrix to_kids = own.interpolation(kids); // L_etk, along one axis
    std::vector<BoxGrid> on_kids;
    std::vector<BoxGrid> on_own;
    for (const DyadicBox& box : boxes) {
      on_kids.push_back({box, kids});
      on_own.push_back({box, own.nodes});
    }
    const int d = layout_.dimension();
    for_each_batch(layout_, on_kids, [&](Index first, Index count, const Points& points) {
      const auto grids = std::span(on_own).subspan(first, count);
      const auto coarse = on_each_grid(sample(datum, name, points_of(layout_, grids)), d, grids);
      auto fine =
          on_each_grid(sample(datum, name, points), d, std::span(on_kids).subspan(first, count));
      for (Index k = 0; k < count; ++k) {
        Grid& misfit = fine[k];
        const double size = norm(misfit);
        largest = std::max(largest, size);
        misfit.add(-1, coarse[k].resampled(to_kids));
        // The second term keeps the relative test from chasing a function's underflow.
        if (norm(misfit) > std::max(tol_ * size, 16 * epsilon * largest))
          unresolved[first + k] = true;
      }
    });
  }

  /// `S_τ` for each leaf.
  [[nodiscard]] static std::vector<double> indicators(const SolvedMesh& solved) {
    const Index n = solved.field->order();
    const Matrix& coefficients = basis(Nodes::lobatto, n).coefficients;
    const std::vector<Index> held = solved.field->held_leaves();
    std::vector<double> sizes(held.size(), 0.0);
    parallel_ranges(std::ssize(held), 32, [&](Index first, Index count) {
      for (Index leaf = first; leaf < first + count; ++leaf) {
        for (int axis = 0; axis < solved.field->dimension(); ++axis) {
          const Grid series =
              inner_lines(solved.field->on_leaf(held[leaf]), axis).along(axis, coefficients);
          const Index step = series.shape.lines(axis).inner;
          for_each_entry(series.shape, axis, [&](Index last, Index k, Index) {
            if (k < n - 1) return;
            sizes[leaf] =
                std::max(sizes[leaf], modulus(series[last - step]) +
                                          modulus(series[last] - series[last - 2 * step]));
          });
        }
      }
    });
    return solved.field->on_all_leaves(std::move(sizes));
  }

  std::shared_ptr<const Discretization> discretization_;
  const Layout& layout_;
  double tol_;
  int order_;
  Axes all_axes_;
  std::optional<SolvedMesh> previous_;
};

} // namespace

std::unique_ptr<Policy> paper_policy(std::shared_ptr<const Discretization> discretization,
                                     double tol) {
  return std::make_unique<Paper>(std::move(discretization), tol);
}

} // namespace steklov::detail
