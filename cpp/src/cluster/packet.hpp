#pragma once

#include "linalg/dense.hpp"

#include <cstring>
#include <span>
#include <string>

namespace steklov::detail {

template <class T>
concept Plain = std::is_trivially_copyable_v<T>;

/// Values on their way to another rank. They are taken out in the order in which they were put in.
class Packet {
public:
  Packet() = default;
  explicit Packet(std::size_t size) : bytes_(size, '\0') {}

  template <Plain T> void put(const T& value) { append(&value, sizeof(T)); }
  template <Plain T> void take_into(T& value) { extract(&value, sizeof(T)); }
  template <Plain T> T take() {
    T value;
    take_into(value);
    return value;
  }

  /// A vector, a span or a string, with its length.
  template <class List> void put_list(const List& list) {
    put(list.size());
    append(list.data(), sizeof(*list.data()) * list.size());
  }
  template <Plain T> std::vector<T> take_list() {
    std::vector<T> list(take<std::size_t>());
    extract(list.data(), sizeof(T) * list.size());
    return list;
  }
  std::string take_text() {
    const std::vector<char> letters = take_list<char>();
    return {letters.begin(), letters.end()};
  }

  void put_packet(const Packet& other) { append(other.bytes_.data(), other.bytes_.size()); }

  /// A block whose shape the receiver knows.
  void put_block(RealInput block) {
    for (Index j = 0; j < block.cols; ++j) append(block.column(j), sizeof(double) * block.rows);
  }
  void take_block(RealView block) {
    for (Index j = 0; j < block.cols; ++j) extract(block.column(j), sizeof(double) * block.rows);
  }

  [[nodiscard]] bool is_spent() const { return taken_ == bytes_.size(); }
  [[nodiscard]] std::span<char> bytes() { return bytes_; }

private:
  void append(const void* from, std::size_t size) {
    if (size > 0) bytes_.append(static_cast<const char*>(from), size);
  }
  void extract(void* to, std::size_t size) {
    if (size > 0) std::memcpy(to, &bytes_[std::exchange(taken_, taken_ + size)], size);
  }

  std::string bytes_;
  std::size_t taken_ = 0;
};

} // namespace steklov::detail
