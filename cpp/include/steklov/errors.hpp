#pragma once

#include <stdexcept>

namespace steklov {

/// The base of every exception the library throws.
class SteklovError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// An argument or datum is unusable. The message names it.
class InvalidProblemError : public SteklovError {
public:
  using SteklovError::SteklovError;
};

/// The problem has no solution, or no unique one.
class SingularProblemError : public SteklovError {
public:
  using SteklovError::SteklovError;
};

/// Newton's method found no solution of a nonlinear problem. The message says how far it got.
class ConvergenceError : public SteklovError {
public:
  using SteklovError::SteklovError;
};

/// The work would need more memory than allowed. Thrown before that memory is allocated.
class ResourceLimitError : public SteklovError {
public:
  using SteklovError::SteklovError;
};

} // namespace steklov
