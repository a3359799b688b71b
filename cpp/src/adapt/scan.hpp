#pragma once

#include "leaf/sampling.hpp"

namespace steklov::detail {

/// A datum on a fine uniform grid over the whole domain. It shows what falls between a large leaf's
/// nodes.
class Scan {
public:
  Scan(const Datum& datum, const std::string& name, const Layout& layout);

  /// The integral over `box` of whatever the polynomial through `values` misses by more than
  /// `allowance`.
  [[nodiscard]] double missed(const Box& box, const Basis& nodes, const Grid& values,
                              double allowance) const;

  [[nodiscard]] double spacing() const { return spacing_; }

private:
  struct CellScan {
    std::array<std::vector<double>, 2> nodes; // reference coordinates in the cell
    Grid values;
  };

  const Layout* layout_;
  double spacing_;
  std::vector<CellScan> cells_;
};

} // namespace steklov::detail
