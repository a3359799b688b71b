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

BoundaryLawValues evaluate_boundary_law(const Boundary& boundary, const BoundaryTraces& traces,
                                        std::span<const int> applying, Asked asked) {
  const Index n = std::ssize(traces.values);
  BoundaryLawValues result{
      std::vector<double>(applying.size()),
      std::vector<double>(asked == Asked::derivatives ? n * applying.size() : 0)};
  for (int number = 0; number < std::ssize(boundary); ++number) {
    std::vector<Index> chosen;
    Arguments arguments(n);
    for (Index point = 0; point < std::ssize(applying); ++point) {
      if (applying[point] != number || !boundary[number].law) continue;
      chosen.push_back(point);
      for (Index k = 0; k < n; ++k) arguments[k].push_back(traces.values[k][point]);
    }
    if (chosen.empty()) continue;
    const auto found =
        call(boundary[number].law, subset(traces.points, chosen), arguments, 1, n, asked);
    for (Index i = 0; i < std::ssize(chosen); ++i) {
      result.added[chosen[i]] = found[0][i].real();
      for (Index k = 1; k < std::ssize(found); ++k)
        result.derivatives[n * chosen[i] + k - 1] = found[k][i].real();
    }
  }
  return result;
}

BoundaryLawValues evaluate_boundary_laws(std::span<const Boundary> boundaries, const Layout& layout,
                                         std::span<const SideGrid> sides,
                                         std::span<const BoundaryNode> nodes,
                                         std::span<const double> traces, Asked asked) {
  const Index n = std::ssize(boundaries);
  BoundaryTraces at{{}, Arguments(n)};
  std::vector<std::vector<Index>> entries(n); // of each component at each point, among the nodes
  for (Index entry = 0; const auto& [box, side, lines] : sides) {
    layout.append_side(box, side, lines, at.points);
    for (Index k = 0; k < n; ++k) {
      while (std::ssize(entries[k]) < at.points.size()) {
        at.values[k].push_back(traces[entry]);
        entries[k].push_back(entry++);
      }
    }
  }
  BoundaryLawValues result{std::vector<double>(nodes.size()),
                           std::vector<double>(asked == Asked::derivatives ? n * nodes.size() : 0)};
  for (Index row = 0; row < n; ++row) {
    std::vector<int> applying;
    for (const Index entry : entries[row]) applying.push_back(nodes[entry].condition);
    const auto [added, derivatives] = evaluate_boundary_law(boundaries[row], at, applying, asked);
    for (Index point = 0; const Index entry : entries[row]) {
      if (!std::isfinite(added[point]))
        out_of_range("the f of Flux", added[point], place_of(at.points, point));
      result.added[entry] = added[point];
      if (!derivatives.empty())
        std::copy_n(&derivatives[n * point], n, &result.derivatives[n * entry]);
      ++point;
    }
  }
  return result;
}

} // namespace steklov::detail
