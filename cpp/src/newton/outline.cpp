#include "newton/outline.hpp"

#include "estimate/tails.hpp"

namespace steklov::detail {
namespace {

/// The tails, over a component's size, above which a leaf is halved.
constexpr double outline_tail = 2e-3;
/// A first guess may be rough, and its kinks say nothing of the solution.
constexpr int most_levels_for_a_guess = 5;

std::shared_ptr<const Field> sampled_guess(const Discretization& discretization, const Mesh& mesh) {
  const Scheme& scheme = discretization.highest();
  const int n = scheme.components();
  const Index each = scheme.grid_shape().size();
  std::vector<BoxGrid> grids;
  for (const DyadicBox& box : mesh.tree.boxes()) grids.push_back({box, scheme.samples().nodes});
  Values values = Values::zeros(mesh.size() * n * each, false);
  for_each_batch(
      discretization.layout(), grids, [&](Index first, Index count, const Points& points) {
        for (int k = 0; k < n; ++k) {
          const Values samples = sample(discretization.system.initial[k], "initial", points);
          if (samples.is_complex()) invalid("initial must be real");
          for (Index leaf = first;
               const Grid& own :
               on_each_grid(samples, scheme.dimension(), std::span(grids).subspan(first, count)))
            own.resampled(interpolation(scheme.samples(), scheme.grid()))
                .expanded(scheme.grid_shape())
                .store(values, (leaf++ * n + k) * each);
        }
      });
  return std::make_shared<Field>(mesh.tree.partition(), scheme.order(), n, std::move(values),
                                 mesh.orders);
}

} // namespace

Mesh refined_for(const Mesh& mesh, const Field& field, const Equation& equation, Detail detail,
                 Index budget) {
  const Layout& layout = mesh.tree.domain().layout();
  const int d = layout.dimension();
  std::vector<double> sizes(equation.components());
  for (Index leaf = 0; leaf < mesh.size(); ++leaf)
    for (int k = 0; k < equation.components(); ++k)
      sizes[k] = std::max(sizes[k], field.on_leaf(leaf, k).largest());
  if (equation.has_one_size()) std::ranges::fill(sizes, std::ranges::max(sizes));
  std::vector<Element> elements;
  for (Index leaf = 0; leaf < mesh.size(); ++leaf) {
    const auto [box, order] = mesh[leaf];
    const double weight =
        detail == Detail::broad && d > 1 ? largest_of(layout.lengths(box)) / layout.diameter() : 1;
    Axes axes = Axes::none;
    for (int k = 0; k < equation.components(); ++k) {
      const Tails tails(field.at_own_order(leaf, k), 0, Method::weak_form);
      axes = axes | axes_where(d, [&](int axis) {
               return weight * tails.size[axis] > outline_tail * sizes[k];
             });
    }
    std::vector<DyadicBox> parts;
    split_into(box, layout.splittable(box, axes), parts);
    for (const DyadicBox& part : parts) elements.push_back({part, order});
  }
  const Index count = std::ssize(elements);
  return count == mesh.size() || count > budget ? mesh : Mesh::of(mesh.tree.domain(), elements);
}

std::shared_ptr<const Field> first_guess(const Discretization& discretization, Mesh& mesh,
                                         Index budget) {
  for (int level = 0;; ++level) {
    auto guess = sampled_guess(discretization, mesh);
    Mesh finer = refined_for(mesh, *guess, discretization.equation(), Detail::broad, budget);
    if (level == most_levels_for_a_guess || finer == mesh) return guess;
    mesh = std::move(finer);
  }
}

} // namespace steklov::detail
