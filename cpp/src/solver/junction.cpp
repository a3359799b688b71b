#include "solver/junction.hpp"

#include "merge/links.hpp"

#include <set>

namespace steklov::detail {
namespace {

/// The links of one box. A direct link goes with the box that its unknown feeds.
Wiring wiring_of_box(const Wiring& all, Block box) {
  Wiring own;
  own.unknowns = all.unknowns;
  own.below = box.width;
  std::set<int> fed_from;
  for (const Link& link : all.gather) {
    if (!box.holds(link.to)) continue;
    own.gather.emplace_back(link).to.first -= box.first;
    fed_from.insert(link.from.first);
  }
  for (const Link& link : all.scatter)
    if (box.holds(link.from)) own.scatter.emplace_back(link).from.first -= box.first;
  for (const Link& link : all.direct)
    if (fed_from.contains(link.from.first)) own.direct.push_back(link);
  return own;
}

/// The sum of `own`'s terms, in just the unknowns that it has.
template <class T>
JointSystem system_of_box(const Wiring& own, const BoxMap& map, std::span<const Pin> pins) {
  std::map<int, Block> places; // by the first of each run of unknowns
  for (const Link& link : own.gather) places[link.from.first] = link.from;
  for (const Link& link : own.scatter) places[link.to.first] = link.to;
  JointSystem system;
  for (auto& [first, place] : places) {
    place.first = static_cast<int>(system.unknowns.size());
    for (int i = 0; i < place.width; ++i) system.unknowns.push_back(first + i);
  }
  Wiring close;
  close.unknowns = static_cast<int>(system.unknowns.size());
  for (const Link& link : own.gather)
    close.gather.emplace_back(link).from = places.at(link.from.first);
  for (const Link& link : own.scatter)
    close.scatter.emplace_back(link).to = places.at(link.to.first);
  for (const Link& link : own.direct)
    close.direct.push_back(
        {places.at(link.to.first), places.at(link.from.first), link.weight, link.matrix});

  Front<T> front{.pivot = cleared<T>(close.unknowns, close.unknowns)};
  add_map(close, map, 0, false, front);
  add_direct_links(close, front);
  for (const auto& [first, shape, scale] : pins)
    add_sink({places.at(first).first, shape, scale}, front.pivot);
  system.block = std::move(front.pivot);
  return system;
}

} // namespace

Merge join_ranks(const Ranks& ranks, const Wiring& all, Block own, const BoxMap& map,
                 std::vector<Pin> pins, double room) {
  Wiring wiring = wiring_of_box(all, own);
  Elimination elimination{.response = Matrix(all.unknowns, 0), .feedback = Matrix(0, all.unknowns)};
  if (all.unknowns == 0) return {std::move(wiring), {}, std::move(elimination)};

  // A sink goes with the first box that its unknowns feed.
  std::vector<Pin> own_pins;
  for (const Pin& pin : pins) {
    const auto feeds = [&](const Link& link) { return link.from.first == pin.first; };
    if (own.holds(std::ranges::find_if(all.gather, feeds)->to)) own_pins.push_back(pin);
  }
  JointSystem system = ranks.any(all.is_complex() || map.is_complex())
                           ? system_of_box<Complex>(wiring, map, own_pins)
                           : system_of_box<double>(wiring, map, own_pins);
  std::set<int> starts{all.unknowns};
  for (const Link& link : all.gather) starts.insert(link.from.first);
  system.starts.assign(starts.begin(), starts.end());
  elimination.factors = ranks.factor(std::move(system), room);
  return {std::move(wiring), std::move(pins), std::move(elimination)};
}

} // namespace steklov::detail
