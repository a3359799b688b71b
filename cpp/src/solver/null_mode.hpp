#pragma once

#include "equations/equation.hpp"
#include "geometry/metric.hpp"

namespace steklov::detail {

/// An affine function for each field.
struct NullMode {
  struct Part {
    double level = 0; ///< at the origin
    PerAxis slope{};
  };

  Position origin{};
  std::vector<Part> parts;

  [[nodiscard]] bool is_constant(int field) const { return parts[field].slope == PerAxis{}; }

  [[nodiscard]] double at(int field, const Position& point) const {
    return parts[field].level + dot(parts[field].slope, {point[0] - origin[0], point[1] - origin[1],
                                                         point[2] - origin[2]});
  }

  /// @pre They have the same origin.
  void add(double weight, const NullMode& other) {
    for (std::size_t field = 0; field < parts.size(); ++field) {
      parts[field].level += weight * other.parts[field].level;
      for (int axis = 0; axis < most_dimensions; ++axis)
        parts[field].slope[axis] += weight * other.parts[field].slope[axis];
    }
  }

  [[nodiscard]] NullMode times(double factor) const {
    NullMode result{origin, std::vector<Part>(parts.size())};
    result.add(factor, *this);
    return result;
  }
};

/// Whether it is the level of the equation's pressure.
inline bool is_level(const Equation& equation, const NullMode& mode) {
  return equation.has_pressure() && mode.parts.back().level != 0;
}

} // namespace steklov::detail
