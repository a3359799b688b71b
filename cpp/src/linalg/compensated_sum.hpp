#pragma once

namespace steklov::detail {

/// A sum that keeps what each addition rounds away, and so is as good as one in twice the
/// precision. A wider type would not do: Apple's ARM processors have none, and others emulate it.
class CompensatedSum {
public:
  void add(double term) {
    const double next = sum_ + term;
    const double taken = next - sum_;
    lost_ += (sum_ - (next - taken)) + (term - taken);
    sum_ = next;
  }
  [[nodiscard]] double value() const { return sum_ + lost_; }

private:
  double sum_ = 0, lost_ = 0;
};

} // namespace steklov::detail
