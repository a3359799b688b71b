#include "equations/sampling.hpp"

#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

bool all_finite(const std::vector<double>& entries) {
  return vectorized([first = entries.data(), size = std::ssize(entries)] {
    double zero = 0; // unless an entry is not finite
#pragma omp simd reduction(+ : zero)
    for (Index i = 0; i < size; ++i) zero += 0 * first[i];
    return zero == 0;
  });
}

} // namespace

Index first_not_finite(const Values& values) {
  for (const auto* part : {&values.real, &values.imag}) {
    if (all_finite(*part)) continue;
    const auto bad = std::ranges::find_if(*part, [](double x) { return !std::isfinite(x); });
    return bad - part->begin();
  }
  return -1;
}

bool is_well_formed(const Values& values, Index count) {
  return (values.size() == 1 || values.size() == count) &&
         (!values.is_complex() || values.imag.size() == values.real.size());
}

std::vector<const double*> argument_columns(const Points& points, std::size_t count) {
  const int d = points.dimension();
  std::vector<const double*> columns;
  columns.reserve(count);
  for (int axis = 0; axis < d; ++axis) columns.push_back(points.coordinate(axis).data());
  if (!points.nx.empty() && count > columns.size())
    for (int axis = 0; axis < d; ++axis) columns.push_back(points.normal(axis).data());
  if (points.size() > 0 && count != columns.size())
    invalid(
        "a function takes ", count, " numbers, but the domain has the dimension ", d,
        ": give it one for each coordinate, and on the boundary perhaps as many for the normal");
  return columns;
}

void refuse_point_sources(const Datum& datum, const std::string& name) {
  if (!datum.point_sources().empty())
    invalid(name, " has a PointSource, which only the source of a problem may have");
}

Values evaluate(const Datum& datum, const std::string& name, const Points& points) {
  refuse_point_sources(datum, name);
  if (datum.is_constant()) return *datum.values();
  if (datum.entries() != nullptr) invalid(name, " has several entries, where only one will do");
  if (datum.function() == nullptr)
    invalid(name, " is an array of samples, where only a number or a function will do");
  if (datum.needs_normal() && points.nx.empty())
    invalid(name, " asks for nx or ny or nz, the normal, which exists only on the boundary");
  checkpoint();
  Values values = (*datum.function())(points);
  if (!is_well_formed(values, points.size()))
    invalid(name, " returned ", values.size(), " values for ", points.size(), " points");
  return values;
}

void not_finite(const std::string& name, Complex value, const Place& place) {
  const bool infinite = std::isinf(value.real()) || std::isinf(value.imag());
  invalid(name, " is ", infinite ? "infinite" : "NaN", " at ", place, ": data must be finite");
}

Values sample(const Datum& datum, const std::string& name, const Points& points) {
  Values values = evaluate(datum, name, points);
  if (const Index bad = first_not_finite(values); bad >= 0)
    not_finite(name, values[bad], place_of(points, bad));
  return values;
}

Points points_of(const Layout& layout, std::span<const BoxGrid> grids) {
  Index total = 0;
  for (const BoxGrid& grid : grids) total += grid.shape(layout.dimension()).size();
  Points points;
  for (int axis = 0; axis < layout.dimension(); ++axis) points.coordinate(axis).reserve(total);
  for (const auto& [box, nodes] : grids) layout.append_points(box, cube_grid(nodes), points);
  return points;
}

std::vector<Index> batch_starts(int dimension, std::span<const BoxGrid> grids, Index points) {
  std::vector<Index> starts;
  for (Index k = 0, taken = points; k < std::ssize(grids); ++k) {
    if (taken >= points) {
      starts.push_back(k);
      taken = 0;
    }
    taken += grids[k].shape(dimension).size();
  }
  starts.push_back(std::ssize(grids));
  return starts;
}

void for_each_batch(const Layout& layout, std::span<const BoxGrid> grids,
                    const std::function<void(Index, Index, const Points&)>& use) {
  const std::vector<Index> starts = batch_starts(layout.dimension(), grids);
  for (std::size_t k = 0; k + 1 < starts.size(); ++k) {
    checkpoint();
    const Index count = starts[k + 1] - starts[k];
    use(starts[k], count, points_of(layout, grids.subspan(starts[k], count)));
  }
}

std::vector<Grid> on_each_grid(const Values& values, int dimension,
                               std::span<const BoxGrid> grids) {
  std::vector<Grid> result;
  result.reserve(grids.size());
  for (Index first = 0; const BoxGrid& grid : grids) {
    result.push_back(Grid::slice(values, first, grid.shape(dimension)));
    first += grid.shape(dimension).size();
  }
  return result;
}

std::vector<Coefficients> CoefficientSampler::operator()(std::span<const BoxGrid> grids,
                                                         const Points& points,
                                                         std::vector<Coefficients> given) {
  std::vector<Coefficients> result = std::move(given);
  result.resize(grids.size());
  for (Coefficients& own : result) own.resize(equation_->coefficient_count());
  std::vector<bool> is_sampled(equation_->coefficient_count());
  for (int k = 0; k < equation_->coefficient_count() && !result.empty(); ++k) {
    if (result[0][k].size() > 0) continue;
    is_sampled[k] = true;
    if (const int original = equation_->original_of(k); original != k && is_sampled[original]) {
      for (Coefficients& own : result) own[k] = own[original].clone();
      continue;
    }
    const auto& [datum, name] = equation_->coefficient(k);
    const Values values = sample(datum, name, points);
    saw_complex_ = saw_complex_ || values.is_complex();
    for (auto own = result.begin();
         Grid& part : on_each_grid(values, layout_->dimension(), grids)) {
      part.compress();
      (*own++)[k] = std::move(part);
    }
  }
  for (std::size_t box = 0; box < grids.size(); ++box)
    check_elliptic(grids[box], [&](int k) -> const Grid& { return result[box][k]; });
  return result;
}

} // namespace steklov::detail
