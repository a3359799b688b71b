#include "model/model_leaf.hpp"
#include "model/slab_kernel.hpp"

namespace steklov::detail {
namespace {

/// A leaf that is nearer than this share of its reaction to a resonance is moved off it. The outer
/// iteration makes up for that.
constexpr double least_detuning = 1e-5;
/// Modes with drift that amplify rounding by more than this need the outer iteration too.
constexpr double harmless_conditioning = 100;

double distance_from_resonance(const SeparableForm& form) {
  double least = infinity;
  for (const double first : form.axes[0]->values)
    for (const double second : form.axes[1]->values)
      for (const double third : form.axes[2]->values)
        least = std::min(least, std::norm(form.reaction + form.diffusion[0] * first +
                                          form.diffusion[1] * second + form.diffusion[2] * third));
  return std::sqrt(least);
}

class SeparableLeaf final : public ModelLeaf {
public:
  SeparableLeaf(const Scheme& scheme, const TensorLeaf& leaf, MeanForm mean)
      : standard_(&standard_modes(scheme.order())), form_{{}, mean.diffusion, mean.reaction} {
    double conditioning = 1;
    for (int axis = 0; axis < most_dimensions; ++axis) {
      const bool repeats = axis > 0 && mean.drift[axis] == mean.drift[axis - 1];
      form_.axes[axis] =
          repeats ? form_.axes[axis - 1] : axis_modes(scheme.order(), mean.drift[axis]);
      conditioning *= form_.axes[axis]->conditioning;
    }
    for (int axis = 0; axis < most_dimensions; ++axis) mean.drift[axis] = form_.axes[axis]->drift;
    has_drift_ = mean.drift != PerAxis{};
    mismatch_ = mean.mismatch(leaf);
    is_exact_ = mismatch_ == 1 && conditioning < harmless_conditioning;
    while (mean.phase(0) > 0 &&
           distance_from_resonance(form_) < least_detuning * modulus(form_.reaction)) {
      form_.reaction *= 1 + 2 * least_detuning;
      is_exact_ = false;
    }
  }

  void respond(Op op, RealInput faces, RealView fluxes) const override {
    solve(op, faces, fluxes, {}, {});
  }

  void start(Op op, RealView inside, RealInput faces, RealView fluxes) const override {
    transform(inside,
              [&](int axis) { return combined(to_own(axis, op), standard_->to_nodes.transpose); });
    solve(op, faces, fluxes, inside, {});
  }

  void finish(Op op, RealView inside, RealInput faces, RealView fluxes) const override {
    solve(op, faces, fluxes, inside, inside);
    transform(inside,
              [&](int axis) { return combined(standard_->to_nodes.matrix, from_own(axis, op)); });
  }

  [[nodiscard]] bool is_exact() const override { return is_exact_; }
  [[nodiscard]] double mismatch() const override { return mismatch_; }
  [[nodiscard]] std::size_t bytes() const override {
    return sizeof(*this) + (has_drift_ ? 12 * standard_->to_nodes.matrix.bytes() : 0);
  }

private:
  // The transposed form has the left eigenvectors. These are empty along an axis with no drift.
  [[nodiscard]] const Matrix& to_own(int axis, Op op) const {
    const AxisModes& modes = *form_.axes[axis];
    return op == Op::plain ? modes.from_standard.matrix : modes.to_standard.transpose;
  }
  [[nodiscard]] const Matrix& from_own(int axis, Op op) const {
    const AxisModes& modes = *form_.axes[axis];
    return op == Op::plain ? modes.to_standard.matrix : modes.from_standard.transpose;
  }

  static Matrix combined(const Matrix& a, const Matrix& b) {
    if (a.size() == 0 || b.size() == 0) return Matrix((a.size() > 0 ? a : b).view());
    return product(a, b);
  }

  template <class MatrixOf> void transform(RealView inside, MatrixOf matrix_of) const {
    const Shape shape = Shape::cube(most_dimensions, form_.modes());
    const std::array along{matrix_of(0), matrix_of(1), matrix_of(2)};
    Matrix between(inside.rows, 2);
    for (Index part = 0; part < inside.cols; ++part) {
      apply_along(along[0], shape.lines(0), inside.column(part), &between(0, 0));
      apply_along(along[1], shape.lines(1), &between(0, 0), &between(0, 1));
      apply_along(along[2], shape.lines(2), &between(0, 1), inside.column(part));
    }
  }

  template <class MatrixOf> void transform_faces(RealView faces, MatrixOf matrix_of) const {
    const Index m = form_.modes();
    Matrix result(m * m, 1);
    for (int side = 0; side < most_sides; ++side) {
      for (int k = 0; k < 2; ++k) {
        const Matrix& matrix = matrix_of(tangent_axis(side, k));
        for (Index part = 0; part < faces.cols && matrix.size() > 0; ++part) {
          double* face = &faces(side * m * m, part);
          apply_along(matrix, Shape::cube(2, m).lines(k), face, result.data());
          std::copy_n(result.data(), m * m, face);
        }
      }
    }
  }

  void solve(Op op, RealInput faces, RealView fluxes, RealInput load, RealView interior) const {
    if (!has_drift_) {
      form_.solve(op, faces, fluxes, load, interior);
      return;
    }
    Matrix own(faces);
    transform_faces(own.view(), [&](int axis) -> const Matrix& { return to_own(axis, op); });
    form_.solve(op, own, fluxes, load, interior);
    transform_faces(fluxes, [&](int axis) -> const Matrix& { return from_own(axis, op); });
  }

  const StandardModes* standard_;
  SeparableForm form_;
  double mismatch_;
  bool has_drift_, is_exact_;
};

} // namespace

std::unique_ptr<const ModelLeaf> separable_leaf(const Scheme& scheme, const TensorLeaf& leaf,
                                                MeanForm form) {
  return std::make_unique<SeparableLeaf>(scheme, leaf, form);
}

} // namespace steklov::detail
