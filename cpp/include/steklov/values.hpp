#pragma once

#include <steklov/bindable.hpp>

#include <array>
#include <complex>
#include <cstddef>
#include <vector>

namespace steklov {

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;

constexpr int most_dimensions = 3;

/// A point in any dimension. The coordinates that its domain lacks are zero.
using Position = std::array<double, most_dimensions>;

/// A point of the plane.
struct Point {
  double x = 0;
  double y = 0;
};

struct Interval {
  double lower = 0;
  double upper = 1;
  bool operator==(const Interval&) const = default;
};

/// A batch of points. The coordinates that their domain lacks are empty, and off the boundary so is
/// the outward normal `(nx, ny, nz)`.
struct Points {
  // NOLINTNEXTLINE(readability-redundant-member-init): so that leaving them out gives no warning
  std::vector<double> x, y, nx, ny, z = {}, nz = {};
  /// The region of each, as in `Cells::region_tags`. On an interface it is that of the leaf which
  /// asks. Empty if the domain has no regions.
  std::vector<int> region = {}; // NOLINT(readability-redundant-member-init)

  static constexpr std::array coordinates{&Points::x, &Points::y, &Points::z};
  static constexpr std::array normals{&Points::nx, &Points::ny, &Points::nz};
  static constexpr auto bound_members() {
    return std::tuple(&Points::x, &Points::y, &Points::nx, &Points::ny);
  }

  [[nodiscard]] Index size() const { return std::ssize(x); }
  /// @pre There is at least one point.
  [[nodiscard]] int dimension() const { return 1 + (y.empty() ? 0 : 1) + (z.empty() ? 0 : 1); }
  /// Keeps the storage.
  void clear() {
    for (auto* list : {&x, &y, &z, &nx, &ny, &nz}) list->clear();
    region.clear();
  }
  std::vector<double>& coordinate(int axis) { return this->*coordinates[axis]; }
  std::vector<double>& normal(int axis) { return this->*normals[axis]; }
  [[nodiscard]] const std::vector<double>& coordinate(int axis) const {
    return this->*coordinates[axis];
  }
  [[nodiscard]] const std::vector<double>& normal(int axis) const { return this->*normals[axis]; }
  [[nodiscard]] Position operator[](Index i) const {
    return {x[i], y.empty() ? 0 : y[i], z.empty() ? 0 : z[i]};
  }
};

/// Real or complex numbers. `imag` is empty when they are real; one entry stands for a constant.
struct Values {
  std::vector<double> real, imag;

  static Values zeros(Index size, bool complex) {
    return {std::vector<double>(size), std::vector<double>(complex ? size : 0)};
  }
  [[nodiscard]] Index size() const { return std::ssize(real); }
  [[nodiscard]] bool is_complex() const { return !imag.empty(); }
  [[nodiscard]] Complex operator[](Index i) const {
    const Index k = real.size() == 1 ? 0 : i;
    return {real[k], imag.empty() ? 0.0 : imag[k]};
  }
  bool operator==(const Values&) const = default;
};

} // namespace steklov
