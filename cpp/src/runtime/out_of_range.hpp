#pragma once

#include <steklov/errors.hpp>

namespace steklov::detail {

/// A law is not finite for this solution. Newton's method answers with a shorter step.
class OutOfRange : public InvalidProblemError {
public:
  using InvalidProblemError::InvalidProblemError;
};

} // namespace steklov::detail
