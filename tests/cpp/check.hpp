#pragma once

/// @file
/// The few lines of test harness that we need, so that the tests build with nothing installed.

#include <steklov/steklov.hpp>

#include <stdexcept>

namespace check {

/// Registers a test. `steklov_tests GROUP` runs those of one group.
struct Test {
  Test(const char* group, const char* name, void (*body)()) noexcept;
};

void that(bool condition, int line = __builtin_LINE());
void below(double value, double limit, int line = __builtin_LINE());

template <class Error, class Action>
void throws(Action action, const std::string& words, int line = __builtin_LINE()) {
  try {
    action();
  } catch (const Error& error) {
    that(std::string(error.what()).find(words) != std::string::npos, line);
    return;
  }
  that(false, line);
}

/// The largest error between the nodes.
double error(const steklov::Solution& u,
             const std::function<steklov::Complex(double, double)>& exact);

} // namespace check
