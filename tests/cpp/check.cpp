#include "check.hpp"

#include <iostream>
#include <sstream>

namespace check {
namespace {

struct Entry {
  std::string group, name;
  void (*body)();
};

std::vector<Entry>& entries() {
  static std::vector<Entry> all;
  return all;
}

} // namespace

Test::Test(const char* group, const char* name, void (*body)()) noexcept {
  entries().push_back({group, name, body});
}

void that(bool condition, int line) {
  if (!condition) throw std::logic_error("the check on line " + std::to_string(line) + " failed");
}

void below(double value, double limit, int line) {
  std::ostringstream message;
  message << "line " << line << ": " << value << " is not below " << limit;
  if (!(value < limit)) throw std::logic_error(message.str());
}

double error(const steklov::Solution& u,
             const std::function<steklov::Complex(double, double)>& exact) {
  const steklov::Points points = u.tree().grid({-0.999, -0.6, 0.1, 0.83});
  const steklov::Values values = u.evaluate(points.x, points.y);
  double largest = 0;
  for (steklov::Index i = 0; i < points.size(); ++i) {
    const double misfit = std::abs(values[i] - exact(points.x[i], points.y[i]));
    if (std::isnan(misfit)) return misfit;
    largest = std::max(largest, misfit);
  }
  return largest;
}

} // namespace check

int main(int count, char** arguments) {
  int passed = 0;
  int failed = 0;
  for (const auto& [group, name, body] : check::entries()) {
    if (count > 1 && group != arguments[1]) continue;
    try {
      body();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << group << ": " << name << ": " << error.what() << '\n';
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
