#pragma once

/// @file
/// A structured binding must name every member of a struct, so a new member would break the
/// programs that use one. A struct that lists its `bound_members()` binds to just those.

#include <tuple>
#include <type_traits>
#include <utility>

namespace steklov {

template <class T>
concept Bindable = !std::is_const_v<T> && requires { T::bound_members(); };

template <std::size_t K, class T>
  requires Bindable<std::remove_cvref_t<T>>
auto&& get(T&& whole) {
  return std::forward<T>(whole).*std::get<K>(std::remove_cvref_t<T>::bound_members());
}

} // namespace steklov

// NOLINTBEGIN(bugprone-std-namespace-modification): the concept holds for our own types alone
template <steklov::Bindable T>
struct std::tuple_size<T> : std::tuple_size<decltype(T::bound_members())> {};

template <std::size_t K, steklov::Bindable T> struct std::tuple_element<K, T> {
  using type = std::remove_reference_t<decltype(steklov::get<K>(std::declval<T&>()))>;
};
// NOLINTEND(bugprone-std-namespace-modification)
