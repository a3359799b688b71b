#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace steklov {

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;

struct Point {
  double x = 0;
  double y = 0;
};

struct Interval {
  double lower = 0;
  double upper = 1;
  bool operator==(const Interval&) const = default;
};

/// A batch of points. `nx` and `ny`, the outward normal, are empty off the boundary.
struct Points {
  std::vector<double> x, y, nx, ny;
  [[nodiscard]] Index size() const { return std::ssize(x); }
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
