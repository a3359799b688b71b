#include "equations/laws.hpp"

#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

using Arguments = std::vector<std::vector<double>>;

std::vector<Values> call(const Law& law, const Points& points, const Arguments& arguments,
                         Index results, Index derivatives, Asked asked) {
  checkpoint();
  std::vector<Values> found = law(points, arguments, asked == Asked::derivatives);
  const Index count = results + (asked == Asked::derivatives ? derivatives : 0);
  const auto suits = [&](const Values& own) { return is_well_formed(own, points.size()); };
  if (std::ssize(found) != count || !std::ranges::all_of(found, suits))
    invalid("a law must return ", count, " results, each with a value for every point");
  if (std::ranges::any_of(found, &Values::is_complex)) refuse_complex();
  for (Values& derivative : std::span(found).subspan(results))
    for (double& entry : derivative.real) entry = std::isfinite(entry) ? entry : 0;
  return found;
}

[[noreturn]] void out_of_range(const std::string& name, double value, const Place& place) {
  throw OutOfRange(text(name, " is ", std::isnan(value) ? "NaN" : "infinite", " at ", place));
}

void evaluate_batch(const Equation& equation, const Layout& layout,
                    std::span<const LawPlace> places, Asked asked,
                    std::vector<LawValues>& results) {
  const int d = equation.dimension();
  const Index count = jet_index(d, equation.components(), no_axis);
  Points points;
  Arguments arguments(count);
  for (const auto& [box, nodes, solution] : places) {
    layout.append_points(box, nodes, points);
    for (Index k = 0; k < count; ++k) {
      const double* entries = solution[k].real.data();
      if (solution[k].is_constant()) arguments[k].resize(points.size(), *entries);
      else arguments[k].insert(arguments[k].end(), entries, entries + solution[k].size());
    }
  }
  const std::vector<Values> found =
      call(equation.law(), points, arguments, count,
           std::ranges::count_if(equation.terms(), &Term::is_of_law), asked);
  for (Index first = 0; const LawPlace& place : places) {
    const Shape shape = shape_of(place.nodes, d);
    auto next = found.begin();
    const auto take = [&] {
      Grid part = Grid::slice(*next++, first, shape);
      part.compress();
      return part;
    };
    LawValues& own = results.emplace_back();
    while (std::ssize(own.terms) < count) own.terms.push_back(take());
    if (asked == Asked::derivatives) {
      own.derivatives.resize(equation.coefficient_count());
      for (const Term& term : equation.terms())
        if (term.is_of_law) own.derivatives[term.coefficient] = take();
    }
    first += shape.size();
  }
}

} // namespace

void refuse_complex() {
  invalid("a nonlinear problem must be real: write its real and imaginary parts as two components");
}

std::vector<LawValues> evaluate_law(const Equation& equation, const Layout& layout,
                                    std::span<const LawPlace> places, Asked asked) {
  std::vector<LawValues> results;
  results.reserve(places.size());
  while (!places.empty()) {
    std::size_t count = 0;
    for (Index points = 0; count < places.size() && points < batch_points; ++count)
      points += shape_of(places[count].nodes, layout.dimension()).size();
    evaluate_batch(equation, layout, places.first(count), asked, results);
    places = places.subspan(count);
  }
  return results;
}

void require_finite(const Layout& layout, const DyadicBox& box, const NodeGrid& nodes,
                    const Jets& terms) {
  for (Index k = 0; k < std::ssize(terms); ++k)
    for (Index i = 0; i < terms[k].size(); ++i)
      if (const double value = terms[k].real(i, 0); !std::isfinite(value))
        out_of_range(k % (layout.dimension() + 1) == 0 ? "the reaction" : "the flux", value,
                     layout.point(box, nodes, i));
}

BoundaryLawValues evaluate_boundary_laws(std::span<const Boundary> boundaries, const Layout& layout,
                                         std::span<const SideGrid> sides,
                                         std::span<const BoundaryNode> nodes,
                                         std::span<const double> traces, Asked asked) {
  const Index n = std::ssize(boundaries);
  Points points;
  std::vector<std::array<Index, 2>> entries; // of each point: its first component's, and the step
  for (const auto& [box, side, lines] : sides) {
    const Index first = points.size();
    layout.append_side(box, side, lines, points);
    for (Index i = first; i < points.size(); ++i)
      entries.push_back({n * first + i - first, points.size() - first});
  }
  const auto entry = [&](Index point, Index component) {
    return entries[point][0] + component * entries[point][1];
  };
  BoundaryLawValues result{std::vector<double>(nodes.size()),
                           std::vector<double>(asked == Asked::derivatives ? n * nodes.size() : 0)};
  const auto evaluate_one = [&](Index row, int number) {
    std::vector<Index> chosen;
    Arguments arguments(n);
    for (Index point = 0; point < points.size(); ++point) {
      if (nodes[entry(point, row)].condition != number) continue;
      chosen.push_back(point);
      for (Index k = 0; k < n; ++k) arguments[k].push_back(traces[entry(point, k)]);
    }
    if (chosen.empty()) return;
    const auto found =
        call(boundaries[row][number].law, subset(points, chosen), arguments, 1, n, asked);
    for (Index i = 0; i < std::ssize(chosen); ++i) {
      const Index own = entry(chosen[i], row);
      result.added[own] = found[0][i].real();
      if (!std::isfinite(result.added[own]))
        out_of_range("the f of Flux", result.added[own], place_of(points, chosen[i]));
      for (Index k = 1; k < std::ssize(found); ++k)
        result.derivatives[n * own + k - 1] = found[k][i].real();
    }
  };
  for (Index row = 0; row < n; ++row)
    for (int number = 0; number < std::ssize(boundaries[row]); ++number)
      if (boundaries[row][number].law) evaluate_one(row, number);
  return result;
}

} // namespace steklov::detail
