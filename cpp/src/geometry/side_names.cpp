// Finds the sides of a domain by their names.

#include "geometry/layout.hpp"

namespace steklov::detail {
namespace {

[[noreturn]] void no_such_side(const Layout& layout, const std::string& name) {
  std::string known;
  for (const int tag : layout.boundary_tags())
    known +=
        text(known.empty() ? ", whose sides are \"" : ", \"", layout.cells().side_names[tag], "\"");
  invalid("where = \"", name, "\" names no boundary of this domain", known,
          layout.cells().periodic != Axes::none ? "; a periodic side takes no condition" : "");
}

} // namespace

bool Layout::faces(int tag, int side) const {
  constexpr double aligned = 1 - 1e-9;
  for (Index cell = 0; cell < cell_count(); ++cell) {
    for (int own = 0; own < sides(); ++own) {
      if (tag_of(cell, own) != tag || !on_boundary({cell}, own)) continue;
      Points middle;
      append_side({cell}, own, std::array{0.0}, middle);
      // The side of a rectangle that is cut out faces the other way.
      if (std::abs(middle.normal(normal_axis(side))[0]) < aligned) return false;
    }
  }
  return true;
}

int Layout::tag_named(std::string_view name) const {
  const auto place_of_name = [&names = cells_.side_names](std::string_view wanted) {
    const auto found = std::ranges::find(names, wanted);
    return found == names.end() ? -1 : static_cast<int>(found - names.begin());
  };
  if (const int tag = place_of_name(name); tag >= 0) return tag;
  for (int side = 0; side < std::min(sides(), 4); ++side)
    if (const int tag = place_of_name(plane_side_names[side]);
        name == axis_side_names[side] && tag >= 0 && faces(tag, side))
      return tag;
  return -1;
}

std::vector<int> Layout::tags_named(std::span<const std::string> names) const {
  std::vector<int> tags;
  for (const std::string& name : names)
    if (tags.emplace_back(tag_named(name)) < 0) no_such_side(*this, name);
  if (!names.empty() && std::ranges::find_first_of(tags, boundary_tags_) == tags.end())
    no_such_side(*this, names[0]);
  return tags;
}

} // namespace steklov::detail
