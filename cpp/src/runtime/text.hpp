#pragma once

#include <steklov/errors.hpp>
#include <steklov/values.hpp>

#include <concepts>
#include <string>
#include <string_view>

namespace steklov::detail {

/// A point as messages give it: `x = 0.5` on a line, and otherwise like `(0.5, 1)`.
struct Place {
  Position at;
  int dimension;
};
inline Place place_of(const Points& points, Index i) { return {points[i], points.dimension()}; }

constexpr std::array<std::string_view, most_dimensions> axis_names{"x", "y", "z"};

std::string to_text(double value, int digits = 6);
std::string to_text(Complex value);
std::string to_text(Interval range);
std::string to_text(const Place& place, int digits = 12);
std::string bytes_text(double bytes);
inline std::string to_text(std::string_view words) { return std::string(words); }
template <std::integral T> std::string to_text(T value) { return std::to_string(value); }

/// Joins words, numbers and points into a message.
template <class... Parts> std::string text(const Parts&... parts) { return (to_text(parts) + ...); }

template <class... Parts> [[noreturn]] void invalid(const Parts&... parts) {
  throw InvalidProblemError(text(parts...));
}

} // namespace steklov::detail
