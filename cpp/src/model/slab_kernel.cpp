#include "model/slab_kernel.hpp"

#include "linalg/vectorized.hpp"

#include <steklov/options.hpp>

namespace steklov::detail {
namespace {

constexpr Index lanes = vectorized_lanes;
// NOLINTNEXTLINE(modernize-use-using): there Clang would ignore the alignment
typedef double Lanes __attribute__((vector_size(8 * lanes), aligned(8), may_alias));
static_assert(alignof(Lanes) == alignof(double));

/// Through a plain reference to `Lanes`, Clang would assume the alignment of a whole vector.
struct [[gnu::packed, gnu::may_alias]] Unaligned {
  Lanes all;
};

// NOLINTNEXTLINE(readability-non-const-parameter): it is written through the result
[[gnu::always_inline]] inline Unaligned& lanes_at(double* first) {
  return *reinterpret_cast<Unaligned*>(first);
}

enum class Pass : std::uint8_t { faces_only, with_interior, undivided };

/// Along one axis, turns each pair of real modes into the two complex ones, or back. `inside` has
/// real and imaginary parts.
void mix_pairs(const std::vector<double>& turns, Lines lines, bool back, RealView inside) {
  const Index n = inside.rows / lines.outer / lines.inner;
  for (Index k = 0; k < std::ssize(turns); ++k) {
    for (Index block = 0; block < lines.outer && turns[k] > 0; ++block) {
      double* real = &inside((block * n + k) * lines.inner, 0);
      double* imaginary = real + inside.stride;
      for (Index i = 0, next = lines.inner; i < lines.inner; ++i, ++next) {
        const double a = real[i];
        const double b = imaginary[i];
        const double c = real[next];
        const double d = imaginary[next];
        real[i] = back ? (a + c) / 2 : a + d;
        imaginary[i] = back ? (b + d) / 2 : b - c;
        real[next] = back ? (d - b) / 2 : a - d;
        imaginary[next] = back ? (a - c) / 2 : b + c;
      }
    }
  }
}

/// Solves with the interior's equations, which a strong drift leaves diagonal only in complex
/// modes. The lines of `inside` are `width` long.
void divide_in_pairs(const SeparableForm& form, Op op, Index width, RealView inside) {
  const Index m = form.modes();
  const Shape shape{{m, m, width}};
  Matrix both = Matrix::zeros(inside.rows, 2);
  copy<double>(inside, both.view().column_range(0, inside.cols));
  std::array<std::array<Complex, highest_order>, most_dimensions> values;
  for (int axis = 0; axis < most_dimensions; ++axis) {
    const AxisModes& modes = *form.axes[axis];
    for (Index k = 0; k < m; ++k) {
      const double turn = modes.turns.empty() ? 0 : modes.turns[k];
      values[axis][k] =
          form.diffusion[axis] * Complex(modes.values[k], op == Op::plain ? turn : -turn);
    }
  }
  vectorized([&] {
    for (int axis = 0; axis < most_dimensions; ++axis)
      mix_pairs(form.axes[axis]->turns, shape.lines(axis), false, both.view());
    for (Index line = 0; line < m * m; ++line) {
      const Complex shift = form.reaction + values[0][line / m] + values[1][line % m];
      double* real = &both(line * width, 0);
      double* imaginary = &both(line * width, 1);
#pragma omp simd
      for (Index k = 0; k < m; ++k) {
        const double x = shift.real() + values[2][k].real();
        const double y = shift.imag() + values[2][k].imag();
        const double scale = 1 / (x * x + y * y);
        const double quotient = (real[k] * x + imaginary[k] * y) * scale;
        imaginary[k] = (imaginary[k] * x - real[k] * y) * scale;
        real[k] = quotient;
      }
    }
    for (int axis = 0; axis < most_dimensions; ++axis)
      mix_pairs(form.axes[axis]->turns, shape.lines(axis), true, both.view());
  });
  copy<double>(both.view().column_range(0, inside.cols), inside);
}

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array would drop the vector's attributes

/// One solve, on copies whose lines are padded with zeros to whole vectors. It has `Parts` columns,
/// which are coupled if there are two.
template <int Parts> class Slabs {
public:
  using Scalar = std::conditional_t<Parts == 1, double, Complex>;

  Slabs(const SeparableForm& form, Op op)
      : form_(form), op_(op), m_(form.modes()), width_((m_ + lanes - 1) / lanes * lanes),
        faces_(Matrix::zeros(m_ * width_, Index{2} * Parts * most_sides)) {
    for (int axis = 0; axis < most_dimensions; ++axis) {
      const AxisModes& modes = *form.axes[axis];
      for (Index k = 0; k < width_; ++k) {
        const Scalar value =
            narrow<Scalar>(form.diffusion[axis]) * modes.values[std::min(k, m_ - 1)] +
            (axis == 0 ? narrow<Scalar>(form.reaction) : 0.0);
        values_[axis][0][k] = std::real(value);
        values_[axis][1][k] = std::imag(value);
        for (int end = 0; end < 2; ++end) {
          into_[axis][end][k] = k < m_ ? (op == Op::plain ? modes.into : modes.out)(k, end) : 0;
          out_[axis][end][k] = k < m_ ? (op == Op::plain ? modes.out : modes.into)(k, end) : 0;
        }
      }
    }
  }

  void solve(RealInput faces, RealView fluxes, RealInput load, RealView interior) {
    const bool is_paired = form_.has_complex_modes();
    const bool has_interior = load.rows + interior.rows > 0 || is_paired;
    Matrix inside = Matrix::zeros(has_interior ? m_ * m_ * width_ : 0, Parts);
    for (Index part = 0; part < Parts; ++part)
      for (Index line = 0; line * m_ < load.rows; ++line)
        std::copy_n(&load(line * m_, part), m_, &inside(line * width_, part));
    vectorized([&] { read(faces); });
    if (is_paired) {
      pass<Pass::undivided>(inside.view());
      divide_in_pairs(form_, op_, width_, inside.view());
      fill(faces_.view(), 0);
      pass<Pass::undivided>(inside.view());
    } else if (has_interior) {
      pass<Pass::with_interior>(inside.view());
    } else {
      pass<Pass::faces_only>(inside.view());
    }
    vectorized([&] { write(faces, fluxes); });
    for (Index part = 0; part < Parts; ++part)
      for (Index line = 0; line * m_ < interior.rows; ++line)
        std::copy_n(&inside(line * width_, part), m_, &interior(line * m_, part));
  }

private:
  /// Minus the diffusion times the values on a side.
  double* given(int side, int part) { return &faces_(0, side * Parts + part); }
  /// What the interior adds to its flux, over the diffusion.
  double* sums(int side, int part) { return &faces_(0, (most_sides + side) * Parts + part); }

  static Scalar entry(const double* real, const double* imaginary, Index k) {
    if constexpr (Parts == 1) return real[k];
    else return {real[k], imaginary[k]};
  }
  static void put(Scalar factor, Scalar value, double* real, double* imaginary, Index k) {
    // Written out, since the library's complex product checks for NaNs and is not vectorized.
    real[k] = std::real(factor) * std::real(value);
    if constexpr (Parts == 2) {
      real[k] -= factor.imag() * value.imag();
      imaginary[k] = factor.real() * value.imag() + factor.imag() * value.real();
    }
  }

  void read(RealInput faces) {
    for (int side = 0; side < most_sides; ++side) {
      const Scalar factor = -narrow<Scalar>(form_.diffusion[normal_axis(side)]);
      for (Index line = 0; line < m_; ++line) {
        const RealInput from = faces.row_range((side * m_ + line) * m_, m_);
        double* real = given(side, 0) + line * width_;
        double* imaginary = given(side, Parts - 1) + line * width_;
#pragma omp simd
        for (Index k = 0; k < m_; ++k)
          put(factor, entry(from.data, from.column(Parts - 1), k), real, imaginary, k);
      }
    }
  }

  void write(RealInput faces, RealView fluxes) {
    for (int side = 0; side < most_sides; ++side) {
      const int axis = normal_axis(side);
      const auto factor = narrow<Scalar>(form_.diffusion[axis]);
      const double of_lower = form_.axes[axis]->direct(end_of(side), 0);
      const double of_upper = form_.axes[axis]->direct(end_of(side), 1);
      for (Index line = 0; line < m_; ++line) {
        const RealInput lower = faces.row_range((side_at(axis, 0) * m_ + line) * m_, m_);
        const RealInput upper = faces.row_range((side_at(axis, 1) * m_ + line) * m_, m_);
        const RealView to = fluxes.row_range((side * m_ + line) * m_, m_);
        const double* real = sums(side, 0) + line * width_;
        const double* imaginary = sums(side, Parts - 1) + line * width_;
#pragma omp simd
        for (Index k = 0; k < m_; ++k)
          put(factor,
              entry(real, imaginary, k) + of_lower * entry(lower.data, lower.column(Parts - 1), k) +
                  of_upper * entry(upper.data, upper.column(Parts - 1), k),
              to.data, to.column(Parts - 1), k);
      }
    }
  }

  template <Pass Kind> void pass(RealView inside) {
    vectorized([&] {
      for (Index i = 0; i < m_; ++i) slab<Kind>(i, inside);
    });
  }

  /// The modes whose first index is `i`, a vector's width of the last at a time.
  template <Pass Kind> void slab(Index i, RealView inside) {
    constexpr bool has_interior = Kind != Pass::faces_only;
    const Index m = m_;
    const Index width = width_;
    const Index face = m * width;
    double* const all = faces_.data();
    const auto at = [=](int block, int side, int part) {
      return all + ((block * most_sides + side) * Parts + part) * face;
    };
    Lanes across[highest_order][Parts][2]; // sums along the last axis, not yet added across lanes
    for (Index j = 0; j < m; ++j)
      for (int part = 0; part < Parts; ++part) across[j][part][0] = across[j][part][1] = Lanes{};
    const double into_first[2]{into_[0][0][i], into_[0][1][i]};
    const double out_first[2]{out_[0][0][i], out_[0][1][i]};
    for (Index k = 0; k < width; k += lanes) {
      Lanes along[Parts][2]{};
      Lanes shift[Parts];
      for (int part = 0; part < Parts; ++part)
        shift[part] = lanes_at(&values_[2][part][k]).all + values_[0][part][i];
      for (Index j = 0; j < m; ++j) {
        const Index line = j * width + k;
        Lanes u[Parts];
        for (int part = 0; part < Parts; ++part) {
          Lanes from[2];
          for (int end = 0; end < 2; ++end)
            from[end] = into_first[end] * lanes_at(at(0, end, part) + line).all +
                        into_[1][end][j] * lanes_at(at(0, 2 + end, part) + i * width + k).all +
                        lanes_at(&into_[2][end][k]).all * at(0, 4 + end, part)[i * width + j];
          u[part] = from[0] + from[1];
          if constexpr (has_interior) u[part] += lanes_at(&inside(i * face + line, part)).all;
        }
        const Lanes real = shift[0] + values_[1][0][j];
        if constexpr (Kind != Pass::undivided && Parts == 1) {
          u[0] /= real;
        } else if constexpr (Kind != Pass::undivided) {
          const Lanes imaginary = shift[1] + values_[1][1][j];
          const Lanes scale = 1 / (real * real + imaginary * imaginary);
          const Lanes quotient = (u[0] * real + u[1] * imaginary) * scale;
          u[1] = (u[1] * real - u[0] * imaginary) * scale;
          u[0] = quotient;
        }
        for (int part = 0; part < Parts; ++part) {
          if constexpr (has_interior) lanes_at(&inside(i * face + line, part)).all = u[part];
          for (int end = 0; end < 2; ++end) {
            lanes_at(at(1, end, part) + line).all += out_first[end] * u[part];
            along[part][end] += out_[1][end][j] * u[part];
            across[j][part][end] += lanes_at(&out_[2][end][k]).all * u[part];
          }
        }
      }
      for (int part = 0; part < Parts; ++part)
        for (int end = 0; end < 2; ++end)
          lanes_at(at(1, 2 + end, part) + i * width + k).all = along[part][end];
    }
    add_across_lanes(across, i, at);
  }

  void add_across_lanes(const Lanes (&across)[highest_order][Parts][2], Index i, auto at) const {
    for (Index j = 0; j < m_; ++j) {
      for (int part = 0; part < Parts; ++part) {
        for (int end = 0; end < 2; ++end) {
          const Lanes& sum = across[j][part][end];
          double even = sum[0];
          double odd = sum[1];
          for (Index lane = 2; lane < lanes; lane += 2) {
            even += sum[lane];
            odd += sum[lane + 1];
          }
          at(1, 4 + end, part)[i * width_ + j] = even + odd;
        }
      }
    }
  }

  const SeparableForm& form_;
  Op op_;
  Index m_, width_;
  Matrix faces_;
  // By the axis, the part or end, and the mode.
  double values_[most_dimensions][2][highest_order];
  double into_[most_dimensions][2][highest_order];
  double out_[most_dimensions][2][highest_order];
};

// NOLINTEND(modernize-avoid-c-arrays)

} // namespace

void SeparableForm::solve(Op op, RealInput faces, RealView fluxes, RealInput load,
                          RealView interior) const {
  const Index parts = is_complex() ? 2 : 1;
  for (Index j = 0; j < faces.cols; j += parts) {
    const auto run = [&](auto slabs) {
      slabs.solve(faces.column_range(j, parts), fluxes.column_range(j, parts),
                  load.column_range(j, parts), interior.column_range(j, parts));
    };
    if (parts == 1) run(Slabs<1>(*this, op));
    else run(Slabs<2>(*this, op));
  }
}

} // namespace steklov::detail
