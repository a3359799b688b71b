#pragma once

#include "runtime/pool.hpp"

#include <steklov/values.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>
#include <utility>

namespace steklov::detail {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr double infinity = std::numeric_limits<double>::infinity();

template <class T> constexpr bool is_complex = std::is_same_v<std::remove_const_t<T>, Complex>;

/// `value` as a `T`. @pre It is real if `T` is.
template <class T> T narrow(Complex value) {
  if constexpr (is_complex<T>) return value;
  else return value.real();
}

/// The modulus, without the cost of `std::abs` on complex numbers that are far from overflow.
inline double modulus(double value) { return std::abs(value); }
inline double modulus(Complex value) {
  if (value.imag() == 0) return std::abs(value.real());
  const double square = value.real() * value.real() + value.imag() * value.imag();
  return square > 1e-280 && square < 1e280 ? std::sqrt(square) : std::abs(value);
}

/// Within a factor of √2 of the modulus, and cheaper still.
template <class T> double taxicab(T value) {
  return std::abs(std::real(value)) + std::abs(std::imag(value));
}

/// Without the check for infinities that keeps a loop of complex products from being vectorized.
inline double finite_product(double a, double b) { return a * b; }
inline Complex finite_product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// NaNs are passed over.
inline double largest_modulus(const double* entries, Index count) {
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (Index i = 0; i < count; ++i)
    largest = std::abs(entries[i]) > largest ? std::abs(entries[i]) : largest;
  return largest;
}

/// A window on a column-major matrix.
template <class T> struct View {
  T* data = nullptr;
  Index rows = 0, cols = 0, stride = 0;

  T& operator()(Index i, Index j) const { return data[i + j * stride]; }
  [[nodiscard]] T* column(Index j) const { return data + j * stride; }
  [[nodiscard]] View block(Index i, Index j, Index height, Index width) const {
    return {height > 0 && width > 0 ? data + i + j * stride : data, height, width, stride};
  }
  [[nodiscard]] View row_range(Index i, Index height) const { return block(i, 0, height, cols); }
  [[nodiscard]] View column_range(Index j, Index width) const { return block(0, j, rows, width); }
  operator View<const T>() const
    requires(!std::is_const_v<T>)
  {
    return {data, rows, cols, stride};
  }
};

/// A read-only argument that takes no part in template deduction.
template <class T> using Input = std::type_identity_t<View<const T>>;
using RealView = View<double>;
using RealInput = View<const double>;

template <class T> View<T> as_matrix(T* data, Index rows, Index cols) {
  return {data, rows, cols, rows};
}

template <class T> void fill(View<T> target, std::type_identity_t<T> value) {
  for (Index j = 0; j < target.cols && target.rows > 0; ++j)
    std::fill_n(target.column(j), target.rows, value);
}

template <class T> void copy(Input<T> source, View<T> target) {
  if (source.rows == source.stride && source.rows == target.stride)
    std::copy_n(source.data, source.rows * source.cols, target.data);
  else
    for (Index j = 0; j < source.cols && source.rows > 0; ++j)
      std::copy_n(source.column(j), source.rows, target.column(j));
}

template <class T> void add(double weight, Input<T> source, View<T> target) {
  for (Index j = 0; j < source.cols; ++j)
#pragma omp simd
    for (Index i = 0; i < source.rows; ++i) target(i, j) += weight * source(i, j);
}

inline void negate(RealView target) {
  for (Index j = 0; j < target.cols; ++j)
    for (Index i = 0; i < target.rows; ++i) target(i, j) = -target(i, j);
}

/// A column-major matrix that owns pooled storage.
template <class T> class Dense {
public:
  Dense() = default;
  /// The entries are left unset.
  Dense(Index rows, Index cols) : rows_(rows), cols_(cols) {
    if (size() > 0) data_ = static_cast<T*>(pool_allocate(bytes()));
  }
  explicit Dense(View<const T> source) : Dense(source.rows, source.cols) { copy(source, view()); }
  Dense(const Dense&) = delete;
  Dense& operator=(const Dense&) = delete;
  Dense(Dense&& other) noexcept { swap(other); }
  Dense& operator=(Dense&& other) noexcept {
    Dense(std::move(other)).swap(*this);
    return *this;
  }
  ~Dense() {
    if (data_ != nullptr) pool_release(data_, bytes());
  }

  static Dense zeros(Index rows, Index cols) {
    Dense result(rows, cols);
    std::fill_n(result.data_, result.size(), T{});
    return result;
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index size() const { return rows_ * cols_; }
  [[nodiscard]] std::size_t bytes() const { return sizeof(T) * static_cast<std::size_t>(size()); }
  [[nodiscard]] T* data() { return data_; }
  [[nodiscard]] const T* data() const { return data_; }
  T& operator()(Index i, Index j) { return data_[i + j * rows_]; }
  const T& operator()(Index i, Index j) const { return data_[i + j * rows_]; }
  [[nodiscard]] View<T> view() { return {data_, rows_, cols_, rows_}; }
  [[nodiscard]] View<const T> view() const { return {data_, rows_, cols_, rows_}; }
  operator View<const T>() const { return view(); }

private:
  void swap(Dense& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(rows_, other.rows_);
    std::swap(cols_, other.cols_);
  }

  T* data_ = nullptr;
  Index rows_ = 0, cols_ = 0;
};

using Matrix = Dense<double>;

/// Brings a matrix that is in no cache into the second-level one, if it fits. Read in a few
/// streams, it arrives several times sooner than when the tiles of a product miss on it one by one.
template <class T> void warm(const Dense<T>& matrix) {
  constexpr std::size_t streams = 8;
  constexpr std::size_t cache_line = 64;
  constexpr std::size_t fits = 400'000;
  const std::size_t length = matrix.bytes() <= fits ? matrix.bytes() / streams : 0;
  const auto* bytes = reinterpret_cast<const volatile char*>(matrix.data());
  for (std::size_t offset = 0; offset < length; offset += cache_line)
    for (std::size_t k = 0; k < streams; ++k) static_cast<void>(char{bytes[k * length + offset]});
}

template <class T> Dense<T> transposed(const Dense<T>& source) {
  Dense<T> result(source.cols(), source.rows());
  for (Index j = 0; j < source.cols(); ++j)
    for (Index i = 0; i < source.rows(); ++i) result(j, i) = source(i, j);
  return result;
}

} // namespace steklov::detail
