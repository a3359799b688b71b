#include "leaf/leaf.hpp"
#include "model/axis_modes.hpp"
#include "model/model_leaf.hpp"

namespace steklov::detail {
namespace {

class FactoredLeaf final : public ModelLeaf {
public:
  FactoredLeaf(const Scheme& scheme, const LeafData& data)
      : to_nodes_(FaceMap::of(standard_modes(scheme.order()).to_nodes)),
        nodes_(scheme.panel_nodes()) {
    Front<double> real = scheme.assemble(data, false);
    if (data.is_complex()) factor(complex_front(scheme, data, std::move(real)));
    else factor(std::move(real));
  }

  void respond(Op op, RealInput faces, RealView fluxes) const override {
    fill(fluxes, 0);
    add_response(op, at_nodes(faces), fluxes);
  }

  void start(Op op, RealView inside, RealInput faces, RealView fluxes) const override {
    if (op == Op::plain) elimination_.solve(inside, op);
    with_load(op, inside, at_nodes(faces), fluxes);
  }

  void finish(Op op, RealView inside, RealInput faces, RealView fluxes) const override {
    const Matrix values = at_nodes(faces);
    with_load(op, inside, values, fluxes);
    apply(-1, op == Op::plain ? elimination_.response : elimination_.feedback, op, values, inside);
    if (op == Op::transposed) elimination_.solve(inside, op);
  }

  // It lacks the terms along the sides, and may be near a resonance.
  [[nodiscard]] bool is_exact() const override { return false; }
  [[nodiscard]] double mismatch() const override { return 1; }
  [[nodiscard]] std::size_t bytes() const override { return elimination_.bytes() + bytes_of(map_); }

private:
  template <class T> void factor(Front<T> front) {
    elimination_ = Elimination::of(front);
    elimination_.complete(front.direct);
    map_ = std::move(front.direct);
  }

  void on_each_side(Op op, RealInput from, RealView to) const {
    for (Index first = 0; first < from.rows; first += nodes_)
      to_nodes_.apply(op, from.row_range(first, nodes_), to.row_range(first, nodes_));
  }

  [[nodiscard]] Matrix at_nodes(RealInput faces) const {
    Matrix values(faces.rows, faces.cols);
    on_each_side(Op::plain, faces, values.view());
    return values;
  }

  /// `fluxes` come at the nodes, and leave in the modes.
  void add_response(Op op, RealInput values, RealView fluxes) const {
    apply(1, map_, op, values, fluxes);
    on_each_side(Op::transposed, fluxes, fluxes);
  }

  void with_load(Op op, RealInput inside, RealInput values, RealView fluxes) const {
    fill(fluxes, 0);
    apply(1, op == Op::plain ? elimination_.feedback : elimination_.response, op, inside, fluxes);
    add_response(op, values, fluxes);
  }

  FaceMap to_nodes_;
  Index nodes_;
  Elimination elimination_;
  AnyMatrix map_;
};

} // namespace

std::unique_ptr<const ModelLeaf> factored_leaf(const Scheme& scheme, const LeafData& data) {
  return std::make_unique<FactoredLeaf>(scheme, data);
}

std::array<double, 2> factored_leaf_bytes(const Scheme& scheme, bool complex) {
  const double entry = complex ? 16 : 8;
  const auto square = [](Index n) { return static_cast<double>(n * n); };
  return {Elimination::predicted_bytes(scheme.interior(), scheme.on_panels(), complex) +
              entry * square(scheme.on_panels()),
          2 * entry * square(scheme.grid_shape().size())};
}

} // namespace steklov::detail
