#include "leaf/sampling.hpp"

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

Index boxes_a_batch(NodeList nodes) {
  return std::max<Index>(32, batch_points / (std::ssize(nodes) * std::ssize(nodes)));
}

Points points_of(const Layout& layout, std::span<const Box> boxes, NodeList nodes) {
  Points points;
  points.x.reserve(boxes.size() * nodes.size() * nodes.size());
  points.y.reserve(points.x.capacity());
  for (const Box& box : boxes) layout.append_points(box, nodes, nodes, points);
  return points;
}

Values evaluate(const Datum& datum, const std::string& name, const Points& points) {
  if (datum.is_constant()) return *datum.values();
  if (datum.function() == nullptr)
    invalid(name, " is an array of samples, where only a number or a function will do");
  if (datum.needs_normal() && points.nx.empty())
    invalid(name, " asks for nx or ny, which exist only on the boundary");
  checkpoint();
  Values values = (*datum.function())(points);
  if (!is_well_formed(values, points.size()))
    invalid(name, " returned ", values.size(), " values for ", points.size(), " points");
  return values;
}

void not_finite(const std::string& name, Complex value, Point point) {
  const bool infinite = std::isinf(value.real()) || std::isinf(value.imag());
  invalid(name, " is ", infinite ? "infinite" : "NaN", " at ", point, ": data must be finite");
}

Values sample(const Datum& datum, const std::string& name, const Points& points) {
  Values values = evaluate(datum, name, points);
  if (const Index bad = first_not_finite(values); bad >= 0)
    not_finite(name, values[bad], {points.x[bad], points.y[bad]});
  return values;
}

void for_each_batch(const Layout& layout, std::span<const Box> boxes, NodeList nodes,
                    const std::function<void(Index, Index, const Points&)>& use) {
  const Index step = boxes_a_batch(nodes);
  for (Index first = 0; first < std::ssize(boxes); first += step) {
    checkpoint();
    const Index count = std::min(step, std::ssize(boxes) - first);
    use(first, count, points_of(layout, boxes.subspan(first, count), nodes));
  }
}

std::array<const Datum*, coefficient_count> data_of(const Operator& op) {
  return {&op.c11, &op.c12, &op.c22, &op.c1, &op.c2, &op.c};
}

std::string name_of(const Operator& op, int coefficient) {
  constexpr std::array plain{"c11", "c12", "c22", "c1", "c2", "c"};
  constexpr std::array material{"a",           "a (off its diagonal)", "a",
                                "velocity[0]", "velocity[1]",          "reaction"};
  return text("coefficient ", (op.divergence_form ? material : plain)[coefficient]);
}

std::vector<Coefficients> OperatorSampler::operator()(const Points& points, Index n) {
  const auto data = data_of(op_);
  std::array<Values, coefficient_count> values;
  for (int k = 0; k < coefficient_count; ++k) {
    values[k] = repeats_c11(op_, k) ? values[c11] : sample(*data[k], name_of(op_, k), points);
    saw_complex_ = saw_complex_ || values[k].is_complex();
  }

  std::vector<Coefficients> result(points.size() / (n * n));
  for (Index box = 0; box < std::ssize(result); ++box) {
    for (int k = 0; k < coefficient_count; ++k) {
      result[box][k] = Grid::slice(values[k], box * n * n, n, n);
      result[box][k].compress();
    }
    check_elliptic(result[box][c11], result[box][c12], result[box][c22], [&](Index i) {
      return Point{points.x[box * n * n + i], points.y[box * n * n + i]};
    });
  }
  return result;
}

void OperatorSampler::check_elliptic(const Grid& a11, const Grid& a12, const Grid& a22,
                                     const std::function<Point(Index)>& place) {
  for (Index i = 0; i < std::max({a11.size(), a12.size(), a22.size()}); ++i)
    if (const char* fault = fault_of(a11[i], a12[i], a22[i]))
      invalid("the operator is not elliptic at ", place(i), ": ",
              op_.divergence_form
                  ? text("a = ((", a11[i], ", ", a12[i], "), (", a12[i], ", ", a22[i], "))")
                  : text("c11 = ", a11[i], ", c12 = ", a12[i], ", c22 = ", a22[i]),
              fault,
              a11.is_constant() && a22.is_constant()
                  ? ""
                  : ". A spline through positive samples can overshoot like this, unless it has "
                    "degree=1");
}

const char* OperatorSampler::fault_of(Complex a11, Complex a12, Complex a22) {
  const char* indefinite = " is not definite";
  if (a11 == 0.0) return indefinite;
  if (a11.imag() != 0 || a12.imag() != 0 || a22.imag() != 0) {
    // The symbol's two roots must lie on opposite sides of the real axis.
    const Complex mixed = a12 / a11;
    return std::abs(std::sqrt(mixed * mixed - a22 / a11).imag()) > std::abs(mixed.imag())
               ? nullptr
               : indefinite;
  }
  const double mixed = a12.real() / a11.real();
  if (!(a22.real() / a11.real() > mixed * mixed)) return indefinite;
  const double sign = a11.real() > 0 ? 1 : -1;
  if (sign == -sign_) return " has the opposite sign elsewhere";
  sign_ = sign;
  return nullptr;
}

} // namespace steklov::detail
