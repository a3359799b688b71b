#include "runtime/text.hpp"

#include <locale>
#include <sstream>

namespace steklov::detail {

std::string to_text(double value, int digits) {
  std::ostringstream stream; // macOS has std::to_chars for doubles only from 13.3 on
  stream.imbue(std::locale::classic());
  stream.precision(digits);
  stream << value + 0.0;
  return stream.str();
}

std::string to_text(Complex value) {
  if (value.imag() == 0) return to_text(value.real());
  return text(value.real(), value.imag() < 0 ? "" : "+", value.imag(), "i");
}

std::string to_text(Interval range) { return to_text(Place{{range.lower, range.upper}, 2}); }

std::string to_text(const Place& place, int digits) {
  std::string numbers = to_text(place.at[0], digits);
  for (int axis = 1; axis < place.dimension; ++axis)
    numbers += ", " + to_text(place.at[axis], digits);
  return place.dimension == 1 ? "x = " + numbers : "(" + numbers + ")";
}

std::string bytes_text(double bytes) {
  if (bytes >= 1e9) return to_text(bytes / 1e9, 3) + " GB";
  if (bytes >= 1e6) return to_text(bytes / 1e6, 3) + " MB";
  return to_text(bytes / 1e3, 3) + " kB";
}

} // namespace steklov::detail
