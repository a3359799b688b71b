#pragma once

/// @file
/// What the links of a wiring do to maps and to right-hand sides.

#include "merge/box_map.hpp"
#include "merge/wiring.hpp"

namespace steklov::detail {

/// Zeros, written by all threads.
template <class T> Dense<T> cleared(Index rows, Index cols);

/// Adds `scatter · map · gather` of the box whose entries begin at `first` to the front: to its
/// `direct` block only, or to the other three.
template <class T>
void add_map(const Wiring& wiring, const BoxMap& map, int first, bool only_direct, Front<T>& front);
template <class T>
void add_map(const Wiring& wiring, const BlockSum& map, int first, bool only_direct,
             Front<T>& front);
template <class T> void add_direct_links(const Wiring& wiring, Front<T>& front);
template <class T> void add_sink(const Pin& pin, Dense<T>& pivot);

/// Adds what links, or their transposes, make of blocks of right-hand sides.
void apply_links(const std::vector<Link>& links, Op op, RealInput from, RealView to);

} // namespace steklov::detail
