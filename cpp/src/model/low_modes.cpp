#include "model/low_modes.hpp"

namespace steklov::detail {

void Sink::add(const StandardModes& modes, RealInput values, RealView fluxes) const {
  const FaceMap constant = LowModes{}.embedding(modes);
  Matrix level(1, values.cols);
  constant.apply(Op::transposed, values, level.view());
  scale_by(Grid::constant(strength), level.view());
  constant.add(Op::plain, 1, level, fluxes);
}

AnyMatrix LowModeLeaf::map() const {
  const StandardModes& modes = standard_modes(order);
  const Index nodes = power(order - 2, 2);
  const Index parts = complex ? 2 : 1;
  Index size = 0;
  for (const LowModes& side : sides) size += side.width();
  Matrix result(size, parts * size);
  Index done = 0;
  for (int side = 0; side < most_sides; ++side) {
    const Index width = sides[side].width();
    Matrix units = Matrix::zeros(width, parts * width);
    for (Index k = 0; k < width; ++k) units(k, parts * k) = 1;
    Matrix faces = Matrix::zeros(most_sides * nodes, units.cols());
    Matrix fluxes(faces.rows(), faces.cols());
    const auto on = [&](Matrix& all, int own) { return all.view().row_range(own * nodes, nodes); };
    sides[side].embedding(modes).apply(Op::plain, units, on(faces, side));
    leaf->respond(Op::plain, faces, fluxes.view());
    if (side == sink.side) sink.add(modes, on(faces, side), on(fluxes, side));
    Index row = 0;
    for (int other = 0; other < most_sides; ++other) {
      const Index height = sides[other].width();
      sides[other].embedding(modes).apply(Op::transposed, on(fluxes, other),
                                          result.view().block(row, done, height, units.cols()));
      row += height;
    }
    done += units.cols();
  }
  if (complex) return joined(result);
  return result;
}

std::size_t LowModeLeaf::hash() const {
  auto seed = reinterpret_cast<std::uintptr_t>(leaf.get());
  for (const LowModes& side : sides) seed = mix(seed, 64 * side.counts[0] + side.counts[1]);
  return seed;
}

} // namespace steklov::detail
