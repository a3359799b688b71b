#pragma once

#include <steklov/values.hpp>

#include <concepts>
#include <functional>
#include <initializer_list>
#include <memory>
#include <type_traits>
#include <utility>

namespace steklov {

namespace detail {

/// How many numbers a function takes; 0 if it is no function of a point. One that takes any count
/// is taken to be of the plane.
template <class Function> constexpr std::size_t parameter_count() {
  using X = double;
  if constexpr (std::invocable<Function&, X, X>) return 2;
  else if constexpr (std::invocable<Function&, X, X, X, X>) return 4;
  else if constexpr (std::invocable<Function&, X>) return 1;
  else if constexpr (std::invocable<Function&, X, X, X>) return 3;
  else return std::invocable<Function&, X, X, X, X, X, X> ? 6 : 0;
}

/// The coordinates of `points`, then their normals.
/// @throws InvalidProblemError unless a function of `count` numbers takes the first or both.
std::vector<const double*> argument_columns(const Points& points, std::size_t count);

} // namespace detail

/// `strength` times Dirac's delta at `point`, which has a coordinate for each dimension. With such
/// a source, a tolerance holds beyond a hundredth of the domain's longest side from it, relative to
/// the largest `|u|` there. `+` joins it to another source: `f + PointSource({0.3, 0.2}, -1)`.
class PointSource {
public:
  explicit PointSource(std::vector<double> point, double strength = 1)
      : point_(std::move(point)), strength_(strength) {}
  PointSource(std::vector<double> point, Complex strength)
      : point_(std::move(point)), strength_(strength), is_complex_(true) {}
  /// So that `{0.5}` is a point on a line, and no count or copy.
  explicit PointSource(std::initializer_list<double> point) : PointSource(std::vector(point)) {}

  [[nodiscard]] const std::vector<double>& point() const { return point_; }
  [[nodiscard]] Complex strength() const { return strength_; }
  /// Whether the strength has a complex type, which makes the solution complex.
  [[nodiscard]] bool is_complex() const { return is_complex_; }

private:
  std::vector<double> point_;
  Complex strength_;
  bool is_complex_ = false;
};

/// A coefficient, source or boundary value: a number, or a function of the coordinates, such as
/// `(x, y)`. On the boundary a function may take the normal after them, as in `(x, y, nx, ny)`.
/// Functions are only ever called on the calling thread.
class Datum {
public:
  using Batch = std::function<Values(const Points&)>;

  template <class Number>
    requires std::is_arithmetic_v<Number>
  Datum(Number value) : Datum(Values{{static_cast<double>(value)}, {}}) {}
  Datum(Complex value) : Datum(Values{{value.real()}, {value.imag()}}) {}

  template <class Function>
    requires(detail::parameter_count<Function>() > 0)
  Datum(Function function)
      : Datum(batch(pointwise(std::move(function)), detail::parameter_count<Function>() > 3)) {}

  /// Only for a source.
  Datum(PointSource source) : Datum(0) { *this += std::move(source); }

  /// A source given by its samples at `Solver::points()`.
  explicit Datum(Values samples) : values_(std::make_shared<Values>(std::move(samples))) {}

  /// A function of many points at once. It may return a single value for all of them.
  static Datum batch(Batch function, bool needs_normal = false) {
    Datum result(0);
    result.function_ = std::make_shared<Batch>(std::move(function));
    result.needs_normal_ = needs_normal;
    return result;
  }

  /// For a system: an entry for each component.
  static Datum per_component(std::vector<Datum> entries) {
    Datum result(0);
    result.entries_ = std::make_shared<std::vector<Datum>>(std::move(entries));
    return result;
  }

  /// Null unless it has an entry for each component.
  [[nodiscard]] const std::vector<Datum>* entries() const { return entries_.get(); }

  Datum& operator+=(PointSource source) {
    point_sources_.push_back(std::move(source));
    return *this;
  }
  [[nodiscard]] const std::vector<PointSource>& point_sources() const { return point_sources_; }
  /// The rest of it, which is what `function` and `values` give.
  [[nodiscard]] Datum without_point_sources() const {
    Datum rest = *this;
    rest.point_sources_.clear();
    return rest;
  }

  [[nodiscard]] bool is_constant() const {
    return !function_ && !entries_ && values_->size() == 1 && point_sources_.empty();
  }
  [[nodiscard]] bool is_zero() const { return is_constant() && (*values_)[0] == 0.0; }
  [[nodiscard]] bool needs_normal() const { return needs_normal_; }
  /// Null unless it is a function. Copies of a datum share it.
  [[nodiscard]] const Batch* function() const { return function_.get(); }
  /// The constant or the samples. @pre It is not a function.
  [[nodiscard]] const std::shared_ptr<const Values>& values() const { return values_; }

private:
  template <class Function> static Batch pointwise(Function function) {
    return [function = std::move(function)](const Points& points) mutable {
      constexpr std::size_t count = detail::parameter_count<Function>();
      const auto columns = detail::argument_columns(points, count);
      Values values;
      values.real.reserve(points.x.size());
      for (Index i = 0; i < points.size(); ++i) {
        const auto value = [&]<std::size_t... K>(std::index_sequence<K...>) {
          return function(columns[K][i]...);
        }(std::make_index_sequence<count>());
        values.real.push_back(std::real(value));
        if constexpr (!std::is_arithmetic_v<decltype(value)>)
          values.imag.push_back(std::imag(value));
      }
      return values;
    };
  }

  std::shared_ptr<const Values> values_;
  std::shared_ptr<const Batch> function_;
  std::shared_ptr<const std::vector<Datum>> entries_;
  std::vector<PointSource> point_sources_;
  bool needs_normal_ = false;
};

/// A nonlinear function of the solution at many points, with a list of numbers for each argument.
/// It returns its results, and if asked to differentiate, then their derivatives. All are real.
using Law = std::function<std::vector<Values>(
    const Points& points, const std::vector<std::vector<double>>& arguments, bool differentiate)>;

inline Datum operator+(Datum source, PointSource point) {
  source += std::move(point);
  return source;
}

} // namespace steklov
