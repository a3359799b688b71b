#pragma once

/// @file
/// An exception on its way to another rank.

#include "cluster/packet.hpp"

#include <exception>

namespace steklov::detail {

Packet packed(const std::exception_ptr& error);
/// Of the same type if that is the library's or the host's. Others become a `SteklovError`.
std::exception_ptr unpacked(Packet packet);

} // namespace steklov::detail
