#pragma once

/// @file
/// What a merge does, stated without geometry.
///
/// One or two boxes each map inputs on their panels to outputs. A panel is a block of any width.
/// The merged box has variables, first its unknowns and then its own inputs, and as many rows: an
/// equation for each unknown and an output for each input. Wiring connects the boxes' panels to
/// those.

#include "linalg/dense.hpp"

#include <optional>
#include <span>

namespace steklov::detail {

/// Consecutive entries of a vector.
struct Block {
  int first = 0, width = 0;
  [[nodiscard]] int end() const { return first + width; }
  /// Whether `part` begins in it.
  [[nodiscard]] bool holds(Block part) const { return part.first >= first && part.first < end(); }
};

/// `to += weight · (diagonal or matrix) · from`.
struct Link {
  Block to, from;
  Complex weight = 1;
  const Matrix* matrix = nullptr;    ///< null for the identity
  const Complex* diagonal = nullptr; ///< likewise
};

/// How the rows of the boxes' maps, one box after the other, are divided.
struct BoxBlocks {
  std::vector<Block> panels;
  std::vector<Block> deferred; ///< unknowns that a box has left to this merge
  int size = 0;

  void add_box(std::span<const int> widths, int deferred_width = 0);
};

struct Wiring {
  int unknowns = 0, inputs = 0;
  int below = 0;             ///< `BoxBlocks::size`
  std::vector<Link> gather;  ///< the boxes' inputs from the variables
  std::vector<Link> scatter; ///< rows from the boxes' outputs
  std::vector<Link> direct;  ///< equations from unknowns
  std::vector<Complex> diagonals;

  // Links point into `diagonals`.
  Wiring() = default;
  Wiring(Wiring&&) = default;
  Wiring& operator=(Wiring&&) = default;
  Wiring(const Wiring&) = delete;
  Wiring& operator=(const Wiring&) = delete;
  ~Wiring() = default;

  /// The variables that are the inputs on one of the boxes' panels; empty if it is a slave.
  [[nodiscard]] Block variables_of(Block panel) const;
  /// For each input, the entry of the boxes' panels that it is.
  [[nodiscard]] std::vector<int> staying() const;
  [[nodiscard]] bool is_complex() const;
  [[nodiscard]] std::size_t bytes() const;
};

/// L2 projections between two panels that overlap.
struct Transfer {
  Matrix to_slave;  ///< of values
  Matrix to_master; ///< of fluxes
};

/// Two panels that face each other, by their places in the boxes' joint list of panels. A slave
/// takes the sum of what it gets from each of its masters.
struct Coupling {
  int master, slave;
  const Transfer* transfer; ///< null if their nodes coincide
  bool operator==(const Coupling&) const = default;
};

/// A boundary condition on one panel: `value · u + flux · q = data` at each node.
struct Closure {
  /// Further terms, in some of its equations, from as many other entries of the panel.
  struct Mixing {
    int row, column; ///< where each begins
    std::vector<Complex> value, flux;
    bool operator==(const Mixing&) const = default;
  };

  int panel;
  std::vector<Complex> value, flux;
  std::vector<Mixing> mixings;
  bool operator==(const Closure&) const = default;
};

/// Makes a system that leaves a mode free regular: one block of equations gets a sink of this
/// shape, which absorbs in proportion to the part of their unknowns that has the shape.
struct Pin {
  int first;                 ///< of that block
  std::vector<double> shape; ///< its mean square is 1
  double scale;              ///< a size for the equations' entries, where they cancel to nothing
};

// In what follows `eta` is empty for DtN boxes. Panels that are not eliminated stay, in their
// order. One that is `settled` faces nothing: its input becomes an unknown, and its output must
// vanish.

/// Makes `u` continuous and the fluxes cancel across each coupling. A master's equations are a
/// flux balance.
Wiring joining(const BoxBlocks& blocks, std::span<const Coupling> couplings,
               std::optional<double> eta, std::span<const int> settled = {});

/// Imposes boundary conditions. Their data are the equations' right-hand sides, in order.
Wiring closing(const BoxBlocks& blocks, std::span<const Closure> closures,
               std::optional<double> eta, std::span<const int> settled = {});

} // namespace steklov::detail
