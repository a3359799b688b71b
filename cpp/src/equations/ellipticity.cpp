#include "equations/sampling.hpp"

namespace steklov::detail {
namespace {

using Tensor = std::array<std::array<Complex, most_dimensions>, most_dimensions>;

/// In the plane of each two axes, the symbol's roots must lie on opposite sides of the real axis.
bool is_complex_elliptic(const Tensor& a, int dimension) {
  for (int k = 0; k < dimension; ++k) {
    for (int l = 0; l < k; ++l) {
      const Complex mixed = a[k][l] / a[l][l];
      if (!(std::abs(std::sqrt(mixed * mixed - a[k][k] / a[l][l]).imag()) > std::abs(mixed.imag())))
        return false;
    }
  }
  return true;
}

/// The pivots of Gaussian elimination must all have one sign.
bool is_definite(const Tensor& a, int dimension) {
  if (dimension == 1) return true;
  const auto rest = [&, first = a[0][0].real()](int k, int l) {
    return a[k][l].real() / first - a[0][k].real() / first * (a[0][l].real() / first);
  };
  return rest(1, 1) > 0 && (dimension == 2 || rest(2, 2) > rest(1, 2) / rest(1, 1) * rest(1, 2));
}

/// What is wrong with the second-order matrix, or null. `sign` is that seen so far, or zero.
const char* fault_of(const Tensor& a, int dimension, bool is_real, double& sign) {
  if (a[0][0] == 0.0 || !(is_real ? is_definite(a, dimension) : is_complex_elliptic(a, dimension)))
    return " is not definite";
  if (!is_real) return nullptr;
  const double own = a[0][0].real() > 0 ? 1 : -1;
  if (own == -sign) return " has the opposite sign elsewhere";
  sign = own;
  return nullptr;
}

std::string as_material(const Tensor& a, int dimension) {
  if (dimension == 1) return text("a = ", a[0][0]);
  std::string words = "a = (";
  for (int k = 0; k < dimension; ++k) {
    for (int l = 0; l < dimension; ++l) words += text(l == 0 ? "(" : ", ", a[k][l]);
    words += k + 1 < dimension ? "), " : "))";
  }
  return words;
}

std::string as_coefficients(const Tensor& a, int dimension) {
  std::string words;
  for (int k = 0; k < dimension; ++k)
    for (int l = k; l < dimension; ++l)
      words += text(l == 0 ? "c" : ", c", k + 1, l + 1, " = ", a[k][l]);
  return words;
}

} // namespace

void CoefficientSampler::check_elliptic(const BoxGrid& grid,
                                        const std::function<const Grid&(int)>& coefficient) {
  const int d = equation_->dimension();
  for (int component = 0; component < equation_->components(); ++component) {
    std::array<std::array<const Grid*, most_dimensions>, most_dimensions> entries{};
    Index count = 1;
    for (int k = 0; k < d; ++k) {
      for (int l = 0; l < d; ++l) {
        entries[k][l] = &coefficient(equation_->own(component).diffusion[k][l]);
        count = std::max(count, entries[k][l]->size());
      }
    }
    Tensor a{};
    for (Index i = 0; i < count; ++i) {
      bool is_real = true;
      for (int k = 0; k < d; ++k) {
        for (int l = k; l < d; ++l) {
          a[k][l] = (*entries[k][l])[i];
          if (entries[l][k] != entries[k][l]) a[k][l] = (a[k][l] + (*entries[l][k])[i]) / 2.0;
          a[l][k] = a[k][l];
          is_real = is_real && a[k][l].imag() == 0;
        }
      }
      if (const char* fault = fault_of(a, d, is_real, signs_[component]))
        invalid(
            "the operator is not elliptic at ", layout_->point(grid.box, cube_grid(grid.nodes), i),
            equation_->components() > 1 ? text(", in component ", component) : "", ": ",
            equation_->divergence_form() ? as_material(a, d) : as_coefficients(a, d), fault,
            count == 1 ? ""
                       : ". A spline through positive samples can overshoot like this, unless it "
                         "has degree=1");
    }
  }
}

} // namespace steklov::detail
